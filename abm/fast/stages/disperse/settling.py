"""Settling: the dispersers of one class join those that stayed."""

from typing import ClassVar

from abm.fast.classes import tally
from abm.fast.records import method
from abm.fast.stage import Stage
from abm.fast.world import World
from abm.scenario import Scenario


class Settling(Stage):
    """Empties `world.arrived` into the counts. After the last class, the span takes in the patches reached."""

    WAITS: ClassVar[bool] = True  # Dispersers come from other spans too.
    kind: int

    @method
    def step(self, world: World, low: int, high: int) -> None:
        low, high = world.reached[world.span, 0], world.reached[world.span, 1]
        counts, arrived = world.counts[self.kind, low:high], world.arrived[low:high]
        for i in range(len(counts)):
            counts[i], arrived[i] = counts[i] + arrived[i], 0.0
        if self.kind == len(world.counts) - 1:
            world.spans[world.span, 0], world.spans[world.span, 1] = low, high
            tally(world, low, high)


def stages(_: Scenario, kind: int) -> list[Stage]:
    return [Settling(kind=kind)]
