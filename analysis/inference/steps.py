"""What a scenario expects of each census, given the one before it. The engine's mean field says."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from abm.arrays import Floats, Ints
from abm.compiling import compiled
from abm.fast.founders import Start
from abm.fast.life_cycle import life_cycle_of
from abm.fast.row.layout import run_on_row
from abm.lab import Starts
from abm.scenario import Scenario
from abm.scenario.start import end_patches, founders
from analysis.designs.design import Censuses, Design

_FURTHEST = 200  # patches, in a probe of where offspring land


class _ShortTailed(Scenario):
    THINNEST = 1e-10


def mean_field_of(scenario: Scenario, patches: Ints | None = None) -> Scenario:
    """In average weather, and without what only agents have: a trait, or a subclass of Patch.

    Where only some `patches` matter, an open row is cut to them, and moves that no lab could see are left out.
    """
    settings: dict[str, Any] = {"engine": "meanfield", "trait": None, "patch": None, "environment": None}
    settings["factor"] = {name: one.model_dump() for name, one in (scenario.factor or {}).items() if not one.random}
    settings["protocol"] = {"harvest": scenario.harvest} if scenario.harvest else None
    if scenario.census:
        settings["census.error"] = 0
    if patches is not None and scenario.landscape.patches == "open":
        settings["landscape.patches"] = int(np.abs(patches).max()) * len(scenario.sides) + 1
    kind = _ShortTailed if patches is not None and type(scenario) is Scenario else type(scenario)
    return kind.model_validate(scenario.at(settings).to_dict())


@compiled
def _last_censuses(boxes: Ints, totals: Floats, generation: int, first: int, found: Floats) -> None:
    cell, width = 0, found.shape[1] - 1
    for box in boxes:
        for step in range(box[3] if box[1] == generation else 0):
            place = box[2] + step - first
            found[box[0], place if 0 <= place < width else width] += totals[cell + step]
        cell += box[3]


def _carried(field: Scenario, starts: Starts, generations: int) -> Floats:
    """`[start, patch]` in that generation, on the starts' own patches. One more patch stands for all others."""
    field, (count, width) = field.model_copy(update={"generations": generations}), starts.totals.shape
    (first, counts), (left, right), found = starts.by_species(field), end_patches(field), np.zeros((count, width + 1))
    low = 0 if left is None else max(left - first, 0)  # A table may be longer than the scenario's row.
    counts = np.ascontiguousarray(counts[:, :, low : None if right is None else right + 1 - first])
    start = Start(first + low, counts, starts.generations)
    log = run_on_row(field, life_cycle_of(field), range(count), (0, 0), "counts", start=start).log
    totals = log.values[: log.values_used, : len(field.focal.classes)].sum(axis=1)
    _last_censuses(log.boxes[: log.boxes_used], totals, generations, starts.first, found)
    return found


def offspring_by_distance(scenario: Scenario, counts: Floats, reach: int) -> Floats:
    """`[count, reach + step]`: what each of so many parents leaves, from a lone patch on even ground."""
    reach = min(reach, _FURTHEST)
    row = {"landscape.patches": 2 * reach + 1, "landscape.boundary": "absorbing", "factor": None, "census": None}
    field = mean_field_of(scenario.alone(0)).at({**row, "start": {"kind": "observed", "at": "centre"}})
    lone = np.outer(counts, np.arange(-reach, reach + 1) == 0)
    return _carried(field, Starts(-reach, lone, np.zeros(len(counts), dtype=np.int64)), 1)[:, :-1] / counts[:, None]


def _placed(design: Design, first: int, totals: Floats) -> Floats:
    """`[replicate, patch]` on the design's own patches, from those that begin at the `first`."""
    found, inside = (
        np.zeros(design.observed.counts[0, :, 0].shape),
        np.isin(first + np.arange(totals.shape[-1]), design.patches),
    )
    found[:, np.searchsorted(design.patches, first + np.flatnonzero(inside))] = totals[..., inside]
    return found


