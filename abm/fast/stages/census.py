"""A census that does not simply count everybody: it fills `world.counted`, and leaves the population alone."""

import numpy as np

from abm.arrays import Floats
from abm.compiling import inlined, inner
from abm.fast.chance.generator import next_word
from abm.fast.factors import lognormal
from abm.fast.records import FloatGrid, method
from abm.fast.stage import SpeciesStage, Stage, of
from abm.fast.world import World, add, copy
from abm.rules import factors
from abm.scenario import Scenario

_standard_normal = inlined(factors.standard_normal)


class Census(SpeciesStage):
    """Each individual may be missed, and each patch's record is off by a lognormal factor."""

    counted: Floats  # the chance for each class
    error: float

    @method
    def step(self, world: World, low: int, high: int) -> None:
        rng, counts, counted = world.census_rng, world.counts[self.first : self.beyond], world.counted[self.first :]
        present = _sum(counts, low, high, world.scratch[0, low:high])
        for cell in range(low, high):
            error = 1.0
            if self.error > 0 and present[cell - low] > 0:
                error = lognormal(_standard_normal(next_word(rng), next_word(rng)), self.error)
            for kind in range(len(counts)):
                counted[kind, cell] = error * rng.binomial(counts[kind, cell], self.counted[kind])
        _sum_up(self, world, low, high)


class ExpectedCensus(Census):
    @method
    def step(self, world: World, low: int, high: int) -> None:
        for kind in range(self.first, self.beyond):
            counts, counted, chance = (
                world.counts[kind, low:high],
                world.counted[kind, low:high],
                self.counted[kind - self.first],
            )
            for i in range(len(counts)):
                counted[i] = chance * counts[i]
        _sum_up(self, world, low, high)


@inner
def _sum(rows: FloatGrid, low: int, high: int, total: Floats) -> Floats:
    copy(rows[0, low:high], total)
    for row in range(1, len(rows)):
        add(rows[row, low:high], 1.0, total)
    return total


@inlined
def _sum_up(census: Census, world: World, low: int, high: int) -> None:
    if census.species == 0:
        _sum(world.counted[: census.beyond], low, high, world.counted_totals[low:high])
        if census.beyond < len(world.counts):
            _sum(world.counts[: census.beyond], low, high, world.focal_totals[low:high])


def stages(scenario: Scenario) -> list[Stage]:
    error = scenario.census.error if scenario.census else 0.0
    kind = Census if scenario.agents else ExpectedCensus
    kind.compile()  # Numbers decide which is used, and changing a number must compile nothing.
    ExpectedCensus.compile()
    return [
        (kind if error or not set(one.classes.counted) <= {0, 1} else ExpectedCensus)(
            counted=np.array(one.classes.counted), error=error, **of(one)
        )
        for one in scenario.model.species
    ]
