"""Inheritance: a patch's offspring take the classes of their parents, or some of them one drawn evenly anew."""

from abm.compiling import inlined
from abm.fast.classes import draw_classes, tally
from abm.fast.records import method
from abm.fast.stage import Stage
from abm.fast.world import World, add, copy, fill
from abm.rules import life_cycle
from abm.scenario import Scenario

_offspring_share = inlined(life_cycle.offspring_share)


class Inheritance(Stage):
    """Replaces each class's parents by its share of `world.young`."""

    redrawn: float
    types: int  # So many classes in a row have the same neutral label, which offspring always keep.
    drawn: bool  # `world.young` are individuals already, and their classes are drawn by those shares.

    @method
    def step(self, world: World, low: int, high: int) -> None:
        parents, young, kin = world.totals[low:high], world.young[low:high], world.scratch[0, low:high]
        classes, types, redrawn = len(world.counts), self.types, self.redrawn
        if classes == 1:
            copy(young, parents)
            return
        for first in range(0, classes, types):
            fill(kin, 0.0)  # the parents with this label
            for kind in range(first, first + types):
                add(world.counts[kind, low:high], 1.0, kin)
            for kind in range(first, first + types):
                counts = world.counts[kind, low:high]
                for i in range(len(counts)):
                    share = _offspring_share(counts[i] / kin[i], redrawn, types) * (kin[i] / parents[i])
                    counts[i] = young[i] * share if kin[i] > 0 else 0.0
        if self.drawn:
            for cell in range(low, high):
                draw_classes(world, cell, world.young[cell])
        tally(world, low, high)


def stages(scenario: Scenario, *, drawn: bool) -> list[Stage]:
    types = len(scenario.type_propensities) // scenario.LABELS
    return [Inheritance(redrawn=scenario.redrawn_share, types=types, drawn=drawn)]
