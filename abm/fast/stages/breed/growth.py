"""Growth: a patch with n parents expects f(n) offspring."""

from abm import limits
from abm.compiling import inlined
from abm.fast.chance.generator import as_uniform, keyed_word
from abm.fast.factors import Factors, factors_of, product
from abm.fast.records import Formula, method
from abm.fast.stage import Stage
from abm.fast.world import BAD_GROWTH, RUNAWAY, World
from abm.rules.native import FIRST_ARGUMENT, evaluate, pack
from abm.scenario import Scenario

_MOST = limits.COUNT


@inlined
def expected_offspring(world: World, growth_map: Formula, scale: float, parents: float) -> float:
    """The growth map, in individuals."""
    mean = evaluate(growth_map, parents / scale) * scale if parents > 0 else 0.0
    if 0 <= mean <= _MOST:
        return mean
    world.trouble = RUNAWAY if mean > 0 else BAD_GROWTH
    return 0.0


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
            if self.rate_spread:
                luck = as_uniform(keyed_word(world.rate_key, cell - world.origin)) - 0.5
                self.growth_map[self.rate_slot] = self.rate + self.rate_spread * luck
            if self.capacity_slot:
                self.growth_map[self.capacity_slot] = self.capacity * room[cell - low]
            parents = world.totals[cell] if room[cell - low] > 0 else 0.0
            world.young[cell] = expected_offspring(world, self.growth_map, self.scale, parents)


class BirthFactors(Stage):
    factors: Factors

    @method
    def step(self, world: World, low: int, high: int) -> None:
        young, factors = world.young[low:high], product(self.factors, world, low, world.multipliers[low:high])
        for i in range(len(young)):
            young[i] *= factors[i]
            if young[i] > _MOST:
                world.trouble = RUNAWAY


def stages(scenario: Scenario) -> list[Stage]:
    births = factors_of(scenario, "births")
    return [_growth(scenario), BirthFactors(factors=births)] if births else [_growth(scenario)]


def _growth(scenario: Scenario) -> Stage:
    growth_map, scale, spread = (
        pack(scenario.focal.offspring),
        scenario.landscape.scale,
        scenario.environment.rate_spread,
    )
    Growth.compile()  # A number chooses between the two, so both are made ready.
    LocalGrowth.compile()
    if not (spread or scenario.factors_of("capacity")):
        return Growth(growth_map=growth_map, scale=scale)
    slots = {name: FIRST_ARGUMENT + place for place, name in enumerate(scenario.focal.offspring.names)}
    return LocalGrowth(
        growth_map=growth_map,
        scale=scale,
        rate=scenario.focal.rate,
        rate_spread=spread,
        capacity=scenario.capacity,
        capacity_factors=factors_of(scenario, "capacity"),
        rate_slot=slots.get("rate", 0),
        capacity_slot=slots.get("capacity", 0),
    )
