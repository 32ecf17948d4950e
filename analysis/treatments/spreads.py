"""Did the treatment change how much the replicates differ? Bonett's (2006) intervals, which allow for long tails.

A ratio is tested with the kurtosis that the two samples would share if it were the true one (Banga and Fox 2013).
"""

import math
from collections.abc import Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import fdtrc, stdtr, stdtrit

from abm.arrays import Floats, Ints
from analysis.designs.envelope import mean_of
from analysis.treatments.contrasts import ROUNDING
from analysis.treatments.groups import unit_numbers

LEAST_UNITS = 3
_Z = 1.959964
_LOGS = np.sinh(np.linspace(-3.5, 3.5, 4001))  # of the ratios of variances that are tried, about the observed one


class Sample(NamedTuple):
    """One treatment's `fronts` at a `time`. Those with the same number in `groups` are not independent."""

    fronts: Floats
    groups: Ints | None = None
    time: float = math.nan
    blocks: NDArray | None = None

    @property
    def units(self) -> int:
        return len(self.fronts if self.groups is None else set(self.groups))

    @property
    def worth(self) -> float:
        """As many independent replicates, from its groups at the least to all of them (Kish 1965)."""
        if self.groups is None or self.units == (size := len(self.fronts)):
            return self.units
        _, group, sizes = np.unique(self.groups, return_inverse=True, return_counts=True)
        within = np.square(self.fronts - (np.bincount(group, self.fronts) / sizes)[group]).sum() / (size - self.units)
        alike = max(1 - within / self.variance, 0)
        return max(size / (1 + (sizes @ sizes / size - 1) * alike), self.units)

    @property
    def variance(self) -> float:
        if len(self.fronts) < 2:
            return math.nan
        variance = float(self.fronts.var(ddof=1))
        return variance * bool(variance > ROUNDING**2 * np.square(self.fronts).max())

    @property
    def usable(self) -> bool:
        return self.units >= LEAST_UNITS and self.variance > 0

    @property
    def squares(self) -> float:
        return self.variance * (len(self.fronts) - 1)

    @property
    def fourths(self) -> float:
        """About a trimmed mean, which an odd front cannot draw toward itself."""
        size = len(self.fronts)
        cut = int(size * min(0.5 / math.sqrt(max(size - 4, 1)), 0.49))
        return float(((self.fronts - np.sort(self.fronts)[cut : size - cut].mean()) ** 4).sum())

    def doubt(self, kurtosis: Floats | float) -> Floats | float:
        """The variance of the logarithm of its variance."""
        return (kurtosis - (self.worth - 3) / self.worth) / (self.worth - 1)


def _spread(one: Sample) -> list[float]:
    """The sd and the cv, each with its 95% interval."""
    sd, mean = math.sqrt(one.variance), float(one.fronts.mean()) if len(one.fronts) else math.nan
    cv = sd / mean if mean > 0 else math.nan
    if not one.usable:
        return [sd, math.nan, math.nan, cv, math.nan, math.nan]
    small = one.worth / (one.worth - _Z)  # Bonett's allowance for a small sample
    error = small * math.sqrt(one.doubt(len(one.fronts) * one.fourths / one.squares**2)) / 2
    skew = float(((one.fronts - mean) ** 3).mean()) / sd**3
    of_cv = math.sqrt(error**2 + max(cv**2 - skew * cv, 0) / one.worth)
    ends = [math.sqrt(small) * math.exp(way * _Z * own) for own in (error, of_cv) for way in (-1, 1)]
    return [sd, sd * ends[0], sd * ends[1], cv, cv * ends[2], cv * ends[3]]


