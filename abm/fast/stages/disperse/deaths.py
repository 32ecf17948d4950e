"""Deaths on the way: each of `world.leaving` survives the journey with its class's chance."""

from abm.fast.records import method
from abm.fast.stage import Stage
from abm.fast.world import World
from abm.scenario import Scenario


class DeathsOnTheWay(Stage):
    survival: float

    @property
    def idle(self) -> bool:
        return self.survival == 1

    @method
    def step(self, world: World, low: int, high: int) -> None:
        leaving = world.leaving[low:high]
        for i in range(len(leaving)):
            leaving[i] = world.dice.binomial(leaving[i], self.survival)


class ExpectedDeathsOnTheWay(DeathsOnTheWay):
    @method
    def step(self, world: World, low: int, high: int) -> None:
        leaving, survival = world.leaving[low:high], self.survival
        for i in range(len(leaving)):
            leaving[i] *= survival


def stages(scenario: Scenario, kind: int, drawn: bool) -> list[Stage]:
    return [(DeathsOnTheWay if drawn else ExpectedDeathsOnTheWay)(survival=1 - scenario.type_mortalities[kind])]
