"""Generations with a Cauchy kernel, which reaches everywhere.

The convolution is by FFT. Its round-off is harmless here, since the true tail is far above it on the whole grid.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from abm.arrays import Floats
from abm.compiling import compiled
from abm.rules.kernels import cauchy
from analysis.meanfield.ide.fronts import measure
from analysis.meanfield.ide.generation import depart, settle
from analysis.meanfield.ide.nodes import PLACE, TOTAL, TYPES, VALUE, Nodes, spanning
from analysis.meanfield.ide.plan import TOO_LARGE, Plan
from analysis.meanfield.ide.spread import gather
from analysis.meanfield.ide.survey import Survey

MOST_POINTS = 2**20  # grid points × types
ACCELERATING_RANGE = 4_000  # kernel scales that are stepped beyond the start, where the tail grows
_TRUSTED = 0.5  # the share of that range in which a front does not feel its end

_tail = np.vectorize(cauchy, otypes=[float])


class Outrun(Exception):
    """An accelerating front has left the range that is stepped."""


class CauchyStepper:
    """`advance`, for one run."""

    def __init__(self, survey: Survey, start: Nodes, plan: Plan, fineness: float) -> None:
        self._survey, self._scale = survey, plan.length / plan.step
        self._margin = 64 * self._scale * fineness
        self._end = start[PLACE, -1] + ACCELERATING_RANGE * self._scale * max(fineness, 1)

    def __call__(self, nodes: Nodes, plan: Plan, conditions: Floats, fronts: Floats) -> Nodes:
        for generation, present in enumerate(conditions):
            first, last = self._range(nodes, plan)
            if (last - first) * (len(nodes) - TYPES) > MOST_POINTS * (8 if self._survey.accelerates else 1):
                plan.trouble = TOO_LARGE
                break
            nodes, peak = depart(spanning(nodes, first, last, plan.endless), plan, present)
            if plan.trouble:
                break
            # A negative floor keeps the whole range.
            nodes = settle(nodes, plan, first, _arrivals(nodes, plan), -1.0)
            if plan.trouble or (peak == 0 and math.isnan(plan.source_edge)):
                break
            measure(nodes, plan, fronts[generation])
            if self._survey.accelerates and last < plan.right_wall and self._is_outrun(nodes, plan):
                fronts[generation:] = math.nan
                raise Outrun
        return nodes

    def _is_outrun(self, nodes: Nodes, plan: Plan) -> bool:
        far = nodes[TOTAL, nodes[PLACE] > _TRUSTED * self._end]
        return bool(far.max() > min(plan.level, 0.1 * plan.capacity))

    def _range(self, nodes: Nodes, plan: Plan) -> tuple[int, int]:
        """The places to step. A tail that grows is needed from the first generation, and one that dies is not."""
        places, survey = nodes[PLACE], self._survey
        dense = places[nodes[TOTAL] > (survey.level if survey.accelerates else survey.founding)]
        front = dense[-1] if len(dense) else 0.0
        if survey.accelerates:
            right = self._end
        else:
            # Beyond this distance, neither an endless population nor one of this size can found a colony.
            ratio = 4 * survey.top * survey.lingering / survey.founding / math.pi * self._scale
            extent = math.inf if plan.endless else 2 * max(front, self._scale)
            right = front + max(self._margin, min(ratio, math.sqrt(ratio * extent)))
        left = min(front, 0) - self._margin if plan.endless else -right
        # The range grows in strides, so that the kernel's transform is seldom worked out.
        first = places[0] if left >= places[0] else left - self._margin
        last = places[-1] if right <= places[-1] else right * (1 if survey.accelerates else 1.1) + self._margin
        return int(max(first, plan.left_wall)), int(min(last, plan.right_wall))


@compiled
def _leavers(nodes: Nodes, plan: Plan) -> Floats:
    first = int(nodes[PLACE, 0])
    grid = np.zeros((len(nodes) - TYPES, int(nodes[PLACE, -1]) - first + 1))
    for kind in range(len(grid)):
        gather(nodes, plan, kind, 0.0, 0, nodes.shape[1], first, grid[kind])
    return grid


def _arrivals(nodes: Nodes, plan: Plan) -> Floats:
    leavers, scale = _leavers(nodes, plan), plan.length / plan.step
    points = leavers.shape[1]
    left = plan.left_reflects and nodes[PLACE, 0] == plan.left_wall
    right = plan.right_reflects and nodes[PLACE, -1] == plan.right_wall
    if left and right:  # Between two mirrors the cosines are the kernel's own modes.
        leavers[:, [0, -1]] *= 2
        waves = np.pi * np.arange(points) / (points - 1)
        landed = fft.idct(fft.dct(leavers, 1) * np.exp(-scale * waves) * (1 + waves**2 / 6), 1)
        return np.maximum(landed, 0)
    size, direct, mirrored, beyond = _transforms(points, scale)
    way = -1 if right else 1  # A lone mirror is put on the left.
    spectrum = fft.rfft(leavers[:, ::way], size)
    spectrum = spectrum * direct + (spectrum.conj() * mirrored if left or right else 0)
    landed = fft.irfft(spectrum, size)[:, :points][:, ::way]
    if plan.endless:
        types = len(leavers)
        bulk = nodes[TYPES:, 0] * nodes[VALUE, 0] * plan.propensities[:types] * (1 - plan.mortalities[:types])
        landed = landed + np.outer(bulk, beyond[:points] + (beyond[: points - 2 : -1] if right else 0))
    return np.ascontiguousarray(np.maximum(landed, 0))


@lru_cache(maxsize=2)
def _transforms(points: int, scale: float) -> tuple[int, NDArray, NDArray, Floats]:
    """The FFT's size, the kernel's transform, that of its image in a mirror at point 0, and its one-sided tail."""
    size, distances = fft.next_fast_len(2 * points, real=True), np.arange(2.0 * points + 1)
    chances = -np.diff(_tail(np.append(-0.5, distances + 0.5), scale)) / 2
    # Narrower by 5/12 of a step²: a third for gathering and straight lines, and a twelfth for integrating.
    weights = chances[:-1] - 5 / 24 * np.diff(np.append(chances[1], chances), 2)
    around = np.zeros(size)
    around[:points], around[size - points + 1 :] = weights[:points], weights[points - 1 : 0 : -1]
    return size, fft.rfft(around), fft.rfft(weights, size), _tail(distances[: 2 * points - 1], scale) / 2
