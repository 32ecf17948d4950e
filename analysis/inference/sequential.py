"""Sequential approximate Bayesian computation, on parameters whose prior is uniform on the unit cube.

Each round proposes parameters around the simulations nearest to the data so far, so the tolerance shrinks as
the rounds go. Every simulation is kept. Its weight is the prior over the summed density of all rounds' proposals,
which include the prior itself, so no weight can be huge. The weights within a tolerance add up to the chance
that the model comes so near, which is its evidence.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import cdist
from scipy.special import ndtr, ndtri

from abm.arrays import Floats

Simulator = Callable[[Floats], Floats]  # from [draw, parameter] to [draw, summary], NaN where that failed

ROUNDS = 10
_KEPT_SHARE = 1 / 40
_LEAST_KEPT = 100
_CENTRES = 200
_NOISE_PAIRS = 100


@dataclass(frozen=True)
class Particles:
    """Posterior draws. `weights` sum to 1. `gaps` are their simulations' scaled summaries less the data's."""

    quantiles: Floats
    weights: Floats
    gaps: Floats = field(default_factory=lambda: np.empty((0, 0)))

    def draw(self, count: int, generator: np.random.Generator) -> Floats:
        return self.quantiles[generator.choice(len(self.weights), count, p=self.weights)]

    def interval(self) -> Floats:
        """`[(median, low, high), parameter]`, for 95%."""
        levels, weights = [0.5, 0.025, 0.975], self.weights
        columns = [np.quantile(one, levels, weights=weights, method="inverted_cdf") for one in self.quantiles.T]
        return np.array(columns).reshape(-1, 3).T


class _Proposal:
    """Normal kernels around some particles, with half their covariance. `tries` counts those outside the cube too."""

    def __init__(self, particles: Particles, count: int, generator: np.random.Generator) -> None:
        self._centres = particles.draw(_CENTRES, generator)
        size = self._centres.shape[1]
        spread = np.cov(self._centres.T).reshape(size, size) + np.cov(particles.quantiles.T).reshape(size, size)
        self._root = np.linalg.cholesky(spread / 4 + 1e-12 * np.eye(size))
        self.tries, self.drawn = 0, np.empty((0, size))
        while wanted := count - len(self.drawn):
            tried = generator.choice(self._centres, wanted) + generator.standard_normal((wanted, size)) @ self._root.T
            self.drawn = np.vstack([self.drawn, tried[((tried > 0) & (tried < 1)).all(axis=1)]])
            self.tries += wanted

    def density(self, quantiles: Floats) -> Floats:
        whiten = np.linalg.inv(self._root).T
        kernels = np.exp(-cdist(quantiles @ whiten, self._centres @ whiten, "sqeuclidean") / 2)
        return self.tries * kernels.mean(axis=1) / np.prod(np.sqrt(2 * np.pi) * np.diag(self._root))


class _Model:
    """All of one model's simulations so far."""

    def __init__(self, simulator: Simulator, parameters: int, count: int, generator: np.random.Generator) -> None:
        self.simulator, self._count, self._generator = simulator, count, generator
        self._proposals: list[_Proposal] = []
        self._quantiles = generator.random((count, parameters))
        self.summaries = simulator(self._quantiles)

    def distances(self, observed: Floats, scale: Floats) -> Floats:
        return np.nan_to_num(np.linalg.norm((self.summaries - observed) / scale, axis=1), nan=np.inf)

    def weights(self, rows: NDArray[np.intp]) -> Floats:
        if not self._quantiles.shape[1]:
            return np.full(len(rows), 1 / len(self._quantiles))
        density = np.full(len(rows), float(self._count))
        return 1 / sum((proposal.density(self._quantiles[rows]) for proposal in self._proposals), density)

    def nearest(self, count: int, observed: Floats, scale: Floats) -> Particles:
        distances = self.distances(observed, scale)
        rows = np.argsort(distances, kind="stable")[: min(count, np.isfinite(distances).sum())]
        weights = self.weights(rows)
        return Particles(self._quantiles[rows], weights / weights.sum(), (self.summaries[rows] - observed) / scale)

    def extend(self, particles: Particles) -> None:
        drawn = np.empty((self._count, 0))
        if self._quantiles.shape[1]:
            self._proposals.append(_Proposal(particles, self._count, self._generator))
            drawn = self._proposals[-1].drawn
        self._quantiles = np.vstack([self._quantiles, drawn])
        self.summaries = np.vstack([self.summaries, self.simulator(drawn)])


def simulations_made(models: int, simulations: int) -> int:
    """How many `sample` asks for in all."""
    return models * ROUNDS * (simulations // ROUNDS) + (ROUNDS - 1) * 2 * _noise_pairs(simulations)


def _noise_pairs(simulations: int) -> int:
    return min(_NOISE_PAIRS, max(20, simulations // 100))


def sample(
    simulators: list[tuple[Simulator, int]],
    observed: Floats,
    resolution: Floats,
    simulations: int,
    generator: np.random.Generator,
) -> tuple[list[Particles], Floats]:
    """Each model's particles and its probability, from (simulator, number of parameters) and equal prior odds.

    All models share one distance: each summary is scaled by its noise at the nearest model's particles, and at
    least by its `resolution`.
    """
    models = [_Model(simulator, size, simulations // ROUNDS, generator) for simulator, size in simulators]
    kept = max(_LEAST_KEPT, int(simulations * _KEPT_SHARE))
    pooled = np.vstack([model.summaries for model in models])
    scale = np.maximum(np.nanmedian(np.abs(pooled - np.nanmedian(pooled, axis=0)), axis=0), resolution)
    for _ in range(ROUNDS - 1):
        leads = [model.nearest(kept // 2, observed, scale) for model in models]
        best = int(np.argmin([np.linalg.norm(lead.gaps[-1]) for lead in leads]))
        points = leads[best].draw(_noise_pairs(simulations), generator)
        once, again = np.split(models[best].simulator(np.vstack([points, points])), 2)
        scale = np.fmax(np.sqrt(np.nanmean((once - again) ** 2, axis=0) / 2), resolution)
        for model in models:
            model.extend(model.nearest(kept // 2, observed, scale))
    particles = [model.nearest(kept, observed, scale) for model in models]
    tolerance = min(np.linalg.norm(one.gaps[-1]) for one in particles) * (1 + 1e-9)
    within = (np.flatnonzero(model.distances(observed, scale) <= tolerance) for model in models)
    evidence = np.array([model.weights(rows).sum() for model, rows in zip(models, within, strict=True)])
    return particles, evidence / evidence.sum()


def sharpened(particles: Particles) -> Particles:
    """Particles moved to where a linear regression puts them had they matched the data exactly.

    This undoes most of the widening that a tolerance causes. Residuals are those of leaving each particle out, so
    that overfitting cannot narrow the posterior, and the probit scale keeps them inside the prior.
    """
    gaps, weights = particles.gaps, particles.weights
    spread = gaps.std(axis=0)
    design = np.c_[np.ones(len(gaps)), gaps[:, spread > 0] / spread[spread > 0]]
    ridge = np.diag(np.r_[0, np.full(design.shape[1] - 1, 2 * np.square(weights).sum())])
    solver = np.linalg.solve(design.T @ (design * weights[:, None]) + ridge, design.T * weights)
    probits = ndtri(particles.quantiles.clip(1e-9, 1 - 1e-9))
    coefficients, leverage = solver @ probits, np.einsum("ij,ji->i", design, solver)
    residuals = (probits - design @ coefficients) / (1 - leverage).clip(1e-3)[:, None]
    return Particles(ndtr(coefficients[0] + residuals), weights, gaps)
