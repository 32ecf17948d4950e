"""Did the data pin down a fitted model's values, and do they agree with its priors?"""

import math
from itertools import combinations

import numpy as np
from scipy.special import ndtr, ndtri

from analysis.inference.unknowns import Particles, Unknown
from analysis.inference.verdicts import DISAGREES

_WIDE = 0.6  # A 95% interval that spans this share of the prior tells little.
_FOLD = 10  # So does one whose ends differ by this factor.
_AS_GIVEN = 0.85  # A user's normal prior holds knowledge, and the counts may still add to it.
_LEAST_LEARNT = 0.1  # of a prior's variance: a smaller fall is within the draws' own error
_EDGE = 0.01
# A share cannot pass 1, and beyond these shapes no table could show the scatter that they add.
_NOTHING_BEYOND = {"heritability": 1, "mobility": 1, "growth.shape": 2000, "concentration": 2000}
_TIED = 0.9
_FEW = 50  # effective particles


def vagueness(unknown: Unknown, low: float, high: float) -> str:
    """Why an interval between these quantiles of its prior does not pin an unknown down, if it does not."""
    prior = unknown.prior
    if high - low >= _WIDE and prior.flat:
        return f"its interval spans {high - low:.0%} of its prior"
    if prior.logarithmic and (ratio := prior.value_at(high) / prior.value_at(low)) > _FOLD:
        return f"the ends of its interval differ {ratio:.0f}-fold"
    return "its interval is much that of your prior" * bool(high - low >= _AS_GIVEN)


def contradictions(unknowns: list[Unknown], particles: Particles) -> list[str]:
    """Of normal and log-normal priors. The counts alone would put a score at mean / (1 − variance), give or take."""
    scores, found = ndtri(particles.quantiles.clip(1e-16, 1 - 1e-16)), []
    for one, column, median in zip(unknowns, scores.T, particles.interval()[0], strict=True):
        mean = particles.weights @ column
        learnt = max(1 - particles.weights @ np.square(column - mean), _LEAST_LEARNT)
        if not one.prior.flat and 2 * ndtr(-abs(mean) / math.sqrt(learnt)) <= DISAGREES:
            found.append(
                f"The counts contradict your prior for {one.label}: they pull it {'up' if mean > 0 else 'down'} from "
                f"{one.prior.median:.3g} to {one.prior.value_at(median):.3g}, which is a compromise and no estimate. "
                "Fit without that prior to see where they would put it, and check its units."
            )
    return found


def parameter_warnings(
    name: str, unknowns: list[Unknown], particles: Particles, widen: str = "Widen the prior if it can lie beyond."
) -> list[str]:
    warnings, keys, interval = [], [one.label for one in unknowns], particles.interval()
    for key, unknown, (_, low, high) in zip(keys, unknowns, interval.T, strict=True):
        if why := vagueness(unknown, low, high):
            warnings.append(f"{key} is not identified: {why}. Report its interval, and not its median.")
        elif unknown.prior.flat and (low < _EDGE or high > 1 - _EDGE):
            end, value = ("low", unknown.prior.ends[0]) if low < _EDGE else ("high", unknown.prior.ends[1])
            if value and all(value < one for name, one in _NOTHING_BEYOND.items() if unknown.key.endswith(name)):
                warnings.append(f"{key} presses on the {end} end of its prior. {widen}")
    if len(keys) > 1:
        covariance = np.cov(particles.quantiles.T, aweights=particles.weights)
        for one, other in combinations(range(len(keys)), 2):
            tie = covariance[one, other] / np.sqrt(covariance[one, one] * covariance[other, other] + 1e-300)
            if abs(tie) > _TIED:
                warnings.append(
                    f"{keys[one]} and {keys[other]} trade off (correlation {tie:.2f}): the data tell more about "
                    "their combination than about either."
                )
    if keys and (effective := 1 / np.square(particles.weights).sum()) < _FEW:
        warnings.append(f"the posterior rests on about {effective:.0f} particles, so it is rough. Raise --simulations.")
    return contradictions(unknowns, particles) + [f"In {name}, {warning}" for warning in warnings]
