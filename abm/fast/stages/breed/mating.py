"""Breeding with a heritable trait: each parent's own effort, and then each offspring's parents and trait."""

import math
from typing import ClassVar

from abm import limits
from abm.compiling import inlined
from abm.fast.chance.generator import uniform
from abm.fast.individuals import any_of, fill_normal, swap
from abm.fast.records import method
from abm.fast.stage import Stage
from abm.fast.world import RUNAWAY, TOO_MANY, Individuals, World, is_first_span
from abm.model import Species
from abm.rules import life_cycle

_mating_chance = inlined(life_cycle.mating_chance)


class OwnEfforts(Stage):
    """Puts a patch's mothers first, keeps a running sum of their efforts, and scales `world.young` by its total."""

    female_share: float  # 1 without sexes
    needs_males: bool
    mate_half: float
    shape: float  # 0 where mothers have no gamma draw
    on_births: float
    equal: bool  # All are mothers, with the same effort.

    @property
    def idle(self) -> bool:
        return self.equal

    @method
    def step(self, world: World, low: int, high: int) -> None:
        group = world.individuals
        for cell in range(low, high):
            first, parents, mothers, effort = group.first[cell], group.held[cell], 0, 0.0
            for one in range(first, first + parents):
                if self.female_share == 1 or uniform(world.rng) < self.female_share:
                    own = math.exp(self.on_births * group.phenotypes[group.now, one]) if self.on_births else 1.0
                    effort += own * world.rng.gamma(self.shape) if self.shape else own
                    swap(group, one, first + mothers)
                    group.efforts[first + mothers], mothers = effort, mothers + 1
            group.mothers[cell] = mothers
            if parents:
                mated = _mating_chance(float(parents - mothers), self.mate_half) if self.needs_males else 1.0
                world.young[cell] *= mated * effort / self.female_share / parents
                if not world.young[cell] <= limits.COUNT:
                    world.trouble = RUNAWAY


class Descent(Stage):
    """Replaces the parents in the list by as many offspring as the counts hold. The first span does it for all."""

    WAITS: ClassVar[bool] = True
    equal: bool
    sexual: bool
    segregation_sd: float
    environmental_sd: float

    @method
    def step(self, world: World, low: int, high: int) -> None:
        if not is_first_span(world):
            return
        group, spans, rng, size = world.individuals, world.spans, world.rng, 0.0
        for span in range(len(spans)):
            for cell in range(spans[span, 0], spans[span, 1]):
                size += world.totals[cell]
        if size > group.genes.shape[1]:
            world.trouble = TOO_MANY
            return
        parents, group.now, group.used = group.genes[group.now], 1 - group.now, 0
        genes, phenotypes = group.genes[group.now, : int(size)], group.phenotypes[group.now, : int(size)]
        fill_normal(rng, genes)
        fill_normal(rng, phenotypes)
        for span in range(len(spans)):
            for cell in range(spans[span, 0], spans[span, 1]):
                first, held, young = group.first[cell], group.held[cell], int(world.totals[cell])
                # Where there is no male, the father is any individual.
                females = 0 if self.equal or group.mothers[cell] == held else group.mothers[cell]
                for one in range(group.used, group.used + young):
                    gene = parents[first + (any_of(rng, held) if self.equal else _mother(group, cell, uniform(rng)))]
                    if self.sexual:
                        gene = (gene + parents[first + females + any_of(rng, held - females)]) / 2
                    genes[one] = gene = gene + self.segregation_sd * genes[one]
                    phenotypes[one] = gene + self.environmental_sd * phenotypes[one]
                group.first[cell], group.held[cell], group.used = group.used, young, group.used + young


@inlined
def _mother(group: Individuals, cell: int, share: float) -> int:
    """The one at whom the running sum of the patch's efforts passes this share of their total."""
    sums, low, high = group.efforts[group.first[cell] :], 0, group.mothers[cell] - 1
    wanted = share * sums[high]
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if sums[middle] > wanted else (middle + 1, high)
    return low


def stages(species: Species) -> tuple[Stage, Stage]:
    """That before the births, and that after them."""
    trait, half, share = species.trait, species.mate_half, species.female_share or 1.0
    assert trait is not None
    equal = not (share < 1 or species.mother_shape or trait.on_births)
    return OwnEfforts(
        female_share=share,
        needs_males=half is not None,
        mate_half=half or 0.0,
        shape=species.mother_shape or 0.0,
        on_births=trait.on_births,
        equal=equal,
    ), Descent(
        equal=equal, sexual=trait.sexual, segregation_sd=trait.segregation_sd, environmental_sd=trait.environmental_sd
    )
