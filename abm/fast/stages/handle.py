"""Handling after a census. The harvest removes a share of each patch, whatever their classes."""

import numpy as np

from abm.arrays import Floats
from abm.compiling import inlined
from abm.fast.chance.dice import Dice
from abm.fast.classes import tally
from abm.fast.records import FloatGrid, method
from abm.fast.stage import Stage
from abm.fast.world import World
from abm.rules import life_cycle
from abm.scenario import Scenario

_harvested = inlined(life_cycle.harvested)


class Harvest(Stage):
    share: float
    workings: FloatGrid  # two rows, by class

    @method
    def step(self, world: World, low: int, high: int) -> None:
        for cell in range(low, high):
            wanted = _harvested(world.totals[cell], self.share)
            if len(world.counts) == 1:
                world.counts[0, cell] -= wanted
            elif wanted > 0:
                _remove(world.dice, world.counts[:, cell], wanted, self.workings[0], self.workings[1])
        tally(world, low, high)


@inlined
def _remove(dice: Dice, counts: Floats, wanted: float, pool: Floats, handful: Floats) -> None:
    """Take exactly `wanted` individuals at random: a multivariate hypergeometric draw, for counts of any size.

    A handful takes each of the pool with the same chance, so it is a fair sample of whatever size it has. One that is
    too large becomes the pool to choose from, and any other is removed.
    """
    size = 0.0
    for kind in range(len(pool)):
        pool[kind] = counts[kind]
        size += counts[kind]
    while wanted > 0:
        taken = 0.0
        for kind in range(len(pool)):
            handful[kind] = dice.binomial(pool[kind], wanted / size)
            taken += handful[kind]
        for kind in range(len(pool)):
            pool[kind] = handful[kind] if taken > wanted else pool[kind] - handful[kind]
            counts[kind] -= 0.0 if taken > wanted else handful[kind]
        size, wanted = (taken, wanted) if taken > wanted else (size - taken, wanted - taken)


class ExpectedHarvest(Stage):
    share: float

    @method
    def step(self, world: World, low: int, high: int) -> None:
        for kind in range(len(world.counts)):
            for cell in range(low, high):
                world.counts[kind, cell] *= 1 - self.share
        tally(world, low, high)


def stages(scenario: Scenario) -> list[Stage]:
    if not scenario.whole_at_census:
        return [ExpectedHarvest(share=scenario.harvest)]
    return [Harvest(share=scenario.harvest, workings=np.zeros((2, len(scenario.type_propensities))))]
