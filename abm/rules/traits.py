"""How an individual with a trait moves. Each draw follows from uniform numbers, which the members of a clump share."""

import math

from abm.arrays import Floats

KINDS = ("neighbour", "table", "random-walk", "poisson", "normal", "laplace", "cauchy")
_NEIGHBOUR, _TABLE, _WALK, _POISSON, _NORMAL, _LAPLACE, _CAUCHY = range(7)
_FEW = 8
_FURTHEST = 1e15  # patches


def poisson_quantile(mean: float, below: float) -> int:
    """By a search upward, from a count that has less than 1e-18 of the law below it."""
    count, mass, passed = 0, math.exp(-mean), 0.0
    for beyond in range(1, _FEW + 1):  # Most counts are found here, with no branch for the processor to guess.
        passed, mass = passed + mass, mass * (mean * (1 / beyond))
        count += below > passed
    if count < _FEW:
        return count
    below -= passed
    if mean > 200:
        count = int(mean - 9 * math.sqrt(mean))
        mass = math.exp(count * math.log(mean) - mean - math.lgamma(count + 1.0))
    while below > mass and (count < mean or mass > 1e-18):
        below, count = below - mass, count + 1
        mass *= mean / count
    return count


def jump(
    kind: int, width: float, tails: Floats, spacing: float, planar: bool, luck: tuple[float, float, float, float]
) -> tuple[int, int]:
    """The patches moved along x and y, by one of KINDS with this `width`. A table has its `tails` instead.

    With the same `luck`, four numbers between 0 and 1, a wider kernel goes further in the same direction.
    """
    way = 1 if luck[1] < 0.5 else -1
    if kind == _NEIGHBOUR:
        return (0, way) if planar and luck[0] < 0.5 else (way, 0)
    if kind == _TABLE:
        distance = 0
        while tails[distance] > luck[0]:
            distance += 1
        return way * distance, 0
    if kind == _POISSON:
        return way * poisson_quantile(width, luck[0]), 0
    if kind == _WALK:
        each = width / (4 if planar else 2)
        across = poisson_quantile(each, luck[0]) - poisson_quantile(each, luck[1])
        return across, poisson_quantile(each, luck[2]) - poisson_quantile(each, luck[3]) if planar else 0
    # The rest are a normal jump, whose variance is drawn as `abm.model.plane_kernels` says.
    if kind == _CAUCHY:
        deviation = width / abs(math.sqrt(-2 * math.log(luck[2])) * math.cos(2 * math.pi * luck[3]))
    else:
        deviation = math.sqrt(width * (-math.log(luck[2]) if kind == _LAPLACE else 1.0))
    length, angle = min(deviation * math.sqrt(-2 * math.log(luck[0])) / spacing, _FURTHEST), 2 * math.pi * luck[1]
    return math.floor(length * math.cos(angle) + 0.5), math.floor(length * math.sin(angle) + 0.5) if planar else 0
