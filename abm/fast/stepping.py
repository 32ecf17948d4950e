"""Generations on a row of patches, and the censuses between them.

Only the occupied cells are stepped, less those that have been left behind: a step's quiet bulk, which is
exact, or what lies behind a window, which is an approximation.
"""

import numpy as np
from numpy.typing import NDArray

from abm import fronts
from abm.compiling import compiled, inlined, inner
from abm.fast import plan as p
from abm.fast.census import Log, begin_replicate, keep_cells, open_box, sum_up
from abm.fast.chance.alias import Tables
from abm.fast.chance.draws import Row
from abm.fast.chance.generator import Dice, seed, uniform
from abm.fast.movement import Walls, move
from abm.fast.plan import Plan
from abm.fast.stages import Field, add, compete, depart, draw_births, read_cues, reproduce, share_out, tally
from abm.rules.reach import STEP_CENSUS_DEPTH

_SAME = 1e-14  # the relative difference at which a patch has joined a quiet bulk
_SLACK = 8  # cells that are kept or added beyond need, so that a quiet bulk's edge moves only now and then
front_position = inlined(fronts.front_position)


@inner
def step_span(
    plan: Plan, dice: Dice, tables: Tables, field: Field, tails: Row, walls: Walls, low: int, high: int
) -> tuple[int, int]:
    """One generation of the cells `low` to `high`. Returns the range that is occupied afterwards."""
    if plan.grow_first:
        reproduce(plan, dice, tables, field, low, high)
    if not plan.trouble:
        read_cues(plan, field, low, high)
    begin, end = low, high
    for kind in range(plan.types):
        if plan.trouble:
            return begin, end
        depart(plan, dice, tables, field, kind, low, high)
        left, right = move(plan, dice, tables, field, tails, walls, low, high)
        add(field[p.ARRIVED, left:right], 1.0, field[p.COUNTS + kind, left:right])
        field[p.ARRIVED, left:right] = 0.0
        begin, end = min(begin, left), max(end, right)
    if plan.splits:
        draw_births(plan, dice, tables, field, begin, end)
    tally(plan, field, begin, end)
    if not plan.grow_first:
        reproduce(plan, dice, tables, field, begin, end)
    if not plan.trouble:
        compete(plan, dice, tables, field, begin, end)
    return begin, end


@inner
def _follow_bulk(plan: Plan, field: Field, margin: int, low: int, high: int) -> int:
    """The new left wall of a step, with `margin` cells of unchanged bulk before the first that differs."""
    differs = high
    for kind in range(plan.types):
        counts = field[p.COUNTS + kind]
        for cell in range(low + 1, differs):
            if abs(counts[cell] - counts[low]) > _SAME * field[plan.total, low]:
                differs = cell
                break
    wall = low if margin <= differs - low <= margin + 2 * _SLACK else differs - margin - _SLACK
    if wall < 0:
        plan.trouble = p.NO_ROOM
        return low
    for layer in range(p.COUNTS, p.COUNTS + plan.types):
        field[layer, min(wall, low) : differs] = field[layer, low]
        field[layer, low : max(wall, low)] = 0.0
    tally(plan, field, min(wall, low), differs)
    return wall


@inlined
def _window_edge(plan: Plan, totals: Row, edge: int, home: int, tip: int, outward: int) -> int:
    """The innermost cell that one side still steps. It follows the front, but passes only well-filled patches."""
    while (tip - home) * outward > 0 and totals[tip] <= plan.front_count:
        tip -= outward
    while (tip - edge) * outward > plan.window and totals[edge] >= plan.settled_count:
        edge += outward
    while (tip - edge) * outward < plan.window and edge != home:
        edge -= outward
    return edge


@inner
def _position(plan: Plan, totals: Row, edge: int, end: int, outward: int) -> float:
    """One front's place in patches. The cells from the origin up to `edge` have been left behind, and are alike."""
    start = edge if (edge - plan.origin) * outward > 0 else plan.origin + outward
    if plan.step and plan.measure == fronts.FURTHEST:
        start = edge  # A step's front can retreat past the origin.
    cells = totals[start : max(end, start)] if outward > 0 else totals[min(end, start + 1) : start + 1][::-1]
    position = front_position(cells, plan.measure, plan.front_count, plan.capacity)
    behind = (start - plan.origin) * outward - 1
    if plan.measure == fronts.FURTHEST:
        return position + behind if position else 0.0
    if plan.quiet_bulk:
        return position + behind * front_position(
            totals[edge : edge + 1], plan.measure, plan.front_count, plan.capacity
        )
    return position + behind


