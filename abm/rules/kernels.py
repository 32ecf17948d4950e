"""Dispersal kernels. All are symmetric, so each is given by its tail: the chance of going further than a distance."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from abm.arrays import Floats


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


def neighbour() -> Floats:
    return np.array([0.0, 1.0])


def table(weights: Sequence[float]) -> Floats:
    return np.array([0.0, *weights]) / math.fsum(weights)


def random_walk(steps: float) -> Floats:
    """A Poisson number of single steps: the difference of two Poisson counts, each with mean steps/2."""
    if steps == 0:
        return np.array([1.0])
    count = np.arange(int(steps + 20 * math.sqrt(steps)) + 50)
    log_factorial = np.cumsum(np.log(np.maximum(count, 1)))
    one_way = np.exp(count * math.log(steps / 2) - steps / 2 - log_factorial)
    chances = np.correlate(one_way, one_way, "full")[len(count) - 1 :]
    chances[1:] *= 2
    return chances / chances.sum()


# Each gives the chances of moving 0, 1, 2, … patches, either way.
DISCRETE_KERNELS: dict[str, Callable[..., Floats]] = {
    "neighbour": neighbour,
    "table": table,
    "random-walk": random_walk,
}


def tails_of(chances: Floats) -> Floats:
    """The chance of moving further than 0, 1, 2, … patches. The last is 0."""
    return np.minimum(np.append(np.cumsum(chances[:0:-1])[::-1], 0.0), 1.0)
