"""Restocking: a source, the patches at x = 0, is set back to capacity with its classes in the shares of the start."""

import numpy as np

from abm.arrays import Floats
from abm.fast.classes import share_out
from abm.fast.records import method
from abm.fast.stage import Stage
from abm.fast.world import World, x_of
from abm.scenario import Scenario
from abm.scenario.start import whole_individuals


class Restocking(Stage):
    count: float
    shares: Floats
    drawn: bool

    @method
    def step(self, world: World, low: int, high: int) -> None:
        if x_of(world, low) == 0:
            share_out(world, low, self.count, self.shares, self.drawn)


def stages(scenario: Scenario) -> list[Stage]:
    capacity = scenario.focal.room
    count = float(whole_individuals(capacity)) if scenario.agents else capacity
    return [Restocking(count=count, shares=np.array(scenario.focal.classes.shares), drawn=scenario.agents)]
