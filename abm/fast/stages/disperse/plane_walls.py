"""The walls of a plane, for moves of any length. Columns and rows count from 0 inside the frame."""

from abm.compiling import inlined, inner, signed
from abm.fast.records import Record
from abm.fast.world import World
from abm.rules import life_cycle
from abm.scenario import Scenario

_reflect = inlined(life_cycle.reflect)


class Walls(Record):
    reflecting: bool
    endless_left: bool  # A step's bulk goes on, and sends back as many as it receives.


def walls_of(scenario: Scenario) -> Walls:
    return Walls(reflecting=scenario.landscape.boundary == "reflecting", endless_left=scenario.start.kind == "step")


@inlined
def _inside(place: int, length: int, reflecting: bool) -> int:
    if 0 <= place < length:
        return place
    return _reflect(place, signed(0), length - 1) if reflecting else -1


@inlined
def column_reached(walls: Walls, world: World, column: int) -> int:
    """Where a move to this column ends, or −1 if it is lost."""
    return _inside(-1 - column if column < 0 and walls.endless_left else column, world.columns - 2, walls.reflecting)


@inlined
def row_reached(walls: Walls, world: World, up: int) -> int:
    """The same for a move of `up` rows from the span being stepped."""
    return _inside(world.span - 1 + up, len(world.spans) - 2, walls.reflecting)


@inlined
def cell_at(world: World, column: int, row: int) -> int:
    return (row + 1) * world.columns + column + 1


@inlined
def note_cells(world: World, row: int, low: int, high: int) -> None:
    """Widen `world.reached` to these cells of a row."""
    reached = world.reached[row + 1]
    if reached[0] < reached[1]:
        low, high = min(low, reached[0]), max(high, reached[1])
    reached[0], reached[1] = low, high


@inner
def land_on_plane(walls: Walls, world: World, cell: int, across: int, up: int, count: float) -> None:
    """Add dispersers from a cell of the span being stepped to `world.arrived`, wherever the walls send them."""
    column = column_reached(walls, world, cell - world.span * world.columns - 1 + across)
    row = row_reached(walls, world, up)
    if column >= 0 and row >= 0:
        target = cell_at(world, column, row)
        world.arrived[target] += count
        note_cells(world, row, target, target + 1)
