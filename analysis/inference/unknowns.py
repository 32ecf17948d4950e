"""The numbers that a fit estimates: one for each key with a prior, or one for each treatment where the key varies."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from abm.arrays import Floats
from abm.scenario import Scenario
from abm.scenario.edits import is_among
from abm.scenario.setting import Prior


class Unknown(NamedTuple):
    """`treatment` is None where all share it."""

    key: str
    prior: Prior
    treatment: str | None = None

    @property
    def label(self) -> str:
        return self.key if self.treatment is None else f"{self.key} ({self.treatment})"


def stem_of(key: str) -> str:
    """A width or a chance of leaving is the same unknown, whether or not crowding changes it.

    So is the survival of adults, whether or not there are other ages.
    """
    return key.removesuffix(".base").removesuffix(".intercept").removesuffix(".3.3")


def unknowns_of(priors: dict[str, Prior], treatments: Sequence[str], vary: Sequence[str] = ()) -> list[Unknown]:
    return [
        Unknown(key, prior, treatment)
        for key, prior in priors.items()
        for treatment in (treatments if is_among(key, vary) else [None])
    ]


@dataclass(frozen=True)
class Particles:
    """Posterior draws, as quantiles of their priors. `weights` sum to 1."""

    quantiles: Floats
    weights: Floats

    @classmethod
    def of(cls, scores: Floats) -> "Particles":
        return cls(ndtr(scores), np.full(len(scores), 1 / len(scores)))

    def interval(self) -> Floats:
        """`[(median, low, high), parameter]`, for 95%."""
        levels, weights = [0.5, 0.025, 0.975], self.weights
        columns = [np.quantile(one, levels, weights=weights, method="inverted_cdf") for one in self.quantiles.T]
        return np.array(columns).reshape(-1, 3).T


def values_of(unknowns: Sequence[Unknown], quantiles: Floats) -> dict[str, Floats]:
    """From `[draw, unknown]`, each as a quantile of its prior."""
    return {one.label: one.prior.value_at(column) for one, column in zip(unknowns, quantiles.T, strict=True)}


def settings_of(unknowns: Sequence[Unknown], quantiles: Floats, treatment: str, own: Scenario) -> dict[str, float]:
    """One draw, for one treatment. A key that its `own` scenario has set has lost its prior, and stays as it is."""
    return {
        one.key: float(one.prior.value_at(quantile))
        for one, quantile in zip(unknowns, quantiles, strict=True)
        if one.treatment in (None, treatment) and one.key in own.prior
    }
