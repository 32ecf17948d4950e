"""One class's leaving, its deaths on the way, and its settling. The kernel's moves come between the last two."""

from typing import ClassVar

from abm.fast.classes import tally
from abm.fast.records import method
from abm.fast.stage import Stage
from abm.fast.world import World


class Leaving(Stage):
    """Each moves from the counts to `world.leaving`, with its patch's chance times the class's own propensity."""

    WAITS: ClassVar[bool] = True  # The class before must have settled everywhere.
    kind: int
    propensity: float

    @method
    def step(self, world: World, low: int, high: int) -> None:
        counts, leaving, chances = world.counts[self.kind, low:high], world.leaving[low:high], world.chances[low:high]
        for i in range(len(counts)):
            leaving[i] = world.rng.binomial(counts[i], self.propensity * chances[i])
            counts[i] -= leaving[i]


class ExpectedLeaving(Leaving):
    @method
    def step(self, world: World, low: int, high: int) -> None:
        counts, leaving, chances = world.counts[self.kind, low:high], world.leaving[low:high], world.chances[low:high]
        propensity = self.propensity
        for i in range(len(counts)):
            leaving[i] = leavers = counts[i] * (propensity * chances[i])
            counts[i] -= leavers


class DeathsOnTheWay(Stage):
    """Each of `world.leaving` survives the journey with its class's chance."""

    survival: float

    @property
    def idle(self) -> bool:
        return self.survival == 1

    @method
    def step(self, world: World, low: int, high: int) -> None:
        leaving = world.leaving[low:high]
        for i in range(len(leaving)):
            leaving[i] = world.rng.binomial(leaving[i], self.survival)


class ExpectedDeathsOnTheWay(DeathsOnTheWay):
    @method
    def step(self, world: World, low: int, high: int) -> None:
        leaving, survival = world.leaving[low:high], self.survival
        for i in range(len(leaving)):
            leaving[i] *= survival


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
