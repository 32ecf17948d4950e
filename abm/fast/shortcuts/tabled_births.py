"""Births from a table for each number of parents, without working out the growth map again."""

from abm.arrays import Floats
from abm.fast.by_count import DrawsByCount
from abm.fast.chance.alias import tables_for
from abm.fast.records import Formula, method
from abm.fast.stage import Stage
from abm.fast.stages.breed.births import PoissonBirths
from abm.fast.stages.breed.growth import Growth, expected_offspring
from abm.fast.stages.breed.inheritance import Inheritance
from abm.fast.world import World
from abm.rules.native import identity, pack
from abm.scenario import Scenario

_REPLACED = [Growth, Inheritance, PoissonBirths]


class Offspring(DrawsByCount):
    growth_map: Formula
    scale: float

    @method
    def describe(self, world: World, counts: Floats, parameters: Floats) -> None:
        for i in range(len(counts)):
            parameters[i] = expected_offspring(world, self.growth_map, self.scale, counts[i])


class TabledBirths(Stage):
    offspring: Offspring

    @method
    def step(self, world: World, low: int, high: int) -> None:
        self.offspring.draw(world, world.totals[low:high], world.totals[low:high])


def is_exact(scenario: Scenario, breeding: list[Stage]) -> bool:
    """Whole parents of one class must have Poisson births by one growth map, with nothing in between."""
    return scenario.whole and len(scenario.type_propensities) == 1 and list(map(type, breeding)) == _REPLACED


def apply(scenario: Scenario, stages: list[Stage]) -> list[Stage]:
    Offspring.compile()  # Numbers decide whether they are used, and changing a number must compile nothing.
    TabledBirths.compile()
    for place in range(len(stages)):
        if is_exact(scenario, stages[place : place + len(_REPLACED)]):
            scale = scenario.landscape.scale
            tables = tables_for("births", (identity(scenario.offspring), scale))
            offspring = Offspring(
                tables=tables,
                poisson=True,
                growth_map=pack(scenario.offspring),
                scale=scale,
            )
            return [*stages[:place], TabledBirths(offspring=offspring), *stages[place + len(_REPLACED) :]]
    return stages
