"""Survival: each individual lives through the end of the generation with the chance that the factors give."""

from abm.fast.classes import tally
from abm.fast.factors import Factors, factors_of, product
from abm.fast.records import method
from abm.fast.stage import Stage
from abm.fast.world import World
from abm.scenario import Scenario


class Survival(Stage):
    factors: Factors

    @method
    def step(self, world: World, low: int, high: int) -> None:
        chances = product(self.factors, world, low, world.multipliers[low:high])
        for kind in range(len(world.counts)):
            counts = world.counts[kind, low:high]
            for i in range(len(counts)):
                counts[i] = world.rng.binomial(counts[i], min(chances[i], 1.0))
        tally(world, low, high)


class ExpectedSurvival(Survival):
    @method
    def step(self, world: World, low: int, high: int) -> None:
        chances = product(self.factors, world, low, world.multipliers[low:high])
        for kind in range(len(world.counts)):
            counts = world.counts[kind, low:high]
            for i in range(len(counts)):
                counts[i] *= min(chances[i], 1.0)
        tally(world, low, high)


def stages(scenario: Scenario) -> list[Stage]:
    return [(Survival if scenario.agents else ExpectedSurvival)(factors=factors_of(scenario, "survival"))]
