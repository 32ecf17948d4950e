"""A census that does not simply count everybody: it fills `world.counted`, and leaves the population alone."""

import numpy as np

from abm.arrays import Floats
from abm.compiling import inlined
from abm.fast.chance.generator import next_word
from abm.fast.factors import lognormal
from abm.fast.records import method
from abm.fast.stage import SpeciesStage, Stage, of
from abm.fast.world import World
from abm.rules import factors
from abm.scenario import Scenario

_standard_normal = inlined(factors.standard_normal)


class Census(SpeciesStage):
    """Each individual may be missed, and each patch's record is off by a lognormal factor."""

    counted: Floats  # the chance for each class
    error: float
    drawn: bool  # or else expected

    @method
    def step(self, world: World, low: int, high: int) -> None:
        rng, counts, counted = world.census_rng, world.counts[self.first : self.beyond], world.counted[self.first :]
        for cell in range(low, high):
            error, present, total = 1.0, 0.0, 0.0
            for kind in range(len(counts)):
                present += counts[kind, cell]
            if self.error > 0 and self.drawn and present > 0:
                error = lognormal(_standard_normal(next_word(rng), next_word(rng)), self.error)
            for kind in range(len(counts)):
                chance, count = self.counted[kind], counts[kind, cell]
                counted[kind, cell] = error * (
                    rng.binomial(count, chance) if self.drawn and 0 < chance < 1 else count * chance
                )
                total += counted[kind, cell]
            if self.species == 0:
                world.counted_totals[cell] = total
                if len(counts) < len(world.counts):
                    world.focal_totals[cell] = present


def stages(scenario: Scenario) -> list[Stage]:
    error = scenario.census.error if scenario.census else 0.0
    return [
        Census(counted=np.array(one.classes.counted), error=error, drawn=scenario.agents, **of(one))
        for one in scenario.model.species
    ]
