"""Movement across a plane: from `world.leaving` to `world.arrived`, one step to any of the four neighbours.

A frame of one cell around the rectangle catches those who step off it. Other kernels are in `plane_jumps` and
`plane_spread`.
"""

from typing import ClassVar

from abm.compiling import inlined
from abm.fast.by_count import Shares, halves
from abm.fast.records import method
from abm.fast.stage import Stage
from abm.fast.stages.disperse import plane_jumps, plane_spread
from abm.fast.stages.disperse.plane_walls import Walls, note_cells, walls_of
from abm.fast.world import World, add
from abm.scenario import Scenario


@inlined
def note_neighbours(world: World, low: int, high: int) -> None:
    """Widen `world.reached` to the neighbours of these cells, inside the frame."""
    columns, reached = world.columns, world.reached
    for row in range(max(world.span - 1, 1), min(world.span + 2, len(reached) - 1) if low < high else 0):
        shift, sideways = (row - world.span) * columns, row == world.span
        first = max(low + shift - sideways, row * columns + 1)
        note_cells(world, row - 1, first, min(high + shift + sideways, (row + 1) * columns - 1))


class StepsOnPlane(Stage):
    """Half go along each axis, and half of those each way."""

    halves: Shares

    @method
    def step(self, world: World, low: int, high: int) -> None:
        along, across, forward = world.leaving[low:high], world.scratch[0, low:high], world.scratch[1, low:high]
        self.halves.draw(world, along, across)
        add(across, -1.0, along)
        for step in (1, world.columns):
            movers = along if step == 1 else across
            self.halves.draw(world, movers, forward)
            add(forward, -1.0, movers)
            add(forward, 1.0, world.arrived[low + step : high + step])
            add(movers, 1.0, world.arrived[low - step : high - step])
        note_neighbours(world, low, high)


class ExpectedStepsOnPlane(Stage):
    @method
    def step(self, world: World, low: int, high: int) -> None:
        for step in (-1, 1, -world.columns, world.columns):
            add(world.leaving[low:high], 0.25, world.arrived[low + step : high + step])
        note_neighbours(world, low, high)


class Edges(Stage):
    """Empties the frame beside one row of patches: back into the edge patches, unless the boundary absorbs."""

    WAITS: ClassVar[bool] = True  # The neighbouring rows must have moved first.
    walls: Walls

    @method
    def step(self, world: World, low: int, high: int) -> None:
        row, columns, reflects = world.span, world.columns, self.walls.reflecting
        first, last = row * columns + 1, (row + 1) * columns - 2
        _empty(world, first - 1, first, reflects or self.walls.endless_left)
        _empty(world, last + 1, last, reflects)
        for outward, edge in ((-columns, 1), (columns, len(world.spans) - 2)):
            if row == edge:
                for cell in range(low, high):
                    _empty(world, cell + outward, cell, reflects)


@inlined
def _empty(world: World, frame: int, inside: int, reflects: bool) -> None:
    if reflects:
        world.arrived[inside] += world.arrived[frame]
    world.arrived[frame] = 0.0


def edges(scenario: Scenario) -> Edges:
    return Edges(walls=walls_of(scenario))


def stages(scenario: Scenario, drawn: bool) -> list[Stage]:
    if scenario.focal.kernel.kind != "neighbour":
        return [(plane_jumps if drawn else plane_spread).stage(scenario)]
    return [StepsOnPlane(halves=halves()) if drawn else ExpectedStepsOnPlane(), edges(scenario)]
