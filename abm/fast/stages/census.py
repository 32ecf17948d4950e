"""An imperfect census: it fills `world.counted` and `world.counted_totals`, and leaves the population alone."""

import numpy as np

from abm.arrays import Floats
from abm.compiling import inlined
from abm.fast.chance.generator import next_word
from abm.fast.factors import lognormal
from abm.fast.records import method
from abm.fast.stage import Stage
from abm.fast.world import World
from abm.rules import factors
from abm.scenario import Scenario

_standard_normal = inlined(factors.standard_normal)


class Census(Stage):
    """Each individual may be missed, and each patch's record is off by a lognormal factor."""

    counted: Floats  # the chance for each class
    error: float

    @method
    def step(self, world: World, low: int, high: int) -> None:
        rng = world.census_rng
        for cell in range(low, high):
            error, total = 1.0, 0.0
            if self.error > 0 and world.totals[cell] > 0:
                error = lognormal(_standard_normal(next_word(rng), next_word(rng)), self.error)
            for kind in range(len(world.counts)):
                world.counted[kind, cell] = error * rng.binomial(world.counts[kind, cell], self.counted[kind])
                total += world.counted[kind, cell]
            world.counted_totals[cell] = total


class ExpectedCensus(Census):
    @method
    def step(self, world: World, low: int, high: int) -> None:
        for cell in range(low, high):
            for kind in range(len(world.counts)):
                world.counted[kind, cell] = self.counted[kind] * world.counts[kind, cell]
            world.counted_totals[cell] = self.counted[0] * world.totals[cell]


def stages(scenario: Scenario) -> list[Stage]:
    assert scenario.census is not None
    return [
        (Census if scenario.agents else ExpectedCensus)(
            counted=np.array(scenario.model.classes.counted), error=scenario.census.error
        )
    ]
