"""Dispersal kernels. All are symmetric, so each is given by its tail: the chance of going further than a distance."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from abm.arrays import Floats
from abm.limits import KERNEL_WIDTH_EVER


def laplace(distance: float, variance: float) -> float:
    return math.exp(-distance * math.sqrt(2 / variance)) if variance > 0 else 0.0


def normal(distance: float, variance: float) -> float:
    return math.erfc(distance / math.sqrt(2 * variance)) if variance > 0 else 0.0


def cauchy(distance: float, scale: float) -> float:
    return 2 / math.pi * math.atan2(scale, distance)


CONTINUOUS_KERNELS: dict[str, Callable[[float, float], float]] = {
    "laplace": laplace,
    "normal": normal,
    "cauchy": cauchy,
}


def patch_edge(patches: int, spacing: float) -> float:
    """The distance from a patch's centre to the far edge of the patch that lies `patches` away."""
    return (patches + 0.5) * spacing


def table(weights: Sequence[float]) -> Floats:
    """The chances of moving 0, 1, 2, … patches. The neighbour kernel has the one weight 1."""
    return np.array([0.0, *weights]) / math.fsum(weights)


def random_walk(steps: float, chances: Floats) -> None:
    """A Poisson number of single steps. The chance of ending d patches to one side is exp(−steps)·I_d(steps).

    The ratios of those Bessel functions are found from far out inward, the direction in which errors fade.
    """
    ratio = 0.0
    for distance in range(len(chances) - 1, 0, -1):
        chances[distance] = ratio = steps / (2 * distance + steps * ratio)
    chances[0] = total = 1.0
    for distance in range(1, len(chances)):
        chances[distance] *= chances[distance - 1] * (2 if distance == 1 else 1)
        total += chances[distance]
    for distance in range(len(chances)):
        chances[distance] /= total


def poisson(mean: float, chances: Floats) -> None:
    """A Poisson distance, worked out from the likeliest one outward."""
    mode = int(mean)
    chances[mode] = total = 1.0
    for distance in range(mode + 1, len(chances)):
        chances[distance] = chances[distance - 1] * mean / distance
        total += chances[distance]
    for distance in range(mode, 0, -1):
        chances[distance - 1] = chances[distance] * distance / mean
        total += chances[distance - 1]
    for distance in range(len(chances)):
        chances[distance] /= total


# Each fills an array with the chances of moving 0, 1, 2, … patches, either way. It needs `distances_needed` of them.
DISCRETE_KERNELS: dict[str, Callable[[float, Floats], None]] = {"random-walk": random_walk, "poisson": poisson}


def distances_needed(width: float, centred: bool, thinnest: float) -> int:
    """Enough to pass the tail `thinnest` of a discrete kernel. A random walk is `centred` on 0, not on its width."""
    depth = 10 - math.log(thinnest)
    return int((0.0 if centred else width) + math.sqrt(2 * depth * width) + depth / 2)


def width_in_patches(kind: str, width: float, spacing: float) -> float:
    """About how far a kernel with this parameter carries a disperser."""
    length = width if kind in ("cauchy", "poisson") else math.sqrt(width)
    return length / spacing if kind in CONTINUOUS_KERNELS else length


def widest_parameter(kind: str, spacing: float, patches: float = KERNEL_WIDTH_EVER) -> float:
    """The parameter at which a kernel is so many patches wide, by default the limit."""
    return (patches / width_in_patches(kind, 1.0, spacing)) ** (1 if kind in ("cauchy", "poisson") else 2)


def tails_of(chances: Floats) -> Floats:
    """The chance of moving further than 0, 1, 2, … patches. The last is 0."""
    return np.minimum(np.append(np.cumsum(chances[:0:-1])[::-1], 0.0), 1.0)
