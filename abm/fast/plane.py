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
from abm.fast.world import World, error_of, new_world
from abm.lab import Lab
from abm.outcome import Keep
from abm.rules.start import plane_founders
from abm.scenario import Scenario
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
            self.founders.begin(world, number)
            for row in range(1, len(spans) - 1):
                spans[row, 0], spans[row, 1] = row * world.columns + 1, (row + 1) * world.columns - 1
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


def run_on_plane(
    scenario: Scenario, cycle: LifeCycle, replicates: range, stream: Stream, keep: Keep, lab: Lab | None = None
) -> PlaneRun:
    x, y, counts = plane_founders(scenario)
    log, columns = new_log(scenario, len(replicates), keep, counts.size), len(x) + 2
    if len(log.values) < len(log.boxes) * counts.size:
        check_room(log)
    run = PlaneRun(
        cycle=cycle,
        world=new_world(scenario, origin=int((1 - y[0]) * columns + 1 - x[0]), columns=columns, rows=len(y) + 2),
        founders=founders_of(scenario, replicates, stream, lab, Start.shared(0, np.pad(counts, 1).reshape(1, -1)), 0),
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
        watch_wall(log, number, world.totals[origin + stride : end + stride : stride])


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
