"""Handling after a census: a harvest, whatever the classes; types drawn anew; and individuals dealt out again."""

from typing import ClassVar

import numpy as np

from abm.arrays import Floats
from abm.compiling import inlined
from abm.fast.classes import remove_at_random, tally
from abm.fast.records import FloatGrid, method
from abm.fast.stage import Stage
from abm.fast.world import World, copy, fill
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
                remove_at_random(world.rng, world.counts[:, cell], wanted, self.workings[0], self.workings[1])
        tally(world, low, high)


class ExpectedHarvest(Stage):
    share: float

    @method
    def step(self, world: World, low: int, high: int) -> None:
        for kind in range(len(world.counts)):
            for cell in range(low, high):
                world.counts[kind, cell] *= 1 - self.share
        tally(world, low, high)


class Redraw(Stage):
    """Each individual takes a type by the `shares`, and keeps its neutral label."""

    shares: Floats  # of the types
    drawn: bool

    @method
    def step(self, world: World, low: int, high: int) -> None:
        shares = self.shares
        for cell in range(low, high):
            for first in range(0, len(world.counts), len(shares)):
                counts, left = world.counts[first : first + len(shares), cell], 0.0
                for kind in range(len(shares)):
                    left += counts[kind]
                for kind in range(len(shares)):
                    later = 0.0
                    for other in range(kind, len(shares)):
                        later += shares[other]
                    chance = shares[kind] / later if later > 0 else 0.0
                    counts[kind] = world.rng.binomial(left, chance) if self.drawn else left * chance
                    left -= counts[kind]
        tally(world, low, high)


class Shuffle(Stage):
    """All individuals go into one pool, and each patch takes its number back. The first span does it for all."""

    WAITS: ClassVar[bool] = True
    drawn: bool
    workings: FloatGrid  # four rows, by class

    @method
    def step(self, world: World, low: int, high: int) -> None:
        spans, pool, before, size = world.spans, self.workings[0], self.workings[1], 0.0
        for span in range(world.span - 1, -1, -1):
            if spans[span, 0] < spans[span, 1]:
                return
        fill(pool, 0.0)
        for span in range(len(spans)):
            for cell in range(spans[span, 0], spans[span, 1]):
                size += world.totals[cell]
                for kind in range(len(pool)):
                    pool[kind] += world.counts[kind, cell]
        for span in range(len(spans) if size > 0 else 0):
            for cell in range(spans[span, 0], spans[span, 1]):
                if self.drawn:
                    copy(pool, before)
                    remove_at_random(world.rng, pool, world.totals[cell], self.workings[2], self.workings[3])
                for kind in range(len(pool)):
                    taken = before[kind] - pool[kind] if self.drawn else world.totals[cell] * (pool[kind] / size)
                    world.counts[kind, cell] = taken


def stages(scenario: Scenario) -> list[Stage]:
    drawn, classes = scenario.whole_at_census, len(scenario.focal.classes)
    found: list[Stage] = [
        Harvest(share=scenario.harvest, workings=np.zeros((2, classes)))
        if drawn
        else ExpectedHarvest(share=scenario.harvest)
    ]
    if scenario.redraws:
        found.append(Redraw(shares=np.array(scenario.focal.classes.shares[: scenario.focal.types]), drawn=drawn))
    if scenario.shuffles and classes > 1:
        found.append(Shuffle(drawn=drawn, workings=np.zeros((4, classes))))
    return found
