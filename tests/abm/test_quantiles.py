"""The quick quantiles decide a count only where they are sure. Their error bounds are checked here, not sampled."""

import numpy as np
import pytest
from scipy import special, stats

from abm.arrays import Floats
from abm.fast.chance import quantiles
from abm.fast.chance.laws import POISSON
from abm.fast.records import Record, method

CHANCES = [0, 0.001, 0.03, 0.1, 0.2, 0.3, 0.4, 0.5]  # 0 stands for a Poisson law


class Quantiles(Record):
    """Each method replaces `tails`, which are negative for the lower one, by their counts."""

    tails: Floats
    trials: float
    chance: float

    @method
    def quick(self, mean: float, share: float) -> None:
        single, whole = np.float32, np.floor(mean)
        for i in range(len(self.tails)):
            score = quantiles.score_of(np.uint32(abs(self.tails[i]) * 2.0**32 + (self.tails[i] > 0) * 2.0**31))
            excess = quantiles.excess_at(score, single(mean - whole), single(mean * (1 - share)), single(share))
            self.tails[i] = whole + excess

    @method
    def settled(self) -> None:
        for i in range(len(self.tails)):
            tail = self.tails[i]
            self.tails[i] = quantiles.settled_quantile(abs(tail), np.sign(tail), self.trials, self.chance)


def law_of(variance, share):
    trials = np.ceil(variance / share / (1 - share)) if share else POISSON
    return (stats.binom(trials, share), trials, share) if share else (stats.poisson(variance), trials, variance)


def steps_of(law, thinnest):
    """Counts, and the tail at which the quantile steps from each to the next."""
    counts = np.unique(np.linspace(max(law.mean() - 12 * law.std(), 0), law.mean() + 40 * law.std(), 1500).round())
    below, above = law.cdf(counts), law.sf(counts)
    tails = np.where(below < 0.5, -below, above)
    return counts[abs(tails) > thinnest], tails[abs(tails) > thinnest]


@pytest.mark.parametrize("share", CHANCES)
def test_the_expansion_is_within_its_bound_at_every_step(share):
    for variance in [*np.arange(quantiles.LEAST_VARIANCE, 12, 0.25), *np.geomspace(12, 1e5, 25)]:
        law, *_ = law_of(variance, share)
        counts, tails = steps_of(law, 1e-27 if variance >= quantiles.ANY_TAIL_FROM else quantiles.THINNEST / 2)
        offsets, errors = quantiles.expansion.py_func(-np.sign(tails) * special.ndtri(abs(tails)), law.std(), share)
        assert (abs(law.mean() + offsets - counts - 1) < errors + 1e-7 * abs(offsets)).all(), variance


@pytest.mark.parametrize("share", CHANCES)
@pytest.mark.parametrize("variance", [5.01, 8, 33, 999, 1001, 3e4, 1e5])  # Beyond that, SciPy's own tails lose digits.
def test_draws_on_either_side_of_a_step_get_their_own_counts(variance, share):
    """The quick way must give way there, or be right. Elsewhere it decides nearly all."""
    law, trials, chance = law_of(variance, share)
    counts, tails = steps_of(law, 1e-20)
    for side in (-1, 1):
        found = Quantiles(tails=tails * (1 - side * np.sign(tails) * 1e-6), trials=trials, chance=chance)
        found.settled()
        assert (found.tails == counts + (side > 0)).all()
    near = tails[abs(tails) > 1e-4, None] * (1 + np.outer([-1, 1], np.geomspace(1e-8, 0.01, 30)).ravel())
    for tried, least in ((near[abs(near) < 0.5], 0), (np.linspace(-0.4999, 0.4999, 4000), 0.95)):
        found = Quantiles(tails=tried.copy(), trials=trials, chance=chance)
        found.quick(law.mean(), share)
        sure = ~np.isnan(found.tails)
        counts, tried = found.tails[sure], tried[sure]
        assert sure.mean() >= least
        assert np.where(tried < 0, law.cdf(counts - 1) < -tried, law.sf(counts) < tried).all()
        assert np.where(tried < 0, law.cdf(counts) >= -tried, law.sf(counts - 1) >= tried).all()
