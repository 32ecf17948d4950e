"""Front diffusion at each of a ladder of lags, and the choice among them.

A front's position is a random walk plus the passing noise of its shape. The variance of its advance over a lag
L is then V(L) = 2·Df·L + a constant, once L is longer than the shape's memory. The estimate at the lag L is
half the least-squares slope of V from L to 2L, which cancels that constant.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from abm.arrays import Floats
from analysis.fronts.advances import FEWEST_UNITS, Advances
from analysis.fronts.paths import Paths

FEWEST_RUNGS = 5  # A lag can be called settled only where one four times as long is at hand.
POOLED_RUNGS = 3
_NEAR_RUNGS = 3  # A lag is tested closely against those up to three times as long,
_NEAR_LEVEL, _FAR_LEVEL = 0.025, 0.00005  # and loosely against all the rest.
_WEAK_TEST = 0.08  # the relative error beyond which those tests let much bias through
_CLEAR = 3.5  # standard errors
_CHOICE_ALLOWANCE = 1.1  # Intervals are this much wider because the lag is chosen from the same data.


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
        return cls.from_advances(Advances.of(paths))

    @classmethod
    def from_advances(cls, advances: Advances, *, smooth: bool = False) -> Ladder:
        """A `smooth` ladder takes each slope from L/2 to 5L/2 under a bell-shaped weight.

        That removes the ripple which V has where a front steps from patch to patch.
        """
        pairs, longest = advances.pairs, len(advances.pairs) - 1
        rungs, slopes = [], []
        for lag in np.unique(np.rint(2 ** np.arange(0, 40, 0.5))).astype(int):
            band = np.arange(lag, 2 * lag + 1) if 2 * lag <= longest else np.arange(0)
            band = band[pairs[band] >= FEWEST_UNITS]
            if len(band) > 1:
                rungs.append(band[0])
                weight = pairs[band]
                if smooth:
                    band = np.arange(lag // 2 + 1, min(5 * lag // 2, longest) + 1)
                    weight = pairs[band] * np.sin(np.pi * (band / lag - 0.5) / 2) ** 2
                centred = weight * (band - np.average(band, weights=weight))
                slopes.append(np.zeros(longest + 1))
                slopes[-1][band] = centred / (centred @ band) / (2 * advances.step)
        weights = np.reshape(slopes, (len(rungs), longest + 1)).T
        variances, errors = advances.variances, advances.errors @ weights
        return cls(np.array(rungs) * advances.step, variances @ weights, variances[rungs], errors, advances.freedom)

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
        shares = np.tri(rungs) - np.tri(rungs, k=-POOLED_RUNGS)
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
