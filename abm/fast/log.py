"""What compiled runs write down at each census, and how it becomes an Outcome."""

from dataclasses import replace
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from abm import fronts, limits, trouble
from abm.arrays import Flags, Floats
from abm.compiling import inlined, inner
from abm.fast.records import Axes, FloatGrid, IntGrid, Record
from abm.fast.world import NO_CENSUS_ROOM, World
from abm.outcome import AMPLITUDE_GENERATIONS, Counts, Keep, Outcome, no_arrivals, pictured_generations
from abm.scenario import Scenario

_front_position = inlined(fronts.front_position)
_meets_wall = inlined(fronts.meets_wall)


class Log(Record):
    # How fronts are measured, with counts in individuals.
    measure: int
    front_count: float
    capacity: float
    spacing: float
    absorbing: bool
    burn_in: int
    measured_from: int  # Earlier positions are not needed, but for that at burn_in.

    positions: Annotated[Floats, Axes(3)]  # [replicate, side, generation]
    at_wall: Flags
    endings: FloatGrid  # [replicate]: the last census's largest count, its total, and the total before
    recorded: Flags  # [generation]: whether its counts are kept
    boxes: IntGrid  # as in Counts
    values: FloatGrid
    arrivals: Annotated[NDArray[np.int32], Axes(3)]  # as in Outcome, or empty
    boxes_used: int = 0
    values_used: int = 0


def new_log(scenario: Scenario, replicates: int, keep: Keep, cells: int, arrivals: bool = False) -> Log:
    """An empty log, with room for `cells` cells in an average census."""
    recorded = np.full(scenario.generations + 1, keep == "counts")
    if keep == "pictures":
        recorded[pictured_generations(scenario)] = True
    censuses, types = int(np.count_nonzero(recorded)), len(scenario.focal.classes)
    cells = min(cells * censuses, limits.RECORDED_COUNTS // types)
    return Log(
        measure=fronts.MEASURES[scenario.front.measure],
        front_count=scenario.front_count,
        capacity=scenario.focal.room,
        spacing=scenario.landscape.spacing,
        absorbing=scenario.landscape.boundary == "absorbing",
        burn_in=scenario.front.burn_in,
        measured_from=scenario.generations - AMPLITUDE_GENERATIONS if keep == "speeds" else 0,
        positions=np.zeros((replicates, len(scenario.sides), scenario.generations + 1)),
        at_wall=np.zeros(replicates, dtype=bool),
        endings=np.zeros((replicates, 3)),
        recorded=recorded,
        boxes=np.empty((replicates * censuses, 6), dtype=np.int64),
        values=np.empty((replicates * cells, types)),
        arrivals=no_arrivals(scenario, replicates * arrivals),
    )


def check_room(log: Log) -> None:
    """Refuse to enlarge a log whose room for counts is already at the limit."""
    replicates, types = len(log.positions), log.values.shape[1]
    if len(log.values) >= replicates * (limits.RECORDED_COUNTS // types):
        raise trouble.too_many_counts()


def outcome_of(scenario: Scenario, log: Log, extinct: Flags, keep: Keep) -> Outcome:
    outcome = Outcome.measure(scenario, log.positions, extinct, log.at_wall, keep)
    outcome = replace(outcome, arrivals=log.arrivals) if len(log.arrivals) else outcome
    counts = Counts(log.boxes[: log.boxes_used], log.values[: log.values_used])
    if keep == "pictures":
        return replace(outcome, profiles=counts.profiles(scenario))
    return replace(outcome, counts=counts) if keep == "counts" else outcome


@inlined
def front_position(log: Log, outward: Floats) -> float:
    """A front's place in patches, from the counts of the patches beyond the origin on its side."""
    return _front_position(outward, log.measure, log.front_count, log.capacity)


@inner
def watch_wall(log: Log, number: int, outward: Floats) -> None:
    """Note if a front has met the wall, from the true counts of all patches between the origin and that wall."""
    if not log.at_wall[number]:
        log.at_wall[number] = _meets_wall(outward, log.front_count, log.absorbing)


@inner
def sum_up(log: Log, number: int, generation: int, totals: Floats) -> None:
    """Add some cells of one of the last two censuses to a replicate's ending."""
    ending, last = log.endings[number], generation == len(log.recorded) - 1
    for cell in range(len(totals)):
        ending[1 if last else 2] += totals[cell]
        ending[0] = max(ending[0], totals[cell]) if last else 0.0


@inlined
def open_box(log: Log, world: World, box: tuple[int, int, int, int, int, int]) -> bool:
    """Begin a census, if there is room for it."""
    if log.values_used + box[3] * box[5] > len(log.values):
        world.trouble = NO_CENSUS_ROOM
        return False
    for i in range(6):
        log.boxes[log.boxes_used, i] = box[i]
    log.boxes_used += 1
    return True


@inlined
def keep_cells(log: Log, world: World, first: int, beyond: int, bulk: int) -> None:
    """Write down the cells `first` to `beyond`. Those before the cell `bulk` are like it."""
    counts, values = world.counted, log.values[log.values_used :]
    for cell in range(first, beyond):
        for kind in range(len(counts)):
            values[cell - first, kind] = counts[kind, max(cell, bulk)]
    log.values_used += beyond - first
