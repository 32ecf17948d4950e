"""Inheritance: a patch's offspring take the classes of their parents, or some of them one drawn evenly anew."""

from abm.compiling import inlined
from abm.fast.classes import draw_classes, tally
from abm.fast.records import method
from abm.fast.stage import Stage
from abm.fast.world import World, copy
from abm.rules import life_cycle
from abm.scenario import Scenario

_offspring_share = inlined(life_cycle.offspring_share)


class Inheritance(Stage):
    """Replaces each class's parents by its share of `world.young`."""

    redrawn: float
    drawn: bool  # `world.young` are individuals already, and their classes are drawn by those shares.

    @method
    def step(self, world: World, low: int, high: int) -> None:
        parents, young, classes, redrawn = (
            world.totals[low:high],
            world.young[low:high],
            len(world.counts),
            self.redrawn,
        )
        if classes == 1:
            copy(young, parents)
            return
        for kind in range(classes):
            counts = world.counts[kind, low:high]
            for i in range(len(counts)):
                share = counts[i] / parents[i] if parents[i] > 0 else 0.0
                counts[i] = young[i] * _offspring_share(share, redrawn, classes)
        if self.drawn:
            for cell in range(low, high):
                draw_classes(world, cell, world.young[cell])
        tally(world, low, high)


def stages(scenario: Scenario, *, drawn: bool) -> list[Stage]:
    return [Inheritance(redrawn=scenario.redrawn_share, drawn=drawn)]
