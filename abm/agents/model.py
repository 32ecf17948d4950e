"""The Mesa model: a landscape of patch agents, and the order of their stages."""

import math
from collections.abc import Sequence

import mesa
import numpy as np

from abm import limits, trouble
from abm.agents.kernel import Kernel
from abm.agents.patch import Patch
from abm.arrays import Floats
from abm.fronts import FURTHEST, MEASURES, front_position
from abm.rules.formula import Formula
from abm.rules.life_cycle import reflect, stages_of
from abm.rules.reach import STEP_CENSUS_DEPTH, bulk_depth
from abm.rules.start import centred, end_patches, founders, plane_founders, whole_individuals
from abm.scenario import Scenario

_ENDLESS = 2**62
# A stage is the method of `Patch` that has its name, but for these. All patches finish one before the next begins.
_METHODS = {"breed": ["reproduce"], "disperse": ["disperse", "settle"], "restock": ["restock_source"]}
_DIRECTIONS = {"left": (-1, 0), "right": (1, 0), "diagonal": (1, 1)}


class Expansion(mesa.Model):
    """One replicate of a scenario. Each `step()` is a generation.

    `patches[x, y]` are the agents, made when they are first reached. `rng` is a seed or a NumPy generator; by
    default, the scenario's seed. `patch` is the agents' class.
    """

    def __init__(
        self, scenario: Scenario, *, rng: int | np.random.Generator | None = None, patch: type[Patch] = Patch
    ) -> None:
        generator = np.random.default_rng(scenario.seed if rng is None else rng)
        super().__init__(rng=int(generator.integers(2**31)))
        self.rng = generator
        self._scenario = scenario = scenario if scenario.agents else scenario.at({"engine": "mesa"})
        self.capacity = scenario.capacity * scenario.landscape.scale  # in individuals
        self.whole_capacity = int(whole_individuals(self.capacity))
        self.generation = 0
        self.shift = 0.0  # of the propensity, in this generation
        self.kernel = Kernel(self)
        self.patches: dict[tuple[int, int], Patch] = {}
        self._patch_class = patch
        first, last = end_patches(scenario)
        if scenario.planar:
            x, y, counts = plane_founders(scenario)
        else:
            low, row = founders(scenario, bulk_depth(scenario) if scenario.start.kind == "step" else 0)
            x, y, counts = low + np.arange(len(row)), np.zeros(1, dtype=np.int64), row[None, :]
            first = low if scenario.start.kind == "step" else first
        self._columns = (-_ENDLESS if first is None else first, _ENDLESS if last is None else last)
        self._rows = centred(len(y))
        for row_number, column in zip(*np.nonzero(counts), strict=True):
            founded = self._patch(int(x[column]), int(y[row_number]))
            founded.counts = self.draw_types(int(counts[row_number, column]), scenario.type_shares)

    @property
    def scenario(self) -> Scenario:
        return self._scenario

    @scenario.setter
    def scenario(self, _: object) -> None:
        """Newer Mesa sets a `scenario` of its own kind while a model is made, which is not kept."""

    def step(self) -> None:
        scenario = self.scenario
        self.generation += 1
        if spread := scenario.environment.propensity_spread:
            self.shift = spread * (self.rng.random() - 0.5)
        for patch in self.patches.values():
            patch.adults = patch.density
        for stage in stages_of(scenario):
            for method in _METHODS.get(stage, [stage]):
                self.agents.do(method)
        self.running = self.generation < scenario.generations

    def _patch(self, x: int, y: int) -> Patch:
        if (x, y) not in self.patches:
            if abs(x) * len(self.scenario.type_propensities) > limits.CELLS:
                raise trouble.too_wide()
            self.patches[x, y] = self._patch_class(self, x, y)
        return self.patches[x, y]

    def destination(self, x: int, y: int) -> Patch | None:
        """The patch where a step aimed at (x, y) ends. None where it is lost over an absorbing boundary."""
        (first, last), (bottom, top) = self._columns, self._rows
        if x < first and self.scenario.start.kind == "step":
            x = 2 * first - 1 - x  # The bulk goes on, and sends back as many as it receives.
        if not (first <= x <= last and bottom <= y <= top):
            if self.scenario.landscape.boundary == "absorbing":
                return None
            x, y = reflect(x, first, last), reflect(y, bottom, top)
        return self._patch(x, y)

    def draw_types(self, count: int, shares: Sequence[float]) -> list[float]:
        """Share individuals among the types at random."""
        return [count] if len(shares) == 1 else self.rng.multinomial(count, np.divide(shares, sum(shares))).tolist()

    def thin(self, count: float, chance: float) -> float:
        """How many of `count` dispersers something with this chance happens to."""
        if self.scenario.dispersal.noise == "none" or chance == 1:
            return count * chance
        return self.rng.binomial(int(count), chance)

    def respond(self, response: Formula, cue: float) -> float:
        """A response's value, which must be a number."""
        try:
            value = response(cue)
        except (ArithmeticError, ValueError):
            value = math.nan
        if math.isnan(value):
            key = "dispersal.propensity" if response is self.scenario.propensity else "dispersal.kernel.variance"
            raise trouble.not_a_number(key, self.generation)
        return value

    def fronts(self) -> dict[str, float]:
        """Each front's distance from the origin."""
        return {side: self._front(*_DIRECTIONS[side]) for side in self.scenario.sides}

    def _front(self, across: int, up: int) -> float:
        scenario, measure = self.scenario, MEASURES[self.scenario.front.measure]
        ray = {x * across: patch.total for (x, y), patch in self.patches.items() if y == x * up and patch.total}
        retreats = scenario.start.kind == "step" and measure == FURTHEST
        nearest = self._columns[0] if retreats else 1
        outward = np.array([ray.get(place, 0) for place in range(nearest, max(ray, default=0) + 1)], dtype=float)
        position = front_position(outward, measure, scenario.front_count, self.capacity)
        return (position and position + nearest - 1) * math.hypot(across, up) * scenario.landscape.spacing

    def at_wall(self) -> bool:
        """Whether a front stands in a patch at the landscape's end."""
        corner = min(self._columns[1], self._rows[1])
        ends = {"left": (self._columns[0], 0), "right": (self._columns[1], 0), "diagonal": (corner, corner)}
        reached = [self.patches[ends[side]] for side in self.scenario.sides if ends[side] in self.patches]
        return any(patch.total > self.scenario.front_count for patch in reached)

    def census(self) -> tuple[int, int, Floats]:
        """The first x, the first y, and `counts[y, x, type]`: of a finite landscape, or of the occupied range."""
        occupied = [0, *(x for (x, _), patch in self.patches.items() if patch.total)]
        first, last = (min(occupied), max(occupied)) if self._columns[1] == _ENDLESS else self._columns
        if self.scenario.start.kind == "step" and not self.scenario.planar:
            full = [x for (x, _), patch in self.patches.items() if patch.total > self.scenario.front_count]
            first = min(max(full, default=0), 0) - STEP_CENSUS_DEPTH
        bottom, top = self._rows
        counts = np.zeros((top - bottom + 1, last - first + 1, len(self.scenario.type_propensities)))
        for (x, y), patch in self.patches.items():
            if first <= x <= last:
                counts[y - bottom, x - first] = patch.counts
        return first, bottom, counts
