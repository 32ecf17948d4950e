"""Survival: each individual lives through the end of the generation with the chance that the factors give."""

from abm.fast.classes import tally
from abm.fast.factors import Factors, factors_of, product
from abm.fast.individuals import matching
from abm.fast.records import method
from abm.fast.stage import SpeciesStage, Stage, of
from abm.fast.world import World
from abm.scenario import Scenario


class Survival(SpeciesStage):
    factors: Factors

    @method
    def step(self, world: World, low: int, high: int) -> None:
        chances = product(self.factors, world, low, world.multipliers[low:high])
        for kind in range(self.first, self.beyond):
            counts = world.counts[kind, low:high]
            for i in range(len(counts)):
                counts[i] = world.rng.binomial(counts[i], min(chances[i], 1.0))
        tally(world, low, high)


class ExpectedSurvival(Survival):
    @method
    def step(self, world: World, low: int, high: int) -> None:
        chances = product(self.factors, world, low, world.multipliers[low:high])
        for kind in range(self.first, self.beyond):
            counts = world.counts[kind, low:high]
            for i in range(len(counts)):
                counts[i] *= min(chances[i], 1.0)
        tally(world, low, high)


def stages(scenario: Scenario) -> list[Stage]:
    kind = Survival if scenario.agents else ExpectedSurvival
    found: list[Stage] = [
        kind(factors=factors_of(scenario, "survival", one), **of(one)) for one in scenario.model.species
    ]
    return found + matching(scenario)
