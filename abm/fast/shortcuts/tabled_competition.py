"""Competition's survivors from a table for each number in a patch."""

from abm.arrays import Floats
from abm.fast.by_count import DrawsByCount
from abm.fast.chance.alias import tables_for
from abm.fast.records import method
from abm.fast.shortcuts import place_of
from abm.fast.stage import Stage
from abm.fast.stages.compete import Competition, survival_chance
from abm.fast.world import World
from abm.scenario import Scenario


class Survivors(DrawsByCount):
    capacity: float

    @method
    def describe(self, world: World, counts: Floats, parameters: Floats) -> None:
        capacity = self.capacity
        for i in range(len(counts)):
            parameters[i] = survival_chance(counts[i], capacity)


class TabledCompetition(Stage):
    survivors: Survivors

    @method
    def step(self, world: World, low: int, high: int) -> None:
        self.survivors.draw(world, world.totals[low:high], world.totals[low:high])


def is_exact(scenario: Scenario) -> bool:
    """With one class and one capacity, a patch's count is both the trials and all that decides their chance."""
    return len(scenario.type_propensities) == 1 and not scenario.factors_of("capacity")


def apply(scenario: Scenario, stages: list[Stage]) -> list[Stage]:
    place = place_of(Competition, stages)
    if place is None or not is_exact(scenario):
        return stages
    capacity = scenario.capacity * scenario.landscape.scale
    survivors = Survivors(tables=tables_for("survivors", capacity), capacity=capacity)
    return [*stages[:place], TabledCompetition(survivors=survivors), *stages[place + 1 :]]
