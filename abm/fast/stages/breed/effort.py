"""Breeding effort: sexes, and fecundity that differs between classes or by chance.

Each stage changes `world.breeders`, and `world.young` in proportion. Offspring inherit their classes by those efforts.
Chance has the mean 1, so the mean field has none of it.
"""

import numpy as np

from abm import limits
from abm.arrays import Floats
from abm.compiling import inlined
from abm.fast.records import method
from abm.fast.stage import Stage
from abm.fast.world import RUNAWAY, World, add, copy, fill
from abm.model import Species
from abm.rules import life_cycle
from abm.scenario import Scenario

_mating_chance = inlined(life_cycle.mating_chance)


class Breeders(Stage):
    """To begin with, every mature individual of one species is an average breeder."""

    first: int  # of its classes
    mature: Floats  # 1 or 0, for each class
    weighed: bool  # Not all who are in the patch are its breeders.

    @method
    def step(self, world: World, low: int, high: int) -> None:
        effort = world.effort[low:high]
        fill(effort, 0.0)
        for kind in range(len(self.mature)):
            breeders, counts = world.breeders[kind, low:high], world.counts[self.first + kind, low:high]
            if self.mature[kind]:
                copy(counts, breeders)
            else:
                fill(breeders, 0.0)
            if self.weighed and len(self.mature) > 1:
                add(breeders, 1.0, effort)
        if not self.weighed:
            copy(world.totals[low:high], effort)


class Sexes(Stage):
    """Only females breed. The growth map counts offspring per individual, so each has 1 / `female_share` times that."""

    female_share: float
    needs_males: bool
    mate_half: float

    @method
    def step(self, world: World, low: int, high: int) -> None:
        for cell in range(low, high):
            if world.young[cell] > 0:
                parents, females = world.effort[cell], 0.0
                for kind in range(len(world.breeders)):
                    world.breeders[kind, cell] = world.rng.binomial(world.breeders[kind, cell], self.female_share)
                    females += world.breeders[kind, cell]
                mated = _mating_chance(parents - females, self.mate_half) if self.needs_males else 1.0
                world.young[cell] *= mated * (females / self.female_share / parents)
                world.effort[cell] = females


class ExpectedSexes(Sexes):
    """Only the search for a mate changes the mean, and it is taken at the expected number of males."""

    @property
    def idle(self) -> bool:
        return not self.needs_males

    @method
    def step(self, world: World, low: int, high: int) -> None:
        for cell in range(low, high):
            world.young[cell] *= _mating_chance((1 - self.female_share) * world.effort[cell], self.mate_half)


class IndividualFecundity(Stage):
    """Each breeder has its own gamma draw. Their mean over B breeders is one gamma draw of B times the shape."""

    shape: float

    @method
    def step(self, world: World, low: int, high: int) -> None:
        breeders = world.breeders
        for cell in range(low, high):
            if world.young[cell] > 0:
                before, effort = world.effort[cell], 0.0
                for kind in range(len(breeders)):
                    if breeders[kind, cell] > 0:
                        breeders[kind, cell] *= world.rng.gamma(self.shape * breeders[kind, cell])
                        effort += breeders[kind, cell]
                world.young[cell] *= effort / before
                world.effort[cell] = effort


class PatchFecundity(Stage):
    """All of a patch's breeders share one gamma draw, which makes Poisson births negative-binomial."""

    shape: float

    @method
    def step(self, world: World, low: int, high: int) -> None:
        young = world.young[low:high]
        for i in range(len(young)):
            if young[i] > 0:
                young[i] *= world.rng.gamma(self.shape)


class ClassFecundity(Stage):
    """Each class's births are multiplied by its own number."""

    fecundities: Floats

    @method
    def step(self, world: World, low: int, high: int) -> None:
        for cell in range(low, high):
            if world.young[cell] > 0:
                before, effort = world.effort[cell], 0.0
                for kind in range(len(world.breeders)):
                    world.breeders[kind, cell] *= self.fecundities[kind]
                    effort += world.breeders[kind, cell]
                world.young[cell] *= effort / before
                world.effort[cell] = effort
                if world.young[cell] > limits.COUNT:
                    world.trouble = RUNAWAY


def breeders(scenario: Scenario, species: Species) -> list[Stage]:
    """Where any stage reads them."""
    own = not species.trait and (species.female_share or species.mother_shape or species.unequal)
    if not (own or scenario.model.size > 1):
        return []
    mature = np.array(species.classes.mature, dtype=float)
    return [Breeders(first=species.first, mature=mature, weighed=scenario.model.structured)]


def stages(scenario: Scenario, species: Species) -> list[Stage]:
    """Individuals with a trait draw their own sexes and fecundities, in `mating`."""
    found = list[Stage]()
    if species.female_share and not species.trait:
        kind, half = Sexes if scenario.agents else ExpectedSexes, species.mate_half
        found.append(kind(female_share=species.female_share, needs_males=half is not None, mate_half=half or 0.0))
    shapes = {IndividualFecundity: None if species.trait else species.mother_shape, PatchFecundity: species.patch_shape}
    found += [kind(shape=shape) for kind, shape in shapes.items() if scenario.agents and shape]
    return [*found, ClassFecundity(fecundities=np.array(species.classes.fecundities))] if species.unequal else found
