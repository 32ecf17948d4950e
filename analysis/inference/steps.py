"""What a scenario expects of each census, given the one before it. The engine's mean field says."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial
from types import EllipsisType
from typing import Any

import numpy as np

from abm.arrays import Flags, Floats, Ints
from abm.fast.founders import Start
from abm.scenario import Scenario
from abm.scenario.start import end_patches, founders, with_competitor
from analysis.designs.design import Censuses, Design
from analysis.onward import Onward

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
    field = scenario.at(settings)
    if patches is None or type(field) is not Scenario:
        return field
    return _ShortTailed.model_construct(**{name: getattr(field, name) for name in Scenario.model_fields})


def _carrier(field: Scenario, patches: range) -> Callable[[int, Floats, int, int], Floats]:
    """It gives `[start, class, patch]` at an `end`, from `layers[start, layer, patch − first]` where they `begin`."""
    (left, right), until = end_patches(field), cache(partial(Onward, field))
    dated = any(one.schedule or one.speed for one in field.factors)

    def carried(first: int, layers: Floats, begin: int, end: int) -> Floats:
        low = 0 if left is None else max(left - first, 0)  # A table may be longer than the scenario's row.
        layers = np.ascontiguousarray(layers[:, :, low : None if right is None else right + 1 - first])
        date = begin if dated else min(begin, int(field.harvest > 0))  # Founders are spared the harvest.
        return until(date + end - begin)(Start(first + low, layers, np.full(len(layers), date)), patches)[0]

    return carried


def offspring_by_distance(scenario: Scenario, counts: Floats, reach: int) -> Floats:
    """`[count, reach + step]`: what each of so many parents of one species leaves, from a lone patch on even ground."""
    reach = min(reach, _FURTHEST)
    row: dict[str, Any] = {"landscape.patches": 2 * reach + 1, "landscape.boundary": "absorbing"}
    row |= {"factor": None, "census": None}
    row |= {"ages.counted": None} if scenario.ages else {}
    field = mean_field_of(scenario).at({**row, "start": {"kind": "observed", "at": "centre"}})
    found = _carrier(field, range(-reach, reach + 1))(0, counts[:, None, None], 0, 1)
    return found[..., :-1].sum(axis=1) / counts[:, None]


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
    later census among those counted. `founders[species, replicate, patch]` come before the first of those.

    They follow one `species`: 0 is the focal one, and 1 a competitor, whose steps are those of the focal one's that are
    `kept`.
    """

    design: Design
    replicate: Ints
    time: Ints
    founders: Floats
    species: int = 0
    kept: Flags | EllipsisType = ...

    @classmethod
    def of(cls, design: Design) -> "Steps":
        counts, scenario = design.observed.counts[0], design.scenario
        listed = ~np.isnan(counts).all(axis=1, keepdims=True)  # Other patches lie beyond that replicate's walls.
        complete = ~(np.isnan(counts) & listed).any(axis=2) & listed.any(axis=2) & (scenario.start.kind != "step")
        first = np.zeros(len(counts), dtype=bool)
        low, begun = 0, np.zeros((1, 1, 0))
        if design.starts:
            first, (low, begun) = design.starts.generations == 0, design.starts.by_species(scenario)
        elif scenario.start.kind in ("release", "given"):
            (low, begun), first = with_competitor(scenario, *founders(scenario, 0)), ~first
            begun = begun[None] * scenario.detection
        both = np.array([_placed(design, low, begun[:, at]) for at in range(begun.shape[1])])
        return cls(design, *np.nonzero(complete & np.c_[first, complete[:, :-1]]), both)  # type: ignore[arg-type, call-arg]

    @property
    def by_species(self) -> list["Steps"]:
        """These, and the competitor's own wherever it was counted at both ends."""
        if (others := self.design.observed.competitor) is None:
            return [self]
        made = ~np.isnan(others[0]).all(axis=2)
        kept = made[self.replicate, self.time] & (made[self.replicate, self.time - 1] | (self.time == 0))
        rival = replace(self, replicate=self.replicate[kept], time=self.time[kept], species=1, kept=kept)
        return [self, rival] if rival else [self]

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

    def before(self, censuses: Censuses, *, other: bool = False) -> Floats:
        """`[experiment, step, patch]`, of their own species or of the `other`."""
        found, first = self._taken(censuses, self.species ^ other, 1), self.time == 0
        found[:, first] = self.founders[self.species ^ other, self.replicate[first]]
        return found

    def after(self, censuses: Censuses) -> Floats:
        return self._taken(censuses, self.species, 0)

    def _taken(self, censuses: Censuses, species: int, earlier: int) -> Floats:
        counts = censuses.competitor if species else censuses.counts
        assert counts is not None
        rows = counts.reshape(len(counts), counts.shape[1] * counts.shape[2], counts.shape[3])
        return np.fmax(rows.take(self.replicate * counts.shape[2] + self.time - earlier, axis=1), 0)

    def expected(self, field: Scenario, censuses: Censuses) -> Floats:
        """As `after`, with one more patch for all that are not kept. `field` is a scenario's `mean_field_of`."""
        return self.own(self.of_each(field, censuses))

    def own(self, each: Floats) -> Floats:
        return each[:, :, self.species][:, self.kept]

    def of_each(self, field: Scenario, censuses: Censuses) -> Floats:
        """From the focal species' steps, what is expected of each: `[experiment, step, species, patch]`."""
        before, (begin, end) = self.before(censuses) / field.detection, self.spans
        patches = range(self.design.patches[0], self.design.patches[-1] + 1)
        if field.ages and len(field.ages.matrix) > 1:
            return self._with_hidden_ages(field, before, patches)[:, :, None]
        both, counted, carried = before[:, :, None], np.zeros(len(self), dtype=bool), _carrier(field, patches)
        if censuses.competitor is not None:  # Where it was not counted, a competitor stands as it started.
            both = np.stack([before, self.before(censuses, other=True) / field.detection], axis=2)
            counted = (self.time == 0) | ~np.isnan(censuses.competitor[0, self.replicate, self.time - 1]).all(axis=1)
        # Steps of one length run together, unless their dates matter.
        date = (
            begin if any(one.schedule or one.speed for one in field.factors) else np.minimum(begin, field.harvest > 0)
        )
        firsts = [one.first for one in field.model.species]
        found = np.empty((*before.shape[:2], len(firsts), len(patches) + 1))
        for first, gap, known in set(zip(date.tolist(), (end - begin).tolist(), counted.tolist(), strict=True)):
            own = (date == first) & (end - begin == gap) & (counted == known)
            layers = both[:, own].reshape(-1, *both.shape[2:])
            start = (patches.start, layers) if known else with_competitor(field, patches.start, layers[:, 0])
            later = np.add.reduceat(carried(*start, first, first + gap), firsts, axis=1)
            found[:, own] = later.reshape(len(before), -1, *found.shape[2:])
        return found

    def _with_hidden_ages(self, field: Scenario, before: Floats, patches: range) -> Floats:
        """A census says nothing of ages. So those counted are shared out as the last step would have them, and those
        not counted are as many as it would leave."""
        seen, shares = (np.array(one)[:, None] for one in (field.focal.classes.counted, field.focal.classes.shares))
        carried = _carrier(field.at({"ages.counted": None, "census": None}), patches)
        found = np.empty((*before.shape[:2], len(patches) + 1))
        left = np.zeros((len(before), self.design.replicates, len(seen), len(patches)))
        for time in range(self.time.max() + 1):
            if not (own := self.time == time).any():
                left[:] = 0
                continue
            counts, guess = before[:, own, None], left[:, self.replicate[own]] + 1e-9 * (shares + 1e-3)
            layers = guess * (1 - seen + counts * seen / (guess * seen).sum(axis=2, keepdims=True))
            layers = (layers * (layers > 1e-6) if time else counts * shares).reshape(-1, *left.shape[2:])
            later = carried(patches.start, layers, *self.spans[:, own][:, 0].tolist())
            later, left[:] = later.reshape(len(before), own.sum(), len(seen), -1), 0
            left[:, self.replicate[own]], found[:, own] = later[..., :-1], (later * seen).sum(axis=2) * field.detection
        return found
