"""Competition: in a patch above capacity, each individual survives with the chance capacity / total."""

from abm.compiling import inlined
from abm.fast.classes import tally
from abm.fast.factors import Factors, factors_of, product
from abm.fast.records import method
from abm.fast.stage import Stage
from abm.fast.world import World
from abm.rules import life_cycle
from abm.scenario import Scenario

_DENORMAL = 1e-300
survival_chance = inlined(life_cycle.survival_chance)


class Competition(Stage):
    capacity: float  # in individuals
    capacity_factors: Factors

    @method
    def step(self, world: World, low: int, high: int) -> None:
        totals, room = world.totals[low:high], product(self.capacity_factors, world, low, world.multipliers[low:high])
        for kind in range(len(world.counts)):
            counts = world.counts[kind, low:high]
            for i in range(len(counts)):
                capacity = self.capacity * room[i]
                if totals[i] > capacity and counts[i] > 0:
                    counts[i] = world.rng.binomial(counts[i], survival_chance(totals[i], capacity))
        tally(world, low, high)


class ExpectedCompetition(Competition):
    @method
    def step(self, world: World, low: int, high: int) -> None:
        totals, capacity = world.totals[low:high], self.capacity
        room = product(self.capacity_factors, world, low, world.multipliers[low:high])
        for kind in range(len(world.counts)):
            counts = world.counts[kind, low:high]
            for i in range(len(counts)):
                counts[i] *= survival_chance(totals[i], capacity * room[i])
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
        capacity = scenario.focal.room
        kind = Competition if scenario.agents else ExpectedCompetition
        found.append(kind(capacity=capacity, capacity_factors=factors_of(scenario, "capacity")))
    return found if scenario.whole else [*found, Vanishing()]
