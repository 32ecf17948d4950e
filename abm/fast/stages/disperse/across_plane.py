"""Movement across a plane: from `world.leaving` to `world.arrived`, one step to any of the four neighbours.

A frame of one cell around the rectangle catches those who step off it.
"""

from typing import ClassVar

from abm.compiling import inlined
from abm.fast.chance.by_count import Halves, halves
from abm.fast.records import method
from abm.fast.stage import Stage
from abm.fast.world import World, add
from abm.scenario import Scenario


@inlined
def note_neighbours(world: World, low: int, high: int) -> None:
    """Widen `world.reached` to the neighbours of these cells, inside the frame."""
    columns, reached = world.columns, world.reached
    for row in range(max(world.span - 1, 1), min(world.span + 2, len(reached) - 1) if low < high else 0):
        shift, sideways = (row - world.span) * columns, row == world.span
        first = max(low + shift - sideways, row * columns + 1)
        beyond = min(high + shift + sideways, (row + 1) * columns - 1)
        if reached[row, 0] < reached[row, 1]:
            first, beyond = min(first, reached[row, 0]), max(beyond, reached[row, 1])
        reached[row, 0], reached[row, 1] = first, beyond


class StepsOnPlane(Stage):
    """Half go along each axis, and half of those each way."""

    halves: Halves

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
    absorbing: bool
    endless_left: bool  # A step's bulk goes on, and sends back as many as it receives.

    @method
    def step(self, world: World, low: int, high: int) -> None:
        row, columns, reflects = world.span, world.columns, not self.absorbing
        first, last = row * columns + 1, (row + 1) * columns - 2
        _empty(world, first - 1, first, reflects or self.endless_left)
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
    return Edges(absorbing=scenario.landscape.boundary == "absorbing", endless_left=scenario.start.kind == "step")


def stages(scenario: Scenario, drawn: bool) -> list[Stage]:
    return [StepsOnPlane(halves=halves()) if drawn else ExpectedStepsOnPlane(), edges(scenario)]