def ratio_of(first: Sample, second: Sample) -> list[float]:
    """The second's sd over the first's, the ends of its 95% interval, and p."""
    if not (first.usable and second.usable):
        return [math.sqrt(second.variance / first.variance) if first.variance > 0 else math.nan, *[math.nan] * 3]
    observed, freedom = math.log(second.variance / first.variance), first.units + second.units - 2
    tried = np.r_[0, observed + _LOGS]
    scale, size = np.exp(-tried), len(first.fronts) + len(second.fronts)
    kurtosis = size * (first.fourths + scale**2 * second.fourths) / (first.squares + scale * second.squares) ** 2
    one, other = first.doubt(kurtosis), second.doubt(kurtosis)
    scores = np.abs(observed - tried + (other - one) / 2) / np.sqrt(one + other)  # A logarithm is too low on average.
    kept = np.r_[observed, tried[scores <= stdtrit(freedom, 0.975)]]
    return [*np.exp(np.array([observed, kept.min(), kept.max()]) / 2), float(2 * stdtr(freedom, -scores[0]))]


def last_fronts(paths: Floats, times: Floats, replicates: pd.DataFrame) -> dict[str, Sample]:
    """From `paths[replicate, side, time]`: at the last census that all treatments share, or else at each one's own.

    A treatment has had a census if at least half of its replicates have. A replicate's two fronts are averaged.
    """
    fronts, treatments, units = pd.DataFrame(mean_of(paths, 1)), replicates["treatment"], unit_numbers(replicates)
    shares = fronts.notna().groupby(treatments.to_numpy(), sort=False).mean() * (times > 0)
    had, samples = shares.ge(shares.max(axis=1).clip(upper=0.5), axis=0), {}
    for name, own in had.iterrows():
        last = np.flatnonzero(had.all() if had.all().any() else own)[-1]
        rows = (treatments == name).to_numpy() & fronts[last].notna().to_numpy()
        samples[str(name)] = Sample(
            fronts[last].to_numpy()[rows], units[rows], float(times[last]), replicates["block"].to_numpy()[rows]
        )
    return samples


def spreads_of(samples: Mapping[str, Sample]) -> pd.DataFrame:
    rows = [(name, one.time, len(one.fronts), *_spread(one)) for name, one in samples.items()]
    columns = [name + end for name in ("sd", "cv") for end in ("", "_low", "_high")]
    return pd.DataFrame(rows, columns=["treatment", "generation", "replicates", *columns])


def spread_contrasts_of(samples: Mapping[str, Sample]) -> pd.DataFrame:
    rows = [(first, second, *ratio_of(samples[first], samples[second])) for first, second in combinations(samples, 2)]
    return pd.DataFrame(rows, columns=["first", "second", "ratio", "ratio_low", "ratio_high", "p"])


def within_blocks(samples: Mapping[str, Sample]) -> pd.DataFrame | None:
    """The contrasts of the fronts less their blocks' means, if an F test finds at 1% that the blocks differ."""
    inner, between, spent, left = {}, 0.0, 0, 0
    for name, one in samples.items():
        cells = pd.Series(one.fronts).groupby(one.blocks)
        gaps, sizes = (one.fronts - cells.transform("mean")).to_numpy(), cells.transform("size").to_numpy()
        between += np.nan_to_num(one.squares) - gaps @ gaps
        spent, left, kept = spent + cells.ngroups - 1, left + len(gaps) - cells.ngroups, sizes > 1
        fronts = gaps[kept] * np.sqrt(sizes[kept] / (sizes[kept] - 1))
        inner[name] = Sample(fronts, None if one.groups is None else one.groups[kept])
    within = sum(np.nan_to_num(one.squares) for one in samples.values()) - between
    differ = spent and left and within > 0 and fdtrc(spent, left, max(between, 0) / spent / (within / left)) <= 0.01
    return spread_contrasts_of(inner) if differ else None


def spread_warnings(samples: Mapping[str, Sample], unit: str) -> list[str]:
    lacking = ", ".join(name for name, one in samples.items() if not one.usable)
    return [
        f"{lacking}: the scatter between replicates has no interval or test, which take at least {LEAST_UNITS} "
        f"{unit}s whose last fronts differ."
    ] * bool(lacking) + [
        "The treatments share no census, so their scatter is compared at different times. It grows with time."
    ] * (len({one.time for one in samples.values()}) > 1)
