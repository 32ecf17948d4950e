"""Individuals with a heritable trait, in a list that is sorted by cell.

`world.counts` still holds their numbers, so a stage that treats all alike need not know of them. `Matching` follows it.
"""

import math
from typing import ClassVar

import numpy as np

from abm import fronts, limits
from abm.arrays import Floats
from abm.compiling import inlined, inner
from abm.fast.chance.generator import BLOCK, fill_words, half_word, uniform
from abm.fast.chance.quantiles import exact_score, score_of
from abm.fast.chance.samplers import Sampler
from abm.fast.records import method
from abm.fast.stage import Stage
from abm.fast.world import TOO_MANY, Individuals, World, is_first_span, x_of
from abm.scenario import Scenario

KEPT, AT_SOURCE, EVERYWHERE = range(3)  # where all are replaced by new founders
_edge_and_core = inlined(fronts.edge_and_core)


class Listed(Individuals):
    two_sided: bool

    @method
    def summarize(self, totals: Floats, low: int, origin: int, front_count: float, found: Floats) -> None:
        bounds = _edge_and_core(totals, origin - low, front_count, self.two_sided)
        for part in range(2):
            number, mean, squares = 0, 0.0, 0.0
            for cell in range(low + bounds[2 * part], low + bounds[2 * part + 1]):
                genes = self.genes[self.now, self.first[cell] :][: self.held[cell]]
                for i in range(len(genes)):
                    number, mean, squares = number + 1, mean + genes[i], squares + genes[i] * genes[i]
            mean = mean / number
            found[2 * part], found[2 * part + 1] = mean, math.sqrt(max(squares / number - mean * mean, 0.0))
            if not number:
                found[2 * part + 1] = math.nan


def individuals_of(scenario: Scenario, cells: int) -> Individuals:
    """Only the pages that get used take memory."""
    most, cells = (limits.INDIVIDUALS, cells) if scenario.focal.trait else (0, 0)
    fields = {
        **{name: np.empty((2, most)) for name in ("genes", "phenotypes")},
        **{name: np.zeros(cells, dtype=np.int64) for name in ("first", "held", "mothers")},
        "efforts": np.empty(most),
        "targets": np.empty(most, dtype=np.int64),
    }
    return Listed(two_sided=scenario.start.two_sided, **fields) if most else Individuals(**fields)  # type: ignore[arg-type]


@inner
def fill_normal(rng: Sampler, values: Floats) -> None:
    """With standard normal draws, which are right to about six digits."""
    for begin in range(0, len(values), 2 * BLOCK):
        block = values[begin : begin + 2 * BLOCK]
        fill_words(rng, (len(block) + 1) // 2)
        for i in range(len(block)):
            block[i] = score_of(half_word(rng, i))
        for i in range(len(block)):
            if np.isnan(block[i]):
                bits = np.int64(half_word(rng, i))
                block[i] = exact_score(((bits & 0x7FFFFFFF) + uniform(rng)) * 2.0**-32) * (2 * (bits >> 31) - 1)


@inlined
def any_of(rng: Sampler, count: int) -> int:
    """One of 0 to count − 1, at random."""
    return int(uniform(rng) * count)


@inlined
def swap(group: Individuals, one: int, other: int) -> None:
    genes, phenotypes = group.genes[group.now], group.phenotypes[group.now]
    genes[one], genes[other] = genes[other], genes[one]
    phenotypes[one], phenotypes[other] = phenotypes[other], phenotypes[one]


class Matching(Stage):
    """Brings the list into line with the counts. Those lost are taken at random, and any gained are founders."""

    genetic_sd: float
    environmental_sd: float
    renewed: int

    @method
    def step(self, world: World, low: int, high: int) -> None:
        group = world.individuals
        genes, phenotypes = group.genes[group.now], group.phenotypes[group.now]
        for cell in range(low, high):
            first, held, count = group.first[cell], group.held[cell], int(world.totals[cell])
            for last in range(held - 1, count - 1, -1):
                swap(group, first + any_of(world.rng, last + 1), first + last)
            renewed = self.renewed == EVERYWHERE or (self.renewed == AT_SOURCE and x_of(world, cell) == 0)
            kept = 0 if renewed else min(held, count)
            if count > held:  # They move to the end of the list, where there is room.
                if group.used + count > len(genes):
                    world.trouble = TOO_MANY
                    return
                for i in range(kept):
                    genes[group.used + i], phenotypes[group.used + i] = genes[first + i], phenotypes[first + i]
                first, group.used = group.used, group.used + count
            group.first[cell], group.held[cell] = first, count
            if kept < count:
                fill_normal(world.rng, genes[first + kept : first + count])
                fill_normal(world.rng, phenotypes[first + kept : first + count])
                for i in range(first + kept, first + count):
                    genes[i] *= self.genetic_sd
                    phenotypes[i] = genes[i] + self.environmental_sd * phenotypes[i]


class Shuffling(Stage):
    """All individuals change places at random. The first span does it for all."""

    WAITS: ClassVar[bool] = True

    @method
    def step(self, world: World, low: int, high: int) -> None:
        group, spans, size = world.individuals, world.spans, 0
        for span in range(len(spans) * is_first_span(world)):
            for cell in range(spans[span, 0], spans[span, 1]):
                for place in range(group.first[cell], group.first[cell] + group.held[cell]):
                    group.targets[size], size = place, size + 1
                    swap(group, place, group.targets[any_of(world.rng, size)])


def matching(scenario: Scenario, renewed: int = KEPT) -> list[Stage]:
    """To follow a stage that changes only the counts."""
    if (trait := scenario.focal.trait) is None:
        return []
    return [Matching(genetic_sd=trait.genetic_sd, environmental_sd=trait.environmental_sd, renewed=renewed)]
