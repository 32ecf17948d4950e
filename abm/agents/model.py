"""The Mesa model: a landscape of patch agents, and the order of their stages."""

import math
import sys
import warnings
from collections.abc import Sequence
from functools import cache, cached_property
from typing import Any

import mesa
import numpy as np

from abm import limits, trouble
from abm.agents.draws import Draws
from abm.agents.evolving import EvolvingPatch, G
from abm.agents.kernel import Kernel
from abm.agents.mesa_tools import LOSES_THE_LAST_STEP, Collector, Landscape
from abm.agents.patch import CompetitorPatch, Patch
from abm.agents.seeding import batch_iteration, generator_for
from abm.arrays import Floats
from abm.errors import Doubt, InputError
from abm.fronts import FURTHEST, MEASURES, edge_and_core, front_position, meets_wall
from abm.lab import Keys
from abm.model.kernel import STEP_CENSUS_DEPTH
from abm.rules.life_cycle import reflect
from abm.scenario import Scenario
from abm.scenario.finding import AnyScenario, as_scenario
from abm.scenario.start import end_patches, end_rows, founders, plane_founders, whole_individuals, with_competitor
from abm.scenario.sweep import describe
from abm.scenario.weather import Weather

_ENDLESS = 2**62
# A stage is the method of `Patch` that has its name, but for these. All patches finish one before the next begins.
_METHODS = {
    "breed": ["reproduce"],
    "disperse": ["disperse", "settle"],
    "restock": ["restock_source"],
    "census": ["be_counted"],
}
_DIRECTIONS = {"left": (-1, 0), "right": (1, 0), "diagonal": (1, 1)}


def methods_of(stage: str) -> list[str]:
    return _METHODS.get(stage, [stage])


def class_of(scenario: Scenario) -> type[Patch]:
    """Of its agents."""
    if scenario.patch is None:
        return Patch
    if not isinstance(own := scenario.patch.subclass, type):
        raise InputError(
            f"[patch] needs {own or 'a subclass of Patch'}, which a file cannot hold. In Python, give it as patch=."
        )
    return own


@cache
def _with_a_trait(patch: Any) -> type[Patch]:
    return EvolvingPatch if patch is Patch else type(patch.__name__, (patch, EvolvingPatch), {})


