"""A quick, rough fit of each census to what the mean field expects of it: a quasi-likelihood (Wedderburn 1974).

It takes the counts' scatter as it finds it, and so knows no source of chance. It only says where to simulate.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize
from scipy.special import gammaln, ndtr, xlogy

from abm.arrays import Floats
from abm.compiling import compiled
from abm.errors import InputError
from analysis.designs.design import Censuses, Design
from analysis.inference.candidates import Candidate
from analysis.inference.climbing import IMPOSSIBLE, Mode
from analysis.inference.steps import Steps, mean_field_of

STRAY = 1e-3  # individuals expected in any patch, so that one slip cannot rule a model out
_NUDGE = 0.02  # of a score, for a slope
_MOVED = 8.0  # log units that a fit must gain before its slopes are found anew
_SCANNED = np.linspace(-2.4, 2.4, 7)


@compiled
def crowds_of(before: Floats) -> Floats:
    """`[census, patch]`: the size of the patches from which its arrivals mostly come."""
    found, weights = np.zeros(before.shape), np.zeros(before.shape)
    for census in range(len(before)):
        for way in (1, -1):
            squares, counts = 0.0, 0.0
            for place in range(before.shape[1]):
                patch = place if way > 0 else before.shape[1] - 1 - place
                count = before[census, patch]
                found[census, patch] += squares + count**2 / 2
                weights[census, patch] += counts + count / 2
                squares, counts = (squares + count**2) / 4, (counts + count) / 4
    return found / (weights + 1e-300)


class Scatter(NamedTuple):
    """A count of mean μ has the variance μ·(1 + `clumps`·crowd + `patches`·μ), given its census's total.

    The log of a total T has the variance `births` / T + `weather`. That of those which shared their weather together
    is 1 / `alone`² times as large as if they had not.
    """

    clumps: float = 0.02
    patches: float = 0.02
    births: float = 3.0
    weather: float = 0.01
    alone: float = 0.5

    @classmethod
    def of(cls, steps: Steps, censuses: Censuses, expected: Floats) -> "Scatter":
        """By a negative binomial likelihood, from one experiment."""
        given, usual = _Given(steps, censuses), np.log(cls())
        mean = given.scaled(expected[0])

        def depth(logs: Floats) -> float:
            scatter = cls(*np.exp(logs))
            size = mean / (scatter.clumps * given.crowds + scatter.patches * mean + 1e-6)
            counts = gammaln(given.after + size) - gammaln(size) - size * np.log1p(mean / size)
            counts += given.after * np.log(mean / (mean + size))
            errors, variances = given.totals(expected[0], scatter)
            totals = (errors**2 + np.log(variances)).sum() / 2 - (steps.weather.max() + 1) * logs[-1]
            return float(totals - counts.sum() + np.square(logs - usual).sum() / 18)

        return cls(*np.exp(optimize.minimize(depth, usual, bounds=[(-12, 6)] * 4 + [(-4, 0)], tol=1e-5).x).round(9))


class _Given:
    """One experiment's steps."""

    def __init__(self, steps: Steps, censuses: Censuses) -> None:
        self.after, self.crowds = steps.after(censuses)[0], crowds_of(steps.before(censuses)[0])
        self._total, self._weather = self.after.sum(axis=1), steps.weather

    def scaled(self, expected: Floats) -> Floats:
        """To each census's own total, which takes a good or bad generation out."""
        return expected[:, :-1] * ((self._total + 0.5) / (expected.sum(axis=1) + 0.5))[:, None] + STRAY

    def totals(self, expected: Floats, scatter: Scatter) -> tuple[Floats, Floats]:
        """Their standardized errors, and their variances."""
        errors = np.log((self._total + 0.5) / (expected.sum(axis=1) + 0.5))
        variances = scatter.births / (self._total + 3) + scatter.weather
        shared = np.bincount(self._weather, errors / variances) / np.bincount(self._weather, 1 / variances)
        return (errors - (1 - scatter.alone) * shared[self._weather]) / np.sqrt(variances), variances

    def residuals(self, expected: Floats, scatter: Scatter) -> Floats:
        """Their squares sum to the deviance."""
        mean, after, clumping = self.scaled(expected), self.after, 1 + scatter.clumps * self.crowds
        size = clumping / scatter.patches
        halves = xlogy(after, after / mean) - (after + size) * np.log1p((after - mean) / (mean + size))
        counts = np.sign(after - mean) * np.sqrt(2 * np.maximum(halves, 0) / clumping)
        return np.r_[counts.ravel(), self.totals(expected, scatter)[0]]


