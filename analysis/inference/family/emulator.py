"""A synthetic likelihood, from a few thousand simulated experiments.

Near the best values, an experiment's summaries scatter about a smooth function of a model's effects. Regressions
on simulations give that function and that scatter, and so the chance of the lab's own summaries. They serve all the
models of a core, so chance in the simulations hardly enters their comparison.
"""

from copy import copy

import numpy as np
import pandas as pd
from scipy.optimize import least_squares
from scipy.special import ndtr

from abm.arrays import Flags, Floats
from analysis.inference.climbing import IMPOSSIBLE, Mode, sample_posterior
from analysis.inference.family.guide import Guided
from analysis.inference.family.models import DataScales, Model
from analysis.inference.unknowns import Unknown, value_of

_FREEDOM = 50  # Student's tails, so that a summary which no values can match does not decide alone.
_BEYOND = 3  # times the greatest leverage of the simulations: further out, the regression is not trusted
_FOR_EACH_TERM = 30  # simulations
_STEP = 1e-5
_MOST_LOG_VARIANCE = 3.0  # either way from the pooled one
_SCORINGS = 12


def effects_of(model: Model, unknowns: list[Unknown], scores: Floats, scales: DataScales) -> dict[str, Floats]:
    values = {one: value_of(one.prior, column) for one, column in zip(unknowns, ndtr(scores).T, strict=True)}
    return model.effects(values, scales)


def _deviance(misses: Floats) -> Floats:
    return (_FREEDOM + misses.shape[1]) * np.log1p(np.square(misses).sum(axis=1) / _FREEDOM)


def log_variance_slopes(terms: Floats, squares: Floats) -> Floats:
    """`[term, column]`: a regression of the log mean of each column of `squares`, which average 1.

    The first term is the constant. Each other is drawn toward nothing by as much as its slopes are noise (James-Stein).
    """
    unsure = np.linalg.inv(terms.T @ terms + np.eye(terms.shape[1]))
    slopes = np.zeros((terms.shape[1], squares.shape[1]))

    def surplus() -> Floats:
        return squares * np.exp(-(terms @ slopes).clip(-_MOST_LOG_VARIANCE, _MOST_LOG_VARIANCE)) - 1

    for _ in range(_SCORINGS):  # Fisher's scoring, in short steps because rare events make huge squares
        step = unsure @ (terms.T @ surplus() - slopes)
        slopes += step / np.maximum(np.abs(terms @ step).max(axis=0), 1)
    noise = np.diag(unsure) * np.square(surplus()).mean(axis=0).sum()
    slopes[1:] *= np.maximum(1 - noise / (np.square(slopes).sum(axis=1) + 1e-300), 0)[1:, None]
    slopes[0] += np.log1p(surplus().mean(axis=0))
    return slopes


