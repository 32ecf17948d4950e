"""Exact Poisson, binomial and gamma draws for any parameters.

Small means use inversion. Large ones use the transformed rejection of Hörmann (1993), with its acceptance test
written in differences so that it keeps its accuracy at a billion individuals. Counts are whole floats.
"""

import math

import numpy as np
from numpy.typing import NDArray

from abm.arrays import Floats
from abm.compiling import inlined, inner
from abm.fast.chance.generator import Generator, as_uniform, fill_words, uniform

_REJECTION_FROM = 10.0
_LOG_HALF = math.log1p(-0.5)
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


@inlined
def _poisson_quantile(chance: float, mean: float) -> float:
    """The Poisson count at which the cumulative probability passes `chance`, for a small mean."""
    count, mass = 0.0, math.exp(-mean)
    while chance > mass > 1e-19:
        chance -= mass
        count += 1
        mass *= mean / count
    return count


@inlined
def _poisson_hat(mean: float) -> tuple[float, float]:
    b = 0.931 + 2.53 * math.sqrt(mean)
    return -0.059 + 0.02483 * b, b


@inlined
def _poisson_proposal(mean: float, u: float, v: float) -> tuple[float, bool]:
    """A count from two uniform draws, and whether it needs no further test."""
    (a, b), edge = _poisson_hat(mean), 0.5 - abs(u - 0.5)
    sure = (edge >= 0.07) & ((0.9277 - v) * (b - 2) >= 3.6224) & (mean >= _REJECTION_FROM)
    return np.floor((2 * a / edge + b) * (u - 0.5) + mean + 0.43), sure


@inner
def _poisson_from(bits: Generator, mean: float, u: float, v: float) -> float:
    """A draw that begins with these two uniform ones."""
    if mean < _REJECTION_FROM:
        return _poisson_quantile(u, mean)
    a, b = _poisson_hat(mean)
    while True:
        (k, sure), edge = _poisson_proposal(mean, u, v), 0.5 - abs(u - 0.5)
        if sure:
            return k
        if k >= 0 and (edge >= 0.013 or v <= edge):
            height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b) * math.sqrt(k + 1)
            excess = k + 1 - mean
            if math.log(height) <= excess - k * math.log1p(excess / mean) - _HALF_LOG_TWO_PI - _stirling_rest(k):
                return k
        u, v = uniform(bits), uniform(bits)


@inlined
def binomial(bits: Generator, trials: float, chance: float) -> float:
    if trials <= 0 or chance <= 0:
        return 0.0
    if chance >= 1:
        return trials
    rarer = min(chance, 1 - chance)
    if trials * rarer < _REJECTION_FROM:
        count = _binomial_quantile(uniform(bits), trials, rarer)
    else:
        count = _binomial_from(bits, trials, rarer, uniform(bits), uniform(bits))
    return count if chance <= 0.5 else trials - count


@inlined
def _binomial_quantile(u: float, trials: float, chance: float) -> float:
    if u <= 1 - trials * chance:  # No more than the chance of none.
        return 0.0
    log_missing = _LOG_HALF if chance == 0.5 else math.log1p(-chance)  # Half of a kernel's draws choose a side.
    count, mass, odds = 0.0, math.exp(trials * log_missing), chance / (1 - chance)
    while u > mass > 1e-19 and count < trials:
        u -= mass
        mass *= odds * (trials - count) / (count + 1)
        count += 1
    return count


@inlined
def _binomial_hat(trials: float, chance: float) -> tuple[float, float, float]:
    deviation = math.sqrt(trials * chance * (1 - chance))
    b = 1.15 + 2.53 * deviation
    return -0.0873 + 0.0248 * b + 0.01 * chance, b, deviation


@inlined
def _binomial_proposal(trials: float, chance: float, u: float, v: float) -> tuple[float, bool]:
    """Like `_poisson_proposal`, for a chance of a half at most."""
    (a, b, _), edge = _binomial_hat(trials, chance), 0.5 - abs(u - 0.5)
    sure = (edge >= 0.07) & ((0.92 - v) * b >= 4.2) & (trials * chance >= _REJECTION_FROM)
    return np.floor((2 * a / edge + b) * (u - 0.5) + trials * chance + 0.5), sure


