"""Growth: a patch with n parents expects f(n) offspring."""

from typing import Any

from abm import limits
from abm.compiling import inlined
from abm.fast.chance.generator import as_uniform, keyed_word
from abm.fast.factors import Factors, factors_of, product
from abm.fast.records import Formula, method
from abm.fast.stage import Stage
from abm.fast.world import BAD_GROWTH, RUNAWAY, World
from abm.model.organisms import NEXT_TO_NOBODY, Species, without_threshold
from abm.rules.native import FIRST_ARGUMENT, evaluate, pack
from abm.scenario import Scenario

_MOST = limits.COUNT


@inlined
def _sound(world: World, mean: float) -> float:
    if 0 <= mean <= _MOST:
        return mean
    world.trouble = RUNAWAY if mean > 0 else BAD_GROWTH
    return 0.0


@inlined
def expected_offspring(world: World, growth_map: Formula, scale: float, parents: float) -> float:
    """The growth map, in individuals."""
    return _sound(world, evaluate(growth_map, parents / scale) * scale if parents > 0 else 0.0)


class Growth(Stage):
    """One map for all patches."""

    growth_map: Formula
    scale: float

    @method
    def step(self, world: World, low: int, high: int) -> None:
        parents, young, scale = world.totals[low:high], world.young[low:high], self.scale
        for i in range(len(parents)):
            young[i] = expected_offspring(world, self.growth_map, scale, parents[i])


class LocalGrowth(Growth):
    """Each patch has a rate of its own, or factors change its capacity. At a capacity of 0 there are no births."""

    rate: float
    rate_spread: float
    capacity: float
    capacity_factors: Factors
    rate_slot: int  # where each stands in `growth_map`, or 0 if the map does not read it
    capacity_slot: int

    @method
    def step(self, world: World, low: int, high: int) -> None:
        room = product(self.capacity_factors, world, low, world.multipliers[low:high])
        for cell in range(low, high):
            _localize(self, self.growth_map, world, cell, room[cell - low])
            parents = world.totals[cell] if room[cell - low] > 0 else 0.0
            world.young[cell] = expected_offspring(world, self.growth_map, self.scale, parents)


@inlined
def _localize(growth: LocalGrowth, growth_map: Formula, world: World, cell: int, room: float) -> None:
    if growth.rate_spread:
        luck = as_uniform(keyed_word(world.rate_key, cell - world.origin)) - 0.5
        growth_map[growth.rate_slot] = growth.rate + growth.rate_spread * luck
    if growth.capacity_slot:
        growth_map[growth.capacity_slot] = growth.capacity * room


class CrowdedGrowth(LocalGrowth):
    """Each breeder has the growth per head at its species' crowd. It is `Species.births`."""

    species: int
    free_map: Formula  # without its Allee threshold
    has_threshold: bool

    @method
    def step(self, world: World, low: int, high: int) -> None:
        room, scale = product(self.capacity_factors, world, low, world.multipliers[low:high]), self.scale
        young, parents = world.young[low:high], world.effort[low:high]
        kins, crowds = world.kin[self.species, low:high], world.crowds[self.species, low:high]
        for i in range(len(young)):
            young[i] = 0.0
            if parents[i] > 0 and room[i] > 0:
                _localize(self, self.growth_map, world, low + i, room[i])
                crowd = crowds[i] / scale if crowds[i] / scale > 0 else NEXT_TO_NOBODY * self.capacity
                if self.has_threshold and crowds[i] != kins[i]:
                    _localize(self, self.free_map, world, low + i, room[i])
                    alone = evaluate(self.free_map, kins[i] / scale)
                    allee = evaluate(self.growth_map, kins[i] / scale) / (alone if alone else 1.0)
                    births = evaluate(self.free_map, crowd) * allee
                else:
                    births = evaluate(self.growth_map, crowd)
                young[i] = _sound(world, births / crowd * parents[i])


class BirthFactors(Stage):
    factors: Factors

    @method
    def step(self, world: World, low: int, high: int) -> None:
        young, factors = world.young[low:high], product(self.factors, world, low, world.multipliers[low:high])
        for i in range(len(young)):
            young[i] *= factors[i]
            if young[i] > _MOST:
                world.trouble = RUNAWAY


def stages(scenario: Scenario, species: Species) -> list[Stage]:
    births = factors_of(scenario, "births", species)
    return [_growth(scenario, species), *([BirthFactors(factors=births)] if births else [])]


def _growth(scenario: Scenario, species: Species) -> Stage:
    slots = {name: FIRST_ARGUMENT + place for place, name in enumerate(species.offspring.names)}
    plain: dict[str, Any] = {"growth_map": pack(species.offspring), "scale": species.scale}
    local: dict[str, Any] = plain | {
        "rate": species.rate,
        "rate_spread": species.rate_spread,
        "capacity": species.capacity,
        "capacity_factors": factors_of(scenario, "capacity", species),
        "rate_slot": slots.get("rate", 0),
        "capacity_slot": slots.get("capacity", 0),
    }
    if scenario.model.structured:
        free = without_threshold(species.offspring)
        return CrowdedGrowth(
            species=species.number, free_map=pack(free), has_threshold=free is not species.offspring, **local
        )
    Growth.compile()  # A number chooses between the two, so both are made ready.
    LocalGrowth.compile()
    return LocalGrowth(**local) if species.rate_spread or local["capacity_factors"] else Growth(**plain)
