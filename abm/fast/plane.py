"""A rectangle of patches: its memory, its run and its census.

Cells are numbered row by row, inside a frame of one cell. Each row has its own span of occupied cells.
"""

import math

import numpy as np

from abm import fronts
from abm.compiling import inlined
from abm.fast.founders import Founders, Start, founders_of
from abm.fast.life_cycle import LifeCycle, count, draw_environment
from abm.fast.log import Log, check_room, front_position, keep_cells, new_log, open_box, sum_up, watch_wall
from abm.fast.records import Record, method
from abm.fast.world import World, error_of, fill, new_world
from abm.lab import Lab
from abm.outcome import Keep
from abm.scenario import Scenario
from abm.scenario.start import end_patches, end_rows, plane_founders
from abm.streams import Stream


class PlaneRun(Record):
    cycle: LifeCycle
    world: World
    founders: Founders
    log: Log
    two_sided: bool
    diagonal: bool  # The last of its fronts runs along the diagonal.
    step: bool

    @method
    def run(self) -> None:
        """Run and log every replicate, or stop at the first trouble."""
        world, spans = self.world, self.world.spans
        for number in range(len(self.founders.replicates)):
            _clear(world)
            self.founders.begin(world, number)
            for first in range(self.founders.low, self.founders.low + self.founders.counts.shape[2], world.columns):
                spans[first // world.columns, 0], spans[first // world.columns, 1] = (
                    first + 1,
                    first + world.columns - 1,
                )
            for generation in range(len(self.log.recorded)):
                world.generation = generation
                if generation:
                    draw_environment(self.cycle, world)
                    self.cycle.step(world)
                if world.trouble:
                    return
                for row in range(len(spans)):
                    count(self.cycle, world, spans[row, 0], spans[row, 1])
                _trim(world)
                _measure_fronts(self, number)
                _record(self.log, world, number)
                if len(self.log.arrivals):
                    _note_arrivals(self.log, world, number)


def run_on_plane(
    scenario: Scenario,
    cycle: LifeCycle,
    replicates: range,
    stream: Stream,
    keep: Keep,
    lab: Lab | None = None,
    arrivals: bool = False,
) -> PlaneRun:
    assert isinstance(scenario.landscape.patches, tuple)
    (width, height), left, bottom = scenario.landscape.patches, end_patches(scenario)[0] or 0, end_rows(scenario)[0]
    log, columns = new_log(scenario, len(replicates), keep, width * height, arrivals), width + 2
    if len(log.values) < len(log.boxes) * width * height:
        check_room(log)
    x, y, counts = plane_founders(scenario)
    rows = np.zeros((len(y), columns))  # those that hold founders
    rows[:, x + 1 - left] = counts
    start, first_cell = Start.shared(0, rows.reshape(1, -1)), int(y[0] + 1 - bottom) * columns
    run = PlaneRun(
        cycle=cycle,
        world=new_world(scenario, origin=(1 - bottom) * columns + 1 - left, columns=columns, rows=height + 2),
        founders=founders_of(scenario, replicates, stream, lab, start, first_cell),
        log=log,
        two_sided=scenario.start.two_sided,
        diagonal="diagonal" in scenario.sides,
        step=scenario.start.kind == "step",
    )
    run.run()
    if run.world.trouble:
        raise error_of(scenario, run.world)
    return run


@inlined
def _clear(world: World) -> None:
    """Empty what the last replicate occupied."""
    for row in range(len(world.spans)):
        low, high = world.spans[row, 0], world.spans[row, 1]
        for kind in range(len(world.counts)):
            fill(world.counts[kind, low:high], 0.0)
            fill(world.counted[kind, low:high], 0.0)
        fill(world.totals[low:high], 0.0)
        fill(world.counted_totals[low:high], 0.0)
        world.spans[row, 1] = low


@inlined
def _note_arrivals(log: Log, world: World, number: int) -> None:
    now, front_count = np.int32(world.generation + 1), log.front_count
    for row in range(1, len(world.spans) - 1):
        low, high = world.spans[row, 0], world.spans[row, 1]
        counted, arrivals = world.counted_totals[low:high], log.arrivals[number, row - 1, low % world.columns - 1 :]
        for i in range(len(counted)):
            arrivals[i] = now if (arrivals[i] == 0) & (counted[i] > front_count) else arrivals[i]


@inlined
def _trim(world: World) -> None:
    """Narrow each span to its occupied cells."""
    totals, spans = world.totals, world.spans
    for row in range(len(spans)):
        while spans[row, 0] < spans[row, 1] and totals[spans[row, 1] - 1] == 0:
            spans[row, 1] -= 1
        while spans[row, 0] < spans[row, 1] and totals[spans[row, 0]] == 0:
            spans[row, 0] += 1


@inlined
def _measure_fronts(plane: PlaneRun, number: int) -> None:
    """Along the x axis through the origin, and along the diagonal."""
    world, log = plane.world, plane.log
    counted, origin, columns, sides = world.counted_totals, world.origin, world.columns, log.positions.shape[1]
    first = origin - origin % columns + 1
    for side in range(sides):
        stride, length, unit = 1, first + columns - 3 - origin, log.spacing
        if side == 0 and plane.two_sided:
            stride, length = -1, origin - first
        elif side == sides - 1 and plane.diagonal:
            stride, unit = columns + 1, log.spacing * math.sqrt(2)
            length = min(length, len(world.spans) - 2 - origin // columns)
        end = origin + length * stride
        position = front_position(log, counted[origin + stride : end + stride : stride])
        if plane.step and log.measure == fronts.FURTHEST and position == 0:  # It may have retreated.
            position = front_position(log, counted[first : origin + 1 : 1]) - (origin + 1 - first)
        log.positions[number, side, world.generation] = position * unit
        beside = origin if length == 0 and abs(stride) == 1 else origin + stride  # A front may start at its wall.
        watch_wall(log, number, world.totals[beside : end + stride : stride])


@inlined
def _record(log: Log, world: World, number: int) -> None:
    generation, origin, columns, rows = world.generation, world.origin, world.columns, len(world.spans) - 2
    if generation >= len(log.recorded) - 2:
        for row in range(1, rows + 1):
            sum_up(log, number, generation, world.totals[world.spans[row, 0] : world.spans[row, 1]])
    box = (number, generation, 1 - origin % columns, columns - 2, 1 - origin // columns, rows)
    if log.recorded[generation] and open_box(log, world, box):
        for row in range(1, rows + 1):
            keep_cells(log, world, row * columns + 1, (row + 1) * columns - 1, row * columns)
