"""Counts as negative binomials with given means, and given variances beyond a Poisson count's."""

import math

import numpy as np

from abm.arrays import Floats
from abm.compiling import compiled, inner

STRAY = 1e-6  # individuals expected in any patch, so that one slip cannot rule a model out


@inner
def _log_chance(count: float, mean: float, extra: float) -> float:
    size = mean**2 / (max(extra, 0.0) + 1e-6 * mean**2)
    found = -size * math.log1p(mean / size)
    if count > 0:
        found += math.lgamma(count + size) - math.lgamma(size) - math.lgamma(count + 1)
        found += count * math.log(mean / (mean + size))
    return found


@compiled
def log_chances(counts: Floats, means: Floats, extras: Floats) -> Floats:
    found = np.empty(len(counts))
    for place in range(len(counts)):
        found[place] = _log_chance(counts[place], means[place], extras[place])
    return found


@compiled
def given_totals(counts: Floats, means: Floats, extras: Floats) -> Floats:
    """`[3, census]`: the log chance of how each census's total is shared out, that total, and its expected value.

    The means have one more patch than the counts, in which nobody was found.
    """
    found = np.zeros((3, len(counts)))
    for census in range(len(counts)):
        total, expected, all_extra = counts[census].sum(), means[census].sum() + STRAY * means.shape[1], 0.0
        ratio = max(total, STRAY) / expected
        for patch in range(means.shape[1]):
            count = counts[census, patch] if patch < counts.shape[1] else 0.0
            mean, extra = (means[census, patch] + STRAY) * ratio, extras[census, patch] * ratio**2
            found[0, census] += _log_chance(count, mean, extra) if mean > 1e-4 or count > 0 else -mean
            all_extra += extra
        found[0, census] -= _log_chance(total, expected * ratio, all_extra)
        found[1, census], found[2, census] = total, expected
    return found
