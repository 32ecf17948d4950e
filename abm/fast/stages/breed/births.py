"""Births: expected offspring become whole individuals."""

from abm.compiling import inlined
from abm.fast.chance.poisson import PoissonDraws, poisson_draws
from abm.fast.classes import tally
from abm.fast.factors import Factors, factors_of, product
from abm.fast.records import method
from abm.fast.stage import Stage
from abm.fast.world import World
from abm.rules import life_cycle
from abm.scenario import Scenario

_birth_places = inlined(life_cycle.birth_places)


class PoissonBirths(Stage):
    """Each class's expected number is replaced by a Poisson count."""

    draws: PoissonDraws

    @method
    def step(self, world: World, low: int, high: int) -> None:
        for kind in range(len(world.counts)):
            self.draws.replace(world.dice, world.counts[kind, low:high])
        tally(world, low, high)


class BinomialBirths(Stage):
    """A patch has as many places as its capacity, and each is filled with the chance `world.young` / places."""

    capacity: float  # in individuals
    capacity_factors: Factors

    @method
    def step(self, world: World, low: int, high: int) -> None:
        young, room = world.young[low:high], product(self.capacity_factors, world, low, world.multipliers[low:high])
        for i in range(len(young)):
            places = _birth_places(self.capacity * room[i])
            young[i] = places if young[i] >= places else world.dice.binomial(places, young[i] / places)


class ExpectedBinomialBirths(BinomialBirths):
    """`world.young`, capped at capacity."""

    @method
    def step(self, world: World, low: int, high: int) -> None:
        young, room, plain = (
            world.young[low:high],
            product(self.capacity_factors, world, low, world.multipliers[low:high]),
            self.capacity,
        )
        for i in range(len(young)):
            capacity = plain * room[i]
            young[i] = capacity * (young[i] / capacity if young[i] < capacity else 1.0)


def poisson(scenario: Scenario) -> list[Stage]:
    return [PoissonBirths(draws=poisson_draws())] if scenario.agents else []


def binomial(scenario: Scenario) -> list[Stage]:
    kind = BinomialBirths if scenario.agents else ExpectedBinomialBirths
    return [
        kind(capacity=scenario.capacity * scenario.landscape.scale, capacity_factors=factors_of(scenario, "capacity"))
    ]