class Expansion(Draws):
    """One replicate of a scenario. Each `step()` is a generation.

    The scenario may be an object, a file or a bundled name, and further keywords set its keys, as in
    `Expansion("microcosm", **{"growth.rate": 2})`. `rng` is a seed or a NumPy generator; by default, the scenario's
    seed, which gives each iteration of `mesa.batch_run` its own replicate. `patch` is the agents' class.

    `patches[x, y]` are the agents, made when they are first reached, and `competitors[x, y]` those of a competitor.
    `datacollector` gathers the `generation`, the `population` and each front, such as `front_right`, unless you put
    another in its place.

    The engine also gives `weather`, the keys of the random factors, which are otherwise drawn; for an observed
    `start` its generation, its first patch and its `counts[species, patch]`; and whether to `collect`.
    """

    def __init__(
        self,
        scenario: AnyScenario,
        *,
        rng: int | np.random.Generator | None = None,
        patch: type[Patch] = Patch,
        weather: Keys | None = None,
        start: tuple[int, int, Floats] | None = None,
        collect: bool = True,
        **kwargs: Any,  # Mesa's page knows further keywords by this name alone.
    ) -> None:
        scenario = as_scenario(scenario, {**kwargs.pop("settings", {}), **kwargs}, None if patch is Patch else patch)
        if scenario.sweep:
            warnings.warn(f"A model is one point of a sweep, here its first: {describe(scenario.points[0])}.", Doubt, 2)
        generator = generator_for(scenario.seed) if rng is None else np.random.default_rng(rng)
        super().__init__(rng=int(generator.integers(2**31)))
        self.rng = generator
        self.scenario = self._scenario = scenario = scenario if scenario.agents else scenario.at({"engine": "mesa"})
        self.capacity = scenario.focal.room  # in individuals
        self.whole_capacity = int(whole_individuals(self.capacity))
        self._front_count, self._sides = scenario.front_count, scenario.sides
        self.generation = start[0] if start else 0
        if scenario.model.censused:  # It has its own generator, so that counting cannot change what happens.
            self.census_rng = generator.spawn(1)[0]
        if weather is None:
            weather = np.array([generator.integers(2**63) for _ in scenario.factors], dtype=np.uint64)
        self._weather, self._stages = Weather(scenario, weather), scenario.model.step
        self.shift = 0.0  # of the propensity, in this generation
        species = scenario.model.species
        self.kernels = [Kernel(self, one.number) for one in species]
        self.kernel = self.kernels[0]
        self.patches: dict[tuple[int, int], Patch] = {}
        self.competitors: dict[tuple[int, int], Patch] = {}
        self._populations = (self.patches, self.competitors)[: len(species)]
        own: Any = class_of(scenario)
        self._classes = _with_a_trait(own) if scenario.focal.trait else own, CompetitorPatch
        first, last = end_patches(scenario)
        if scenario.planar:
            x, y, counts = plane_founders(scenario)
        else:
            depth = scenario.focal.kernel.bulk_depth(scenario.generations) if scenario.start.kind == "step" else 0
            low, row = start[1:] if start else with_competitor(scenario, *founders(scenario, depth))
            x, y, counts = low + np.arange(row.shape[-1]), np.zeros(1, dtype=np.int64), np.atleast_2d(row)[None]
            first = low if scenario.start.kind == "step" else first
        self._columns = (-_ENDLESS if first is None else first, _ENDLESS if last is None else last)
        self._rows = end_rows(scenario)
        for row_number, number, column in zip(*np.nonzero(counts), strict=True):
            founded = self._patch(int(x[column]), int(y[row_number]), int(number))
            founded.counts = self.draw_types(int(counts[row_number, number, column]), species[number].classes.shares)
        self._match_individuals()
        self._run(self._stages.counting)
        if collect and not hasattr(self, "datacollector"):
            self.datacollector = Collector(self)
            self.datacollector.collect(self)
        self._batched = collect and batch_iteration() is not None

    if hasattr(mesa.Model, "scenario"):  # Mesa 3.5 has scenarios of its own kind.

        @property
        def scenario(self) -> Scenario:
            """Mesa's page would take ours for one of those, and fail, so it is told of none."""
            asker = sys._getframe(1).f_globals.get("__name__")
            return None if asker == "mesa.visualization.solara_viz" else self._scenario  # type: ignore[return-value]

        @scenario.setter
        def scenario(self, _: object) -> None:
            """Mesa sets one while a model is made, which is not kept."""

    @cached_property
    def grid(self) -> Landscape:
        """The landscape as a Mesa grid, for drawing. Its layer `count` holds each patch's individuals."""
        return Landscape(self)

    @property
    def population(self) -> float:
        """The individuals of the focal species, in all patches."""
        return sum(patch.total for patch in self.patches.values())

    def step(self) -> None:
        """Run one generation, up to its census."""
        scenario, collector = self.scenario, vars(self).get("datacollector")
        one_more = self._batched and isinstance(collector, Collector) and LOSES_THE_LAST_STEP
        if one_more and self.generation == scenario.generations:
            self.running = False
            return
        self.generation += 1
        if spread := scenario.environment.propensity_spread:
            self.shift = spread * (self.rng.random() - 0.5)
        if self.generation > 1:
            self._run(self._stages.handling)
        for population in self._populations:
            for patch in population.values():
                patch.adults = patch._kin / scenario.landscape.scale
        self._run(self._stages.living + self._stages.counting)
        self.running = one_more or self.generation < scenario.generations
        if isinstance(collector, Collector):
            collector.collect(self)
        if isinstance(vars(self).get("grid"), Landscape):
            self.grid.show(self)

    def _run(self, stages: Sequence[str]) -> None:
        for stage in stages:
            if stage == "restock":  # A source whose agent was removed is stocked again.
                for y in range(self._rows[0], self._rows[1] + 1):
                    self._patch(0, y)
            for own, other in ((self.patches, self.competitors), (self.competitors, self.patches)):
                for place, patch in own.items() if len(self._populations) > 1 else ():
                    patch._others = other[place].total if place in other else 0.0
            for method in methods_of(stage):
                for population in self._populations:
                    for place, patch in list(population.items()):
                        if population.get(place) is patch:  # Another may have removed it.
                            getattr(patch, method)()
                if len(self.agents) < len(self.patches) + len(self.competitors):
                    raise InputError("a patch was taken out of model.agents, but is still there. Call patch.remove().")
                self._match_individuals()
            if stage == "handle" and self._scenario.shuffles:
                self.shuffle()

    @property
    def _evolving(self) -> list[EvolvingPatch]:
        return (
            [one for one in self.patches.values() if isinstance(one, EvolvingPatch)]
            if self._scenario.focal.trait
            else []
        )

    def _match_individuals(self) -> None:
        if self._scenario.focal.trait and self.population > limits.INDIVIDUALS:
            raise trouble.too_many_individuals(self.generation)
        for patch in self._evolving:
            patch.match_counts()

    def shuffle(self) -> None:
        """Deal all individuals out again at random. Each patch keeps its number."""
        if evolving := self._evolving:
            everybody = self.rng.permutation(np.concatenate([patch.individuals for patch in evolving]))
            for one in evolving:
                one.individuals, everybody = everybody[: int(one.total)], everybody[int(one.total) :]
            return
        pool = np.sum([patch.counts for patch in self.patches.values()], axis=0)
        for patch in (patch for patch in self.patches.values() if patch.total):
            if self._scenario.whole_at_census:
                patch.counts = self.pick(pool.tolist(), int(patch.total))
                pool -= np.array(patch.counts, dtype=pool.dtype)
            else:
                patch.counts = (pool * (patch.total / pool.sum())).tolist()

    def _patch(self, x: int, y: int, species: int = 0) -> Patch:
        if (x, y) not in self._populations[species]:
            if abs(x) * self._scenario.model.size > limits.CELLS:
                raise trouble.too_wide()
            return self._classes[species](self, x, y)
        return self._populations[species][x, y]

    def _place(self, patch: Patch) -> None:
        """Put a new patch in the landscape. Each does that for itself, when it is made."""
        (first, last), (bottom, top) = self._columns, self._rows
        population = self._populations[patch._species.number]
        taken = (patch.x, patch.y) in population
        if taken or not (first <= patch.x <= last and bottom <= patch.y <= top):
            patch.remove()
            problem = "has a patch already, which is in model.patches" if taken else "is outside the landscape"
            raise InputError(f"a new patch cannot be made at ({patch.x}, {patch.y}): that place {problem}.")
        population[patch.x, patch.y] = patch

    def deregister_agent(self, agent: mesa.Agent) -> None:
        """A removed patch takes its population with it. Its place is empty, and a later arrival founds a new one."""
        super().deregister_agent(agent)
        if isinstance(agent, Patch) and self._populations[agent._SPECIES].get((agent.x, agent.y)) is agent:
            del self._populations[agent._SPECIES][agent.x, agent.y]
            agent.counts = [0] * len(agent.counts)
            if agent.cell is not None:
                self.grid.clear(agent)

    def destination(self, x: int, y: int, species: int = 0) -> Patch | None:
        """The patch where a step aimed at (x, y) ends. None where it is lost over an absorbing boundary."""
        (first, last), (bottom, top) = self._columns, self._rows
        if x < first and self._scenario.start.kind == "step":
            x = 2 * first - 1 - x  # The bulk goes on, and sends back as many as it receives.
        if not (first <= x <= last and bottom <= y <= top):
            if self._scenario.landscape.boundary == "absorbing":
                return None
            x, y = reflect(x, first, last), reflect(y, bottom, top)
        return self._patch(x, y, species)

    def _recorded(self, species: int = 0) -> dict[tuple[int, int], list[float]]:
        """The counts of each patch in which the census found somebody."""
        imperfect, patches = self._scenario.model.censused, self._populations[species].items()
        found = [(place, patch.counted if imperfect else patch.counts) for place, patch in patches]
        return {place: counts for place, counts in found if any(counts)}

    def invaded(self) -> list[tuple[int, int]]:
        """The (x, y) of each patch that the census finds above the front's threshold."""
        return [place for place, counts in self._recorded().items() if sum(counts) > self._front_count]

    def fronts(self) -> dict[str, float]:
        """Each front's distance from the origin, as the census records it."""
        totals = {place: sum(counts) for place, counts in self._recorded().items()}
        return {side: self._front(totals, *_DIRECTIONS[side]) for side in self._sides}

    def _front(self, totals: dict[tuple[int, int], float], across: int, up: int) -> float:
        scenario, measure = self._scenario, MEASURES[self._scenario.front.measure]
        ray = {x * across: total for (x, y), total in totals.items() if y == x * up}
        retreats = scenario.start.kind == "step" and measure == FURTHEST
        nearest = self._columns[0] if retreats else 1
        outward: Any = [ray.get(place, 0) for place in range(nearest, max(ray, default=0) + 1)]
        position = front_position(outward, measure, self._front_count, self.capacity)
        return float(position and position + nearest - 1) * math.hypot(across, up) * scenario.landscape.spacing

    @property
    def extinct(self) -> bool:
        """Whether nobody is left."""
        return self.population < 0.5

    def at_wall(self) -> bool:
        """Whether the landscape's end holds a front back."""
        ends = {"left": -self._columns[0], "right": self._columns[1], "diagonal": min(self._columns[1], self._rows[1])}
        absorbing = self._scenario.landscape.boundary == "absorbing"
        for side in self._sides:
            (across, up), end = _DIRECTIONS[side], ends[side]
            if (end * across, end * up) in self.patches and (end or not up):
                ray = [self.patches.get((place * across, place * up)) for place in range(min(end, 1), end + 1)]
                outward = np.array([patch.total if patch else 0 for patch in ray], dtype=float)
                if meets_wall(outward, self._front_count, absorbing):
                    return True
        return False

    def census(self) -> tuple[int, int, Floats]:
        """The first x, the first y, and the recorded `counts[y, x, class]` of a finite landscape or the range."""
        occupied = [0, *(x for one in self._populations for (x, _), patch in one.items() if patch.total)]
        first, last = (min(occupied), max(occupied)) if self._columns[1] == _ENDLESS else self._columns
        if self._scenario.start.kind == "step" and not self._scenario.planar:
            first = min(max((x for x, _ in self.invaded()), default=0), 0) - STEP_CENSUS_DEPTH
        bottom, top = self._rows
        counts = np.zeros((top - bottom + 1, last - first + 1, self._scenario.model.size))
        for species in self._scenario.model.species:
            for (x, y), found in self._recorded(species.number).items():
                if first <= x <= last:
                    counts[y - bottom, x - first, species.rows] = found
        return first, bottom, counts

    def traits(self) -> list[float]:
        """The mean and sd of the breeding values at the edge, and then in the core. On a plane, along the x axis."""
        genes = {patch.x: patch.individuals[:, G] for patch in self._evolving if patch.y == 0}
        row = [genes.get(x, np.zeros(0)) for x in range(min([0, *genes]), max([0, *genes]) + 1)]
        totals = np.array([len(one) for one in row], dtype=float)
        bounds = edge_and_core(totals, -min([0, *genes]), self._front_count, self._scenario.start.two_sided)
        parts = [np.concatenate([np.zeros(0), *row[low:high]]) for low, high in (bounds[:2], bounds[2:])]
        return [float(value(part)) if len(part) else math.nan for part in parts for value in (np.mean, np.std)]
