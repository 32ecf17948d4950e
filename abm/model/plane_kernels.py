"""Dispersal kernels in two dimensions. A disperser lands in the patch nearest to where its jump ends.

A random walk takes each step to one of the four neighbours, so each axis has half of its steps. The others are
radially symmetric, and their shadow on an axis is the row's kernel. Each is a normal jump along both axes, with a
variance that is fixed (normal), exponential (Laplace), or scale² over a squared standard normal (Cauchy).
"""

import math
from functools import lru_cache

import numpy as np

from abm.arrays import Floats
from abm.model.kernel import Kernel

RADIAL = ("laplace", "cauchy")  # In these, a long jump along one axis tends to be long along the other too.
PLANE_KERNELS = ("neighbour", "random-walk", "normal", *RADIAL)
_WRAPS = 64  # landscapes' lengths, beyond which a jump between reflecting walls ends anywhere alike


def jumps(kernel: Kernel, width: float, count: int, rng: np.random.Generator) -> Floats:
    """`[disperser, axis]`: the whole patches by which each moves. This is the kernels' definition."""
    kind, spacing = kernel.kind, kernel.spacing
    if kind == "random-walk":
        return np.subtract(*rng.poisson(width / 4, (2, count, 2))).astype(float)
    if kind == "cauchy":
        deviations = width / np.abs(rng.standard_normal((count, 1)))
    else:
        deviations = np.sqrt(width * (rng.standard_exponential((count, 1)) if kind == "laplace" else 1.0))
    return np.rint(deviations * rng.standard_normal((count, 2)) / spacing)


@lru_cache(maxsize=2)
def _mixture(kind: str) -> tuple[Floats, Floats]:
    """Standard deviations at a parameter of 1, and their weights: the trapezoid rule over the log of the variance."""
    step = 0.08 if kind == "laplace" else 0.25
    draws = np.exp(np.arange(-40 if kind == "laplace" else -80, 6, step))
    if kind == "laplace":
        return np.sqrt(draws), step * draws * np.exp(-draws)
    return 1 / np.sqrt(draws), step * np.sqrt(draws / (2 * math.pi)) * np.exp(-draws / 2)


def _parts(kernel: Kernel, width: float, reach: int) -> tuple[Floats, Floats]:
    """The kernel as parts that move along each axis independently: their weights, and `tails[part, distance]`."""
    kind = kernel.kind
    if kind not in RADIAL:
        tails = kernel.shadow_tails(width)[: reach + 1]
        return np.ones(1), np.pad(tails, (0, reach + 1 - len(tails)))[None, :]
    from scipy.special import erfc

    deviations, weights = _mixture(kind)
    unit = max(width if kind == "cauchy" else math.sqrt(width), 1e-100) / kernel.spacing
    return weights, erfc((np.arange(reach + 1) + 0.5) / (math.sqrt(2) * unit * deviations[:, None]))


def _one_way(chances: Floats) -> Floats:
    return chances / np.where(np.arange(chances.shape[1]), 2, 1)


def near_stencil(kernel: Kernel, width: float, reach: int) -> tuple[Floats, float]:
    """`[up, across]`, the chance of each move of up to `reach` patches into one quadrant; and that of any further."""
    weights, tails = _parts(kernel, width, reach)
    chances = _one_way(-np.diff(tails, prepend=1.0))
    return (chances.T * weights) @ chances, float(weights @ (tails[:, -1] * (2 - tails[:, -1])))


def whole_stencil(kernel: Kernel, width: float) -> Floats:
    """The same for every move that matters on this landscape. Those that its walls make alike are merged."""
    assert isinstance(kernel.patches, tuple)
    reach = (2 if kernel.absorbing else _WRAPS) * max(kernel.patches)
    if kernel.kind != "cauchy":
        reach = min(reach, len(kernel.shadow_tails(width)) - 1)
    weights, tails = _parts(kernel, width, reach)
    across, up = (_one_way(_within(tails, length, not kernel.absorbing)) for length in kernel.patches)
    stencil = (up.T * weights) @ across
    return np.where(stencil > kernel.thinnest, stencil, 0.0)


def _within(tails: Floats, length: int, reflecting: bool) -> Floats:
    """The chance of each distance. Between reflecting walls, distances that differ by 2·length end alike."""
    chances = -np.diff(tails, prepend=1.0)
    if not reflecting or chances.shape[1] <= length + 1:
        return chances[:, : 2 * length]
    chances = np.pad(chances, ((0, 0), (0, -chances.shape[1] % (2 * length))))
    around = chances.reshape(len(tails), -1, 2 * length).sum(axis=1) + tails[:, -1:] / (2 * length)
    around[:, 1:length] += around[:, :length:-1]
    return around[:, : length + 1]
