"""Two dimensions: the same stages as on a row, run along each row of a rectangle, with four neighbours.

Cells are numbered row by row, and a frame of one cell around the rectangle catches those who step off it.
"""

import math

import numpy as np
from numpy.typing import NDArray

from abm import fronts
from abm.compiling import compiled, inlined, inner
from abm.fast import plan as p
from abm.fast.census import Log, begin_replicate, check_room, keep_cells, new_log, open_box, sum_up
from abm.fast.chance.alias import Tables
from abm.fast.chance.draws import HALVES, Row, draw_by_count, tables_for
from abm.fast.chance.generator import Dice, new_dice, seed, uniform
from abm.fast.plan import Plan
from abm.fast.stages import Field, add, compete, depart, draw_births, read_cues, reproduce, share_out, tally
from abm.outcome import Keep
from abm.rules.start import plane_founders
from abm.scenario import Scenario
from abm.streams import Stream

Spans = NDArray[np.int64]  # [row]: its first occupied cell, and the one after its last
front_position = inlined(fronts.front_position)


def run_on_plane(scenario: Scenario, replicates: range, stream: Stream, keep: Keep) -> Log:
    x, y, counts = plane_founders(scenario)
    plan, _ = p.make_plan(scenario)
    plan["columns"] = columns = len(x) + 2
    plan["first"] = first = (1 - y[0]) * columns + 1
    plan["origin"], plan["last"] = first - x[0], first + len(x) - 1
    log = new_log(scenario, len(replicates), keep, counts.size)
    if len(log.values) < len(log.boxes) * counts.size:
        check_room(log)
    field = np.zeros((p.COUNTS + len(scenario.type_propensities), columns * (len(y) + 2)))
    spans = np.zeros((2, len(y) + 2, 2), dtype=np.int64)
    numbers, key = np.array(replicates), np.array(stream, dtype=np.uint64)
    _run(plan, new_dice(), tables_for(plan), field, np.pad(counts, 1).reshape(1, -1), spans, key, numbers, log)
    if plan["trouble"][0]:
        raise p.error_of(plan)
    return log


@compiled
def _run(
    plans: NDArray[np.void],
    dice: Dice,
    tables: Tables,
    field: Field,
    start: NDArray[np.float64],
    spans: Spans,
    stream: NDArray[np.uint64],
    replicates: NDArray[np.int64],
    log: Log,
) -> None:
    plan = plans[0]
    occupied, rows = spans[0], spans.shape[1] - 2
    for number in range(len(replicates)):
        seed(dice, stream, replicates[number])
        begin_replicate(plan, dice, field, start, 0)
        for row in range(1, rows + 1):
            _trim(field[plan.total], occupied, row, row * plan.columns + 1, (row + 1) * plan.columns - 1)
        for generation in range(plan.generations + 1):
            plan.generation = generation
            if generation:
                _step(plan, dice, tables, field, occupied, spans[1])
            if plan.trouble:
                return
            _census(plan, field, occupied, log, number)


@inlined
def _trim(totals: Row, spans: Spans, row: int, low: int, high: int) -> None:
    while low < high and totals[high - 1] == 0:
        high -= 1
    while low < high and totals[low] == 0:
        low += 1
    spans[row, 0], spans[row, 1] = low, high


@inner
def _step(plan: Plan, dice: Dice, tables: Tables, field: Field, occupied: Spans, reached: Spans) -> None:
    rows, columns = len(occupied) - 2, plan.columns
    if plan.propensity_spread:
        plan.shift = plan.propensity_spread * (uniform(dice) - 0.5)
    for row in range(1, rows + 1):
        if plan.grow_first:
            reproduce(plan, dice, tables, field, occupied[row, 0], occupied[row, 1])
        read_cues(plan, field, occupied[row, 0], occupied[row, 1])
        low, high = (row + 1) * columns, row * columns
        for other in range(row - 1, row + 2):
            if occupied[other, 0] < occupied[other, 1]:
                low = min(low, occupied[other, 0] + (row - other) * columns - (other == row))
                high = max(high, occupied[other, 1] + (row - other) * columns + (other == row))
        reached[row, 0] = max(low, row * columns + 1)
        reached[row, 1] = max(min(high, (row + 1) * columns - 1), reached[row, 0])
    if plan.trouble:
        return
    for kind in range(plan.types):
        for row in range(1, rows + 1):
            depart(plan, dice, tables, field, kind, occupied[row, 0], occupied[row, 1])
            _move(plan, dice, tables, field, occupied[row, 0], occupied[row, 1])
        _meet_walls(plan, field[p.ARRIVED], rows)
        for row in range(1, rows + 1):
            arrived = field[p.ARRIVED, reached[row, 0] : reached[row, 1]]
            add(arrived, 1.0, field[p.COUNTS + kind, reached[row, 0] : reached[row, 1]])
            arrived[:] = 0.0
    for row in range(1, rows + 1):
        low, high = reached[row, 0], reached[row, 1]
        if plan.splits:
            draw_births(plan, dice, tables, field, low, high)
        tally(plan, field, low, high)
        if not plan.grow_first:
            reproduce(plan, dice, tables, field, low, high)
        if plan.trouble:
            return
        compete(plan, dice, tables, field, low, high)
        if plan.source:
            share_out(plan, dice, field, row * columns + 1, plan.whole_capacity)
        _trim(field[plan.total], occupied, row, low, high)


