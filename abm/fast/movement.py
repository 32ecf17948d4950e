"""Dispersers on a row: from LEAVING to ARRIVED, by the kernel, between walls.

`walls` is (left cell, right cell). A wall at a landscape's end follows its boundary; any other is a mirror,
which stands for more of the same bulk.
"""

import numpy as np

from abm.compiling import inlined, inner
from abm.fast import plan as p
from abm.fast.chance.alias import Tables
from abm.fast.chance.draws import HALVES, Row, draw_by_count
from abm.fast.chance.generator import Dice, as_uniform, next_word
from abm.fast.chance.samplers import binomial
from abm.fast.plan import Plan
from abm.fast.stages import Field, add
from abm.rules import kernels, life_cycle
from abm.rules.native import FIRST_ARGUMENT, evaluate

Walls = tuple[int, int]

_FEW = 6
_FURTHEST = 1 << 55
reflect = inlined(life_cycle.reflect)
patch_edge = inlined(kernels.patch_edge)


@inner
def _settle(plan: Plan, arrived: Row, walls: Walls, cell: int, count: float, reached: Walls) -> Walls:
    """Add individuals that aim for `cell`, and return the range of cells reached so far."""
    left, right = walls
    if not left <= cell <= right:
        lose_left, lose_right = plan.absorbing and left == plan.first, plan.absorbing and right == plan.last
        if (lose_left and (cell < left or cell > 2 * right + 1 - left)) or (
            lose_right and (cell > right or cell < 2 * left - 1 - right)
        ):
            return reached
        cell = reflect(cell, left, right)
    if not 0 <= cell < len(arrived):
        plan.trouble = p.NO_ROOM
        return reached
    arrived[cell] += count
    return min(reached[0], cell), max(reached[1], cell + 1)


@inner
def move(
    plan: Plan, dice: Dice, tables: Tables, field: Field, tails: Row, walls: Walls, low: int, high: int
) -> tuple[int, int]:
    """Send the dispersers of the cells `low` to `high` on their way. Returns the range that they may now be in."""
    arrived, leaving = field[p.ARRIVED], field[p.LEAVING, low:high]
    expected, reach = plan.fractions or plan.splits, len(tails) - 1
    if plan.live_kernel or not (expected or (reach == 1 and tails[0] == 1)):
        reached = (low, high)
        for cell in range(low, high):
            if leaving[cell - low] > 0 and not plan.trouble:
                if plan.varying_kernel:
                    plan.kernel[FIRST_ARGUMENT] = field[p.WIDTH, cell]
                reached = _scatter(plan, dice, arrived, tails, walls, cell, leaving[cell - low], reached)
        return reached
    if low < reach or high + reach > len(arrived):
        plan.trouble = p.NO_ROOM
        return low, high
    if expected:
        if tails[0] < 1:
            add(leaving, 1 - tails[0], arrived[low:high])
        for distance in range(reach, 0, -1):
            half = (tails[distance - 1] - tails[distance]) / 2
            add(leaving, half, arrived[low - distance : high - distance])
            add(leaving, half, arrived[low + distance : high + distance])
    else:
        rightward = field[p.SCRATCH, low:high]
        draw_by_count(plan, dice, tables, HALVES, leaving, rightward)
        add(rightward, -1.0, leaving)
        add(leaving, 1.0, arrived[low - 1 : high - 1])
        add(rightward, 1.0, arrived[low + 1 : high + 1])
    reached = (max(low - reach, walls[0]), min(high + reach, walls[1] + 1))
    for first, beyond in ((low - reach, walls[0]), (walls[1] + 1, high + reach)):
        for cell in range(first, beyond):
            count, arrived[cell] = arrived[cell], 0.0
            _settle(plan, arrived, walls, cell, count, reached)
    return reached


@inlined
def _tail(plan: Plan, tails: Row, distance: int) -> float:
    """The chance of moving further than `distance` patches."""
    if not plan.live_kernel:
        return tails[min(distance, len(tails) - 1)]
    tail = evaluate(plan.kernel, patch_edge(distance, plan.spacing))
    return tail if tail > plan.thinnest and distance < _FURTHEST else 0.0


@inner
def _scatter(
    plan: Plan, dice: Dice, arrived: Row, tails: Row, walls: Walls, cell: int, count: float, reached: Walls
) -> Walls:
    """One patch's multinomial draw, as a binomial for each distance outward, and the last few one by one."""
    distance, further = 0, 1.0
    while count > 0 and not plan.trouble:
        tail = _tail(plan, tails, distance)
        stopping = 1 - tail / further
        if plan.fractions:
            stopped, count = count * stopping, count * (tail / further)
            rightward = stopped / 2
        elif count <= _FEW or (plan.live_kernel and count * stopping < 1):
            break
        else:
            stopped = binomial(dice, count, stopping)
            count -= stopped
            rightward = binomial(dice, stopped, 0.5) if distance else 0.0
        if rightward > 0:
            reached = _settle(plan, arrived, walls, cell + distance, rightward, reached)
        if stopped > rightward:
            reached = _settle(plan, arrived, walls, cell - distance, stopped - rightward, reached)
        distance, further = distance + 1, tail
    while count > 0 and not plan.trouble:
        word = next_word(dice)
        step = _quantile(plan, tails, distance, as_uniform(word) * further)
        reached = _settle(plan, arrived, walls, cell + step if word & np.uint64(1) else cell - step, 1.0, reached)
        count -= 1
    return reached


@inlined
def _quantile(plan: Plan, tails: Row, nearest: int, chance: float) -> int:
    """The first distance from `nearest` on whose tail is no more than `chance`."""
    far, stride = nearest, 1
    while _tail(plan, tails, far) > chance:
        nearest, far, stride = far + 1, far + stride, 2 * stride
    while nearest < far:
        middle = (nearest + far) // 2
        nearest, far = (middle + 1, far) if _tail(plan, tails, middle) > chance else (nearest, middle)
    return far
