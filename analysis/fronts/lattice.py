"""The lattice mean field as a state that can be stepped on, compared and disturbed."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from abm.arrays import Floats
from abm.errors import InputError
from abm.fast.meanfield import SteppedRow
from abm.scenario import Scenario
from abm.scenario.support import require

# A front's kind belongs to an endless landscape, and to a measure that the bulk cannot disturb.
OPEN_FRONT: dict[str, Any] = {"landscape.patches": "open", "landscape.window": None, "front.measure": "furthest"}
BEHIND = 20  # patches behind the front that still count as part of it


@dataclass(frozen=True)
class LatticeFront:
    """The expected `counts[patch − first, type]` at one generation. Its front is the one on the right."""

    scenario: Scenario
    row: SteppedRow
    first: int
    counts: Floats
    resident: Floats  # a competitor's column of counts, or no column
    generation: int = 0

    @classmethod
    def at_start(cls, scenario: Scenario) -> LatticeFront:
        row = SteppedRow(scenario)
        return cls._of(scenario, row, *row.start(), 0)

    @classmethod
    def _of(cls, scenario: Scenario, row: SteppedRow, first: int, counts: Floats, generation: int) -> LatticeFront:
        own = len(scenario.focal.classes)
        return cls(scenario, row, first, counts[:, :own], counts[:, own:], generation)

    @classmethod
    def settled(cls, scenario: Scenario) -> LatticeFront:
        """The mean field of a scenario on a row of patches, after its `generations`, on an open landscape."""
        require("settled-front", scenario)
        calm = scenario.at(OPEN_FRONT | calm_settings(scenario) | {"engine": "meanfield"})
        front = cls.at_start(calm).after(scenario.generations)
        if front.edge is None:
            raise InputError("The population dies out, or stays below front.threshold, so it has no front.")
        return front

    def run(self, generations: int) -> tuple[Floats, LatticeFront]:
        """The front's path from now on, and the state at its end."""
        state, measure = (self.first, np.hstack([self.counts, self.resident])), self.scenario.front.measure
        positions, first, counts = self.row.advance(state, generations, measure, begun=self.generation > 0)
        return positions[-1], self._of(self.scenario, self.row, first, counts, self.generation + generations)

    def after(self, generations: int) -> LatticeFront:
        return self.run(generations)[1] if generations else self

    def history(self, generations: int) -> list[LatticeFront]:
        """This state and the next ones."""
        states = [self]
        for _ in range(generations):
            states.append(states[-1].after(1))
        return states

    @property
    def full(self) -> float:
        """The count of a patch at capacity."""
        return self.scenario.capacity * self.scenario.landscape.scale

    @property
    def edge(self) -> int | None:
        """The furthest patch above the front's threshold."""
        inside = np.flatnonzero(self.counts.sum(axis=1) > self.scenario.front_count)
        return self.first + int(inside[-1]) if len(inside) else None

    def shares(self, first: int, patches: int) -> Floats:
        """`[patch − first, type]` as shares of capacity. A step's bulk goes on without end."""
        places = np.arange(first - self.first, first - self.first + patches)
        known = (places < len(self.counts)) & ((places >= 0) | (self.scenario.start.kind == "step"))
        return self.counts.take(places, axis=0, mode="clip") * (known / self.full)[:, None]

    @property
    def end(self) -> int:
        """The first patch beyond all that are occupied."""
        return self.first + len(self.counts)

    def mismatch(self, later: LatticeFront, shift: int) -> float:
        """The largest difference, from behind the front to its tip, between this profile and a later one moved back."""
        first = (self.edge or 0) - BEHIND
        patches = max(self.end, later.end - shift) - first
        return float(np.abs(later.shares(first + shift, patches) - self.shares(first, patches)).max())

    def place(self) -> float:
        """The front's position in patches as a real number: where the density falls through the threshold."""
        edge = self.edge or 0
        inside, outside = self.shares(edge, 2).sum(axis=1)
        threshold = self.scenario.front_count / self.full
        if not inside > threshold >= outside > 0:
            return float(edge)
        return edge + math.log(inside / threshold) / math.log(inside / outside)

    def bulk(self) -> float:
        """The count of a patch far behind the front, or 0 unless that is the same from patch to patch."""
        edge = self.edge or 0
        nearest = self.first if self.scenario.start.kind == "step" else max(edge // 4, self.first)
        totals = self.counts[nearest - self.first : (nearest + edge) // 2 - self.first + 1].sum(axis=1)
        return float(np.median(totals)) if len(totals) and np.ptp(totals) <= 1e-3 * self.full else 0.0

    def measuring(self, measure: str) -> LatticeFront:
        front = self.scenario.front.model_copy(update={"measure": measure})
        return replace(self, scenario=self.scenario.model_copy(update={"front": front}))

    def smooth_path(self, generations: int) -> Floats:
        """Real-valued positions from now on: the biomass, unless a restless bulk would drown the front in it.

        It counts in patches as full as the bulk, which a harvest, survivors or a competitor keep from the capacity.
        """
        if (bulk := self.bulk()) and (self.edge or 0) >= 0:
            return self.measuring("biomass").run(generations)[0] * (self.full / bulk)
        return np.array([state.place() for state in self.history(generations)]) * self.scenario.landscape.spacing


def calm_settings(scenario: Scenario) -> dict[str, Any]:
    """No environmental noise and an exact census. Random factors are held at 1, and schedules at their last value."""
    held = {
        name: {"of": factor.of, "on": factor.on, "kind": "schedule", "values": factor.cycle, "repeat": True}
        for name, factor in (scenario.factor or {}).items()
        if factor.schedule
    }
    held |= {name: factor.model_dump() for name, factor in scenario.habitat.items()}
    exact = {"census": None} | ({"ages.counted": None} if scenario.ages else {})
    return {"environment.propensity_spread": 0, "environment.rate_spread": 0, **exact, "factor": held or None}
