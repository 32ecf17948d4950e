"""Front paths of replicates on one grid of times, with NaN where a census is missing."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from abm.arrays import Flags, Floats

_FINEST_GRID = 8  # grid steps in a typical gap between censuses


@dataclass(frozen=True)
class Paths:
    """`positions[replicate, side, i]` at the times `start + i·step`."""

    positions: Floats
    start: float = 0.0
    step: float = 1.0

    @classmethod
    def from_censuses(cls, replicate: NDArray, side: NDArray, time: Floats, position: Floats) -> Paths:
        """From one entry for each census, in any order. Replicates and sides are numbered from 0.

        Times that share no coarse grid are moved to the nearest time of a fine one, at the fronts' mean speed.
        """
        order = np.lexsort((time, side, replicate))
        replicate, side, time, position = replicate[order], side[order], time[order], position[order]
        within = (np.diff(replicate) == 0) & (np.diff(side) == 0)
        gaps, start = np.diff(time)[within], float(time.min())
        step = _grid_step(time - start, gaps)
        place = np.rint((time - start) / step).astype(np.int64)
        speed = np.diff(position)[within].sum() / gaps.sum() if len(gaps) else 0.0
        positions = np.full((replicate.max() + 1, side.max() + 1, place.max() + 1), np.nan)
        positions[replicate, side, place] = position + speed * (start + place * step - time)
        return cls(positions, start, step)

    @property
    def times(self) -> Floats:
        return self.start + self.step * np.arange(self.positions.shape[2])

    @property
    def duration(self) -> float:
        return self.step * (self.positions.shape[2] - 1)

    @cached_property
    def seen(self) -> Flags:
        return np.isfinite(self.positions)

    @property
    def censuses(self) -> int:
        """How often the typical replicate was counted."""
        return int(np.median(self.seen.any(axis=1).sum(axis=1))) if self.positions.size else 0

    def arrival(self, position: float | Floats) -> float:
        """The first time at which any front is at this position, or its side's of `[side, 1]`, or beyond. Else inf."""
        there = (self.positions >= position).any(axis=(0, 1))
        return float(self.times[there.argmax()]) if there.any() else np.inf

    def between(self, first: float = -np.inf, last: float = np.inf) -> Paths:
        """The censuses in this span of time, of the replicates that have two or more there."""
        begin = int(np.searchsorted(self.times, first - 1e-9 * self.step))
        end = int(np.searchsorted(self.times, last + 1e-9 * self.step))
        moving = (self.seen[:, :, begin:end].sum(axis=2) > 1).any(axis=1)
        return replace(self, positions=self.positions[moving, :, begin:end], start=self.start + begin * self.step)

    @cached_property
    def filled(self) -> Floats:
        """The positions with each gap bridged by a straight line. Before the first census and after the last, NaN."""
        if self.seen.all():
            return self.positions
        filled, grid = self.positions.copy(), np.arange(self.positions.shape[2])
        for front in np.ndindex(filled.shape[:2]):
            if (seen := self.seen[front]).any():
                filled[front] = np.interp(grid, grid[seen], filled[front][seen], left=np.nan, right=np.nan)
        return filled

    @cached_property
    def speeds(self) -> Floats:
        """Each replicate's speed from its first census to its last, over its fronts."""
        advances = np.diff(self.filled, axis=2)
        return np.nansum(advances, axis=(1, 2)) / np.isfinite(advances).sum(axis=(1, 2)) / self.step

    @cached_property
    def wandering(self) -> Floats:
        """`filled` less the path that the replicates share, so that a common transient or season is no noise.

        The shared path sums the mean advances, and so takes no jump where a replicate drops out. Each advance is
        scaled up by what it lost to that mean. A lone replicate has only its own mean speed taken off.
        """
        advances = np.diff(self.filled, axis=2)
        known = np.isfinite(advances)
        over = 2 if len(advances) == 1 else 0
        count = known.sum(axis=over, keepdims=True)
        known &= count > 1
        advances = np.where(known, advances, 0.0)
        advances -= advances.sum(axis=over, keepdims=True) / np.maximum(count, 1)
        advances *= known * np.sqrt(count / np.maximum(count - 1, 1))
        edges = ((0, 0), (0, 0), (1, 0))
        inside = np.pad(known, edges) | np.pad(known, (*edges[:2], (0, 1)))
        return np.where(inside, np.pad(advances.cumsum(axis=2), edges), np.nan)

    def variance(self) -> Floats:
        """The variance of position between replicates at each time, over the sides. NaN without two replicates."""
        count = np.isfinite(self.filled).sum(axis=0)
        squares = np.nansum((self.filled - np.nansum(self.filled, axis=0) / np.maximum(count, 1)) ** 2, axis=(0, 1))
        freedom = np.maximum(count - 1, 0).sum(axis=0)
        return squares / np.where(freedom > 0, freedom, np.nan)


def _grid_step(elapsed: Floats, gaps: Floats) -> float:
    """The longest step of which all times are multiples, if that is not much shorter than a typical gap."""
    if not len(gaps):
        return float(elapsed.max()) or 1.0
    finest = float(max(np.median(gaps), gaps.mean() / 4)) / _FINEST_GRID
    times = np.unique(elapsed)
    shortest = np.diff(times).min()
    for parts in range(1, int(shortest / finest) + 1)[:_FINEST_GRID]:
        step = times[-1] / np.rint(times[-1] / shortest * parts)
        if np.allclose(times / step, np.rint(times / step), rtol=0, atol=1e-6):
            return float(step)
    return finest
