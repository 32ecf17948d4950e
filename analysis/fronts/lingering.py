"""Fronts whose changes of speed linger, so that the estimate of Df rises with the lag.

A pulled front takes many generations to follow a lucky leap of its tip, and shorter lags see only a part of each
leap. The leaps are rare, so the estimates at all lags err together, and a test of their difference is weak. Their
ratio is far steadier: it shows the rise, and how soon it ends.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from abm.arrays import Flags, Floats
from analysis.fronts.lags import POOLED_RUNGS, Ladder

_LEVEL = 0.02  # of the test for a rise from one rung to the next
_LATE = 2  # rungs after the settled one, at which a rise may still begin
_BELOW, _ABOVE = 3, 4  # rungs around the last clear rise, to which its end is fitted
_MISFIT = 0.01  # No ratio is trusted to follow the fitted form more closely than this.
_MEMORIES = 2 ** np.arange(-3, 5, 0.05)  # as multiples of the lag of the last clear rise
_SHARES = np.linspace(0.02, 1.5, 75)  # of Df, that the form lacks at the lag zero
_SLIGHT_SHARE, _SLIGHT_ERRORS = 0.05, 0.25  # A slight lack is below this share of Df and this many standard errors.
_MOST_LACKING = 0.25  # Where the longest lags lack more, Df would rest on the fitted form rather than on the data.


@dataclass(frozen=True)
class Rise:
    """The share of Df that the pooled estimate is still `lacking` at `lags`: all that have a full pool of rungs."""

    lags: Floats
    lacking: Floats

    @classmethod
    def find(cls, smooth: Ladder, settled: int | None) -> Rise | None:
        """The rise of a smooth ladder, or None. `settled` is the rung that would be reported if there were none.

        A speed that forgets exponentially leaves the share B·exp(−L/τ) out of the slope of V at the lag L.
        """
        rises, errors = _log_ratios(smooth)
        # A rise that begins after the estimate has settled is chance, unless the data are good enough to show it.
        latest = len(rises) if settled is None else settled + _LATE * smooth.is_precise(settled)
        last = _last_of_rise(rises > smooth.quantile(_LEVEL) * errors, latest)
        if last is None:
            return None
        first = last
        while first > max(last - _BELOW, 0) and rises[first - 1] > 0:
            first -= 1
        used = np.arange(first, min(last + _ABOVE, len(rises)))
        used = used[np.isfinite(rises[used])]
        lacking = _SHARES[:, None, None] * _fading(smooth.lags / smooth.lags[last] / _MEMORIES[:, None])
        expected = np.diff(np.log(np.maximum(1 - lacking, 1e-9)))
        misfit = ((expected[..., used] - rises[used]) ** 2 / (errors[used] ** 2 + _MISFIT**2)).sum(axis=-1)
        best = lacking[np.unravel_index(misfit.argmin(), misfit.shape)]
        pooled = np.convolve(best, np.ones(POOLED_RUNGS) / POOLED_RUNGS, "valid")
        return cls(smooth.lags[: len(pooled)], pooled)

    def lacking_at(self, lag: float) -> float:
        return float(np.interp(lag, self.lags, self.lacking))

    def outlasts(self, lag: float) -> bool:
        return self.lacking_at(lag) > _SLIGHT_SHARE

    def end(self, pooled: Ladder, settled: int | None) -> int | None:
        """The first rung from `settled` on that lacks only slightly, or else the last. None if that lacks much."""
        last = len(self.lacking) - 1
        if settled is not None and settled > last and self.lacking[last] <= _MOST_LACKING:
            return settled
        for rung in range(settled or 0, last):
            share, missing = self.lacking[rung], self.lacking[rung] * pooled.estimates[rung]
            if share <= _SLIGHT_SHARE and 0 <= missing <= _SLIGHT_ERRORS * pooled.standard_errors[rung]:
                return rung
        return last if self.lacking[last] <= _MOST_LACKING else None

    def upper_end(self, pooled: Ladder, rung: int, settled: int | None) -> float:
        """The top of the interval, with what is still lacking made good.

        Where the rise alone has set the lag, it may end later than was fitted, so the next lags are allowed for too.
        """
        rungs = [rung] if rung == settled else range(rung, rung + POOLED_RUNGS)
        return max(pooled.interval(each)[1] for each in rungs) / (1 - self.lacking_at(pooled.lags[rung]))


def _last_of_rise(clear: Flags, latest: int) -> int | None:
    """The end of the last stretch of clear rises that begins by the rung `latest`. One rise alone may be a ripple."""
    stretches = np.flatnonzero(np.diff(np.r_[False, clear, False])).reshape(-1, 2)
    return max((int(end) - 1 for begin, end in stretches if end - begin > 1 and begin <= latest), default=None)


def _log_ratios(ladder: Ladder) -> tuple[Floats, Floats]:
    """The logarithm of each estimate over the one before, and its standard error. NaN unless both are positive."""
    estimates = np.where(ladder.estimates > 0, ladder.estimates, np.nan)
    return np.diff(np.log(estimates)), np.sqrt((np.diff(ladder.errors / estimates) ** 2).sum(axis=0))


def _fading(lags: Floats) -> Floats:
    """The mean of exp(−L) over the band from each lag to its double."""
    return (np.exp(-lags) - np.exp(-2 * lags)) / lags
