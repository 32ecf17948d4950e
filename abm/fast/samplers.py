"""Exact Poisson, binomial and gamma draws for any parameters, one at a time.

Small means use inversion. Large ones use the transformed rejection of Hörmann (1993), with its acceptance test
written in differences so that it keeps its accuracy at a billion individuals. Counts are whole floats.
"""

import math

import numpy as np

from abm.compiling import inlined, inner
from abm.fast.generator import Dice, uniform

_REJECTION_FROM = 10.0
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
def poisson_quantile(chance: float, mean: float) -> float:
    """The Poisson count at which the cumulative probability passes `chance`, for a small mean."""
    count, mass = 0.0, math.exp(-mean)
    while chance > mass > 1e-19:
        chance -= mass
        count += 1
        mass *= mean / count
    return count


@inner
def poisson(dice: Dice, mean: float) -> float:
    if mean < _REJECTION_FROM:
        return poisson_quantile(uniform(dice), mean) if mean > 0 else 0.0
    b = 0.931 + 2.53 * math.sqrt(mean)
    a = -0.059 + 0.02483 * b
    squeeze = 0.9277 - 3.6224 / (b - 2)
    while True:
        u, v = uniform(dice) - 0.5, uniform(dice)
        edge = 0.5 - abs(u)
        k = np.floor((2 * a / edge + b) * u + mean + 0.43)
        if edge >= 0.07 and v <= squeeze:
            return k
        if k < 0 or (edge < 0.013 and v > edge):
            continue
        height = v * (1.1239 + 1.1328 / (b - 3.4)) / (a / (edge * edge) + b) * math.sqrt(k + 1)
        excess = k + 1 - mean
        if math.log(height) <= excess - k * math.log1p(excess / mean) - _HALF_LOG_TWO_PI - _stirling_rest(k):
            return k


@inner
def binomial(dice: Dice, trials: float, chance: float) -> float:
    if trials <= 0 or chance <= 0:
        return 0.0
    if chance >= 1:
        return trials
    rarer = min(chance, 1 - chance)
    if trials * rarer < _REJECTION_FROM:
        count = _binomial_by_inversion(dice, trials, rarer)
    else:
        count = _binomial_by_rejection(dice, trials, rarer)
    return count if chance <= 0.5 else trials - count


@inlined
def _binomial_by_inversion(dice: Dice, trials: float, chance: float) -> float:
    u = uniform(dice)
    if u <= 1 - trials * chance:  # No more than the chance of none.
        return 0.0
    count, mass, odds = 0.0, math.exp(trials * math.log1p(-chance)), chance / (1 - chance)
    while u > mass > 1e-19 and count < trials:
        u -= mass
        mass *= odds * (trials - count) / (count + 1)
        count += 1
    return count


@inlined
def _binomial_by_rejection(dice: Dice, trials: float, chance: float) -> float:
    variance = trials * chance * (1 - chance)
    deviation = math.sqrt(variance)
    b = 1.15 + 2.53 * deviation
    a = -0.0873 + 0.0248 * b + 0.01 * chance
    squeeze = 0.92 - 4.2 / b
    while True:
        u, v = uniform(dice) - 0.5, uniform(dice)
        edge = 0.5 - abs(u)
        k = np.floor((2 * a / edge + b) * u + trials * chance + 0.5)
        if edge >= 0.07 and v <= squeeze:
            return k
        if k < 0 or k > trials:
            continue
        mode = np.floor((trials + 1) * chance)
        gap, rest = k - mode, trials - mode + 1
        log_height = math.log(v * (2.83 + 5.1 / b) * deviation / (a / (edge * edge) + b))
        if abs(gap) < variance / 2 - 1:  # Nearly always decides (Kachitvichyanukul and Schmeiser 1988).
            away = abs(gap) / variance
            slack = away * ((away * (abs(gap) / 3 + 0.625) + 1 / (6 * variance)) + 0.5)
            if log_height < -away * abs(gap) / 2 - slack:
                return k
            if log_height > -away * abs(gap) / 2 + slack:
                continue
        log_ratio = (
            gap * math.log1p((chance * (trials + 2) - (mode + 1)) / ((1 - chance) * (mode + 1)))
            - (k + 0.5) * math.log1p(gap / (mode + 1))
            - (trials - k + 0.5) * math.log1p(-gap / rest)
            + (_stirling_rest(mode) - _stirling_rest(k))
            + (_stirling_rest(trials - mode) - _stirling_rest(trials - k))
        )
        if log_height <= log_ratio:
            return k


@inner
def gamma(dice: Dice, shape: float) -> float:
    """A gamma draw with mean 1 (Marsaglia and Tsang 2000)."""
    boost = uniform(dice) ** (1 / shape) if shape < 1 else 1.0
    d = shape + (shape < 1) - 1 / 3
    while True:
        x, y = 2 * uniform(dice) - 1, 2 * uniform(dice) - 1
        radius = x * x + y * y
        if radius >= 1:
            continue
        normal = x * math.sqrt(-2 * math.log(radius) / radius)
        cube = (1 + normal / math.sqrt(9 * d)) ** 3
        if cube <= 0:
            continue
        u = uniform(dice)
        if u < 1 - 0.0331 * normal**4 or math.log(u) < normal**2 / 2 + d * (1 - cube + math.log(cube)):
            return d * cube * boost / shape
