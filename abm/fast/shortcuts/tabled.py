"""Draws and values that recur for a patch's whole count, from tables."""

import numpy as np

from abm.arrays import Floats
from abm.fast.by_count import DrawsByCount, Shares, halves
from abm.fast.chance.alias import tables_for
from abm.fast.records import Formula, method
from abm.fast.shortcuts import place_of, tables_pay
from abm.fast.stage import Stage
from abm.fast.stages.breed.births import Inheritance, PoissonBirths
from abm.fast.stages.breed.growth import Growth, expected_offspring
from abm.fast.stages.compete import Competition, survival_chance
from abm.fast.stages.disperse.along_row import Steps
from abm.fast.stages.disperse.cue import Propensity, leaving_chance, propensity_at
from abm.fast.stages.disperse.kernel import is_listed, kernel_of
from abm.fast.stages.disperse.leaving import Leaving
from abm.fast.stages.disperse.walls import fold_in, has_room
from abm.fast.world import World, add
from abm.rules.native import identity, pack
from abm.scenario import Scenario

_REPLACED = [Growth, Inheritance, PoissonBirths]
_UNKNOWN = np.full(4096, -1.0)
_MOST_DISTANCES = 24
_FEW = 0.4  # dispersers from a full patch that go further, who are quicker to place one by one


class Offspring(DrawsByCount):
    growth_map: Formula
    scale: float

    @method
    def describe(self, world: World, counts: Floats, parameters: Floats) -> None:
        for i in range(len(counts)):
            parameters[i] = expected_offspring(world, self.growth_map, self.scale, counts[i])


class TabledBirths(Stage):
    """Births from a table for each number of parents, without working out the growth map again."""

    offspring: Offspring

    @method
    def step(self, world: World, low: int, high: int) -> None:
        self.offspring.draw(world, world.totals[low:high], world.totals[low:high])


def births_are_exact(scenario: Scenario, breeding: list[Stage]) -> bool:
    """Whole parents of one class must have Poisson births by one growth map, with nothing in between."""
    return scenario.whole and len(scenario.focal.classes) == 1 and list(map(type, breeding)) == _REPLACED


def tabled_births(scenario: Scenario, stages: list[Stage]) -> list[Stage]:
    Offspring.compile()  # Numbers decide whether they are used, and changing a number must compile nothing.
    TabledBirths.compile()
    for place in range(len(stages)):
        if births_are_exact(scenario, stages[place : place + len(_REPLACED)]):
            scale = scenario.landscape.scale
            tables = tables_for("births", (identity(scenario.focal.offspring), scale))
            offspring = Offspring(
                tables=tables,
                poisson=True,
                growth_map=pack(scenario.focal.offspring),
                scale=scale,
            )
            return [*stages[:place], TabledBirths(offspring=offspring), *stages[place + len(_REPLACED) :]]
    return stages


class RememberedGrowth(Growth):
    """The growth map worked out once for each small whole number of parents."""

    known: Floats  # [parents]: the expected offspring, or −1. The last stands for all larger numbers, and stays −1.

    @method
    def step(self, world: World, low: int, high: int) -> None:
        parents, young, known = world.totals[low:high], world.young[low:high], self.known
        last, unknown = float(len(known) - 1), False
        for i in range(len(parents)):
            young[i] = known[np.uint32(np.int32(min(parents[i], last)))]
            unknown |= young[i] < 0
        for i in range(len(parents) if unknown else 0):
            if young[i] < 0:
                young[i] = expected_offspring(world, self.growth_map, self.scale, parents[i])
                if parents[i] < last:
                    known[int(parents[i])] = young[i]


def growth_is_exact(scenario: Scenario) -> bool:
    """The parents must be whole. `Growth` has one map for all patches and generations."""
    return scenario.whole


def remembered_growth(scenario: Scenario, stages: list[Stage]) -> list[Stage]:
    RememberedGrowth.compile()  # Numbers decide whether it is used, and changing a number must compile nothing.
    place = place_of(Growth, stages)
    if place is None or not growth_is_exact(scenario):
        return stages
    growth = RememberedGrowth(
        growth_map=pack(scenario.focal.offspring), scale=scenario.landscape.scale, known=_UNKNOWN.copy()
    )
    return [*stages[:place], growth, *stages[place + 1 :]]


class Leavers(DrawsByCount):
    response: Formula
    scale: float
    propensity: float  # of the one class

    @method
    def describe(self, world: World, counts: Floats, parameters: Floats) -> None:
        for i in range(len(counts)):
            response = propensity_at(world, self.response, counts[i] / self.scale)
            parameters[i] = self.propensity * leaving_chance(response, 0.0, 1.0)


class TabledLeaving(Stage):
    """Leavers from a table for each number about to disperse."""

    WAITS = Leaving.WAITS
    leavers: Leavers

    @method
    def step(self, world: World, low: int, high: int) -> None:
        self.leavers.draw(world, world.totals[low:high], world.leaving[low:high])
        add(world.leaving[low:high], -1.0, world.totals[low:high])


