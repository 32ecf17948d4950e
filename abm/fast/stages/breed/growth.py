"""Growth: a patch with n parents expects f(n) offspring."""

from abm import limits
from abm.compiling import inlined
from abm.fast.chance.generator import as_uniform, keyed_word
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


class LocalGrowth(Stage):
    """Each patch has a rate of its own."""

    growth_map: Formula
    scale: float
    rate: float
    rate_spread: float
    rate_slot: int  # where the rate stands in `growth_map`

    @method
    def step(self, world: World, low: int, high: int) -> None:
        for cell in range(low, high):
            luck = as_uniform(keyed_word(world.rate_key, cell - world.origin)) - 0.5
            self.growth_map[self.rate_slot] = self.rate + self.rate_spread * luck
            world.young[cell] = expected_offspring(world, self.growth_map, self.scale, world.totals[cell])


def stages(scenario: Scenario) -> list[Stage]:
    growth_map, scale, spread = pack(scenario.offspring), scenario.landscape.scale, scenario.environment.rate_spread
    Growth.compile()  # A number chooses between the two, so both are made ready.
    LocalGrowth.compile()
    if not spread:
        return [Growth(growth_map=growth_map, scale=scale)]
    slot, rate = FIRST_ARGUMENT + scenario.offspring.names.index("rate"), scenario.growth.rate or 0.0
    return [LocalGrowth(growth_map=growth_map, scale=scale, rate=rate, rate_spread=spread, rate_slot=slot)]