@inlined
def _binomial_from(bits: Generator, trials: float, chance: float, u: float, v: float) -> float:
    """A draw by rejection that begins with these two uniform ones."""
    a, b, deviation = _binomial_hat(trials, chance)
    while True:
        (k, sure), edge = _binomial_proposal(trials, chance, u, v), 0.5 - abs(u - 0.5)
        if sure:
            return k
        if 0 <= k <= trials:
            height = v * (2.83 * b + 5.1) * deviation * edge * edge / (b * (a + b * edge * edge))
            if _under_binomial(math.log(height), k, trials, chance):
                return k
        u, v = uniform(bits), uniform(bits)


@inlined
def _under_binomial(log_height: float, k: float, trials: float, chance: float) -> bool:
    """Whether a height is at most P(k) / P(mode)."""
    mode, variance = np.floor((trials + 1) * chance), trials * chance * (1 - chance)
    gap, rest = k - mode, trials - mode + 1
    if abs(gap) < variance / 2 - 1:  # Nearly always decides (Kachitvichyanukul and Schmeiser 1988).
        away = abs(gap) / variance
        slack = away * ((away * (abs(gap) / 3 + 0.625) + 1 / (6 * variance)) + 0.5)
        if abs(log_height + away * abs(gap) / 2) > slack:
            return log_height < -away * abs(gap) / 2
    return log_height <= (
        gap * math.log1p((chance * (trials + 2) - (mode + 1)) / ((1 - chance) * (mode + 1)))
        - (k + 0.5) * math.log1p(gap / (mode + 1))
        - (trials - k + 0.5) * math.log1p(-gap / rest)
        + (_stirling_rest(mode) - _stirling_rest(k))
        + (_stirling_rest(trials - mode) - _stirling_rest(trials - k))
    )


@inlined
def _list_negative(drawn: Floats, places: NDArray[np.uint32]) -> int:
    """How many there are. A branch here would often be mispredicted."""
    count = 0
    for i in range(len(drawn)):
        places[np.uint64(count)] = i
        count += drawn[i] < 0
    return count


@inlined
def poissons(bits: Generator, means: Floats, drawn: Floats) -> None:
    """A block of draws. All first proposals are made side by side, and four in five need no more."""
    fill_words(bits, 2 * len(means))
    us, vs = bits.words[: len(means)], bits.words[len(means) :]
    for i in range(len(means)):
        k, sure = _poisson_proposal(means[i], as_uniform(us[i]), as_uniform(vs[i]))
        drawn[i] = k if sure else -1.0
    for at in bits.unsure[: _list_negative(drawn[: len(means)], bits.unsure)]:
        drawn[at] = _poisson_from(bits, means[at], as_uniform(us[at]), as_uniform(vs[at]))


@inlined
def binomials(bits: Generator, trials: Floats, chances: Floats, drawn: Floats) -> None:
    """Like `poissons`."""
    fill_words(bits, 2 * len(trials))
    us, vs = bits.words[: len(trials)], bits.words[len(trials) :]
    for i in range(len(trials)):
        k, sure = _binomial_proposal(trials[i], min(chances[i], 1 - chances[i]), as_uniform(us[i]), as_uniform(vs[i]))
        drawn[i] = k if sure else -1.0
    for at in bits.unsure[: _list_negative(drawn[: len(trials)], bits.unsure)]:
        rarer, u = min(chances[at], 1 - chances[at]), as_uniform(us[at])
        if trials[at] * rarer < _REJECTION_FROM:
            drawn[at] = _binomial_quantile(u, trials[at], rarer)
        else:
            drawn[at] = _binomial_from(bits, trials[at], rarer, u, as_uniform(vs[at]))
    for i in range(len(trials)):
        drawn[i] = drawn[i] if chances[i] <= 0.5 else trials[i] - drawn[i]


@inlined
def gamma(bits: Generator, shape: float) -> float:
    """A gamma draw with mean 1 (Marsaglia and Tsang 2000)."""
    boost = uniform(bits) ** (1 / shape) if shape < 1 else 1.0
    d = shape + (shape < 1) - 1 / 3
    while True:
        x, y = 2 * uniform(bits) - 1, 2 * uniform(bits) - 1
        radius = x * x + y * y
        if radius >= 1:
            continue
        normal = x * math.sqrt(-2 * math.log(radius) / radius)
        cube = (1 + normal / math.sqrt(9 * d)) ** 3
        if cube <= 0:
            continue
        u = uniform(bits)
        if u < 1 - 0.0331 * normal**4 or math.log(u) < normal**2 / 2 + d * (1 - cube + math.log(cube)):
            return d * cube * boost / shape
