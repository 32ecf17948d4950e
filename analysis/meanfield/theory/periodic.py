"""The linear spreading speed on a periodic habitat (Kawasaki and Shigesada 2007).

A sparse tail exp(−κ·x) times a periodic shape grows by λ(κ) in a generation: the leading eigenvalue of one period's
linear map, with the kernel weighted by exp(κ·step). The speed is the least ln λ(κ) / κ.
"""

import math

import numpy as np

from abm.arrays import Floats
from abm.rules.kernels import width_in_patches
from abm.scenario import Scenario
from abm.scenario.factors import Quantity
from analysis.meanfield.theory.lines import Line, lines_of
from analysis.meanfield.theory.moments import either_way, kernel_moments
from analysis.meanfield.theory.spread import NO_GROWTH, NO_MOVEMENT, LinearSpread, no_speed, slowest

_MOST_CELLS = 400  # in a period
_CELLS_PER_LENGTH = 6  # of the kernel, in continuous space
_BLOCKED = no_speed("Nobody can cross the pattern's gaps, so the front stops at the first.")


def on_pattern(scenario: Scenario, growth: float, propensity: float, width: float) -> LinearSpread:
    """`growth`, `propensity` and the kernel's `width` are those of a sparse population, before the habitat."""
    for name, factor in scenario.habitat.items():
        if factor.kind != "pattern":
            return no_speed(f"factor.{name} is a {factor.kind}, so the front's speed depends on where it is.")
    if scenario.environment.propensity_spread or not (lines := lines_of(scenario)):
        return no_speed("No formula covers a pattern together with mutation or a propensity that varies in time.")
    period, parts = math.lcm(*(len(one.values or ()) for one in scenario.habitat.values())), 1
    if continuous := scenario.engine == "ide":
        length = width_in_patches(scenario.focal.kernel.kind, width, scenario.landscape.spacing)
        parts = math.ceil(_CELLS_PER_LENGTH / length)
    if period * parts * (1 + continuous) > _MOST_CELLS:
        return no_speed(f"The habitat repeats only after {period:,} patches, which is too long for the formula.")

    def along(quantity: Quantity) -> Floats:
        patterns = [one.values or () for one in scenario.factors_of(quantity).values() if one.habitat]
        return np.prod([np.ones(period), *(np.resize(values, period) for values in patterns)], axis=0)

    births = growth * along("births") * np.minimum(along("survival"), 1) * (along("capacity") > 0)
    patches = np.array([births, np.clip(propensity * along("propensity"), 0, 1), width * along("kernel")])

    def spread(line: Line, patches: Floats) -> LinearSpread:
        coarse = _on_cells(scenario, line, patches, parts)
        if not (continuous and coarse.applies and (fine := _on_cells(scenario, line, patches, 2 * parts)).applies):
            return coarse
        return fine._replace(speed=(4 * fine.speed - coarse.speed) / 3)  # The error goes as the square of a cell.

    sides = [
        max((spread(line, patches[:, ::way]) for line in lines), key=lambda one: one.speed if one.applies else -1)
        for way in (1, -1)[: 1 + scenario.start.two_sided]
    ]
    if all(one.applies for one in sides):
        return sides[0]._replace(speed=sum(one.speed for one in sides) / len(sides))
    return next(one for one in sides if not one.applies)


def _on_cells(scenario: Scenario, line: Line, patches: Floats, parts: int) -> LinearSpread:
    """`patches` holds each one's growth, chance of leaving and kernel's width. Each is cut into `parts` cells."""
    births, leaving, widths = np.repeat(patches, parts, axis=1)
    births, cells, step = births * line.births, len(births), scenario.landscape.spacing / parts
    kernels = {width: either_way(scenario, width, parts) for width in set(widths.tolist())}
    places = np.arange(cells)
    if not (births * leaving * line.arrives).any():
        return NO_MOVEMENT if births.any() else NO_GROWTH

    def log_growth(decay: float) -> float:
        moves = {width: np.arange(len(chances)) - len(chances) // 2 for width, chances in kernels.items()}
        with np.errstate(divide="ignore"):
            logs = {width: np.log(chances) + decay * step * moves[width] for width, chances in kernels.items()}
        top = max(0.0, *(one.max() for one in logs.values()))
        matrix = np.diag((1 - leaving * line.leaves) * math.exp(-top))  # [from, to]
        for width, weights in logs.items():
            around, own = np.bincount(moves[width] % cells, np.exp(weights - top), cells), widths == width
            matrix[own] += (leaving * line.arrives)[own, None] * around[(places - places[own, None]) % cells]
        return top + math.log(np.abs(np.linalg.eigvals(births[:, None] * matrix)).max() + 1e-300)

    if log_growth(0.0) <= 1e-15:
        return NO_GROWTH
    steepest = kernel_moments(scenario, float(widths[births * leaving > 0].max()) or 1.0).steepest
    found = slowest(log_growth, steepest)
    if found.decay < 0.99 * steepest or scenario.focal.kernel.continuous:
        return found
    slope = (log_growth(steepest / 2) - log_growth(steepest / 3)) / (steepest / 6)  # The edge is sharp.
    return LinearSpread(slope, math.inf) if slope > 1e-3 * step else _BLOCKED
