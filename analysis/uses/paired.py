"""Differences between runs that share a draw and their random numbers, and their intervals over the draws."""

from collections.abc import Sequence

import numpy as np
from scipy.special import softmax, stdtrit

from abm.arrays import Floats
from analysis.fronts.settled import Settled
from analysis.inference.predictions import ENOUGH, moments_of

QUANTITIES = ("speed", "diffusion")
_SPREADS = np.linspace(0, 2, 801)  # true standard deviations that are tried, as shares of the simulated one


def contrast(fronts: Sequence[Settled], weights: Sequence[float], *, logarithmic: bool = False) -> Floats:
    """`[(value, variance), quantity]` of the weighted sum of their speeds and Dfs, or of those's logarithms.

    NaN where one has no front, or has no logarithm.
    """
    if not (shared := min(one.each.shape[1] for one in fronts)):
        return np.full((2, 2), np.nan)
    each = np.array([one.each[:, :shared] for one in fronts])
    if logarithmic:
        means = np.where((means := each.mean(axis=2, keepdims=True)) > 0, means, np.nan)
        each = each / means - 1
        each += (
            np.log(means) + each.var(axis=2, ddof=1, keepdims=True) / shared / 2
        )  # A logarithm is too low on average.
    sums = np.tensordot(weights, each, 1)
    return np.array([sums.mean(axis=1), sums.var(axis=1, ddof=1) / shared])


def interval_over(values: Floats, variances: Floats, *, alike: bool = False) -> Floats:
    """The median and 95% of the draws' true values, each of which was simulated with an error of this variance.

    Their spread is the posterior mean of a random-effects model, with a flat prior (Gelman 2006). Where the draws are
    all `alike`, only their mean is in doubt. It is NaN if many draws have no value.
    """
    if (known := ~np.isnan(values)).mean() < ENOUGH:
        return np.full(3, np.nan)
    true, noisy = values[known], variances[known] > 1e-24
    if alike:
        margin = stdtrit(len(true) - 1, 0.975) * true.std(ddof=1) / np.sqrt(len(true))
        return true.mean() + np.array([0, -margin, margin])
    if (count := noisy.sum()) > 2 and np.ptp(true[noisy]):
        mean, spread, noise = moments_of(true[noisy], variances[known][noisy])
        noise /= spread
        totals = _SPREADS**2 + noise
        kept = softmax(-(count - 1) / 2 * (np.log(totals) + 1 / totals)) @ _SPREADS**2
        true[noisy] = mean + np.sqrt(kept + (kept + noise) / count) * (true[noisy] - mean)
    return np.quantile(true, [0.5, 0.025, 0.975], method="weibull")
