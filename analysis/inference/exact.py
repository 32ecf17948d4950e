"""The exact likelihood of a table's counts, where there is one.

With Poisson births, and offspring that move independently by chances which the last census decides, the next
census of a spread holds independent Poisson numbers.
"""

import math

import numpy as np
from scipy.special import gammaln, ndtr, ndtri, xlogy

from abm.arrays import Floats
from abm.errors import InputError
from abm.scenario import Scenario
from abm.scenario.setting import Environment
from analysis.assays.likelihood import log_chances, log_chances_of_moves, moves_alike, uncovered
from analysis.inference.candidates import Candidate
from analysis.inference.climbing import GREATEST_LIKELIHOOD, IMPOSSIBLE, ascend
from analysis.inference.steps import Steps, mean_field_of

_MOST_CELLS = 2_000_000


def _has_poisson_counts(scenario: Scenario) -> bool:
    dispersal, growth = scenario.dispersal, scenario.growth
    births = growth.noise == "poisson" and not growth.individual_shape and scenario.order == "grow-first"
    moves = (
        dispersal.noise != "none"
        and not dispersal.concentration
        and (dispersal.adult_weight == 1 or not dispersal.responds)
    )
    plain = scenario.competition.kind == "none" and not scenario.types and scenario.environment == Environment()
    counted = scenario.detection == 1 and not (scenario.census and scenario.census.error)
    undisturbed = scenario.model_copy(update={"census": None}).undisturbed and dispersal.kernel.kind != "cauchy"
    return births and moves and plain and counted and undisturbed and scenario.start.kind != "source"


def _counted_in_full(steps: Steps) -> bool:
    design, (begin, end) = steps.design, steps.spans
    made = (~np.isnan(design.observed.counts[0]).all(axis=2)).sum()
    given = (design.starts.generations > 0).sum() if design.starts else 0
    whole = not (design.threshold or (steps.after(design.observed) % 1).any())
    return bool(0 < len(steps) == made - given and (end - begin == 1).all() and whole)


def log_chances_of(steps: Steps, scenario: Scenario) -> Floats | None:
    """Of each step, or None where this model has no exact likelihood for this design."""
    design, kind = steps.design, steps.design.kind
    has_one = {"spread": _has_poisson_counts, "dispersal": moves_alike}.get(kind, lambda one: not uncovered(one))
    if not (_counted_in_full(steps) and has_one(scenario)):
        return None
    before, after = (one(design.observed)[0] for one in (steps.before, steps.after))
    if kind in ("pairs", "closed"):
        return log_chances(scenario, *(one[before[:, 0] > 0, 0] for one in (before, after)))
    mean = steps.expected(mean_field_of(scenario), design.observed)[0]
    if kind == "spread":
        return (xlogy(after, mean[:, :-1]) - gammaln(after + 1)).sum(axis=1) - mean.sum(axis=1)
    released = before.sum(axis=1, keepdims=True)
    counts, means = (np.c_[one, released[:, 0] - one.sum(axis=1)] for one in (after, mean[:, :-1]))
    return log_chances_of_moves(counts, means / released, scenario.focal.concentration)


def greatest_loglik(candidate: Candidate, start: Floats) -> float:
    """Of its first model within the priors, from these quantiles of them. NaN where there is no exact likelihood."""
    size = sum(one.observed.counts.size for one in candidate.designs)
    if size > _MOST_CELLS or any(one.key.startswith("start") for one in candidate.unknowns):
        return math.nan
    treatments = [Steps.of(design) for design in candidate.designs]
    first = list(map(log_chances_of, treatments, candidate.at(0, start)))
    if any(one is None for one in first):
        return math.nan

    def terms(scores: Floats) -> Floats:
        try:
            found = np.hstack(list(map(log_chances_of, treatments, candidate.at(0, ndtr(scores)))))  # type: ignore[arg-type]
        except InputError:
            return np.full(len(np.hstack(first)), IMPOSSIBLE)  # type: ignore[arg-type]
        return np.maximum(np.nan_to_num(found.astype(float), nan=IMPOSSIBLE), IMPOSSIBLE)

    loglik = float(terms(ascend(terms, ndtri(start.clip(1e-6, 1 - 1e-6)), GREATEST_LIKELIHOOD)).sum())
    return round(loglik, 8) if loglik > IMPOSSIBLE / 2 else -math.inf
