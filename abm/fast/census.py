"""What compiled runs write down, and how it becomes an Outcome."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from abm import limits, trouble
from abm.compiling import inner
from abm.fast import plan as p
from abm.fast.chance.draws import Row
from abm.fast.chance.generator import Dice, next_word
from abm.fast.plan import Plan
from abm.fast.stages import Field, copy, share_out, tally
from abm.outcome import AMPLITUDE_GENERATIONS, Counts, Keep, Outcome, has_died_out, pictured_generations
from abm.scenario import Scenario


class Log(NamedTuple):
    positions: NDArray[np.float64]  # [replicate, side, generation]
    measured_from: int  # Earlier positions are not needed, but for that at burn_in.
    at_wall: NDArray[np.bool_]
    endings: NDArray[np.float64]  # [replicate]: the last census's largest count, its total, and the total before
    recorded: NDArray[np.bool_]  # [generation]: whether its counts are kept
    boxes: NDArray[np.int64]  # as in Counts
    values: NDArray[np.float64]
    used: NDArray[np.int64]  # how many boxes and values have been written


def new_log(scenario: Scenario, replicates: int, keep: Keep, cells: int) -> Log:
    """An empty log, with room for `cells` cells in an average census."""
    recorded = np.full(scenario.generations + 1, keep == "counts")
    if keep == "pictures":
        recorded[pictured_generations(scenario)] = True
    censuses, types = int(recorded.sum()), len(scenario.type_propensities)
    cells = min(cells * censuses, limits.RECORDED_COUNTS // types)
    return Log(
        positions=np.zeros((replicates, len(scenario.sides), scenario.generations + 1)),
        measured_from=scenario.generations - AMPLITUDE_GENERATIONS if keep == "speeds" else 0,
        at_wall=np.zeros(replicates, dtype=bool),
        endings=np.zeros((replicates, 3)),
        recorded=recorded,
        boxes=np.empty((replicates * censuses, 6), dtype=np.int64),
        values=np.empty((replicates * cells, types)),
        used=np.zeros(2, dtype=np.int64),
    )


def check_room(log: Log) -> None:
    """Refuse to enlarge a log whose room for counts is already at the limit."""
    replicates, types = len(log.positions), log.values.shape[1]
    if len(log.values) >= replicates * (limits.RECORDED_COUNTS // types):
        raise trouble.too_many_counts()


def outcome_of(scenario: Scenario, log: Log, keep: Keep) -> Outcome:
    peak, total, before = log.endings.T
    if scenario.agents:
        extinct = total < 0.5
    else:
        scale = scenario.landscape.scale
        extinct = np.array([has_died_out(scenario, *row) for row in zip(peak / scale, total, before, strict=True)])
    outcome = Outcome.measure(scenario, log.positions, extinct, log.at_wall, keep)
    counts = Counts(log.boxes[: log.used[0]], log.values[: log.used[1]])
    if keep == "pictures":
        return replace(outcome, profiles=counts.profiles(scenario))
    return replace(outcome, counts=counts) if keep == "counts" else outcome


@inner
def begin_replicate(plan: Plan, dice: Dice, field: Field, start: NDArray[np.float64], low: int) -> None:
    """Lay out the founders from `low` on: `start` holds their totals, or else a row for each type."""
    plan.terrain, plan.shift = next_word(dice), 0.0
    high = low + start.shape[1]
    if len(start) == plan.types:
        for kind in range(plan.types):
            copy(start[kind], field[p.COUNTS + kind, low:high])
        tally(plan, field, low, high)
    else:
        for cell in range(low, high):
            share_out(plan, dice, field, cell, start[0, cell - low])


@inner
def sum_up(log: Log, number: int, generation: int, totals: Row) -> None:
    """Add some cells of one of the last two censuses to a replicate's ending."""
    ending, last = log.endings[number], generation == len(log.recorded) - 1
    for cell in range(len(totals)):
        ending[1 if last else 2] += totals[cell]
        ending[0] = max(ending[0], totals[cell]) if last else 0.0


@inner
def open_box(plan: Plan, log: Log, box: tuple[int, int, int, int, int, int]) -> bool:
    """Begin a census, if there is room for it."""
    if log.used[1] + box[3] * box[5] > len(log.values):
        plan.trouble = p.NO_CENSUS_ROOM
        return False
    for i in range(6):
        log.boxes[log.used[0], i] = box[i]
    log.used[0] += 1
    return True


@inner
def keep_cells(plan: Plan, field: Field, log: Log, first: int, beyond: int, bulk: int) -> None:
    """Write down the cells `first` to `beyond`. Those before the cell `bulk` are like it."""
    for cell in range(first, beyond):
        for kind in range(plan.types):
            log.values[log.used[1], kind] = field[p.COUNTS + kind, max(cell, bulk)]
        log.used[1] += 1
