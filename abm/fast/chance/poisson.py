"""A Poisson draw for each patch of a span, whatever its mean."""

import math
from typing import Annotated

import numpy as np

from abm.arrays import Floats, Ints
from abm.compiling import inlined, signed
from abm.fast.chance.alias import POISSON, TABLED, AliasTables, load_entry, read_entries, tables_for
from abm.fast.chance.dice import Dice
from abm.fast.chance.generator import BLOCK, fill_words, half_word, uniform
from abm.fast.records import ZEROS, Inline, Record, method

_FRACTIONS = 128


@inlined
def _parts(mean: float) -> tuple[int, int]:
    """A mean's whole part and its 128ths, as keys."""
    parts = int(min(mean, TABLED) * _FRACTIONS)
    return parts >> 7, parts & (_FRACTIONS - 1)


class PoissonDraws(Record):
    """A count is the sum of three: one for the mean's whole part and one for its 128ths, from tables, and the rest."""

    wholes: AliasTables
    fractions: AliasTables
    # The means of a block that are too large for the tables: where they stand, their values, and their counts.
    places: Annotated[Ints, Inline(BLOCK)] = ZEROS
    large: Annotated[Floats, Inline(BLOCK)] = ZEROS
    drawn: Annotated[Floats, Inline(BLOCK)] = ZEROS

    @method
    def replace(self, dice: Dice, means: Floats) -> None:
        """Replace each mean by a count."""
        wholes, fractions = self.wholes, self.fractions
        whole_words, fraction_words = wholes.words, fractions.words
        for begin in range(0, len(means), BLOCK):
            block = means[begin : begin + BLOCK]
            size = len(block)
            fill_words(dice, size)
            # The rests are the points of one Poisson process along the block that fall on them. Each patch has 1/128.
            place = -_FRACTIONS * math.log(uniform(dice))
            for i in range(size):
                load_entry(wholes, whole_words, i, _parts(block[i])[0], half_word(dice, i))
            unfinished = read_entries(wholes, dice, size, signed(0))
            for i in range(size):
                load_entry(fractions, fraction_words, i, _parts(block[i])[1], half_word(dice, size + i))
            unfinished |= read_entries(fractions, dice, size, size)
            waiting = _finish(self, dice, block) if unfinished else 0
            while place < size:
                i = int(place)
                fractions.found[i] += place - i < block[i] * _FRACTIONS - np.floor(block[i] * _FRACTIONS)
                place -= _FRACTIONS * math.log(uniform(dice))
            for i in range(size):
                block[i] = np.int32(wholes.found[i] + fractions.found[i])
            for i in range(waiting):
                block[np.uint64(self.places[i])] = self.drawn[i]


def poisson_draws() -> PoissonDraws:
    return PoissonDraws(wholes=tables_for("whole means"), fractions=tables_for("fractional means"))


@inlined
def _finish(draws: PoissonDraws, dice: Dice, means: Floats) -> int:
    """Finish what the tables did not. Means too large for them are drawn whole, and their number is returned."""
    wholes, fractions, waiting = draws.wholes, draws.fractions, 0
    for i in range(len(means)):
        if means[i] >= TABLED:
            draws.places[np.uint64(waiting)], draws.large[np.uint64(waiting)] = i, means[i]
            waiting += 1
            continue
        whole, fraction = _parts(means[i])
        if wholes.found[i] < 0:
            wholes.found[i] = wholes.look_closer(dice, whole, i, POISSON, float(whole))
        if fractions.found[i] < 0:
            fractions.found[i] = fractions.look_closer(dice, fraction, len(means) + i, POISSON, fraction / _FRACTIONS)
    if waiting:
        dice.poissons(draws.large[:waiting], draws.drawn)
    return waiting
