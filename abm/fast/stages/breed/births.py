"""Births: a patch's expected offspring take their classes, and become whole individuals."""

from abm.compiling import inlined
from abm.fast.chance.poisson import PoissonDraws, poisson_draws
from abm.fast.classes import draw_classes, tally
from abm.fast.factors import Factors, factors_of, product
from abm.fast.records import method
from abm.fast.stage import Stage
from abm.fast.world import World, add, copy, fill
from abm.rules import life_cycle
from abm.scenario import Scenario

_offspring_share = inlined(life_cycle.offspring_share)
_birth_places = inlined(life_cycle.birth_places)


class Inheritance(Stage):
    """Replaces each class's parents by its share of `world.young`."""

    redrawn: float
    types: int  # So many classes in a row have the same neutral label, which offspring always keep.
    drawn: bool  # `world.young` are individuals already, and their classes are drawn by those shares.

    @method
    def step(self, world: World, low: int, high: int) -> None:
        parents, young, kin = world.effort[low:high], world.young[low:high], world.scratch[0, low:high]
        classes, types, redrawn = len(world.counts), self.types, self.redrawn
        if classes == 1:
            copy(young, world.counts[0, low:high])
            return
        for first in range(0, classes, types):
            fill(kin, 0.0)  # the parents with this label
            for kind in range(first, first + types):
                add(world.breeders[kind, low:high], 1.0, kin)
            for kind in range(first, first + types):
                counts, breeders = world.counts[kind, low:high], world.breeders[kind, low:high]
                for i in range(len(counts)):
                    share = _offspring_share(breeders[i] / kin[i], redrawn, types) * (kin[i] / parents[i])
                    counts[i] = young[i] * share if kin[i] > 0 else 0.0
        if self.drawn:
            for cell in range(low, high):
                draw_classes(world, cell, world.young[cell])
        tally(world, low, high)


class PoissonBirths(Stage):
    """Each class's expected number is replaced by a Poisson count."""

    draws: PoissonDraws

    @method
    def step(self, world: World, low: int, high: int) -> None:
        for kind in range(len(world.counts)):
            self.draws.replace(world.rng, world.counts[kind, low:high])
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
            young[i] = places if young[i] >= places else world.rng.binomial(places, young[i] / places)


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


def stages(scenario: Scenario) -> list[Stage]:
    species, drawn = scenario.focal, scenario.agents
    inheritance = Inheritance(redrawn=species.mutation, types=species.types, drawn=drawn and species.binomial)
    if species.binomial:  # Their number is drawn first, and then their classes.
        kind = BinomialBirths if drawn else ExpectedBinomialBirths
        return [kind(capacity=species.room, capacity_factors=factors_of(scenario, "capacity")), inheritance]
    return [inheritance, PoissonBirths(draws=poisson_draws())] if drawn else [inheritance]
