"""Moment generating functions M(κ) of the dispersal kernels: the mean of exp(κ·displacement)."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from abm.arrays import Floats
from abm.model.kernel import step_deviation
from abm.rules import kernels
from abm.scenario import Scenario

STEEPEST = 60.0  # κ × a kernel's length. A steeper tail is a sharp edge, to the precision of a float.


class Moments(NamedTuple):
    """ln M(κ) for κ up to `steepest`. A bounded kernel goes at most `reach`, in one direction with `reach_chance`."""

    log: Callable[[float], float]
    steepest: float
    reach: float = math.inf
    reach_chance: float = 0.0


def kernel_moments(scenario: Scenario, width: float, *, diagonal: bool = False) -> Moments:
    """For a thin-tailed kernel, as the scenario's engine applies it. `width` is its steps, mean or variance."""
    kernel, spacing = scenario.focal.kernel, scenario.landscape.spacing
    if kernel.kind == "neighbour":
        step = spacing / math.sqrt(2) if diagonal else spacing
        along = 0.5 if scenario.planar and not diagonal else 1.0
        lost = 0.0 if diagonal else lost_over_the_sides(scenario)
        return Moments(
            lambda decay: math.log1p(along * (math.cosh(decay * step) - 1) - lost), STEEPEST / step, step, along / 2
        )
    if diagonal:  # The axes are independent, and each has 1/√2 of the tail's steepness.
        axis = kernel_moments(scenario, width)
        return Moments(lambda decay: 2 * axis.log(decay / math.sqrt(2)), axis.steepest)
    width *= scenario.focal.kernel.axis_share
    if kernel.kind == "table":
        return _tabled(kernels.table(kernel.weights or ()), spacing)
    if kernel.kind == "random-walk":
        return Moments(lambda decay: width * (math.cosh(decay * spacing) - 1), STEEPEST / spacing)
    if kernel.kind == "poisson":
        return Moments(lambda decay: _poisson_either_way(decay * spacing, width), STEEPEST / spacing)
    if kernel.kind == "laplace":
        length = math.sqrt(width / 2)
        if scenario.engine == "ide":
            return Moments(lambda decay: -math.log1p(-((decay * length) ** 2)), 1 / length)
        return Moments(lambda decay: _laplace_on_patches(decay * spacing, spacing / length), 1 / length)
    if scenario.engine == "ide":
        return Moments(lambda decay: width * decay**2 / 2, STEEPEST / math.sqrt(width))
    patches = range(int(38 * math.sqrt(width) / spacing) + 2)
    tails = [1.0, *(kernels.normal(kernels.patch_edge(patch, spacing), width) for patch in patches)]
    return _tabled(-np.diff(tails), spacing)


def either_way(scenario: Scenario, width: float, parts: float = 1) -> Floats:
    """The chances of moves along x, from the furthest left to the furthest right, in so many `parts` of a patch."""
    kernel = scenario.focal.kernel
    tails = replace(kernel, spacing=kernel.spacing / parts, individuals=False).shadow_tails(width)
    chances = -np.diff(tails, prepend=1.0)
    return np.r_[chances[:0:-1] / 2, chances[0], chances[1:] / 2]


def lost_over_the_sides(scenario: Scenario) -> float:
    """The share of dispersers that a strip's absorbing sides take, once the density across it is half a sine wave."""
    patches = scenario.landscape.patches
    if not isinstance(patches, tuple) or scenario.landscape.boundary != "absorbing":
        return 0.0
    if scenario.focal.kernel.kind == "cauchy":
        return 0.0
    # This is exact for steps to the neighbours, and for other kernels holds on a strip that is far wider than they.
    variance = step_deviation(scenario.focal.kernel.shadow_tails(scenario.focal.kernel.width(0.0))) ** 2
    return variance * (1 - math.cos(math.pi / (patches[1] + 1)))


def _poisson_either_way(decay: float, mean: float) -> float:
    return float(np.logaddexp(mean * math.expm1(decay), mean * math.expm1(-decay))) - math.log(2)


def _laplace_on_patches(decay: float, fall: float) -> float:
    """The chances of 1, 2, … patches fall by exp(−fall) each, so each direction sums as a geometric series."""
    series = sum(math.exp(way - fall / 2) / -math.expm1(way - fall) for way in (decay, -decay) if way - fall / 2 < 700)
    return math.log(-math.expm1(-fall / 2) - math.expm1(-fall) * series / 2) if decay - fall / 2 < 700 else math.inf


def _tabled(chances: Floats, spacing: float) -> Moments:
    """From the chances of moving 0, 1, 2, … patches, either way."""
    patches = np.flatnonzero(chances > 0)
    distances = np.concatenate([patches, -patches]) * spacing
    log_chances = np.tile(np.log(chances[patches]) - math.log(2), 2)
    return Moments(
        lambda decay: float(np.logaddexp.reduce(log_chances + decay * distances)),
        STEEPEST / spacing,
        float(patches[-1] * spacing),
        float(chances[patches[-1]] / 2),
    )
