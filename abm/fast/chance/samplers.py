"""The draws that stages ask for. Counts are whole floats."""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from abm.arrays import Floats
from abm.compiling import inlined, signed
from abm.fast.chance.generator import BLOCK, Generator, fill_words, half_word, keyed_word, next_word, uniform
from abm.fast.chance.laws import POISSON
from abm.fast.chance.quantiles import LEAST_VARIANCE, excess_at, none_of, score_of, settled_quantile, small_quantile
from abm.fast.records import ZEROS, Inline, method

_SMALL = LEAST_VARIANCE * (1 + 1e-6)
_CHUNK, _READY = 8, 32
_F = np.float32
_Singles = Annotated[NDArray[np.float32], Inline(BLOCK + _CHUNK)]


class Sampler(Generator):
    """A random generator with its samplers. As methods they are compiled once, and not again in each stage."""

    # The workings of a block. Single precision doubles the draws in a vector, and its error is allowed for.
    wholes: Annotated[Floats, Inline(BLOCK)] = ZEROS
    fractions: _Singles = ZEROS
    variances: _Singles = ZEROS
    chances: _Singles = ZEROS
    excesses: _Singles = ZEROS
    # Single draws' bits and scores are made ready side by side too.
    ready_bits: Annotated[NDArray[np.uint32], Inline(_READY)] = ZEROS
    ready_scores: Annotated[NDArray[np.float32], Inline(_READY)] = ZEROS

    @method
    def binomial(self, trials: float, chance: float) -> float:
        if trials <= 0 or chance <= 0 or chance >= 1:
            return trials if chance >= 1 else 0.0
        count = self.count(trials, min(chance, 1 - chance))
        return count if chance <= 0.5 else trials - count

    @method
    def count(self, trials: float, chance: float) -> float:
        """A binomial count with a chance of a half at most, or a Poisson one."""
        share, mean = (0.0, chance) if trials == POISSON else (chance, trials * chance)
        if is_small(mean, share):
            below = uniform(self)
            return 0.0 if below <= 1 - mean else small_quantile(below, trials, chance, none_of(trials, chance))
        if not self.ready:
            key, words, self.ready = next_word(self), self.ready_bits, _READY
            for i in range(_READY // 2):
                word = keyed_word(key, i)
                words[i], words[i + _READY // 2] = word, word >> np.uint64(32)
            for i in range(_READY):
                self.ready_scores[i] = score_of(words[i])
        self.ready -= 1
        whole, place = np.floor(mean), np.uint64(self.ready)
        count = whole + excess_at(self.ready_scores[place], _F(mean - whole), _F(mean * (1 - share)), _F(share))
        return count if count >= 0 else self.settle(signed(self.ready_bits[place]), trials, chance)

    @method
    def settle(self, bits: int, trials: float, chance: float) -> float:
        """The same, for a draw that began with these 32 bits."""
        share, mean = (0.0, chance) if trials == POISSON else (chance, trials * chance)
        tail, upper = ((bits & 0x7FFFFFFF) + uniform(self)) * 2.0**-32, bits >> 31
        if is_small(mean, share):
            return small_quantile(1 - tail if upper else tail, trials, chance, none_of(trials, chance))
        return settled_quantile(tail, 1.0 if upper else -1.0, trials, chance)

    @method
    def gamma(self, shape: float) -> float:
        """A gamma draw with mean 1 (Marsaglia and Tsang 2000)."""
        boost = uniform(self) ** (1 / shape) if shape < 1 else 1.0
        d = shape + (shape < 1) - 1 / 3
        while True:
            x, y = 2 * uniform(self) - 1, 2 * uniform(self) - 1
            radius = x * x + y * y
            if radius >= 1:
                continue
            normal = x * math.sqrt(-2 * math.log(radius) / radius)
            cube = (1 + normal / math.sqrt(9 * d)) ** 3
            if cube <= 0:
                continue
            u = uniform(self)
            if u < 1 - 0.0331 * normal**4 or math.log(u) < normal**2 / 2 + d * (1 - cube + math.log(cube)):
                return d * cube * boost / shape

    @method
    def block(self, poisson: bool, trials: Floats, parameters: Floats, drawn: Floats) -> None:
        """At most BLOCK draws side by side. `parameters` are means or chances, and `drawn` may be either array."""
        size, wholes, excesses = len(drawn), self.wholes, self.excesses
        padded = (size + _CHUNK - 1) & -_CHUNK
        fill_words(self, padded // 2)
        for i in range(padded):
            excesses[i] = score_of(half_word(self, i))
        for i in range(size):
            share = 0.0 if poisson else min(parameters[i], 1 - parameters[i])
            mean = parameters[i] if poisson else trials[i] * share
            wholes[i] = np.floor(mean)
            self.fractions[i], self.variances[i], self.chances[i] = mean - wholes[i], mean * (1 - share), share
        for i in range(padded):
            excess = excess_at(excesses[i], self.fractions[i], self.variances[i], self.chances[i])
            excesses[i] = excess if self.variances[i] > _F(0) else _F(0)
        for first in range(0, size, _CHUNK):
            unsure = False
            for i in range(_CHUNK):
                unsure |= np.isnan(excesses[np.uint64(first + i)])
            for i in range(first, min(first + _CHUNK, size) if unsure else first):
                if np.isnan(excesses[i]):
                    chance = parameters[i] if poisson else min(parameters[i], 1 - parameters[i])
                    count = self.settle(signed(half_word(self, i)), POISSON if poisson else trials[i], chance)
                    wholes[i], excesses[i] = count, 0
        for i in range(0 if poisson else size):
            count = wholes[i] + excesses[i]
            wholes[i], excesses[i] = count if parameters[i] <= 0.5 else trials[i] - count, 0
        for i in range(size):
            drawn[i] = wholes[i] + excesses[i]


@inlined
def is_small(mean: float, chance: float) -> bool:
    """Whether a law is narrow enough to be searched from 0. A Poisson's chance is 0."""
    return mean * (1 - chance) < _SMALL
