"""Where a front stands in continuous space."""

import math

import numpy as np

from abm.arrays import Floats
from abm.compiling import compiled, inner
from abm.fronts import BIOMASS, FURTHEST
from analysis.meanfield.ide.nodes import PLACE, TOTAL, Nodes
from analysis.meanfield.ide.plan import Plan

RIGHT, LEFT = np.array([1, -1])


@inner
def outermost(nodes: Nodes, level: float, side: int) -> float:
    """The outermost place above a density, on the side RIGHT or LEFT. NaN if there is none."""
    places, total = nodes[PLACE], nodes[TOTAL]
    edge = len(total) - 1 if side > 0 else 0
    for node in range(edge, edge - side * len(total), -side):
        if total[node] > level:
            if node == edge:
                return places[node]
            share = (total[node] - level) / (total[node] - total[node + side])
            return places[node] + share * (places[node + side] - places[node])
    return math.nan


@inner
def _length_beyond(nodes: Nodes, plan: Plan, side: int) -> float:
    """The length above the threshold beyond the origin, or the integral of density / capacity there."""
    places, total, origin = nodes[PLACE], nodes[TOTAL], -plan.origin / plan.step
    length = 0.0
    for node in range(-1 if plan.slides else 0, len(total) - 1):
        # The segment before the first node is the level stretch that is not stepped.
        near = side * (places[node] - origin) if node >= 0 else min(0.0, places[0] - origin)
        far, inside, outside = side * (places[node + 1] - origin), total[max(node, 0)], total[node + 1]
        if side < 0:
            near, far, inside, outside = far, near, outside, inside
        if far <= 0:
            continue
        if near < 0:
            near, inside = 0.0, inside - near / (far - near) * (outside - inside)
        low, high = min(inside, outside), max(inside, outside)
        if plan.measure == BIOMASS:
            length += (far - near) * (low + high) / 2 / plan.capacity
        elif high > plan.level:
            length += (far - near) * (1.0 if low > plan.level else (high - plan.level) / (high - low))
    return length * plan.step


@compiled
def measure(nodes: Nodes, plan: Plan, fronts: Floats) -> None:
    """Fill `fronts[side]`, right then left, with the front's position and the furthest distance reached."""
    for number in range(len(fronts)):
        side = 1 - 2 * number
        furthest = side * (plan.origin + plan.step * outermost(nodes, plan.level, side))
        # Only the front of an endless population can retreat behind the origin.
        if math.isnan(furthest) or (furthest < 0 and not plan.endless):
            furthest = 0.0
        fronts[number, 0] = furthest if plan.measure == FURTHEST else _length_beyond(nodes, plan, side)
        fronts[number, 1] = furthest
