"""Draws of a candidate's models and their values, by tempered sequential Monte Carlo (Del Moral et al. 2006).

Values are taken as scores: the normal quantiles of their priors' quantiles, so that each prior is a standard normal.
Every draw has a score for each unknown. Where its model lacks one, it is a spare (Carlin and Chib 1995).
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import logsumexp, softmax

from abm.arrays import Floats
from analysis.inference.candidates import Candidate, Draws

WIDE = 0.25  # A likelihood to this power gives a posterior that is twice as wide.
_MOVES = 8  # at each power


class Sample(NamedTuple):
    """`evidence` is the logarithm of the likelihood's mean over the prior, and `wide` are draws at a lower power."""

    draws: Draws
    evidence: float
    wide: Draws


def sample(
    candidate: Candidate, likelihood: Callable[[Floats], Floats], count: int, seed: list[int], wide: float = WIDE
) -> Sample:
    """The `likelihood` gives its logarithm, from a draw's effects."""
    generator, power, evidence = np.random.default_rng(seed), 0.0, 0.0
    models = generator.choice(len(candidate.log_priors), count, p=softmax(candidate.log_priors))
    draws, stride, kept = Draws(models, generator.standard_normal((count, len(candidate.unknowns)))), 0.7, []
    logs = likelihood(candidate.effects(draws))
    for goal in (wide, 1.0):
        while power < goal:
            rise = rise_of(logs, goal - power)
            power, evidence = min(power + rise, goal), evidence + logsumexp(rise * logs) - np.log(count)
            picked = np.searchsorted(np.cumsum(softmax(rise * logs))[:-1], (np.arange(count) + 0.5) / count)
            moves = _MOVES * (3 if power == goal else 1)
            draws, logs, stride = moved(candidate, likelihood, draws[picked], power, stride, moves, generator)
        kept.append(Draws(draws.models, draws.scores.round(7)))  # Beyond that, processors differ.
    return Sample(kept[1], round(float(evidence), 5), kept[0])


def rise_of(logs: Floats, most: float, kept: float = 2 / 3) -> float:
    """Of the power, at which the draws' weights leave them worth this share of their number."""

    def surplus(log_rise: float) -> float:
        return float(1 / np.square(softmax(np.exp(log_rise) * logs)).sum() / len(logs) - kept)

    return most + 1e-12 if surplus(np.log(most)) >= 0 else float(np.exp(brentq(surplus, -200, np.log(most), xtol=0.01)))


def moved(
    candidate: Candidate,
    likelihood: Callable[[Floats], Floats],
    draws: Draws,
    power: float,
    stride: float,
    moves: int,
    generator: np.random.Generator,
    *,
    jumping: bool = True,
) -> tuple[Draws, Floats, float]:
    """After Metropolis moves: the draws, their log-likelihoods, and the stride that suits.

    The scores take Crank-Nicolson steps about a normal that is fitted to them all, whose mean depends on the model.
    A jump to another model keeps their departure from that mean.
    """
    models, scores, (count, size) = draws.models.copy(), draws.scores, draws.scores.shape
    has = candidate.has[models]
    centre = (scores * has).sum(axis=0) / (has.sum(axis=0) + 1)
    spread = np.sqrt(((np.square(scores - centre) * has).sum(axis=0) + 1) / (has.sum(axis=0) + 1))
    scores = np.where(has, scores, centre + spread * generator.standard_normal(scores.shape))
    marks = candidate.marks[models]
    means = candidate.marks @ np.linalg.solve(marks.T @ marks + 1e-3 * np.eye(marks.shape[1]), marks.T @ scores)
    gaps = scores - means[models]
    root = np.linalg.cholesky(gaps.T @ gaps / count + 1e-10 * np.eye(size))
    steps: Any = np.linalg.solve(root, gaps.T).T

    def judged(models: np.ndarray, steps: Floats) -> tuple[Floats, Floats, Floats]:
        scores = means[models] + steps @ root.T
        logs = likelihood(candidate.effects(Draws(models, scores)))
        depths = np.where(candidate.has[models], scores**2, np.square((scores - centre) / spread) + 2 * np.log(spread))
        return scores, logs, power * logs + candidate.log_priors[models] - (depths - steps**2).sum(axis=1) / 2

    state: list[Any] = [models, steps, *judged(models, steps)]
    for move in range(moves):
        if jumps := jumping and move % 2 and len(means) > 1:
            tried: list[Any] = [candidate.jumped(state[0], generator), state[1]]
        else:
            strides = stride * generator.uniform(0.3, 1, (count, 1))
            tried = [state[0], np.sqrt(1 - strides**2) * state[1] + strides * generator.standard_normal((count, size))]
        tried += judged(tried[0], tried[1])
        taken = np.log(generator.random(count)) < tried[-1] - state[-1]
        for old, new in zip(state, tried, strict=True):
            old[taken] = new[taken]
        stride = stride if jumps else min(stride * np.exp(taken.mean() - 0.35), 1.0)
    return Draws(state[0], state[2]), state[3], stride
