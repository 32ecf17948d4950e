"""The highest mode of each model's likelihood, where it has several.

Unequal mothers and unequal patches can each explain the same scatter, so a model with both has a mode for each.
It climbs both. Then every model tries the values at which the others stopped, and climbs on from any that it finds
higher than its own. So none ends below a model that it contains.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from abm.arrays import Flags, Floats
from abm.errors import InputError
from abm.scenario import Scenario
from abm.scenario.edits import dotted
from analysis.assays.likelihood import log_chances
from analysis.inference.climbing import IMPOSSIBLE, Goal, ascend
from analysis.inference.unknowns import Unknown, settings_of
from analysis.pool import Pool
from analysis.tables.pairs import Pairs

_STARTS = 30
_SHAPES = ("growth.individual_shape", "growth.shape")
_FADING_UPWARD = (*_SHAPES, "sexes.female_share")  # The effects of other keys fade as they fall.
_FADED, _END = 2.0, 5.0  # scores: far out in a prior, and at its end

Values = dict[str, dict[str, Any]]  # by treatment and key


@dataclass(frozen=True)
class Likelihood:
    """Of one model, with each treatment's `own` scenario."""

    pairs: Pairs
    own: Mapping[str, Scenario]
    unknowns: list[Unknown]

    def at(self, quantiles: Floats) -> list[tuple[Scenario, Flags]]:
        """Each treatment's scenario, and its rows."""
        settings = {name: settings_of(self.unknowns, quantiles, name, one) for name, one in self.own.items()}
        return [(one.at(settings[name]), self.pairs.treatment == name) for name, one in self.own.items()]

    def __call__(self, scores: Floats) -> Floats:
        before, after = self.pairs.before, self.pairs.after
        try:
            with np.errstate(all="ignore"):
                found = [log_chances(one, before[rows], after[rows]) for one, rows in self.at(ndtr(scores))]
        except InputError:
            return np.full(len(before), IMPOSSIBLE)
        return np.maximum(np.nan_to_num(np.hstack(found), nan=IMPOSSIBLE), IMPOSSIBLE)

    def of_each(self, draws: Floats) -> Floats:
        return np.array([self(one).sum() for one in draws])

    def values(self, scores: Floats) -> Values:
        """Of all its keys, whether fixed or estimated."""
        return {
            name: dotted(one.to_dict()) | settings_of(self.unknowns, ndtr(scores), name, one)
            for name, one in self.own.items()
        }

    def nearest(self, values: Values, end: float) -> Floats:
        """Its scores nearest to another model's values. An effect that those lack fades to the score `end`."""
        scores = []
        for one in self.unknowns:
            treatment = one.treatment or next(name for name, own in self.own.items() if one.key in own.prior)
            value, faded = values[treatment].get(one.key), end if one.key in _FADING_UPWARD else -end
            scores.append(faded if value is None else ndtri(one.prior.quantile_at(value)))
        return np.clip(scores, -_END, _END)


def first_starts(likelihood: Likelihood, seed: int) -> list[Floats]:
    """The best of some draws from the priors. With both sources of scatter, there is one where each has faded."""
    draws = np.random.default_rng(seed).standard_normal((_STARTS, len(likelihood.unknowns)))
    shapes = [[one.key == key for one in likelihood.unknowns] for key in _SHAPES]
    sets = [np.where(own, _FADED, draws) for own in shapes] if all(map(any, shapes)) else [draws]
    return [some[likelihood.of_each(some).argmax()] for some in sets]


def highest(
    pool: Pool, likelihoods: Sequence[Likelihood], starts: Sequence[list[Floats]], goal: Goal, worth: float
) -> list[Floats]:
    """Each model's scores at the `goal`, from its own `starts` and from where the others stop."""
    tops = pool.map(_from_each, [(*one, goal) for one in zip(likelihoods, starts, strict=True)], worth)
    moved = list(range(len(tops)))
    while moved:
        lent = [likelihoods[place].values(tops[place]) for place in moved]
        higher = pool.map(_from_others, [(*one, lent, goal) for one in zip(likelihoods, tops, strict=True)])
        moved = [place for place, scores in enumerate(higher) if scores is not None]
        tops = [top if scores is None else scores for top, scores in zip(tops, higher, strict=True)]
    return tops


def _from_each(likelihood: Likelihood, starts: list[Floats], goal: Goal) -> Floats:
    return min((ascend(likelihood, start, goal) for start in starts), key=lambda top: goal.depth(likelihood, top))


def _from_others(likelihood: Likelihood, top: Floats, lent: list[Values], goal: Goal) -> Floats | None:
    """None if it stands highest already. Where the prior has weight, nothing is gained at its very end."""
    starts = [likelihood.nearest(values, _FADED if goal.prior_weight == 1 else _END) for values in lent]
    depths = [goal.depth(likelihood, start) for start in starts]
    if min(depths) > goal.depth(likelihood, top) - goal.precision:
        return None
    return ascend(likelihood, starts[int(np.argmin(depths))], goal)
