"""The chances of Poisson and binomial counts. A law is (trials, chance), or (POISSON, mean)."""

import math

import numpy as np

from abm.compiling import inlined, inner

POISSON = -1.0
_HALF_LOG_TWO_PI = 0.5 * math.log(2 * math.pi)
_STIRLING = np.array([math.lgamma(k + 1) - (k + 0.5) * math.log(k + 1) + k + 1 - _HALF_LOG_TWO_PI for k in range(32)])


@inlined
def _stirling_rest(k: float) -> float:
    """ln k! less (k + ½)·ln(k + 1) − (k + 1) + ½·ln 2π."""
    if k < len(_STIRLING):
        return _STIRLING[int(k)]
    inverse = 1 / (k + 1)
    square = inverse * inverse
    return (1 / 12 - (1 / 360 - (1 / 1260 - square / 1680) * square) * square) * inverse


@inner
def _log_poisson(k: float, mean: float) -> float:
    """Written in differences, so that it keeps its accuracy at a billion individuals."""
    excess = k + 1 - mean
    return excess - k * math.log1p(excess / mean) - 0.5 * math.log(k + 1) - _HALF_LOG_TWO_PI - _stirling_rest(k)


@inner
def mass_at(trials: float, chance: float, k: float) -> float:
    """P(k), for a law that is not certain. A binomial count is a Poisson one, given its sum with another."""
    if trials == POISSON:
        return math.exp(_log_poisson(k, chance))
    both = _log_poisson(k, trials * chance) + _log_poisson(trials - k, trials * (1 - chance))
    return math.exp(both - _log_poisson(trials, trials))


@inner
def ratio(trials: float, chance: float, k: float, step: float) -> float:
    """P(k + step) / P(k), for a step of ±1."""
    if trials == POISSON:
        return chance / (k + 1) if step > 0 else k / chance
    if step > 0:
        return (trials - k) * chance / ((k + 1) * (1 - chance)) if k < trials else 0.0
    return k * (1 - chance) / ((trials - k + 1) * chance) if k > 0 else 0.0
