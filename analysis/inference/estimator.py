"""The one estimator: rounds of simulated experiments, each placed where the last found the lab's summaries likely."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np
from scipy.special import ndtr, softmax

from abm.arrays import Floats
from abm.errors import InputError
from abm.streams import Stream, stream_of
from analysis.designs.design import Censuses
from analysis.designs.envelope import mean_of, spread_of
from analysis.inference.candidates import Candidate, Draws
from analysis.inference.climbing import Mode
from analysis.inference.emulator import Emulator, Region, discrepancy_of, regression_of
from analysis.inference.sampler import WIDE, sample
from analysis.inference.summaries import AnySummaries
from analysis.pool import Pool

# Each round's share of the simulations; and the log units of evidence by which a candidate is then ruled out, which
# fall with the emulator's own error.
_ROUNDS = ((0.15, 24), (0.15, 12), (0.15, 8), (0.2, 6), (0.35, 6))
_REPEATS = 4  # experiments at each draw, which share the cost of setting it up
# Experiments in a round for each summary, at least: for every candidate, and as many again among those that weigh in
# the summaries' covariance.
_FOR_EACH_SUMMARY = 3
_SLOWER = 1.5  # times as long as with its quickest model, which a candidate's share of a round may take
_DRAWS, _FINAL_DRAWS = 500, 3000
_TASK = 20_000  # replicates × generations in one task
_REACH = 5.0  # standard deviations: no summary lies so far from a model by chance
# With room for a miss, the likelihood of n summaries falls only as distance to the power −n, and a wider posterior
# more slowly still. With a power under this one, its draws would stray to where the regression cannot follow.
_TAIL = 10
_GUIDE_ERROR = 4.0  # times its own standard errors


@dataclass
class Estimate:
    """What is known of one candidate. `next` are the draws at which it is to be simulated."""

    candidate: Candidate
    next: Draws
    evidence: float = 0.0
    draws: Draws | None = None
    likelihood: Emulator | None = None
    effects: list[Floats] = field(default_factory=list)
    gaps: list[Floats] = field(default_factory=list)


def around(mode: Mode, count: int, generator: np.random.Generator) -> Floats:
    """Scores about a guide's fit, as far out as it may be wrong, and no wider than the priors."""
    spreads, axes = np.linalg.eigh(_GUIDE_ERROR**2 * mode.covariance)
    root = axes * np.sqrt(spreads.clip(0, 1)) @ axes.T
    return mode.scores + generator.standard_normal((count, len(root))) @ root


def summarized(
    candidate: Candidate, summaries: Sequence[AnySummaries], draws: Draws, stream: Stream, first: int, repeats: int
) -> Floats:
    """`[experiment, summary]`, for `repeats` experiments at each draw. NaN where its values cannot be run."""
    found, runs = np.full((len(draws), repeats, sum(len(one.observed) for one in summaries)), np.nan), {}
    for row, (model, quantiles) in enumerate(zip(draws.models, ndtr(draws.scores), strict=True)):
        begin = first + row * repeats
        try:
            runs[row] = candidate.experiments(model, quantiles, stream, range(begin, begin + repeats))
        except InputError:
            continue
    if runs:
        parts = zip(summaries, zip(*runs.values(), strict=True), strict=True)
        found[list(runs)] = np.hstack([one.of(Censuses.joined(own)) for one, own in parts]).reshape(
            len(runs), repeats, -1
        )
    return found.reshape(-1, found.shape[2])


