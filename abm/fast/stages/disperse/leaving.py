"""Leaving: each individual of one class leaves with its patch's chance times the class's own propensity."""

from typing import ClassVar

from abm.fast.records import method
from abm.fast.stage import Stage
from abm.fast.world import World
from abm.scenario import Scenario


class Leaving(Stage):
    """Takes the leavers out of the counts, and puts them in `world.leaving`."""

    WAITS: ClassVar[bool] = True  # The class before must have settled everywhere.
    kind: int
    propensity: float

    @method
    def step(self, world: World, low: int, high: int) -> None:
        counts, leaving, chances = world.counts[self.kind, low:high], world.leaving[low:high], world.chances[low:high]
        for i in range(len(counts)):
            leaving[i] = world.dice.binomial(counts[i], self.propensity * chances[i])
            counts[i] -= leaving[i]


class ExpectedLeaving(Leaving):
    @method
    def step(self, world: World, low: int, high: int) -> None:
        counts, leaving, chances = world.counts[self.kind, low:high], world.leaving[low:high], world.chances[low:high]
        propensity = self.propensity
        for i in range(len(counts)):
            leaving[i] = leavers = counts[i] * (propensity * chances[i])
            counts[i] -= leavers


def stages(scenario: Scenario, kind: int, drawn: bool) -> list[Stage]:
    return [(Leaving if drawn else ExpectedLeaving)(kind=kind, propensity=scenario.type_propensities[kind])]
