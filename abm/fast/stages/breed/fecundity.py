"""Fecundity that varies by chance. Its mean is 1, so the mean field has no such stage."""

from abm.fast.records import method
from abm.fast.stage import Stage
from abm.fast.world import World
from abm.scenario import Scenario


class PatchFecundity(Stage):
    """All of a patch's breeders share one gamma draw, which makes Poisson births negative-binomial."""

    shape: float

    @method
    def step(self, world: World, low: int, high: int) -> None:
        young = world.young[low:high]
        for i in range(len(young)):
            if young[i] > 0:
                young[i] *= world.dice.gamma(self.shape)


def stages(scenario: Scenario) -> list[Stage]:
    shape = scenario.growth.shape
    return [PatchFecundity(shape=shape)] if scenario.agents and shape is not None else []
