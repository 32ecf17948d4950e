"""Competition: in a crowd above capacity, each individual survives with the chance capacity / crowd."""

from abm.compiling import inlined
from abm.fast import crowds
from abm.fast.classes import tally
from abm.fast.factors import Factors, factors_of, product
from abm.fast.individuals import matching
from abm.fast.records import method
from abm.fast.stage import SpeciesStage, Stage, of
from abm.fast.world import World
from abm.rules import life_cycle
from abm.scenario import Scenario

_DENORMAL = 1e-300
survival_chance = inlined(life_cycle.survival_chance)


class Competition(SpeciesStage):
    capacity: float  # in individuals
    capacity_factors: Factors

    @method
    def step(self, world: World, low: int, high: int) -> None:
        crowd = world.crowds[self.species, low:high]
        room = product(self.capacity_factors, world, low, world.multipliers[low:high])
        for kind in range(self.first, self.beyond):
            counts = world.counts[kind, low:high]
            for i in range(len(counts)):
                capacity = self.capacity * room[i]
                if crowd[i] > capacity and counts[i] > 0:
                    counts[i] = world.rng.binomial(counts[i], survival_chance(crowd[i], capacity))
        tally(world, low, high)


class ExpectedCompetition(Competition):
    @method
    def step(self, world: World, low: int, high: int) -> None:
        crowd, capacity = world.crowds[self.species, low:high], self.capacity
        room = product(self.capacity_factors, world, low, world.multipliers[low:high])
        for kind in range(self.first, self.beyond):
            counts = world.counts[kind, low:high]
            for i in range(len(counts)):
                counts[i] *= survival_chance(crowd[i], capacity * room[i])
        tally(world, low, high)


class Vanishing(Stage):
    """Fractions too small to keep their digits become 0, which also keeps the arithmetic fast."""

    @method
    def step(self, world: World, low: int, high: int) -> None:
        for kind in range(len(world.counts)):
            counts = world.counts[kind, low:high]
            for i in range(len(counts)):
                counts[i] = counts[i] if counts[i] > _DENORMAL else 0.0
        tally(world, low, high)


def stages(scenario: Scenario) -> list[Stage]:
    found: list[Stage] = []
    if scenario.model.competes:
        kind, found = Competition if scenario.agents else ExpectedCompetition, crowds.stages(scenario)
        for one in scenario.model.species:
            found.append(kind(capacity=one.room, capacity_factors=factors_of(scenario, "capacity", one), **of(one)))
        found += matching(scenario)
    return found if scenario.whole else [*found, Vanishing()]