class Emulator:
    """From the `effects` and `summaries` of one core's simulations. The `latest` mark the region that matters.

    With `uneven_scatter`, noisier models scatter more, as they plainly do in the summaries of a whole experiment. That
    does not suit summaries with long tails: one clump that jumps far would then pass for proof of a wider kernel.
    """

    def __init__(
        self,
        effects: pd.DataFrame,
        summaries: Floats,
        latest: Flags,
        observed: Floats,
        resolution: Floats,
        scales: DataScales,
        *,
        uneven_scatter: bool,
    ) -> None:
        self._scales, self._names, points = scales, list(effects), effects.fillna(0).to_numpy()
        self._centre, self._units = points[latest].mean(axis=0), points[latest].std(axis=0) + 1e-9
        steps = (points - self._centre) / self._units
        distances = np.einsum(
            "ij,ij->i", steps @ np.linalg.inv(np.cov(steps[latest].T) + 1e-4 * np.eye(len(self._names))), steps
        )
        near = (distances <= np.quantile(distances[latest], 0.99)) & ~np.isnan(summaries).any(axis=1)
        crossed = near.sum() > _FOR_EACH_TERM * len(self._names) ** 2 / 2
        self._pairs = np.triu_indices(len(self._names)) if crossed else np.diag_indices(len(self._names))
        terms, gaps = self._terms(points[near]), summaries[near] - observed
        # A slight ridge settles the terms that the simulations cannot tell apart.
        self._unsure = np.linalg.inv(terms.T @ terms + 0.1 * np.eye(terms.shape[1]))
        level = gaps.mean(axis=0) if near.any() else observed
        coefficients = self._unsure @ (terms.T @ (gaps - level))
        coefficients[0] += level
        errors, freedom = gaps - terms @ coefficients, len(terms) - terms.shape[1] - len(observed)
        self.usable = freedom > len(observed)
        if self.usable:
            self._coefficients, self.covariance = coefficients, errors.T @ errors / freedom + np.diag(resolution**2)
            whitening = self._whiten(self.covariance)
            self._scatter = np.zeros((1, len(observed)))
            if uneven_scatter:
                squares = np.square(errors @ whitening) * len(errors) / freedom + resolution**2 @ whitening**2
                self._scatter = log_variance_slopes(terms[:, : len(self._names) + 1], squares)
            self._trusted = _BEYOND * np.quantile(self._leverages(terms), 0.99)

    def _whiten(self, covariance: Floats) -> Floats:
        root = np.linalg.cholesky(covariance)
        whitening = np.linalg.inv(root).T
        self._misses, self._log_volume = self._coefficients @ whitening, np.log(np.diag(root)).sum()
        return whitening

    def with_scatter(self, covariance: Floats) -> "Emulator":
        """The same regressions, judged by another covariance of the summaries. Its scatter must be even."""
        other = copy(self)
        other._whiten(covariance)
        return other

    def _terms(self, points: Floats) -> Floats:
        steps = (points - self._centre) / self._units
        return np.c_[np.ones(len(steps)), steps, steps[:, self._pairs[0]] * steps[:, self._pairs[1]]]

    def _leverages(self, terms: Floats) -> Floats:
        return np.einsum("ij,ij->i", terms @ self._unsure, terms)

    def _judge(self, model: Model, unknowns: list[Unknown], scores: Floats) -> tuple[Floats, Floats, Floats]:
        """`[draw, summary]`, the standardized misses; each draw's log volume of scatter, beyond the pooled one; and its
        leverage, as a share of what is trusted."""
        effects = effects_of(model, unknowns, scores, self._scales)
        terms = self._terms(np.column_stack([effects.get(name, np.zeros(len(scores))) for name in self._names]))
        unknown = any(name not in self._names for name in effects)
        widths = (terms[:, : len(self._scatter)] @ self._scatter).clip(-_MOST_LOG_VARIANCE, _MOST_LOG_VARIANCE) / 2
        misses = terms @ self._misses * np.exp(-widths)
        return misses, widths.sum(axis=1), self._leverages(terms) / self._trusted + 2 * unknown

    def fit(self, start: Guided, draws: int, generator: np.random.Generator) -> tuple[Guided, Floats, Floats]:
        """A model's posterior and evidence, with weighted draws of its scores."""
        model, unknowns, size = start.model, start.unknowns, len(start.unknowns)

        def residuals(scores: Floats) -> Floats:
            """Their squares sum to twice the minus log posterior, but for a constant."""
            misses, volumes, leverages = self._judge(model, unknowns, scores)
            misses = misses * np.sqrt(_deviance(misses) / (np.square(misses).sum(axis=1) + 1e-300))[:, None]
            scatter = np.sqrt(2 * volumes + 2 * _MOST_LOG_VARIANCE * misses.shape[1])
            return np.c_[misses, scatter, scores, 10 * np.log(np.maximum(2 * leverages, 1))]

        def slopes(scores: Floats) -> Floats:
            found = residuals(scores + np.r_[np.zeros((1, size)), _STEP * np.eye(size)])
            return (found[1:] - found[0]).T / _STEP

        def logliks(scores: Floats) -> Floats:
            misses, volumes, leverages = self._judge(model, unknowns, scores)
            return np.where(leverages < 1, -_deviance(misses) / 2 - volumes - self._log_volume, IMPOSSIBLE)

        top = least_squares(
            lambda scores: residuals(scores[None])[0], start.mode.scores, slopes, ftol=2e-5, max_nfev=25
        )
        guess = 1.5 * np.linalg.inv(top.jac.T @ top.jac)
        scores, weights, evidence = sample_posterior(logliks, top.x, guess, draws, generator)
        mean = weights @ scores
        covariance = ((scores - mean).T * weights) @ (scores - mean) + 0.05 * guess
        return Guided(model, unknowns, Mode(mean, covariance, evidence, evidence)), scores, weights
