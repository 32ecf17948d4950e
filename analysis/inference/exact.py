"""The exact likelihood of a spreading population's counts, where there is one.

With Poisson births, and offspring that move independently by chances which the last census decides, the next
census's counts are independent Poisson numbers.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import gammaln, ndtr, ndtri, xlogy

from abm.arrays import Floats
from abm.errors import InputError
from abm.scenario import Scenario
from abm.scenario.setting import Environment
from analysis.designs.design import Design, design_of
from analysis.inference.candidates import Candidate
from analysis.inference.climbing import GREATEST_LIKELIHOOD, IMPOSSIBLE, ascend
from analysis.inference.transitions import Transitions, rules_of, spread
from analysis.tables.observations import Observations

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


@dataclass(frozen=True)
class PoissonCounts:
    """`candidate` has whole designs, and `pairs` their counts before and after."""

    candidate: Candidate
    pairs: list[tuple[Floats, Floats]]

    @classmethod
    def of(cls, candidate: Candidate) -> "PoissonCounts | None":
        """None unless the scenario allows it, and every generation of every replicate was counted in full."""
        pairs, middle = [], np.full(len(candidate.unknowns), 0.5)
        for design in candidate.designs:
            if (
                not len(design.patches)
                or design.threshold
                or any(one.key.startswith("start") for one in candidate.unknowns)
            ):
                return None
            transitions = Transitions.of(design)
            made = (~np.isnan(design.observed.counts[0]).all(axis=2)).sum()
            given = (design.starts.generations > 0).sum() if design.starts else 0
            pairs.append(transitions.censuses(design.observed.counts[0]))
            whole = (
                len(transitions.gap) == made - given and (transitions.gap == 1).all() and not (pairs[-1][1] % 1).any()
            )
            if not (whole and _has_poisson_counts(design.scenario.at(candidate.settings(middle, design)))):
                return None
        return cls(candidate, pairs)

    def __call__(self, scores: Floats) -> Floats:
        """A term for each transition."""
        return np.hstack([self._terms(scores, *one) for one in zip(self.candidate.designs, self.pairs, strict=True)])

    def _terms(self, scores: Floats, design: Design, pair: tuple[Floats, Floats]) -> Floats:
        before, after = pair
        try:
            scenario = design.scenario.at(self.candidate.settings(ndtr(scores), design))
        except InputError:
            return np.full(len(before), IMPOSSIBLE)
        rules = rules_of(scenario, design, np.union1d(before[before > 0], [1.0, 2.0]), exact=True)
        mean = spread(rules, before, False)[0]
        terms = (xlogy(after, mean[:, :-1]) - gammaln(after + 1)).sum(axis=1) - mean.sum(axis=1)
        return np.maximum(np.nan_to_num(terms, nan=IMPOSSIBLE), IMPOSSIBLE)


def greatest_loglik(seen: Observations, candidate: Candidate, start: Floats) -> float:
    """Within the priors, from these quantiles of them. It is NaN where there is no exact likelihood."""
    size = sum(one.replicates * len(one.generations) * len(one.patches) for one in candidate.designs)
    if not 0 < size <= _MOST_CELLS or not all(_has_poisson_counts(one.scenario) for one in candidate.designs):
        return math.nan
    designs = [design_of(seen, one.treatment, one.scenario, whole=True) for one in candidate.designs]
    if (likelihood := PoissonCounts.of(replace(candidate, designs=designs))) is None:
        return math.nan
    loglik = float(likelihood(ascend(likelihood, ndtri(start.clip(1e-6, 1 - 1e-6)), GREATEST_LIKELIHOOD)).sum())
    return loglik if loglik > IMPOSSIBLE / 2 else -math.inf
