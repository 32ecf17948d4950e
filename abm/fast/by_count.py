"""Draws whose distribution follows from a patch's whole count alone, so that it recurs and can be tabled.

Which way a draw goes depends on the scenario and the counts alone, never on which tables happen to exist.
"""

from typing import Annotated

import numpy as np

from abm.arrays import Floats
from abm.compiling import inlined, signed
from abm.fast.chance.alias import TABLED, AliasTables, load_entries, look_up, read_entries, tables_for
from abm.fast.chance.generator import BLOCK, fill_words, half_word, next_word, uniform
from abm.fast.chance.laws import POISSON
from abm.fast.chance.poisson import SIDE_BY_SIDE, bulk_of
from abm.fast.chance.quantiles import none_of, small_quantile
from abm.fast.chance.samplers import is_small
from abm.fast.records import ZEROS, Inline, Record, method
from abm.fast.world import World

_CROWDED = 2500.0  # The tables of larger counts do not stay in the processor's cache.


class DrawsByCount(Record):
    """Binomial draws with the count as their trials, or Poisson draws. A subclass gives their chance or their mean."""

    tables: AliasTables
    poisson: bool = False
    parameters: Annotated[Floats, Inline(BLOCK)] = ZEROS  # of the present block

    @method
    def describe(self, world: World, counts: Floats, parameters: Floats) -> None:
        """Fill in the chance, or the mean, that goes with each count. A count of 0 always draws 0."""

    @method
    def draw(self, world: World, counts: Floats, drawn: Floats) -> None:
        """One draw for each count. The two arrays may be the same."""
        if world.brief:
            self.draw_directly(world, counts, drawn)
        elif len(counts) < SIDE_BY_SIDE:
            rng, family = world.rng, self.tables.words
            for i in range(len(counts)):
                bits = np.uint32(next_word(rng) >> np.uint64(32))
                count = look_up(family, min(int(counts[i]), TABLED), bits)
                drawn[i] = count if count >= 0 else self.finish(world, counts[i : i + 1], signed(bits))
        else:
            self.draw_blocks(world, counts, drawn)

    @method
    def draw_blocks(self, world: World, counts: Floats, drawn: Floats) -> None:
        rng, tables, begin = world.rng, self.tables, 0
        while begin < len(counts):
            block = counts[begin : begin + BLOCK]
            first, beyond = bulk_of(block, _CROWDED)
            size = first or beyond
            block, out, begin = block[:size], drawn[begin : begin + size], begin + size
            if not first:
                self.describe(world, block, self.parameters)
                rng.block(self.poisson, block, self.parameters, out)
                continue
            fill_words(rng, (size + 1) // 2)
            for i in range(size):
                tables.found[i] = np.int32(min(block[i], TABLED))
            load_entries(tables, rng, size, signed(0))
            if read_entries(tables, rng, size, signed(0)):
                for i in range(size):
                    count = tables.found[i]
                    out[i] = count if count >= 0 else self.finish(world, block[i : i + 1], signed(half_word(rng, i)))
            else:
                for i in range(size):
                    out[i] = tables.found[i]

    @method
    def finish(self, world: World, count: Floats, bits: int) -> float:
        """One draw that has no table, or none yet, or falls in its table's remainder."""
        self.describe(world, count, self.parameters)
        parameter = self.parameters[0]
        if max(count[0], parameter) < TABLED and not world.trouble:
            return self.tables.look_closer(
                world.rng, int(count[0]), bits, POISSON if self.poisson else count[0], parameter
            )
        return world.rng.count(POISSON, parameter) if self.poisson else world.rng.binomial(count[0], parameter)

    @method
    def draw_directly(self, world: World, counts: Floats, drawn: Floats) -> None:
        """With no tables to build. Each count's parameter is remembered."""
        for i in range(len(counts)):
            drawn[i] = _single(self, world, counts, i) if counts[i] > 0 else 0.0


@inlined
def _parameter(draws: DrawsByCount, world: World, counts: Floats, i: int) -> float:
    key = np.uint64(int(min(counts[i], TABLED)))
    if draws.tables.parameters[key] >= 0:
        return draws.tables.parameters[key]
    draws.describe(world, counts[i : i + 1], draws.parameters)
    if key < TABLED and not world.trouble:
        draws.tables.parameters[key] = draws.parameters[0]
    return draws.parameters[0]


@inlined
def _single(draws: DrawsByCount, world: World, counts: Floats, i: int) -> float:
    count, parameter = counts[i], _parameter(draws, world, counts, i)
    trials, chance = (POISSON, parameter) if draws.poisson else (count, min(parameter, 1 - parameter))
    if chance <= 0:
        drawn = 0.0
    elif count < TABLED and (is_small(chance, 0.0) if draws.poisson else is_small(count * chance, chance)):
        nones, key = draws.tables.nones, np.uint64(int(count))
        if nones[key] < 0:
            nones[key] = none_of(trials, chance)
        drawn = small_quantile(uniform(world.rng), trials, chance, nones[key])
    else:
        drawn = world.rng.count(trials, chance)
    return drawn if draws.poisson or parameter <= 0.5 else count - drawn


class Shares(DrawsByCount):
    """How many of a count meet one and the same chance."""

    chance: float

    @method
    def describe(self, world: World, counts: Floats, parameters: Floats) -> None:
        for i in range(len(counts)):
            parameters[i] = self.chance


def halves() -> Shares:
    """For two ways that are alike."""
    return Shares(tables=tables_for("halves"), chance=0.5)
