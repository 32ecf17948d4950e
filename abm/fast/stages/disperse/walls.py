"""The walls of a row. One at a landscape's end follows its boundary; any other is a mirror, for more of the bulk."""

import numpy as np

from abm.compiling import inlined, inner
from abm.fast.world import NO_ROOM, World
from abm.rules import life_cycle

_reflect = inlined(life_cycle.reflect)


@inlined
def note_reached(world: World, low: int, high: int) -> None:
    world.reached[0, 0], world.reached[0, 1] = min(world.reached[0, 0], low), max(world.reached[0, 1], high)


@inlined
def land(world: World, cell: int, count: float) -> None:
    """Add dispersers that aim for `cell` to `world.arrived`, wherever the walls send them."""
    if world.reached[0, 0] <= cell < world.reached[0, 1]:
        world.arrived[np.uint64(cell)] += count
    else:
        _land_afresh(world, cell, count)


@inlined
def _land_afresh(world: World, cell: int, count: float) -> None:
    target = destination(world, cell)
    if target >= 0:
        world.arrived[target] += count


@inner
def destination(world: World, cell: int) -> int:
    """Where a move that aims for `cell` ends, which is then noted as reached. It is −1 if the mover is lost."""
    left, right = world.left_wall, world.right_wall
    if not left <= cell <= right:
        if (world.loses_left and (cell < left or cell > 2 * right + 1 - left)) or (
            world.loses_right and (cell > right or cell < 2 * left - 1 - right)
        ):
            return -1
        cell = _reflect(cell, left, right)
    if not 0 <= cell < len(world.arrived):
        world.trouble = NO_ROOM
        return -1
    note_reached(world, cell, cell + 1)
    return cell


@inlined
def has_room(world: World, low: int, high: int) -> bool:
    """Whether these cells exist. If not, the run stops, to be started again in a wider world."""
    if low < 0 or high > len(world.arrived):
        world.trouble = NO_ROOM
    return not world.trouble


@inlined
def fold_in(world: World, low: int, high: int) -> None:
    """For dispersers that were put in the cells `low` to `high` as if there were no walls."""
    note_reached(world, max(low, world.left_wall), min(high, world.right_wall + 1))
    for first, beyond in ((low, world.left_wall), (world.right_wall + 1, high)):
        for cell in range(first, beyond):
            count, world.arrived[cell] = world.arrived[cell], 0.0
            if count > 0:
                _land_afresh(world, cell, count)
