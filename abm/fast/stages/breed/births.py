"""Births: expected offspring become whole individuals."""

from abm.fast.chance.poisson import PoissonDraws, poisson_draws
from abm.fast.classes import tally
from abm.fast.records import method
from abm.fast.stage import Stage
from abm.fast.world import World
from abm.rules.start import whole_individuals
from abm.scenario import Scenario


class PoissonBirths(Stage):
    """Each class's expected number is replaced by a Poisson count."""

    draws: PoissonDraws

    @method
    def step(self, world: World, low: int, high: int) -> None:
        for kind in range(len(world.counts)):
            self.draws.replace(world.dice, world.counts[kind, low:high])
        tally(world, low, high)


class BinomialBirths(Stage):
    """A patch has as many places as its capacity, and each is filled with the chance `world.young` / capacity."""

    capacity: float  # in individuals
    places: float

    @method
    def step(self, world: World, low: int, high: int) -> None:
        young = world.young[low:high]
        for i in range(len(young)):
            chance = young[i] / self.capacity
            young[i] = self.places if chance >= 1 else world.dice.binomial(self.places, chance)


class ExpectedBinomialBirths(Stage):
    """`world.young`, capped at capacity."""

    capacity: float

    @method
    def step(self, world: World, low: int, high: int) -> None:
        young, capacity = world.young[low:high], self.capacity
        for i in range(len(young)):
            young[i] = capacity * min(young[i] / capacity, 1.0)


def poisson(scenario: Scenario) -> list[Stage]:
    return [PoissonBirths(draws=poisson_draws())] if scenario.agents else []


def binomial(scenario: Scenario) -> list[Stage]:
    capacity = scenario.capacity * scenario.landscape.scale
    if not scenario.agents:
        return [ExpectedBinomialBirths(capacity=capacity)]
    return [BinomialBirths(capacity=capacity, places=float(whole_individuals(capacity)))]