def estimate(
    pool: Pool,
    estimates: list[Estimate],
    summaries: Sequence[AnySummaries],
    simulations: float,
    *,
    observed: Floats | None = None,
    racing: bool = False,
) -> list[Estimate]:
    """Each candidate's posterior and evidence, from `simulations` experiments in all.

    `racing` candidates share those by their evidence, and drop out once they are ruled out.
    """
    own, resolution, strict, of_steps = (
        np.hstack([getattr(one, name) for one in summaries])
        for name in ("observed", "resolution", "strict", "of_steps")
    )
    observed, names = own if observed is None else observed, [one.table for one in estimates[0].candidate.designs]
    tables = np.repeat(
        [list(dict.fromkeys(names)).index(name) for name in names], [len(one.observed) for one in summaries]
    )
    wide = float(np.clip(_TAIL / np.bincount(tables).max(), WIDE, 0.75))
    for number, (share, margin) in enumerate(_ROUNDS, 1):
        weights = softmax([WIDE * one.evidence for one in estimates]) if racing else np.ones(len(estimates))
        sizes = (weights / weights.sum() / 2 + 0.5 / len(estimates)) * share * simulations
        sized = zip(estimates, sizes, _FOR_EACH_SUMMARY * len(observed) * (1 + weights), strict=True)
        regions = [_simulate(pool, one, summaries, observed, size, least) for one, size, least in sized]
        tasks = [
            (region, np.vstack(one.effects), np.vstack(one.gaps), resolution)
            for one, region in zip(estimates, regions, strict=True)
        ]
        fitted = []
        for one, regression in zip(estimates, pool.map(regression_of, tasks), strict=True):
            if regression:
                fitted.append((one, regression))
            elif not racing or (not fitted and one is estimates[-1]):
                raise InputError(
                    f"{one.candidate.name}: at the values that come nearest to the counts, it cannot be run. "
                    "Narrow its priors, or change the model."
                )
        # One covariance for all, or the candidate that happened to be simulated most narrowly would win.
        estimates, count = [one for one, _ in fitted], _FINAL_DRAWS if number == len(_ROUNDS) else _DRAWS
        weights = softmax([WIDE * one.evidence for one in estimates])
        covariance = np.tensordot(weights, [one.covariance for _, one in fitted], axes=1)
        covariance += np.diag(np.min([_out_of_reach(one.gaps[-1]) for one in estimates], axis=0) * ~strict)
        discrepancy = np.tensordot(weights, [discrepancy_of(one, covariance, strict, of_steps) for _, one in fitted], 1)
        for one, regression in fitted:
            one.likelihood = Emulator(regression, covariance, discrepancy, tables)
        draws = [(one.candidate, one.likelihood, count, [pool.seed, pool.number(1)], wide) for one in estimates]
        for one, found in zip(estimates, pool.map(sample, draws), strict=True):
            one.draws, one.evidence = found.draws, found.evidence
            # Once the posterior has been found, half go there, so that the regression is best where it matters.
            one.next = found.wide if number == 1 else Draws.joined([found.wide, found.draws])
        least = max(one.evidence for one in estimates) - margin
        estimates = [one for one in estimates if one.evidence > least or not racing]
    return estimates


def _out_of_reach(gaps: Floats) -> Floats:
    """The variance that brings a summary back within reach of what the simulations gave.

    Otherwise one odd record would loosen all the summaries.
    """
    return np.maximum(np.square(mean_of(gaps, 0)) / _REACH**2 - np.square(spread_of(gaps, 0)), 0)


def _simulate(
    pool: Pool, own: Estimate, summaries: Sequence[AnySummaries], observed: Floats, size: float, least: float
) -> Region:
    candidate = own.candidate
    mixed = own.next[np.random.default_rng([pool.seed, pool.number(1)]).permutation(len(own.next))]
    # A slow model gets fewer than its share, by the root of its cost (Neyman 1934).
    costs = candidate.slowness[mixed.models]
    shares = np.cumsum(costs**-0.5)
    count = int(np.ceil(max(size * min(1, _SLOWER * shares[-1] / np.sqrt(costs).sum()), least) / _REPEATS))
    draws = mixed[np.searchsorted(shares, (np.arange(count) + 0.5) / count * shares[-1])]
    first = pool.number(count * _REPEATS)
    steps = sum(design.replicates * design.scenario.generations for design in candidate.designs)
    batch, stream = max(1, min(100, _TASK // steps) // _REPEATS), stream_of(pool.seed, {"command": "fit"})
    tasks = [(draws[at : at + batch], stream, first + at * _REPEATS, _REPEATS) for at in range(0, count, batch)]
    own.gaps.append(np.vstack(pool.map(partial(summarized, candidate, summaries), tasks, count * _REPEATS)) - observed)
    own.effects.append(np.repeat(candidate.effects(draws), _REPEATS, axis=0))
    return Region.of(own.effects[-1])
