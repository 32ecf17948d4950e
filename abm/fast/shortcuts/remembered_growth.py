"""The growth map worked out once for each small whole number of parents."""

import numpy as np

from abm.arrays import Floats
from abm.fast.records import method
from abm.fast.shortcuts import place_of
from abm.fast.stage import Stage
from abm.fast.stages.breed.growth import Growth, expected_offspring
from abm.fast.world import World
from abm.rules.native import pack
from abm.scenario import Scenario

_UNKNOWN = np.full(4096, -1.0)


class RememberedGrowth(Growth):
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


def is_exact(scenario: Scenario) -> bool:
    """The parents must be whole. `Growth` has one map for all patches and generations."""
    return scenario.whole


def apply(scenario: Scenario, stages: list[Stage]) -> list[Stage]:
    RememberedGrowth.compile()  # Numbers decide whether it is used, and changing a number must compile nothing.
    place = place_of(Growth, stages)
    if place is None or not is_exact(scenario):
        return stages
    growth = RememberedGrowth(
        growth_map=pack(scenario.offspring), scale=scenario.landscape.scale, known=_UNKNOWN.copy()
    )
    return [*stages[:place], growth, *stages[place + 1 :]]
