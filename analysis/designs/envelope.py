"""Means and spreads over replicates with gaps, and a test of a whole curve against simulated ones."""

import numpy as np
import pandas as pd

from abm.arrays import Floats

LEAST_CURVES = 100
_DECIDING_RANKS = 50


def mean_of(values: Floats, axis: int) -> Floats:
    """The mean of what is not NaN, or else NaN."""
    known = ~np.isnan(values)
    count = known.sum(axis=axis)
    return np.where(known, values, 0).sum(axis=axis) / np.where(count > 0, count, np.nan)


def spread_of(values: Floats, axis: int) -> Floats:
    """The sample standard deviation of what is not NaN, or else NaN."""
    count = (~np.isnan(values)).sum(axis=axis)
    squares = mean_of((values - np.expand_dims(mean_of(values, axis), axis)) ** 2, axis)
    return np.sqrt(squares * count / np.where(count > 1, count - 1, np.nan))


def band_of(simulated: Floats) -> Floats:
    """The mean and the 95% band, `[(mean, low, high), …]`, along the first axis."""
    ordered, count = np.sort(simulated, axis=0), (~np.isnan(simulated)).sum(axis=0)
    tail = np.maximum(np.floor(0.025 * (count + 1)).astype(int) - 1, 0)
    low, high = (np.take_along_axis(ordered, at[None], axis=0)[0] for at in (tail, count - 1 - tail))
    return np.stack([mean_of(simulated, 0), low, high])


def envelope_ps(observed: Floats, simulated: Floats) -> Floats:
    """For the observed curve and then each simulated one, the share that are at least as extreme. NaN if too few.

    This is the global envelope test by extreme rank length (Myllymäki et al. 2017). A curve is ranked at each
    point from the nearer extreme, and curves are ordered by their most extreme rank, then their next. So looking
    at many correlated generations or patches raises no more false alarms than looking at one.
    """
    known = ~np.isnan(observed.ravel())
    curves = np.vstack([observed.ravel(), simulated.reshape(len(simulated), -1)])[:, known]
    whole, found = ~np.isnan(curves).any(axis=1), np.full(len(curves), np.nan)
    if known.any() and whole.sum() > LEAST_CURVES:
        table = pd.DataFrame(curves[whole].round(9))  # Rounding error must not break ties.
        ranks = np.minimum(table.rank(method="max"), table.rank(method="max", ascending=False))
        found[whole] = least_first(ranks.to_numpy())
    return found


def least_first(ranks: Floats) -> Floats:
    """For each row, the share whose least value is as low, with ties broken by the next."""
    ordered = np.sort(ranks, axis=1)[:, :_DECIDING_RANKS]
    _, places, counts = np.unique(ordered, axis=0, return_inverse=True, return_counts=True)
    return np.cumsum(counts)[places.ravel()] / len(ranks)
