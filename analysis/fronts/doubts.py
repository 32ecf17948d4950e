"""Signs that front paths are not the random walks that a diffusion constant describes."""

from dataclasses import replace

import numpy as np
from scipy import special

from abm.arrays import Floats
from analysis.fronts.paths import Paths

_SPANS = 8
_FAR_APART = 3  # spans
_LEVEL = 0.001  # the chance of a false alarm


def find_walls(paths: Paths) -> Floats:
    """`[side, 1]`: the wall that the sides share, or a nearer one that stops one side alone."""
    sides = (replace(paths, positions=one[:, None]).between() for one in paths.positions.swapaxes(0, 1))
    shared = find_wall(paths)
    if paths.positions.shape[1] == 1:
        return np.array([[shared]])
    return np.array([[min(find_wall(side), shared) if len(side.positions) else shared] for side in sides])


def find_wall(paths: Paths) -> float:
    """The position at which advancing fronts come to a halt, or inf if the paths show none.

    They do if those that came near the furthest position should have gone well beyond it in the time left.
    """
    x, top = paths.filled, np.nanmax(paths.filled)
    advances = np.diff(x, axis=2)
    margin = 3 * np.nanstd(advances)
    near = np.maximum.accumulate(x >= top - margin, axis=2)[:, :, :-1]
    known = np.isfinite(advances)
    free, held = advances[known & ~near], (known & near).sum(axis=2)
    if len(free) < 2 or free.mean() <= 4 * free.std() / np.sqrt(len(free)):
        return np.inf
    missing = np.maximum(free.mean() * (held - 1) - margin, 0).sum()
    return float(top - margin) if missing > 4 * free.std() * np.sqrt(held.sum()) + 1e-9 * abs(top) else np.inf


def speeds_differ(paths: Paths, *, lingering: bool = False) -> bool:
    """Whether fast replicates stay fast, judged by their advances over equal spans of time.

    An F test must set the replicates apart. Where bursts of speed are `lingering` into the next spans they do that
    too, so then advances that lie far apart in time must also go together.
    """
    advances = _advances_by_span(paths.wandering, _SPANS)
    advances = advances[np.isfinite(advances).sum(axis=1) > 0]
    count = np.isfinite(advances).sum(axis=1)
    between, within = len(count) - 1, int((count - 1).sum())
    if min(between, within) < 1:
        return False
    means = np.nanmean(advances, axis=1)
    lasting = count @ (means - np.nanmean(advances)) ** 2 / between
    passing = np.nansum((advances - means[:, None]) ** 2) / within
    if not lasting > passing * special.fdtri(between, within, 1 - _LEVEL):
        return False
    if not lingering:
        return True
    earlier, later = np.triu_indices(advances.shape[1], _FAR_APART)
    products = advances[:, earlier] * advances[:, later]
    products = products[np.isfinite(products)]
    if len(products) < len(earlier):  # No replicate was followed for long enough to tell.
        return True
    return bool(products.sum() > special.ndtri(1 - _LEVEL) * np.sqrt(products @ products))


def speed_change(paths: Paths) -> float:
    """The last third's speed as a multiple of the first third's. It is 1 unless they clearly differ."""
    advances = _advances_by_span(paths.filled, 3)
    first, _, last = advances[np.isfinite(advances).all(axis=1)].T
    if len(first) < 3 or first.mean() <= 0:
        return 1.0
    error = (last - first).std(ddof=1) / np.sqrt(len(first))
    clear = abs((last - first).mean()) > error * special.stdtrit(len(first) - 1, 1 - _LEVEL / 2)
    return float(last.mean() / first.mean()) if clear else 1.0


def side_ratio(paths: Paths) -> float:
    """The slower side's speed as a share of the faster's. It is 1 unless they clearly differ."""
    if paths.positions.shape[1] != 2:
        return 1.0
    advances = np.diff(paths.filled, axis=2)
    both = np.asarray(np.isfinite(advances).all(axis=1, keepdims=True))
    gains = np.where(both, advances, 0.0).sum(axis=2)[both.any(axis=(1, 2))]
    if len(gains) < 2 or gains.mean(axis=0).max() <= 0:
        return 1.0
    means, error = gains.mean(axis=0), np.diff(gains).std(ddof=1) / np.sqrt(len(gains))
    clear = np.ptp(means) > error * special.stdtrit(len(gains) - 1, 1 - _LEVEL / 2)
    return float(means.min() / means.max()) if clear else 1.0


def _advances_by_span(positions: np.ndarray, spans: int) -> np.ndarray:
    """`[replicate, span]`: the mean advance of a replicate's fronts over each of these equal spans of time."""
    length = max((positions.shape[2] - 1) // spans, 1)
    advances = np.diff(positions[:, :, : spans * length + 1 : length], axis=2)
    sides = np.isfinite(advances).sum(axis=1)
    return np.nansum(advances, axis=1) / np.where(sides > 0, sides, np.nan)
