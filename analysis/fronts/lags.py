"""Front diffusion at each of a ladder of lags, and the choice among them.

A front's position is a random walk plus the passing noise of its shape. The variance of its advance over a lag
L is then V(L) = 2·Df·L + a constant, once L is longer than the shape's memory. The estimate at the lag L is
half the least-squares slope of V from L to 2L, which cancels that constant.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, special

from abm.arrays import Floats
from analysis.fronts.paths import Paths

FEWEST_RUNGS = 5  # A lag can be called settled only where one four times as long is at hand.
_FEWEST_UNITS = 10  # With fewer replicates than this, each is cut into spans of time to get a standard error.
_NEAR_RUNGS = 3  # A lag is tested closely against those up to three times as long,
_NEAR_LEVEL, _FAR_LEVEL = 0.025, 0.00005  # and loosely against all the rest.
_WEAK_TEST = 0.08  # the relative error beyond which those tests let much bias through
_CLEAR = 3.5  # standard errors
_CHOICE_ALLOWANCE = 1.1  # Intervals are this much wider because the lag is chosen from the same data.
_BATCH = 30_000  # positions transformed at once, so that they stay in the cache


@dataclass(frozen=True)
class Ladder:
    """Estimates at `lags` that rise by √2. `errors[unit, rung]` is each independent unit's part in their error."""

    lags: Floats
    estimates: Floats
    variances: Floats  # V(lag)
    errors: Floats
    freedom: float

    @classmethod
    def of(cls, paths: Paths) -> Ladder:
        replicates, _, length = paths.positions.shape
        spans = math.ceil(_FEWEST_UNITS / replicates)
        longest = (length - 1) * 2 // 3 if spans == 1 else (length - 1) // (2 * spans)
        squares, pairs = _squared_advances(paths, spans, longest)
        if replicates == 1:  # Its own mean speed has taken this share of the variance.
            squares /= 1 - np.arange(longest + 1) / length
        total = pairs.sum(axis=0)
        variance = squares.sum(axis=0) / np.maximum(total, 1)
        excess = (squares - variance * pairs) / np.maximum(total, 1)
        rungs, slopes = [], []
        for lag in np.unique(np.rint(2 ** np.arange(0, 40, 0.5))).astype(int):
            band = np.arange(lag, 2 * lag + 1) if 2 * lag <= longest else np.arange(0)
            band = band[total[band] >= _FEWEST_UNITS]
            if len(band) > 1:
                lever = total[band] * (band - np.average(band, weights=total[band]))
                slopes.append(np.zeros(longest + 1))
                slopes[-1][band] = lever / (lever @ band) / (2 * paths.step)
                rungs.append(band[0])
        weights = np.reshape(slopes, (len(rungs), longest + 1)).T
        kept = 1 - 1 / replicates if replicates > 1 else 1.0  # The shared path uses up one replicate.
        units = len(squares)
        errors = excess @ weights * math.sqrt(units / (units - 1) / kept)
        return cls(np.array(rungs) * paths.step, variance @ weights, variance[rungs], errors, (units - 1) * kept)

    @property
    def standard_errors(self) -> Floats:
        return np.sqrt((self.errors**2).sum(axis=0))

    def quantile(self, level: float) -> float:
        """How many standard errors are exceeded, either way, with this chance."""
        return float(special.stdtrit(self.freedom, 1 - level / 2))

    def first_settled(self) -> int | None:
        """The shortest lag whose estimate agrees with those at all longer lags, of which there are enough."""
        for rung in range(len(self.lags) - FEWEST_RUNGS + 1):
            change = np.abs(self.estimates[rung + 1 :] - self.estimates[rung])
            error = np.sqrt(((self.errors[:, rung + 1 :] - self.errors[:, [rung]]) ** 2).sum(axis=0))
            near = np.arange(len(change)) < _NEAR_RUNGS
            if (change <= error * np.where(near, self.quantile(_NEAR_LEVEL), self.quantile(_FAR_LEVEL))).all():
                return rung
        return None

    def pooled(self) -> Ladder:
        """Each rung averaged with the next two, which damps the shape's noise and costs little precision."""
        rungs = len(self.lags)
        shares = np.tri(rungs) - np.tri(rungs, k=-3)
        shares /= shares.sum(axis=0)
        return replace(self, estimates=self.estimates @ shares, errors=self.errors @ shares)

    def choose(self) -> int | None:
        """The rung of the pooled ladder to report, or None if the estimate never settles.

        The first settled lag can hide a bias as large as its error, so the next is taken, or the one after where
        the error is large. Longer lags follow for as long as they are clearly more precise, as they are where the
        shape's noise dwarfs the walk.
        """
        rung = self.first_settled()
        if rung is None:
            return None
        pooled = self.pooled()
        errors = pooled.standard_errors
        rung += 1 + (not pooled.is_precise(rung + 1))
        while rung + 1 < len(errors):
            # An estimate that is clear of zero is not left for one whose error is smaller only because it is.
            clear = pooled.estimates[rung] > _CLEAR * errors[rung]
            scaled = errors / np.maximum(pooled.estimates, 1e-9 * pooled.estimates[rung]) if clear else errors
            if not scaled[rung + 1 : rung + 3].min() < 0.8 * scaled[rung]:
                break
            rung += 1
        return rung

    def interval(self, rung: int) -> tuple[float, float]:
        """A 95% interval, leaning the way that the units' errors are skewed (Hall's cubic transformation)."""
        error = self.standard_errors[rung]
        skew = float(((self.errors[:, rung] / error) ** 3).sum()) if error > 0 else 0.0
        ends = self.quantile(0.05) * np.array([1.0, -1.0])
        if abs(skew) > 1e-6:
            ends = 3 / skew * (np.cbrt(1 + skew * (ends - skew / 6)) - 1)
        low, high = self.estimates[rung] - ends * error * _CHOICE_ALLOWANCE
        return float(low), float(high)

    def is_precise(self, rung: int) -> bool:
        return bool(self.standard_errors[rung] <= _WEAK_TEST * self.estimates[rung])

    def cautious_interval(self, rung: int) -> tuple[float, float]:
        """Where the tests are weak the shape's noise may linger, so the lower end allows for the next lags too."""
        low, high = self.interval(rung)
        if not self.is_precise(rung):
            low = min(self.interval(later)[0] for later in range(rung, len(self.lags))[: _NEAR_RUNGS + 1])
        return low, high


