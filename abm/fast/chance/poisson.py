"""A Poisson draw for each patch of a span, whatever its mean."""

import math

import numpy as np

from abm.arrays import Floats
from abm.compiling import inlined, signed
from abm.fast.chance.alias import TABLED, AliasTables, load_entries, read_entries, tables_for
from abm.fast.chance.generator import BLOCK, fill_words, half_word, uniform
from abm.fast.chance.laws import POISSON
from abm.fast.chance.samplers import Sampler
from abm.fast.records import Record, method

SIDE_BY_SIDE = 12  # patches, from which on a block of draws is quicker than single ones
_FRACTIONS = 128
_BULK = 300.0  # a mean


@inlined
def bulk_of(counts: Floats, least: float) -> tuple[int, int]:
    """Around a crowded middle, the stretch from the first patch with `least` to the last. Else an empty one."""
    first, beyond = signed(0), len(counts)
    if counts[len(counts) // 2] < least:
        return beyond, beyond
    while counts[np.uint64(first)] < least:
        first += 1
    while counts[np.uint64(beyond - 1)] < least:
        beyond -= 1
    return first, beyond


@inlined
def _parts(mean: float) -> tuple[int, int]:
    """A mean's whole part and its 128ths, as keys."""
    parts = signed(np.int32(min(mean, TABLED) * _FRACTIONS))
    return parts >> 7, parts & (_FRACTIONS - 1)


class PoissonDraws(Record):
    """Among sparse patches a count is the sum of three: one for the mean's whole part and one for its 128ths, from
    tables, and the rest. The bulk between them needs no tables."""

    wholes: AliasTables
    fractions: AliasTables

    @method
    def replace(self, rng: Sampler, means: Floats) -> None:
        """Replace each mean by a count."""
        if len(means) < SIDE_BY_SIDE:
            for i in range(len(means)):
                means[i] = rng.count(POISSON, means[i]) if means[i] > 0 else 0.0
            return
        for begin in range(0, len(means), BLOCK):
            block = means[begin : begin + BLOCK]
            first, beyond = bulk_of(block, _BULK)
            self.replace_sparse(rng, block[:first])
            if first < beyond:
                rng.block(True, block[first:beyond], block[first:beyond], block[first:beyond])
                self.replace_sparse(rng, block[beyond:])

    @method
    def replace_sparse(self, rng: Sampler, means: Floats) -> None:
        """At most BLOCK of them."""
        wholes, fractions, size = self.wholes, self.fractions, len(means)
        if not size:
            return
        fill_words(rng, size)
        # The rests are the points of one Poisson process along the block that fall on them. Each patch has 1/128.
        first = uniform(rng)
        place = math.inf if first <= 1 - size / _FRACTIONS else -_FRACTIONS * math.log(first)
        for i in range(size):
            wholes.found[i], fractions.found[i] = _parts(means[i])
        load_entries(wholes, rng, size, signed(0))
        load_entries(fractions, rng, size, size)
        unfinished = read_entries(wholes, rng, size, signed(0)) | read_entries(fractions, rng, size, size)
        for i in range(size if unfinished else 0):
            whole, fraction = _parts(means[i])
            if wholes.found[i] < 0 and whole < TABLED:
                wholes.found[i] = wholes.look_closer(rng, whole, signed(half_word(rng, i)), POISSON, float(whole))
            if fractions.found[i] < 0:
                fractions.found[i] = fractions.look_closer(
                    rng, fraction, signed(half_word(rng, size + i)), POISSON, fraction / _FRACTIONS
                )
        while place < size:
            i = int(place)
            fractions.found[i] += place - i < means[i] * _FRACTIONS - np.floor(means[i] * _FRACTIONS)
            place -= _FRACTIONS * math.log(uniform(rng))
        for i in range(size if unfinished else 0):
            tabled = wholes.found[i] >= 0
            means[i] = wholes.found[i] + fractions.found[i] if tabled else rng.count(POISSON, means[i])
        for i in range(0 if unfinished else size):
            means[i] = np.int32(wholes.found[i] + fractions.found[i])


def poisson_draws() -> PoissonDraws:
    return PoissonDraws(wholes=tables_for("whole means"), fractions=tables_for("fractional means"))
