"""The state of one replicate. Stages share nothing else.

Patches lie in the cells of flat arrays. A span is a stretch of neighbouring patches along x, from the cell `low` up
to the cell `high`. A row of patches has one span, and a plane has one for each of its rows.
"""

import numpy as np

from abm import trouble
from abm.arrays import Floats
from abm.compiling import inlined
from abm.errors import InputError
from abm.fast.chance.dice import Dice
from abm.fast.records import FloatGrid, IntGrid, Record
from abm.scenario import Scenario

# What can stop a run. Compiled code leaves one of these in `World.trouble`.
NO_ROOM, NO_CENSUS_ROOM, RUNAWAY, BAD_GROWTH, BAD_PROPENSITY, BAD_WIDTH = range(1, 7)


class World(Record):
    """Counts are whole floats for agents. Every stage leaves `totals` up to date."""

    dice: Dice
    counts: FloatGrid  # [class, cell]; a class is a dispersal type
    totals: Floats  # of all classes; with one class, its own counts

    # What one stage leaves for a later one, by cell.
    adults: Floats  # the total at the generation's start, where a cue reads it
    young: Floats  # the expected offspring of all classes
    chances: Floats  # of leaving
    widths: Floats  # the kernel's parameter, where it differs between patches
    leaving: Floats  # the dispersers of one class, in the patch that they left
    arrived: Floats  # and in the patch where they land
    scratch: FloatGrid  # two layers that any stage may overwrite

    spans: IntGrid  # [span]: low and high of the cells to be stepped
    reached: IntGrid  # the same, with the cells that dispersers have reached in this generation
    origin: int  # its cell
    columns: int  # the cells from one row of patches to the next
    span: int = 0  # the one being stepped

    # On a row: the cells of the outermost patches being stepped, and whether those who step beyond them are lost.
    left_wall: int = 0
    right_wall: int = 0
    loses_left: bool = False
    loses_right: bool = False

    generation: int = 0
    shift: float = 0.0  # of the propensity, in this generation
    rate_key: np.uint64 = np.uint64(0)  # from which each patch's own growth rate follows
    trouble: int = 0


def new_world(scenario: Scenario, origin: int, columns: int, rows: int = 1) -> World:
    """An empty world of `rows` × `columns` cells."""
    classes = len(scenario.type_propensities)
    layers, spans = np.zeros((9 + classes, rows * columns)), np.zeros((2, rows, 2), dtype=np.int64)
    return World(
        dice=Dice(),
        counts=layers[9:],
        totals=layers[8 if classes > 1 else 9],
        adults=layers[7],
        young=layers[6],
        chances=layers[5],
        widths=layers[4],
        leaving=layers[3],
        arrived=layers[2],
        scratch=layers[:2],
        spans=spans[0],
        reached=spans[1],
        origin=origin,
        columns=columns,
    )


def error_of(world: World) -> InputError:
    """The trouble that stopped a run, in words."""
    keys = {BAD_GROWTH: "growth", BAD_PROPENSITY: "dispersal.propensity", BAD_WIDTH: "dispersal.kernel.variance"}
    if world.trouble in keys:
        return trouble.not_a_number(keys[world.trouble], world.generation)
    return trouble.runaway(world.generation)


@inlined
def x_of(world: World, cell: int) -> int:
    """A cell's patch along x, counted from the origin."""
    return cell % world.columns - world.origin % world.columns


@inlined
def fill(target: Floats, value: float) -> None:
    for i in range(len(target)):
        target[i] = value


@inlined
def copy(source: Floats, target: Floats) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@inlined
def add(source: Floats, weight: float, target: Floats) -> None:
    for i in range(len(source)):
        target[i] += weight * source[i]