def _squared_advances(paths: Paths, spans: int, longest: int) -> tuple[Floats, Floats]:
    """For each unit and each lag up to `longest`: the sum of squared advances, and their number.

    A unit is a replicate with both its fronts, or one of its `spans` spans of time.
    """
    replicates, sides, length = paths.positions.shape
    size = fft.next_fast_len(length + longest, real=True)
    span_of = np.arange(length) * spans // length
    squares, pairs = np.zeros((2, replicates, spans, longest + 1))
    batch = max(_BATCH // (sides * length), 1)
    for begin in range(0, replicates, batch):
        rows = slice(begin, begin + batch)
        seen = paths.seen[rows] & np.isfinite(paths.wandering[rows])
        x = np.where(seen, paths.wandering[rows], 0.0)
        powers = (seen[:1] if seen.all() else seen).astype(float), x, x * x
        later = [fft.rfft(power, size) for power in powers]
        for span in range(spans):
            starts = later if spans == 1 else [fft.rfft(power * (span_of == span), size) for power in powers]
            one, first, second = (start.conj() for start in starts)
            products = one * later[2] - 2 * first * later[1] + second * later[0]
            squares[rows, span] = fft.irfft(products.sum(axis=1), size)[:, : longest + 1]
            pairs[rows, span] = np.rint(fft.irfft((one * later[0]).sum(axis=1), size)[:, : longest + 1])
    return squares.reshape(-1, longest + 1), pairs.reshape(-1, longest + 1)
