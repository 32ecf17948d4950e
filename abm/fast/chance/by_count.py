"""Draws whose distribution follows from a patch's whole count alone, so that it recurs and can be tabled.

Which way a draw goes depends on the scenario and the count alone, never on which tables happen to exist.
"""

from typing import Annotated

import numpy as np

from abm.arrays import Floats, Ints
from abm.compiling import inlined, signed
from abm.fast.chance.alias import POISSON, TABLED, AliasTables, load_entry, read_entries, tables_for
from abm.fast.chance.generator import BLOCK, fill_words, half_word
from abm.fast.records import ZEROS, Inline, Record, method
from abm.fast.world import World


class DrawsByCount(Record):
    """Binomial draws with the count as their trials, or Poisson draws. A subclass gives their chance or their mean."""

    tables: AliasTables
    tabled: bool = True  # Otherwise every draw is made directly.
    poisson: bool = False
    # The draws of a block that no table finished: where they stand, their counts, their parameters and their results.
    places: Annotated[Ints, Inline(BLOCK)] = ZEROS
    counts: Annotated[Floats, Inline(BLOCK)] = ZEROS
    parameters: Annotated[Floats, Inline(BLOCK)] = ZEROS
    results: Annotated[Floats, Inline(BLOCK)] = ZEROS

    @method
    def describe(self, world: World, counts: Floats, parameters: Floats) -> None:
        """Fill in the chance, or the mean, that goes with each count."""

    @method
    def draw(self, world: World, counts: Floats, drawn: Floats) -> None:
        """One draw for each count. The two arrays may be the same."""
        dice, tables, family = world.dice, self.tables, self.tables.words
        for begin in range(0, len(counts), BLOCK):
            block, out = counts[begin : begin + BLOCK], drawn[begin : begin + BLOCK]
            if self.tabled:
                fill_words(dice, (len(block) + 1) // 2)
                for i in range(len(block)):
                    load_entry(tables, family, i, min(int(block[i]), TABLED), half_word(dice, i))
            if not self.tabled or read_entries(tables, dice, len(block), signed(0)):
                _finish(self, world, block, out)
            else:
                for i in range(len(out)):
                    out[i] = tables.found[i]


@inlined
def _finish(draws: DrawsByCount, world: World, counts: Floats, out: Floats) -> None:
    """A block in which some draws have no table, or none yet, or fall in their table's remainder."""
    dice, tables, tabled, waiting = world.dice, draws.tables, TABLED if draws.tabled else 0, 0
    for i in range(len(counts)):
        count = counts[i]
        if count < tabled:
            if tables.found[i] >= 0:
                out[i] = tables.found[i]
                continue
            draws.describe(world, counts[i : i + 1], draws.parameters)
            parameter = draws.parameters[0]
            if parameter < TABLED and not world.trouble:
                out[i] = tables.look_closer(dice, int(count), i, POISSON if draws.poisson else count, parameter)
                continue
        draws.places[np.uint64(waiting)], draws.counts[np.uint64(waiting)] = i, count
        waiting += 1
    draws.describe(world, draws.counts[:waiting], draws.parameters)
    if waiting and draws.poisson:
        dice.poissons(draws.parameters[:waiting], draws.results)
    elif waiting:
        dice.binomials(draws.counts[:waiting], draws.parameters, draws.results)
    for k in range(waiting):
        out[np.uint64(draws.places[k])] = draws.results[k]


class Halves(DrawsByCount):
    """How many of a count go one way, where two ways are alike."""

    @method
    def describe(self, world: World, counts: Floats, parameters: Floats) -> None:
        for i in range(len(counts)):
            parameters[i] = 0.5


def halves() -> Halves:
    return Halves(tables=tables_for("halves"))
