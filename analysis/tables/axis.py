"""Front positions as distances from the origin: which way is outward, and what a 0 means."""

import numpy as np
import pandas as pd

from abm.arrays import Flags, Floats, Ints
from analysis.tables.cells import listed
from analysis.tables.options import TableOptions
from analysis.tables.records import Records
from analysis.tables.understood import replicate_names

_SIGNS = {"higher": (1, 1), "lower": (-1, -1), "apart": (-1, 1)}  # of an advance on the left and on the right
_READINGS = {
    (1, 1): "toward higher numbers",
    (-1, -1): "toward lower numbers",
    (-1, 1): "toward lower numbers on the left and higher ones on the right",
    (1, -1): "toward higher numbers on the left and lower ones on the right",
}


class Axis:
    """`distances` are outward, and negative behind the origin. `nobody` marks the positions that are no place.

    Where such a front is found later, it was only overlooked, and its distance is NaN.
    """

    def __init__(self, records: Records, options: TableOptions) -> None:
        self._records, self._options, self._given = records, options, records.values["position"]
        self._origin, self._side = options.origin or 0, (records.place > 0).astype(np.int64)
        self._front, self._present = 2 * records.unit + self._side, np.bincount(self._side, minlength=2) > 0
        self.warnings: list[str] = []
        self.notes = [
            "Origin: 0, assumed, so positions are distances. If they are patch numbers, give --origin."
            if options.origin is None
            else f"Origin: patch {options.origin:g}, as given."
        ]
        zero, offset = self._given == 0, self._given - self._origin
        signs = self._signs(np.where(zero & (options.zeros != "place"), 0, np.nan_to_num(offset)))
        nobody = self._nobody(zero, signs)
        later = pd.Series(np.where(nobody, np.nan, np.abs(offset))).groupby(self._front).bfill().to_numpy()
        # Unless told, a population that is next seen within a patch of the origin is taken to have shrunk to that.
        overlooked = (
            nobody
            & (later >= 0 if options.zeros else later > 1)
            & (records.times[records.time] != records.clock.release)
        )
        if overlooked.any():
            self.notes.append(
                "A front that is not found, but is found later, is read as missing at that census, in replicate "
                f"{self._names(records.unit[overlooked])}."
            )
        self.nobody = nobody & ~overlooked
        self.distances: Floats = np.where(overlooked, np.nan, np.where(nobody, 0, signs * offset)) + 0.0

    def _names(self, units: Ints) -> str:
        return listed(replicate_names(self._records.replicates, np.unique(units)))

    def _signs(self, offset: Floats) -> Ints:
        """For each record, 1 if its front advances toward higher numbers, and −1 if toward lower ones."""
        ways = np.sign(np.bincount(self._front, offset, 2 * len(self._records.replicates))).astype(int).reshape(-1, 2)
        if (toward := self._options.toward) == "either":
            return np.where(ways < 0, -1, 1).ravel()[self._front]
        if toward:
            return np.array(_SIGNS[toward])[self._side]
        usual = self._usual_signs(ways)
        signs = np.tile(usual, (len(ways), 1))
        behind = ways * signs < 0
        if usual[0] != usual[1]:  # Two fronts cannot cross, so such a replicate is numbered from its other end.
            signs[behind.all(axis=1)] *= -1
        self._tell(usual, behind)
        return signs.ravel()[self._front]

    def _usual_signs(self, ways: Ints) -> tuple[int, int]:
        """A side has one direction throughout the table, so that a front which goes against it is retreating."""
        up, down, given = (ways > 0).sum(axis=0), (ways < 0).sum(axis=0), self._options.origin is not None
        # From an origin of 0 or 1, the left side is as often counted outward as the right.
        left = 1 if (up[0] >= down[0] if self._origin in (0, 1) and up[0] else up[0] > 2 * down[0]) else -1
        right = -1 if down[1] > 2 * up[1] else 1
        if given and self._records.sided and not (self._present.all() and left > right):
            # One side alone is read against its name only if none of its fronts bears the name out.
            left, right = -1 if down[0] and self._origin not in (0, 1) else left, 1 if up[1] else right
        if not self._present.all():
            return (left, left) if self._present[0] else (right, right) if given else (1, 1)
        if left == right == -1:  # either coordinates of a range that shifts, or distances of one that shrinks
            return (-1, 1) if given else (1, 1)
        return left, right

    def _tell(self, usual: tuple[int, int], behind: Flags) -> None:
        lone, origin = not self._present.all(), self._options.origin
        taken = f"Fronts are read as advancing {_READINGS[usual]}."
        other = "lower" if lone and usual[1] > 0 else "apart" if usual == (1, 1) else "higher"
        against_label = self._records.sided and (usual == (-1, -1) and self._present[1])
        against_label |= usual == (1, 1) and self._present[0] and origin not in (None, 0, 1)
        if lone and origin is not None and behind.any():
            self.warnings.append(
                f"{taken} So these replicates, which lie behind the origin, are retreating: "
                f"{self._names(np.nonzero(behind)[0])}. If they spread the other way, give --toward either. "
                f"If the others are retreating, give --toward {other}."
            )
        elif against_label:
            side = "left" if self._present[0] else "right"
            self.warnings.append(f"{taken} If those on the {side} are retreating instead, give --toward {other}.")
        elif usual != (1, 1):
            self.notes.append(f"{taken} If a fall in the numbers is a retreat, give --toward higher.")

    def _nobody(self, zero: Flags, signs: Ints) -> Flags:
        """A 0 is a place if its front was on the way there, or if the table's numbers run on past it."""
        origin, told = self._origin, self._options.zeros
        if told == "place" or not (origin or told) or not zero.any():
            return np.zeros_like(zero)
        places = pd.Series(np.where(zero, np.nan, self._given))
        last, coming = places.groupby(self._front).ffill(), places.groupby(self._front).bfill()
        if told:  # At an origin of 0, a front that has not yet set out is at 0 too.
            return zero & (last.notna().to_numpy() | bool(origin))
        last = last.fillna(origin)
        stride = np.nanmax(np.abs(places - last.groupby(self._front).shift().fillna(origin)).to_numpy(), initial=0)
        near = (np.fmin(last.abs(), coming.abs()) <= 2 * stride).to_numpy()
        census = self._records.unit * len(self._records.times) + self._records.time
        alive = np.bincount(census, places.notna())[census] > 0  # on the other side
        alone = np.bincount(census, zero)[census] == 1
        runs_on, heading = bool((self._given < 0).any()), signs * origin < 0
        nobody = zero & ~(near & (runs_on | (heading & alone)))
        doubtful = zero & (nobody if runs_on else heading & alone & ~(alive & near))
        for cells, text in (
            (nobody, "A position of 0 is read as nobody found, in replicate {}. If it is a place, give --zeros place."),
            (
                zero & ~nobody,
                "A position of 0 is read as a place, in replicate {}. If nobody was found, give --zeros nobody.",
            ),
        ):
            if cells.any():
                said = self.warnings if (cells & doubtful).any() else self.notes
                said.append(text.format(self._names(self._records.unit[cells])))
        return nobody
