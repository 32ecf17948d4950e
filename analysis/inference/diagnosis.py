"""Whether a fitted model can be believed: does it fit at all, and did the data pin down its parameters?"""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from abm.arrays import Floats
from analysis.designs.envelope import envelope_p
from analysis.inference.sequential import Particles
from analysis.inference.unknowns import Unknown
from analysis.inference.verdicts import DISAGREES

_WIDE = 0.6  # A 95% interval that spans this share of the prior tells little.
_FOLD = 10  # So does one whose ends differ by this factor.
_EDGE = 0.01
_TIED = 0.9
_FEW = 50  # effective particles


@dataclass(frozen=True)
class Goodness:
    """`p` is the share of the fitted model's own experiments that lie as far from its prediction as the data do.

    It is judged by the summaries and by the curves of `compare`, and is twice the smaller of the two.
    `errors[summary]` are the data less the prediction, in its standard deviations.
    """

    p: float
    errors: Floats

    @property
    def fits(self) -> bool:
        return self.p > DISAGREES

    def worst(self, names: list[str]) -> str:
        order = np.argsort(-np.abs(self.errors))[:3]
        sides = ["above" if self.errors[at] > 0 else "below" for at in order]
        return "; ".join(
            f"{names[at]} is {abs(self.errors[at]):.1f} sd {side} it" for at, side in zip(order, sides, strict=True)
        )


def goodness_of(observed: NDArray, curves: NDArray, predicted: NDArray, resolution: NDArray) -> Goodness:
    """Each row of `predicted` holds an experiment's summaries, and then its curves."""
    predicted, predicted_curves = np.split(predicted, [len(observed)], axis=1)
    predicted = predicted[~np.isnan(predicted).any(axis=1)]
    if len(predicted) < 2:
        return Goodness(0.0, np.zeros(len(observed)))
    errors = (np.vstack([observed, predicted]) - predicted.mean(axis=0)) / np.maximum(predicted.std(axis=0), resolution)
    misses = np.square(errors).sum(axis=1)
    least = np.fmin((misses >= misses[0]).mean(), envelope_p(curves, predicted_curves))
    return Goodness(min(2 * float(least), 1.0), errors[0])


def vagueness(unknown: Unknown, low: float, high: float) -> str:
    """Why an interval between these quantiles of its prior does not pin an unknown down, if it does not."""
    prior = unknown.prior
    if high - low >= _WIDE:
        return f"its interval spans {high - low:.0%} of its prior"
    if prior.kind == "log-uniform" and (ratio := (prior.high / prior.low) ** (high - low)) > _FOLD:
        return f"the ends of its interval differ {ratio:.0f}-fold"
    return ""


def parameter_warnings(
    name: str, unknowns: list[Unknown], particles: Particles, widen: str = "Widen the prior if it can lie beyond."
) -> list[str]:
    warnings, keys, interval = [], [one.label for one in unknowns], particles.interval()
    for key, unknown, (_, low, high) in zip(keys, unknowns, interval.T, strict=True):
        if why := vagueness(unknown, low, high):
            warnings.append(f"{key} is not identified: {why}. Report its interval, and not its median.")
        elif low < _EDGE or high > 1 - _EDGE:
            end = "low" if low < _EDGE else "high"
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
    return [f"In {name}, {warning}" for warning in warnings]
