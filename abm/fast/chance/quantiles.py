"""The exact quantile of a Poisson or binomial law at a uniform draw.

An expansion in the draw's normal score gives the count as the whole part of a number, to within a known error (Giles
2016; ours has a quarter more margin). Unless that number lies within its error of a whole one, its whole part is the
exact quantile. The few other draws are settled by summing the law's own tail. So no approximation decides a count.

A draw begins as 32 bits. The top one says which tail it lies in, and the others how much of the law lies beyond it.
"""

import math

import numpy as np

from abm.compiling import fma, inlined, inner
from abm.fast.chance.laws import POISSON, mass_at, ratio

_F = np.float32

LEAST_VARIANCE = 5.0  # from which the expansion's error is known, for tails above THINNEST
THINNEST = 0.001
ANY_TAIL_FROM = 1000.0  # the variance from which it is known for all tails
SCORE_ERROR = 2.5e-6  # of `quick_score`, with the round-off of what is made of it
_MIDDLE = 0.625
_RECIPROCALS = 1 / np.arange(1.0, 129)
# The normal score of a tail t, over 1 − 2t, as a polynomial in (4t·(1 − t))^¼ − _MIDDLE, from its highest power down.
# It is exact at 13 Chebyshev points. Solved for here, its last digits would depend on the processor.
_SCORE = np.array([
    53.165, -35.98506, 0.2231343, -0.4680241, 4.9484243, -3.6476703, 2.2307963,
    -1.4678, 1.0392718, -1.1430117, 1.7337388, -2.2642405, 1.9052587,
], dtype=_F)  # fmt: skip


@inlined
def quick_score(tail: np.float32) -> np.float32:
    """How many standard deviations out a normal tail of this size begins."""
    root = np.sqrt(np.sqrt(_F(4) * tail * (_F(1) - tail))) - _F(_MIDDLE)
    square, even, odd = root * root, _SCORE[0], _SCORE[1]  # Two short chains are quicker than one long one.
    for power in range(1, 6):
        even, odd = fma(even, square, _SCORE[2 * power]), fma(odd, square, _SCORE[2 * power + 1])
    return fma(odd, root, fma(even, square, _SCORE[12])) * (_F(1) - _F(2) * tail)


@inlined
def expansion(score, deviation, chance):  # type: ignore[no-untyped-def]
    """The quantile less the mean, and a bound on its error, in the arguments' precision. A Poisson's chance is 0."""
    square, both, inverse = score * score, chance * (_F(1) - chance), _F(1) / deviation
    skew = fma(_F(1) - _F(2) * chance, square, _F(2) + _F(2) * chance) * _F(1 / 6)
    tails = fma(-(_F(1) + _F(2) * both), square, fma(_F(14), both, _F(-2))) * score * _F(1 / 72)
    error = fma(square, fma(square, _F(1 / 128), _F(1 / 64)), _F(1 / 32)) * inverse
    return fma(tails, inverse, fma(deviation, score, skew)), fma(error, inverse, _F(3e-6))


@inlined
def score_of(bits: np.uint32) -> np.float32:
    """A draw's normal score, or NaN far out in a tail."""
    tail = _F(np.int32(bits & np.uint32(0x7FFFFFFF))) * _F(2.0**-32)
    score = quick_score(tail) if tail > _F(THINNEST) else _F(np.nan)
    return score if np.int32(bits) < np.int32(0) else -score


@inlined
def excess_at(score: np.float32, fraction: np.float32, variance: np.float32, chance: np.float32) -> np.float32:
    """The count less the whole part of the mean, or NaN where it must be settled. `fraction` is the mean's rest."""
    deviation = np.sqrt(variance)
    offset, error = expansion(score, deviation, chance)
    excess = np.floor(fraction + offset)
    clear = abs(fraction + offset - excess - _F(0.5)) < _F(0.5) - error - deviation * _F(SCORE_ERROR)
    return excess if clear & (variance >= _F(LEAST_VARIANCE)) else _F(np.nan)


@inlined
def none_of(trials: float, chance: float) -> float:
    """P(0)."""
    return math.exp(-chance if trials == POISSON else trials * math.log1p(-chance))


@inlined
def small_quantile(below: float, trials: float, chance: float, none: float) -> float:
    """The count at which the cumulative probability passes `below`, by a search from 0. `none` is P(0)."""
    odds = 0.0 if trials == POISSON else chance / (1 - chance)
    count, mass, factor = 0, none, chance if trials == POISSON else trials * odds
    while below > mass > 1e-19:
        below -= mass
        mass *= factor * _RECIPROCALS[np.uint64(count)]
        count, factor = count + 1, factor - odds
    return float(count) if trials == POISSON else min(float(count), trials)


@inlined
def exact_score(tail: float) -> float:
    """By Newton's method on the logarithm of the tail, which closes in from beyond."""
    score, step = math.sqrt(-2 * math.log(2 * tail)), 1.0
    while abs(step) > 1e-7:
        beyond = 0.5 * math.erfc(score * math.sqrt(0.5))
        step = math.log(beyond / tail) * beyond * math.sqrt(2 * math.pi) * math.exp(score * score / 2)
        score += step
    return score


@inner
def settled_quantile(tail: float, outward: float, trials: float, chance: float) -> float:
    """The count with this much of the law beyond it, `outward` being 1 for above and −1 for below."""
    share, mean = (0.0, chance) if trials == POISSON else (chance, trials * chance)
    variance = mean * (1 - share)
    score = float(quick_score(_F(tail))) if tail > THINNEST and variance < ANY_TAIL_FROM else exact_score(tail)
    offset, error = expansion(outward * score, math.sqrt(variance), share)
    count = np.floor(mean + offset)
    if variance >= ANY_TAIL_FROM and abs(mean - count + offset - 0.5) < 0.5 - error:
        return count
    count = max(count if trials == POISSON else min(count, trials), 0.0)
    mass = term = beyond = mass_at(trials, chance, count)
    place = count
    while term > 1e-17 * beyond:
        term *= ratio(trials, chance, place, outward)
        beyond, place = beyond + term, place + outward
    while beyond - mass >= tail and ratio(trials, chance, count, outward) > 0:
        beyond, mass, count = beyond - mass, mass * ratio(trials, chance, count, outward), count + outward
    while beyond < tail:
        mass *= ratio(trials, chance, count, -outward)
        beyond, count = beyond + mass, count - outward
    return count
