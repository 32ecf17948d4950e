"""Fecundity that differs between types, or by chance. Chance has the mean 1, so the mean field has none of it."""

import numpy as np

from abm import limits
from abm.arrays import Floats
from abm.fast.records import method
from abm.fast.stage import Stage
from abm.fast.world import RUNAWAY, World
from abm.scenario import Scenario


class IndividualFecundity(Stage):
    """Each breeder has its own gamma draw. Their mean over B breeders is one gamma draw of B times the shape.

    It leaves in the counts each class's effort: how many average breeders its own are worth. Offspring inherit their
    classes in those proportions.
    """

    shape: float

    @method
    def step(self, world: World, low: int, high: int) -> None:
        counts = world.counts
        for cell in range(low, high):
            if world.young[cell] > 0:
                breeders, effort = world.totals[cell], 0.0
                for kind in range(len(counts)):
                    if counts[kind, cell] > 0:
                        counts[kind, cell] *= world.dice.gamma(self.shape * counts[kind, cell])
                        effort += counts[kind, cell]
                world.young[cell] *= effort / breeders
                world.totals[cell] = effort


class PatchFecundity(Stage):
    """All of a patch's breeders share one gamma draw, which makes Poisson births negative-binomial."""

    shape: float

    @method
    def step(self, world: World, low: int, high: int) -> None:
        young = world.young[low:high]
        for i in range(len(young)):
            if young[i] > 0:
                young[i] *= world.dice.gamma(self.shape)


class TypeFecundity(Stage):
    """Each class's births are multiplied by its own number. Like `IndividualFecundity`, it leaves efforts."""

    fecundities: Floats

    @method
    def step(self, world: World, low: int, high: int) -> None:
        for cell in range(low, high):
            if world.young[cell] > 0:
                parents, effort = world.totals[cell], 0.0  # One class is its own total, and is about to change.
                for kind in range(len(world.counts)):
                    world.counts[kind, cell] *= self.fecundities[kind]
                    effort += world.counts[kind, cell]
                world.young[cell] *= effort / parents
                world.totals[cell] = effort
                if world.young[cell] > limits.COUNT:
                    world.trouble = RUNAWAY


def stages(scenario: Scenario) -> list[Stage]:
    shapes = {IndividualFecundity: scenario.growth.individual_shape, PatchFecundity: scenario.growth.shape}
    found = [kind(shape=shape) for kind, shape in shapes.items() if scenario.agents and shape is not None]
    typed = scenario.types and scenario.types.fecundities
    return [*found, TypeFecundity(fecundities=np.array(scenario.type_fecundities))] if typed else found
