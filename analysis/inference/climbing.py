"""The top of a likelihood, and its shape there.

Unknowns are taken as scores: the normal quantiles of their priors' quantiles, so that each prior is a standard normal.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize
from scipy.special import gammaln, logsumexp, ndtr

from abm.arrays import Floats
from analysis.inference.unknowns import Particles

LogLikelihood = Callable[[Floats], Floats]  # from scores to the terms that add up to it
IMPOSSIBLE = -1e9

_STEP = 1e-4
_FREEDOM = 6  # of the Student distribution that proposes draws


class Mode(NamedTuple):
    """`evidence` is the logarithm of the likelihood's mean over the prior, by Laplace's approximation."""

    scores: Floats
    covariance: Floats
    loglik: float
    evidence: float


class Goal(NamedTuple):
    """The posterior's mode, or with a tiny `prior_weight` the greatest likelihood within the priors' range."""

    prior_weight: float = 1.0
    precision: float = 1e-2

    def depth(self, terms: LogLikelihood, scores: Floats) -> float:
        return -max(float(terms(scores).sum()), IMPOSSIBLE) + self.prior_weight * float(scores @ scores) / 2


MODE, GREATEST_LIKELIHOOD = Goal(), Goal(prior_weight=1e-3, precision=1e-3)


def ascend(terms: LogLikelihood, scores: Floats, goal: Goal) -> Floats:
    """The top of the hill on which these scores lie."""
    for _ in range(4 if len(scores) else 0):
        before, axes = goal.depth(terms, scores), _axes(terms, scores)
        found = optimize.minimize(
            lambda steps, at=scores, axes=axes: goal.depth(terms, at + axes @ steps),
            np.zeros(len(scores)),
            method="BFGS",
            options={"gtol": goal.precision * 5, "maxiter": 15, "eps": 1e-4},
        )
        scores = scores + axes @ found.x
        if found.success or before - found.fun < goal.precision:
            break
    return scores


def mode_at(terms: LogLikelihood, scores: Floats) -> Mode:
    """The posterior's shape around its mode."""
    if not len(scores):
        return Mode(scores, np.empty((0, 0)), -MODE.depth(terms, scores), -MODE.depth(terms, scores))
    axes = _axes(terms, scores)
    curvature = _curvature(lambda steps: MODE.depth(terms, scores + axes @ steps), len(scores))
    inverse = np.linalg.inv(axes)
    strengths, directions = np.linalg.eigh(inverse.T @ curvature @ inverse)
    strengths = np.maximum(strengths, 1.0)  # No posterior is taken to be wider than its prior.
    loglik = float(terms(scores).sum())
    evidence = loglik - float(scores @ scores) / 2 - float(np.log(strengths).sum()) / 2
    return Mode(scores, directions / strengths @ directions.T, loglik, evidence)


def _axes(terms: LogLikelihood, scores: Floats) -> Floats:
    """Directions of about one standard error each, from how the terms' slopes vary."""
    here = terms(scores)
    slopes = np.array([terms(scores + step) - here for step in _STEP * np.eye(len(scores))]) / _STEP
    slopes = np.clip(np.nan_to_num(slopes), -1e4, 1e4)
    strengths, directions = np.linalg.eigh(slopes @ slopes.T + np.eye(len(scores)))
    return directions / np.sqrt(np.maximum(strengths, 1.0))


def _curvature(depth: Callable[[Floats], float], size: int) -> Floats:
    steps, centre = 0.5 * np.eye(size), depth(np.zeros(size))
    up, down = (np.array([depth(sign * step) for step in steps]) for sign in (1, -1))
    curvature = np.diag(up + down - 2 * centre)
    for one in range(size):
        for other in range(one):
            both = depth(steps[one] + steps[other]) - up[one] - up[other] + centre
            curvature[one, other] = curvature[other, one] = both
    return np.clip(curvature / 0.25, -1e3, 1e3)


def sample_posterior(
    logliks: Callable[[Floats], Floats], mean: Floats, covariance: Floats, count: int, generator: np.random.Generator
) -> tuple[Floats, Floats, float]:
    """Scores, their weights and the log evidence, by importance sampling that adapts twice from this first guess.

    `logliks` takes `[draw, score]`.
    """
    size = len(mean)
    for draws in (count // 4, count // 4, count):
        root = np.linalg.cholesky(covariance + 1e-12 * np.eye(size))
        steps = generator.standard_normal((draws, size)) / np.sqrt(generator.chisquare(_FREEDOM, (draws, 1)) / _FREEDOM)
        scores = mean + steps @ root.T
        logs = logliks(scores) + _prior_over_proposal(scores, steps) + np.log(np.diag(root)).sum()
        weights = np.exp(logs - logsumexp(logs))
        # Where a few draws hold all the weight, their spread says little, and the last guess is partly kept.
        trust = 1 / (1 + 5 * size * np.square(weights).sum())
        mean = weights @ scores
        covariance = trust * ((scores - mean).T * weights) @ (scores - mean) + (1 - trust) * covariance
    return scores, weights, float(logsumexp(logs) - np.log(count))


def _prior_over_proposal(scores: Floats, steps: Floats) -> Floats:
    """The log ratio of the standard normal and Student densities. SciPy's would take a third of a second to import."""
    size = scores.shape[1]
    constant = gammaln(_FREEDOM / 2) - gammaln((_FREEDOM + size) / 2) + size / 2 * np.log(_FREEDOM / 2)
    student = (_FREEDOM + size) / 2 * np.log1p(np.square(steps).sum(axis=1) / _FREEDOM)
    return constant + student - np.square(scores).sum(axis=1) / 2


def particles_of(scores: Floats, weights: Floats, most: int, generator: np.random.Generator) -> Particles:
    if len(scores) > most:
        scores, weights = scores[generator.choice(len(scores), most, p=weights)], np.full(most, 1 / most)
    return Particles(ndtr(scores), weights)