@inner
def _move(plan: Plan, dice: Dice, tables: Tables, field: Field, low: int, high: int) -> None:
    """Send a row's dispersers to the four neighbours: half to each axis, and half of those each way."""
    arrived, leaving, columns = field[p.ARRIVED], field[p.LEAVING, low:high], plan.columns
    if plan.fractions or plan.splits:
        for step in (-1, 1, -columns, columns):
            add(leaving, 0.25, arrived[low + step : high + step])
        return
    across, forward = field[p.SPARE, low:high], field[p.SCRATCH, low:high]
    draw_by_count(plan, dice, tables, HALVES, leaving, across)
    add(across, -1.0, leaving)
    for step in (1, columns):
        movers = leaving if step == 1 else across
        draw_by_count(plan, dice, tables, HALVES, movers, forward)
        add(forward, -1.0, movers)
        add(forward, 1.0, arrived[low + step : high + step])
        add(movers, 1.0, arrived[low - step : high - step])


@inner
def _meet_walls(plan: Plan, arrived: Row, rows: int) -> None:
    """Empty the frame, back into the edge patches unless the boundary absorbs. A step's bulk has no left edge."""
    columns = plan.columns
    for side in range(4):
        first = (columns, 2 * columns - 1, 1, (rows + 1) * columns + 1)[side]
        along, inward = (columns if side < 2 else 1), (1, -1, columns, -columns)[side]
        for place in range(rows if side < 2 else columns - 2):
            cell = first + place * along
            if not plan.absorbing or (plan.step and side == 0):
                arrived[cell + inward] += arrived[cell]
            arrived[cell] = 0.0


@inner
def _census(plan: Plan, field: Field, occupied: Spans, log: Log, number: int) -> None:
    totals, generation, origin, columns = field[plan.total], plan.generation, plan.origin, plan.columns
    rows, sides = len(occupied) - 2, log.positions.shape[1]
    for side in range(sides):
        if side == 0 and plan.two_sided:
            ray, unit = totals[plan.first : origin][::-1], plan.spacing
        elif side == sides - 1 and not (plan.source or plan.step):
            length = min(plan.last - origin, rows - origin // columns)
            ray = totals[origin + columns + 1 : origin + length * (columns + 1) + 1 : columns + 1]
            unit = plan.spacing * math.sqrt(2)
        else:
            ray, unit = totals[origin + 1 : plan.last + 1 : 1], plan.spacing
        position = front_position(ray, plan.measure, plan.front_count, plan.capacity)
        if plan.step and plan.measure == fronts.FURTHEST and position == 0:  # It may have retreated.
            reached = front_position(totals[plan.first : origin + 1], plan.measure, plan.front_count, plan.capacity)
            position = reached - (origin + 1 - plan.first)
        log.positions[number, side, generation] = position * unit
        if len(ray) and ray[len(ray) - 1] > plan.front_count:
            log.at_wall[number] = True
    if generation >= plan.generations - 1:
        for row in range(1, rows + 1):
            sum_up(log, number, generation, totals[occupied[row, 0] : occupied[row, 1]])
    box = (number, generation, plan.first - origin, columns - 2, 1 - origin // columns, rows)
    if log.recorded[generation] and open_box(plan, log, box):
        for row in range(1, rows + 1):
            keep_cells(plan, field, log, row * columns + 1, (row + 1) * columns - 1, 0)
