"""V(L), the variance of a front's advance over each lag L, from every pair of censuses that far apart."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from abm.arrays import Floats
from analysis.fronts.paths import Paths

FEWEST_UNITS = 10  # With fewer replicates than this, each is cut into spans of time to get a standard error.
_BATCH = 30_000  # positions transformed at once, so that they stay in the cache


@dataclass(frozen=True)
class Advances:
    """At the lags 0, `step`, 2·`step`, … `errors[unit, lag]` is each independent unit's part in the error of V."""

    step: float
    variances: Floats
    pairs: Floats
    errors: Floats
    freedom: float

    @classmethod
    def of(cls, paths: Paths) -> Advances:
        replicates, _, length = paths.positions.shape
        spans = math.ceil(FEWEST_UNITS / replicates)
        longest = (length - 1) * 2 // 3 if spans == 1 else (length - 1) // (2 * spans)
        squares, pairs = _squared_advances(paths, spans, longest)
        if replicates == 1:  # Its own mean speed has taken this share of the variance.
            squares /= 1 - np.arange(longest + 1) / length
        total = pairs.sum(axis=0)
        variances = squares.sum(axis=0) / np.maximum(total, 1)
        excess = (squares - variances * pairs) / np.maximum(total, 1)
        kept = 1 - 1 / replicates if replicates > 1 else 1.0  # The shared path uses up one replicate.
        units = len(squares)
        return cls(paths.step, variances, total, excess * math.sqrt(units / (units - 1) / kept), (units - 1) * kept)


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