def leaving_is_exact(scenario: Scenario) -> bool:
    """With one class, the chance of leaving must follow from the number about to disperse alone."""
    reads_adults = not scenario.focal.propensity.constant and scenario.focal.adult_weight > 0
    varies = scenario.environment.propensity_spread or scenario.factors_of("propensity")
    return len(scenario.focal.classes) == 1 and not (reads_adults or varies)


def tabled_leaving(scenario: Scenario, stages: list[Stage]) -> list[Stage]:
    if place_of(Leaving, stages) is None and scenario.focal.propensity.constant:
        return stages
    Leavers.compile()  # Numbers decide whether they are used, and changing a number must compile nothing.
    TabledLeaving.compile()
    if place_of(Leaving, stages) is None or not leaving_is_exact(scenario):
        return stages
    scale, (propensity,) = scenario.landscape.scale, scenario.focal.classes.propensities
    leavers = Leavers(
        tables=tables_for("leavers", (identity(scenario.focal.propensity), scale, propensity)),
        response=pack(scenario.focal.propensity),
        scale=scale,
        propensity=propensity,
    )
    kept = (stage for stage in stages if type(stage) is not Propensity)
    return [TabledLeaving(leavers=leavers) if type(stage) is Leaving else stage for stage in kept]


class NearSteps(Stage):
    """A wide kernel's nearer steps: a pass over all patches for each distance. The rest stay in `world.leaving`."""

    stopping: tuple[Shares, ...]  # at each distance, of those who go at least so far
    halves: Shares

    @method
    def step(self, world: World, low: int, high: int) -> None:
        leaving, stopped, rightward = world.leaving[low:high], world.scratch[0, low:high], world.scratch[1, low:high]
        reach = len(self.stopping) - 1
        if has_room(world, low - reach, high + reach):
            for distance in range(reach + 1):
                self.stopping[distance].draw(world, leaving, stopped)
                add(stopped, -1.0, leaving)
                if distance:
                    self.halves.draw(world, stopped, rightward)
                    add(rightward, -1.0, stopped)
                    add(rightward, 1.0, world.arrived[low + distance : high + distance])
                add(stopped, 1.0, world.arrived[low - distance : high - distance])
            fold_in(world, low - reach, high + reach)


def steps_are_exact(scenario: Scenario) -> bool:
    """Whole individuals must move by one kernel in all patches."""
    return scenario.whole and is_listed(scenario)


def tabled_steps(scenario: Scenario, stages: list[Stage]) -> list[Stage]:
    if scenario.planar or scenario.focal.kernel.kind == "neighbour" or scenario.focal.concentration:
        return stages
    Shares.compile()  # Numbers decide whether they are used, and changing a number must compile nothing.
    NearSteps.compile()
    if place_of(Steps, stages) is None or not (steps_are_exact(scenario) and tables_pay(scenario)):
        return stages
    kernel, full = kernel_of(scenario), scenario.focal.room / len(scenario.focal.classes)
    tails = [1.0, *kernel.listed.tolist()]
    distances = min(sum(full * tail > _FEW for tail in tails), _MOST_DISTANCES)
    if not distances:
        return stages
    chances = [1 - tails[distance + 1] / tails[distance] for distance in range(distances)]
    stopping = tuple(Shares(tables=tables_for(f"stopping {at}", one), chance=one) for at, one in enumerate(chances))
    both = NearSteps(stopping=stopping, halves=halves()), Steps(kernel=kernel, drawn=True, nearest=distances)
    return [one for stage in stages for one in (both if type(stage) is Steps else (stage,))]


class Survivors(DrawsByCount):
    capacity: float

    @method
    def describe(self, world: World, counts: Floats, parameters: Floats) -> None:
        capacity = self.capacity
        for i in range(len(counts)):
            parameters[i] = survival_chance(counts[i], capacity)


class TabledCompetition(Stage):
    """Competition's survivors from a table for each number in a patch."""

    survivors: Survivors

    @method
    def step(self, world: World, low: int, high: int) -> None:
        self.survivors.draw(world, world.totals[low:high], world.totals[low:high])


def competition_is_exact(scenario: Scenario) -> bool:
    """With one class and one capacity, a patch's count is both the trials and all that decides their chance."""
    return len(scenario.focal.classes) == 1 and not scenario.factors_of("capacity")


def tabled_competition(scenario: Scenario, stages: list[Stage]) -> list[Stage]:
    place = place_of(Competition, stages)
    if place is None or not competition_is_exact(scenario):
        return stages
    capacity = scenario.focal.room
    survivors = Survivors(tables=tables_for("survivors", capacity), capacity=capacity)
    return [*stages[:place], TabledCompetition(survivors=survivors), *stages[place + 1 :]]
