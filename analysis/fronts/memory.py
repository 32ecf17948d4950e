"""Short lags put to use, where the shape's noise forgets exponentially.

That noise adds B·(1 − exp(−L/τ)) to the variance of an advance over the lag L. If this form fits a ladder, its
short lags tell how much of the noise is left in the longer ones, and need not be thrown away.
"""

from dataclasses import replace

import numpy as np
from scipy import special

from abm.arrays import Floats
from analysis.fronts.lags import Ladder

_FEWEST_UNITS = 30  # to estimate the covariance between rungs
_BELOW, _ABOVE = 7, 2  # rungs around the chosen one
_RIDGE = 0.1  # Weights from the bare covariance would follow its own noise.
_FIT_LEVEL = 0.1
_MEMORIES = 2 ** np.arange(-8, 1, 0.02)  # as shares of the longest lag


def with_memory_fitted(ladder: Ladder, rung: int, step: float) -> Ladder | None:
    """One rung: Df by generalized least squares, over the lags to just beyond `rung`. None if the form misfits."""
    used = slice(max(rung - _BELOW, 0), rung + _ABOVE + 1)
    lags, estimates, errors = ladder.lags[used], ladder.estimates[used], ladder.errors[:, used]
    units, freedom, covariance = len(errors), len(lags) - 3, errors.T @ errors
    if units < _FEWEST_UNITS or freedom < 2 or not (covariance.diagonal() > 0).all():
        return None
    whiten = np.linalg.inv(np.linalg.cholesky(covariance + _RIDGE * np.diag(covariance.diagonal())))
    biases = _biases(np.rint(lags / step), _MEMORIES * lags[-1] / step)
    # The memory that explains most, once a constant is taken out.
    level, shapes = whiten.sum(axis=1), biases @ whiten.T
    shapes -= np.outer(shapes @ level, level) / (level @ level)
    best = np.argmax((shapes @ whiten @ estimates) ** 2 / np.maximum((shapes**2).sum(axis=1), 1e-300))
    # The third column allows for the error of that memory.
    design = np.column_stack([np.ones(len(lags)), biases[best], np.gradient(biases, axis=0)[best]])
    design /= np.abs(design).max(axis=0)
    weights = np.linalg.pinv(whiten @ design) @ whiten
    missed = estimates - design @ weights @ estimates
    misfit = missed @ np.linalg.pinv(covariance, hermitian=True) @ missed
    if not special.fdtrc(freedom, units - freedom, misfit * (units - freedom) / ((units - 1) * freedom)) > _FIT_LEVEL:
        return None
    one = slice(rung, rung + 1)
    return replace(
        ladder,
        lags=ladder.lags[one],
        variances=ladder.variances[one],
        estimates=weights[:1] @ estimates,
        errors=errors @ weights[:1].T,
    )


def _biases(lags: Floats, memories: Floats) -> Floats:
    """`[memory, lag]`: the slope of −exp(−L/τ) from each lag to its double, all in steps."""
    bands = [np.unique(np.linspace(lag, 2 * lag, 12).round()) for lag in lags]
    return np.column_stack([np.polyfit(band, -np.exp(-band[:, None] / memories), 1)[0] for band in bands])
