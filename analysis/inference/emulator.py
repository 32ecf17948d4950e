"""A synthetic likelihood (Wood 2010), from a few thousand simulated experiments.

Near the best values, an experiment's summaries scatter normally about a smooth function of a model's effects. One
regression on simulations gives that function for all of a candidate's models, and so the chance of the lab's own.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from abm.arrays import Flags, Floats, Ints

# Real counts miss every model by a little. These are the variances of that miss which are tried, as multiples of a
# summary's own (Frazier and Drovandi 2021). Half of the prior is on none.
_DISCREPANCIES = np.r_[0, np.geomspace(0.003, 300, 11)]
_LOG_PRIORS = np.log(np.r_[0.5, np.full(11, 0.5 / 11)])
_TOGETHER = 30  # about as many summaries as one error of a model can move, all the same way


class Region(NamedTuple):
    """The ellipsoid that holds nearly all of some effects, as `axes` about their `centre`."""

    centre: Floats
    units: Floats
    axes: Floats
    radius: float

    @classmethod
    def of(cls, effects: Floats) -> "Region":
        centre, units = effects.mean(axis=0), effects.std(axis=0) + 1e-6
        steps = (effects - centre) / units
        spreads, axes = np.linalg.eigh(steps.T @ steps / len(steps) + 1e-3 * np.eye(len(centre)))
        axes = axes / np.sqrt(spreads)
        return cls(centre, units, axes, float(np.quantile(np.linalg.norm(steps @ axes, axis=1), 0.99)))

    def beyond(self, effects: Floats) -> Floats:
        """How far outside they lie, in standard deviations."""
        return np.maximum(np.linalg.norm((effects - self.centre) / self.units @ self.axes, axis=1) - self.radius, 0)

    def terms(self, effects: Floats, pairs: np.ndarray) -> Floats:
        """Products of these `pairs` of effects, with 1 as the first effect."""
        steps = np.vstack([np.ones(len(effects)), ((effects - self.centre) / self.units).T])
        return (steps[pairs[0]] * steps[pairs[1]]).T


class Regression(NamedTuple):
    """Quadratic, of the summaries less the lab's. `covariance` is that of its errors."""

    region: Region
    pairs: np.ndarray
    coefficients: Floats
    covariance: Floats


def regression_of(region: Region, effects: Floats, gaps: Floats, resolution: Floats) -> Regression | None:
    """From the simulations inside the region, unless they are too few.

    Each term is drawn toward nothing by as much as its coefficients are noise (MacKay 1992).
    """
    near = (region.beyond(effects) == 0) & ~np.isnan(gaps).any(axis=1)
    (count, size), pairs = gaps[near].shape, np.array(np.triu_indices(effects.shape[1] + 1))
    if count < 2 * size + effects.shape[1]:
        return None
    terms, level = region.terms(effects[near], pairs), gaps[near].mean(axis=0)
    gaps = gaps[near] - level
    squares, products, totals = terms.T @ terms, terms.T @ gaps, gaps.T @ gaps
    ridges = np.where(pairs[0] == 0, 1e-2, 1e2)
    for _ in range(12):
        unsure = np.linalg.inv(squares + np.diag(ridges))
        coefficients, used = unsure @ products, 1 - ridges * np.diag(unsure)
        errors = totals - coefficients.T @ (2 * products - squares @ coefficients)
        covariance = errors / max(count - used.sum() - size, size) + np.diag(resolution**2)
        strengths = (coefficients * np.linalg.solve(covariance, coefficients.T).T).mean(axis=1)
        ridges[1:] = np.clip(used / (strengths + 1e-300), 1e-2, 1e9)[1:]
    coefficients[0] += level
    kept = used > 0.03
    return Regression(region, pairs[:, kept], coefficients[kept], covariance)


def discrepancy_of(regression: Regression, covariance: Floats, strict: Flags, of_steps: Flags) -> Floats:
    """The shape of the covariance by which real summaries may miss every model's.

    Each may miss by itself, but for the `strict` ones. Those `of_steps` may also miss together, as if they had other
    values than the experiment as a whole. So where no model gives both, the whole has the last word.
    """
    root = np.linalg.cholesky(covariance)
    slopes = solve_triangular(root, (regression.coefficients[1:] * of_steps).T, lower=True)
    axes, sizes, _ = np.linalg.svd(slopes, full_matrices=False)
    together = root @ axes * (sizes / np.sqrt(sizes**2 + 1))
    return np.diag(np.diag(covariance) * ~strict) + _TOGETHER * together @ together.T


class Emulator:
    """The log-likelihood of effects, where the summaries have this `covariance`, and some of this `discrepancy`.

    `tables` numbers each summary's table. Those are independent, and each may miss by an amount of its own.
    """

    def __init__(self, regression: Regression, covariance: Floats, discrepancy: Floats, tables: Ints) -> None:
        self.regression, self.covariance, self.tables, self._parts = regression, covariance, tables, []
        for own in (tables == table for table in np.unique(tables)):
            whitening = solve_triangular(np.linalg.cholesky(covariance[own][:, own]), np.eye(own.sum()), lower=True)
            looseness, axes = np.linalg.eigh(whitening @ discrepancy[own][:, own] @ whitening.T)
            variances = 1 + np.outer(np.maximum(looseness, 0), _DISCREPANCIES)
            misses = regression.coefficients[:, own] @ whitening.T @ axes
            self._parts.append((misses, 0.5 / variances, _LOG_PRIORS - np.log(variances).sum(axis=0) / 2))

    def by_table(self, effects: Floats) -> list[Floats]:
        terms, found = self.regression.region.terms(effects, self.regression.pairs), []
        for misses, weights, levels in self._parts:
            logs = levels - np.square(terms @ misses) @ weights
            top = logs.max(axis=1)
            found.append(top + np.log(np.exp(logs - top[:, None]).sum(axis=1)))
        return found

    def __call__(self, effects: Floats) -> Floats:
        """Beyond the region of the simulations it falls away, since the regression is not to be trusted there."""
        return sum(self.by_table(effects)) - 4 * self.regression.region.beyond(effects) ** 2

    def tangent(self, effects: Floats) -> tuple[Floats, Floats]:
        """At one draw's effects, the lab's summaries less the model's, and the model's `slopes[summary, effect]`."""
        region, pairs, coefficients, _ = self.regression
        here, up, down = (
            region.terms(effects + way * np.diag(region.units), pairs) @ coefficients for way in (0, 1, -1)
        )
        return -here[0], (up - down).T / (2 * region.units)
