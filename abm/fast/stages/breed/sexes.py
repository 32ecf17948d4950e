"""Sexes: only females breed, and a female may need to find a male.

The growth map counts offspring per individual, so a female's own number is that divided by the share of females.
"""

from abm.compiling import inlined
from abm.fast.records import method
from abm.fast.stage import Stage
from abm.fast.world import World
from abm.rules import life_cycle
from abm.scenario import Scenario

_mating_chance = inlined(life_cycle.mating_chance)


class Sexes(Stage):
    """Leaves the females in the counts, and in `world.young` the offspring that they expect."""

    female_share: float
    needs_males: bool
    mate_half: float

    @method
    def step(self, world: World, low: int, high: int) -> None:
        for cell in range(low, high):
            if world.young[cell] > 0:
                parents, females = world.totals[cell], 0.0
                for kind in range(len(world.counts)):
                    world.counts[kind, cell] = world.dice.binomial(world.counts[kind, cell], self.female_share)
                    females += world.counts[kind, cell]
                mated = _mating_chance(parents - females, self.mate_half) if self.needs_males else 1.0
                world.young[cell] *= mated * (females / self.female_share / parents)
                world.totals[cell] = females


class ExpectedSexes(Sexes):
    """Only the search for a mate changes the mean, and it is taken at the expected number of males."""

    @property
    def idle(self) -> bool:
        return not self.needs_males

    @method
    def step(self, world: World, low: int, high: int) -> None:
        for cell in range(low, high):
            world.young[cell] *= _mating_chance((1 - self.female_share) * world.totals[cell], self.mate_half)


def stages(scenario: Scenario) -> list[Stage]:
    if (sexes := scenario.sexes) is None:
        return []
    kind = Sexes if scenario.agents else ExpectedSexes
    return [
        kind(female_share=sexes.female_share, needs_males=sexes.mate_half is not None, mate_half=sexes.mate_half or 0.0)
    ]
