"""Where the leavers land, for the kernels with thin tails.

Leavers are gathered on the grid points, and convolved there. Gathering them, and drawing straight lines
between nodes, together add step²/3 to a kernel's variance, so the weights here are narrower by that much.
Every term is positive, so a tail keeps its relative accuracy however small it is: no round-off can grow in it.
"""

import math

import numpy as np

from abm.arrays import Floats
from abm.compiling import compiled, fma, inlined, inner
from abm.rules import kernels
from analysis.meanfield.ide.nodes import PLACE, RUNG, TYPES, VALUE, Nodes, plain_run
from analysis.meanfield.ide.plan import MOST_NODES, TOO_LARGE, Plan

_laplace_tail = inlined(kernels.laplace)
_normal_tail = inlined(kernels.normal)


@inlined
def _smooth(held: Floats, leaving: Floats, arriving: float, grid: Floats) -> None:
    for at in range(len(grid)):
        grid[at] = arriving * (
            held[at] * leaving[at] + 4 * held[at + 1] * leaving[at + 1] + held[at + 2] * leaving[at + 2]
        )


@inner
def gather(nodes: Nodes, plan: Plan, kind: int, rung: float, begin: int, end: int, first: int, grid: Floats) -> None:
    """Put one type's surviving leavers, from the nodes `begin` to `end`, on a grid that starts at the place `first`.

    Their number and their mean place are kept exactly. Where the variance responds, only those of one rung count.
    """
    places, chances = nodes[PLACE, begin:end], nodes[VALUE, begin:end]
    density, rungs = nodes[TYPES + kind, begin:end], nodes[RUNG, begin:end]
    arriving, responds = plan.propensities[kind] * (1 - plan.mortalities[kind]) / 6, plan.variance_responds
    cell = np.floor(places[0])
    point, near, right, behind, ahead = np.uint64(int(cell) - first), places[0] - cell, 0.0, 0.0, 0.0
    node = 0
    while node < len(places):
        left, right = right, density[node] * chances[node] * arriving
        if responds:
            nearness = 1 - abs(rungs[node] - rung)
            right = right * nearness if nearness > 0 else 0.0
        far = places[node] - cell
        if far - near == 1:
            behind, ahead = behind + (2 * left + right), left + 2 * right
        else:
            onward = (far - near) * (left * (2 * near + far) + right * (near + 2 * far))
            behind, ahead = behind + 3 * (far - near) * (left + right) - onward, ahead + onward
        near = far
        if far == 1:
            grid[point] = behind
            point, cell, near, behind, ahead = point + np.uint64(1), cell + 1, 0.0, ahead, 0.0
            steps = 0 if responds else plain_run(places, node)
            if steps > 1:  # The same sums, for a whole stretch at once.
                held, leaving, stretch = density[node:], chances[node:], grid[point:]
                stretch[0] = behind + 2 * right + held[1] * leaving[1] * arriving
                _smooth(held, leaving, arriving, stretch[1:steps])
                right = held[steps] * leaving[steps] * arriving
                behind = held[steps - 1] * leaving[steps - 1] * arriving + 2 * right
                node, point, cell = node + steps, point + np.uint64(steps), cell + steps
        node += 1
    grid[point] = behind
    if near > 0:
        grid[point + np.uint64(1)] = ahead


@inlined
def _laplace(grid: Floats, begin: int, end: int, variance: float, floor: float, landed: Floats) -> None:
    """One recursive pass each way, which is exact for an exponential. The variance is in steps²."""
    decay = _laplace_tail(1.0, variance)
    weight = 1 / math.sqrt(2 * variance) / (1 + 1 / (3 * variance))
    own = 1 - weight * (1 + decay) / (1 - decay) - weight
    leavers, inside, last = grid[begin:end], landed[begin:end], end - begin - 1
    rightward = leftward = 0.0
    for point in range(last + 1):
        back = np.uint64(last - point)
        rightward = fma(rightward, decay, leavers[point])
        leftward = fma(leftward, decay, leavers[back])
        inside[point] += fma(own, leavers[point], weight * rightward)
        inside[back] = fma(weight, leftward, inside[back])
    for value, point, way in ((weight * rightward, end, 1), (weight * leftward, begin - 1, -1)):
        least = max(min(floor, 1e-14 * value), 1e-300)
        while value > least and 0 <= point < len(landed):
            value *= decay
            landed[point] += value
            point += way


@inner
def _normal(grid: Floats, begin: int, end: int, variance: float, reach: float, landed: Floats) -> None:
    """A direct sum. The kernel is integrated over each step, which adds another step²/12 to take off."""
    narrowed, leavers = variance - 5 / 12, grid[begin:end]
    beyond = 1.0
    for distance in range(min(int(reach * math.sqrt(variance)) + 1, begin, len(landed) - end)):
        nearer, beyond = beyond, _normal_tail(distance + 0.5, narrowed)
        weight = (nearer - beyond) / 2
        for offset in (-distance, distance):
            target = landed[begin + offset : end + offset]
            for point in range(len(leavers)):
                target[point] += weight * leavers[point]