@dataclass(frozen=True)
class Guide:
    """The steps of each species in each design, the number of that design, and their scatter."""

    steps: Sequence[Steps]
    places: Sequence[int]
    scatters: Sequence[Scatter]

    @classmethod
    def of(cls, designs: Sequence[Design]) -> "Guide":
        found = [(steps, place) for place, design in enumerate(designs) for steps in Steps.of(design).by_species]
        return cls([steps for steps, _ in found], [place for _, place in found], [Scatter()] * len(found))

    def _expected(self, candidate: Candidate, scores: Floats) -> list[Floats | None]:
        found, scenarios = list[Floats | None](), candidate.at(0, ndtr(scores))
        for steps, place in zip(self.steps, self.places, strict=True):
            if steps and not steps.species:
                each = steps.of_each(mean_field_of(scenarios[place], steps.design.patches), steps.design.observed)
            found.append(steps.own(each) if steps else None)
        return found

    def with_scatter(self, candidate: Candidate, scores: Floats) -> "Guide":
        """As the counts have it about this fit."""
        pairs = zip(self.steps, self._expected(candidate, scores), strict=True)
        found = [Scatter() if mean is None else Scatter.of(one, one.design.observed, mean) for one, mean in pairs]
        return replace(self, scatters=found)

    def fit(self, candidate: Candidate, near: Floats) -> Mode:
        """A candidate's first model, from scores `near` its own. Those that are NaN are scanned first.

        A key that the mean field does not feel is left with its prior.
        """
        given, size = [_Given(one, one.design.observed) for one in self.steps], len(near)
        hopeless = np.full(size + sum(one.after.size + len(one.after) for one in given), 1e4)
        known, depth = np.zeros((0, 0)), np.inf

        def residuals(scores: Floats) -> Floats:
            return remembered(tuple(scores))

        @lru_cache(2)
        def remembered(scores: Any) -> Floats:
            try:
                parts = zip(given, self._expected(candidate, np.array(scores)), self.scatters, strict=True)
            except InputError:
                return hopeless
            found = np.hstack([scores, *(one.residuals(mean[0], own) for one, mean, own in parts if mean is not None)])
            return found if np.isfinite(found).all() else hopeless

        def slopes(scores: Floats) -> Floats:
            nonlocal known, depth
            here = residuals(scores)
            if here @ here / 2 < depth - _MOVED:
                known = np.array([residuals(scores + step) - here for step in _NUDGE * np.eye(size)]).T / _NUDGE
                depth = float(here @ here) / 2
            return known.copy()

        scores = np.nan_to_num(near)
        for place in np.flatnonzero(np.isnan(near)):
            tried = [np.where(np.arange(size) == place, score, scores) for score in _SCANNED]
            scores = min(tried, key=lambda one: np.square(residuals(one)).sum())
        if (start := residuals(scores)) is hopeless:
            return Mode(np.zeros(size), np.eye(size), IMPOSSIBLE, IMPOSSIBLE)
        height, strengths, axes = -float(start @ start) / 2, np.ones(0), np.eye(0)
        if size:
            top = optimize.least_squares(residuals, scores, slopes, ftol=2e-4, max_nfev=12)
            scores, height, (strengths, axes) = top.x.round(7), -top.cost, np.linalg.eigh(top.jac.T @ top.jac)
        strengths = np.maximum(strengths, 1)  # as the priors alone give
        evidence = round(height - float(np.log(strengths).sum()) / 2, 5)
        return Mode(scores, axes / strengths @ axes.T, height + float(scores @ scores) / 2, evidence)
