"""Crowds, where ages weigh differently or a competitor adds to them. Otherwise a crowd is simply `world.totals`."""

import numpy as np

from abm.fast.records import FloatGrid, method
from abm.fast.stage import Stage
from abm.fast.world import World, fill
from abm.scenario import Scenario


class Crowds(Stage):
    """Fills `world.kin` and `world.crowds`. It begins a stage, so that the species act at once."""

    own: FloatGrid  # [species, class]
    everybody: FloatGrid

    @method
    def step(self, world: World, low: int, high: int) -> None:
        for species in range(len(self.own)):
            kin, crowd = world.kin[species, low:high], world.crowds[species, low:high]
            fill(kin, 0.0)
            fill(crowd, 0.0)
            for kind in range(len(world.counts)):
                counts, own, weight = (
                    world.counts[kind, low:high],
                    self.own[species, kind],
                    self.everybody[species, kind],
                )
                for i in range(len(counts)):
                    kin[i], crowd[i] = kin[i] + own * counts[i], crowd[i] + weight * counts[i]


def stages(scenario: Scenario) -> list[Stage]:
    model = scenario.model
    if not model.structured:
        return []
    everybody = model.crowding[[species.first for species in model.species]]
    own = everybody * [np.isin(range(model.size), species.rows) for species in model.species]
    return [Crowds(own=own, everybody=everybody)]