@inner
def _replicate(
    plan: Plan, dice: Dice, tables: Tables, field: Field, tails: Row, span: Walls, margin: int, log: Log, number: int
) -> Walls:
    """Run one replicate from the counts in `span`, and log it. Returns the range occupied at the end."""
    totals, positions = field[plan.total], log.positions[number]
    low, high = span
    home = low if plan.step else plan.origin
    left_edge, right_edge = home, home
    for generation in range(plan.generations + 1):
        plan.generation = generation
        if generation and low < high:
            if plan.propensity_spread:
                plan.shift = plan.propensity_spread * (uniform(dice) - 0.5)
            if plan.two_sided and left_edge < right_edge:
                low, _ = step_span(plan, dice, tables, field, tails, (plan.first, left_edge), low, left_edge + 1)
            if plan.step or left_edge < right_edge:
                _, high = step_span(plan, dice, tables, field, tails, (right_edge, plan.last), right_edge, high)
            else:
                low, high = step_span(plan, dice, tables, field, tails, (plan.first, plan.last), low, high)
            if plan.source:
                share_out(plan, dice, field, plan.origin, plan.whole_capacity)
                low = plan.origin
            while high > (right_edge + 1 if plan.step or left_edge < right_edge else low) and totals[high - 1] == 0:
                high -= 1
            while not plan.step and low < (high if left_edge == right_edge else left_edge) and totals[low] == 0:
                low += 1
        if plan.quiet_bulk and not plan.trouble:
            low = right_edge = _follow_bulk(plan, field, margin, low, high)
        elif plan.window and low <= home < high:
            right_edge = _window_edge(plan, totals, right_edge, home, high - 1, 1)
            if plan.two_sided:
                left_edge = _window_edge(plan, totals, left_edge, home, low, -1)
        if plan.trouble:
            break
        if generation >= log.measured_from or generation == plan.burn_in:
            positions[-1, generation] = _position(plan, totals, right_edge, high, 1) * plan.spacing
            if plan.two_sided:
                positions[0, generation] = _position(plan, totals, left_edge, low, -1) * plan.spacing
        if (high > plan.last and totals[plan.last] > plan.front_count) or (
            plan.two_sided and low == plan.first and totals[low] > plan.front_count
        ):
            log.at_wall[number] = True
        if generation >= plan.generations - 1:
            sum_up(log, number, generation, totals[low:high])
        if log.recorded[generation]:
            _record(plan, field, log, number, low, high)
    return low, high


@inner
def _record(plan: Plan, field: Field, log: Log, number: int, low: int, high: int) -> None:
    """Keep the counts of a whole finite landscape, or else of the origin and all that is occupied."""
    first, beyond = min(low, plan.origin), max(high, plan.origin + 1)
    if plan.step:
        front = high - 1
        while front > low and field[plan.total, front] <= plan.front_count:
            front -= 1
        first = min(front if front > low else plan.origin, plan.origin) - STEP_CENSUS_DEPTH
    if plan.last < p.ENDLESS and plan.whole_census:
        first, beyond = first if plan.step else plan.first, plan.last + 1
    if open_box(plan, log, (number, plan.generation, first - plan.origin, beyond - first, 0, 1)):
        keep_cells(plan, field, log, first, beyond, low if plan.step else first)


@compiled
def run_row(
    plans: NDArray[np.void],
    dice: Dice,
    tables: Tables,
    field: Field,
    tails: Row,
    start: NDArray[np.float64],
    low: int,
    margin: int,
    stream: NDArray[np.uint64],
    replicates: NDArray[np.int64],
    log: Log,
) -> Walls:
    """Run replicates from `start[layer, cell − low]`, which holds totals, or a layer for each type.

    The last replicate's counts stay in `field`, in the range returned.
    """
    plan = plans[0]
    begin = end = low
    for number in range(len(replicates)):
        field[:, begin:end] = 0.0
        seed(dice, stream, replicates[number])
        begin_replicate(plan, dice, field, start, low)
        begin, end = _replicate(plan, dice, tables, field, tails, (low, low + start.shape[1]), margin, log, number)
        if plan.trouble:
            break
    return begin, end