@inner
def _fold(landed: Floats, left: int, right: int, left_reflects: bool, right_reflects: bool) -> None:
    """Bring back those that landed beyond a reflecting wall. The walls are at the points `left` and `right`."""
    width = right - left
    for begin, end in ((0, left), (right + 1, len(landed))):
        for point in range(begin, end):
            back = abs(point - left) if left_reflects else point - left
            if back > width and right_reflects:
                back = abs(width - abs(width - back % (2 * width))) if left_reflects else 2 * width - back
            if 0 <= back <= width and 0 <= left + back < len(landed):
                landed[left + back] += landed[point]
    # A point on a wall stands for half a step.
    if left_reflects and left >= 0:
        landed[left] *= 2
    if right_reflects and right < len(landed):
        landed[right] *= 2


@inner
def _climb_ladder(nodes: Nodes, plan: Plan, ground: int) -> tuple[int, int]:
    """Turn each variance into a height on the ladder. Its leavers are shared between two rungs, with that mean.

    The rung `ground` stands for a variance of 0. Returns the lowest and highest rungs in use above it.
    """
    rungs, lowest, highest = nodes[RUNG], math.inf, -math.inf
    variance, height, gap = -1.0, 0.0, math.expm1(plan.rung)
    least = plan.variance * math.exp((ground + 1) * plan.rung)
    for node in range(len(rungs)):
        if rungs[node] != variance:
            variance = rungs[node]
            climbed = math.log(max(variance, least) / plan.variance) / plan.rung
            height = np.floor(climbed) + math.expm1((climbed - np.floor(climbed)) * plan.rung) / gap
            if variance < least:
                height = ground + variance / least
            if abs(height - np.rint(height)) < 1e-9:
                height = np.rint(height)
            lowest, highest = min(lowest, height), max(highest, height)
        rungs[node] = height
    return max(math.floor(lowest), ground + 1), math.ceil(highest)


@inner
def _land_in_place(nodes: Nodes, plan: Plan, ground: int) -> None:
    """Leave only the stayers in the nodes, and those that moved too little for the grid to show it."""
    chances, rungs = nodes[VALUE], nodes[RUNG]
    for kind in range(len(nodes) - TYPES):
        density, propensity, survival = nodes[TYPES + kind], plan.propensities[kind], 1 - plan.mortalities[kind]
        for node in range(len(rungs)):
            density[node] *= 1 - propensity * chances[node] * (1 - survival * max(ground + 1 - rungs[node], 0.0))
    chances[:] = 0.0


@inlined
def _has_leavers(nodes: Nodes, plan: Plan, kind: int, rung: int, node: int) -> bool:
    on_rung = not plan.variance_responds or abs(nodes[RUNG, node] - rung) < 1
    return on_rung and nodes[TYPES + kind, node] * nodes[VALUE, node] > 0


@compiled
def arrivals(nodes: Nodes, plan: Plan, peak: float, floor: float) -> tuple[int, Floats]:
    """The first place, and `landed[type, place − first]`. Points beyond a wall are to be ignored."""
    places, types = nodes[PLACE], len(nodes) - TYPES
    ground = math.ceil(math.log(plan.step**2 / 2 / plan.variance) / plan.rung) - 1
    lowest, highest = _climb_ladder(nodes, plan, ground) if plan.variance_responds else (0, 0)
    length = math.sqrt(plan.variance * math.exp(highest * plan.rung) / (1 if plan.normal else 2)) / plan.step
    near = length * plan.reach + 3
    far = near if plan.normal else max(near, length * (math.log(max(peak, floor)) - math.log(floor)))
    left = int(places[0]) if plan.slides else plan.left_wall
    first = int(max(places[0] - far, left - near))
    size = min(places[-1] + far, plan.right_wall + near) - first + 1
    if size * types > MOST_NODES:
        plan.trouble = TOO_LARGE
        return first, np.zeros((types, 0))
    landed, grid = np.zeros((types, int(size))), np.empty(int(size))
    for kind in range(types):
        for rung in range(lowest, highest + 1):
            begin, end = 0, len(places)
            while begin < end and not _has_leavers(nodes, plan, kind, rung, begin):
                begin += 1
            while begin < end and not _has_leavers(nodes, plan, kind, rung, end - 1):
                end -= 1
            if begin == end:
                continue
            begin, end = max(begin - 1, 0), min(end + 1, len(places))
            gather(nodes, plan, kind, float(rung), begin, end, first, grid)
            begin, end = math.floor(places[begin]) - first, math.ceil(places[end - 1]) - first + 1
            variance = plan.variance * math.exp(rung * plan.rung) / plan.step**2
            if plan.normal:
                _normal(grid, begin, end, variance, plan.reach, landed[kind])
            else:
                _laplace(grid, begin, end, variance, floor, landed[kind])
        _fold(landed[kind], left - first, plan.right_wall - first, plan.left_reflects, plan.right_reflects)
    if plan.variance_responds:
        _land_in_place(nodes, plan, ground)
    return first, landed