@dataclass(frozen=True)
class Steps:
    """A design's pairs of successive complete censuses. Each has a `replicate`, and as its `time` the place of its
    later census among those counted. `founders[replicate, patch]` come before the first of those."""

    design: Design
    replicate: Ints
    time: Ints
    founders: Floats

    @classmethod
    def of(cls, design: Design) -> "Steps":
        counts, scenario = design.observed.counts[0], design.scenario
        listed = ~np.isnan(counts).all(axis=1, keepdims=True)  # Other patches lie beyond that replicate's walls.
        complete = ~(np.isnan(counts) & listed).any(axis=2) & listed.any(axis=2) & (scenario.start.kind != "step")
        first = np.zeros(len(counts), dtype=bool)
        if design.starts:
            first, low, totals = design.starts.generations == 0, design.starts.first, design.starts.totals
        elif scenario.start.kind in ("release", "given"):
            (low, totals), first = founders(scenario, 0), ~first
            totals = totals * scenario.detection
        begun = _placed(design, low, totals) if first.any() else np.zeros(counts[:, 0].shape)
        return cls(design, *np.nonzero(complete & np.c_[first, complete[:, :-1]]), begun)  # type: ignore[arg-type, call-arg]

    def __len__(self) -> int:
        return len(self.time)

    @cached_property
    def spans(self) -> Ints:
        """`[(from, to), step]`, in generations."""
        generations = np.r_[0, self.design.generations[self.design.counted]]
        return np.array([generations[self.time], generations[self.time + 1]])

    @cached_property
    def weather(self) -> Ints:
        """Steps with the same number were taken at one time, in one block."""
        return np.unique(self.design.blocks[self.replicate] * 10**6 + self.time, return_inverse=True)[1]

    def before(self, counts: Floats) -> Floats:
        """`[experiment, step, patch]`, from `counts[experiment, replicate, time, patch]`."""
        found, first = self.after(counts, 1), self.time == 0
        found[:, first] = self.founders[self.replicate[first]]
        return found

    def after(self, counts: Floats, earlier: int = 0) -> Floats:
        censuses = counts.reshape(len(counts), -1, counts.shape[3])
        return np.fmax(censuses.take(self.replicate * counts.shape[2] + self.time - earlier, axis=1), 0)

    def expected(self, field: Scenario, censuses: Censuses) -> Floats:
        """As `after`, with one more patch for all that are not kept. `field` is a scenario's `mean_field_of`."""
        before, (begin, end) = self.before(censuses.counts) / field.detection, self.spans
        others, counted = censuses.competitor, np.zeros(len(self), dtype=bool)
        if others is not None:  # Where it was not counted, a competitor stands as it started.
            others = others[:, self.replicate, self.time - 1] / field.detection
            if (starts := self.design.starts) and starts.competitor is not None:
                begun = _placed(self.design, starts.first, starts.competitor) / field.detection
                others[:, self.time == 0] = begun[self.replicate[self.time == 0]]
            counted = ((self.time > 0) | bool(starts)) & ~np.isnan(others[0]).all(axis=1)
        # Steps of one length run together, unless their dates matter. Founders are spared the harvest.
        dated = any(one.schedule or one.speed for one in field.factors)
        date = begin if dated else np.minimum(begin, int(field.harvest > 0))
        found, width = np.empty((*before.shape[:2], before.shape[2] + 1)), before.shape[2]
        for first, gap, both in set(zip(date.tolist(), (end - begin).tolist(), counted.tolist(), strict=True)):
            own = (date == first) & (end - begin == gap) & (counted == both)
            totals = np.ascontiguousarray(before[:, own]).reshape(-1, width)
            other = np.nan_to_num(others[:, own]).reshape(-1, width) if both and others is not None else None
            starts = Starts(int(self.design.patches[0]), totals, np.full(len(totals), first), other)
            found[:, own] = _carried(field, starts, first + gap).reshape(len(before), -1, width + 1)
        return found
