"""The numbers that a fit estimates: one for each key with a prior, or one for each treatment where the key varies."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from abm.arrays import Floats
from abm.scenario import Scenario
from abm.scenario.setting import Prior


class Unknown(NamedTuple):
    """`treatment` is None where all share it."""

    key: str
    prior: Prior
    treatment: str | None = None

    @property
    def label(self) -> str:
        return self.key if self.treatment is None else f"{self.key} ({self.treatment})"


def is_among(key: str, chosen: Sequence[str]) -> bool:
    """A table's key, such as dispersal.propensity, stands for all inside it."""
    return any(f"{key}.".startswith(f"{one}.") for one in chosen)


def unknowns_of(priors: dict[str, Prior], treatments: Sequence[str], vary: Sequence[str] = ()) -> list[Unknown]:
    return [
        Unknown(key, prior, treatment)
        for key, prior in priors.items()
        for treatment in (treatments if is_among(key, vary) else [None])
    ]


def value_of(prior: Prior, quantile: Floats) -> Floats:
    if prior.kind == "uniform":
        return prior.low + (prior.high - prior.low) * quantile
    return np.minimum(prior.low * (prior.high / prior.low) ** quantile, prior.high)


def quantile_of(prior: Prior, value: float) -> float:
    """0 or 1 for a value beyond the prior's ends."""
    ends = np.array([prior.low, prior.high])
    if prior.kind == "uniform":
        return float(np.interp(value, ends, [0, 1]))
    return float(np.interp(np.log(max(value, prior.low)), np.log(ends), [0, 1]))


def values_of(unknowns: Sequence[Unknown], quantiles: Floats) -> dict[str, Floats]:
    """From `[draw, unknown]`, each as a quantile of its prior."""
    return {one.label: value_of(one.prior, column) for one, column in zip(unknowns, quantiles.T, strict=True)}


def settings_of(unknowns: Sequence[Unknown], quantiles: Floats, treatment: str, own: Scenario) -> dict[str, float]:
    """One draw, for one treatment. A key that its `own` scenario has set has lost its prior, and stays as it is."""
    return {
        one.key: float(value_of(one.prior, quantile))
        for one, quantile in zip(unknowns, quantiles, strict=True)
        if one.treatment in (None, treatment) and one.key in own.prior
    }
