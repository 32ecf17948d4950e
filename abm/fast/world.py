"""The state of one replicate. Stages share nothing else.

Patches lie in the cells of flat arrays. A span is a stretch of neighbouring patches along x, from the cell `low` up
to the cell `high`. A row of patches has one span, and a plane has one for each of its rows.
"""

from itertools import accumulate
from typing import Annotated

import numpy as np

from abm import trouble
from abm.arrays import Floats, Ints
from abm.compiling import inlined
from abm.fast.chance.samplers import Sampler
from abm.fast.records import Axes, FloatGrid, IntGrid, Record, method
from abm.lab import Keys
from abm.scenario import Scenario

# What can stop a run. Compiled code leaves one of these in `World.trouble`.
NO_ROOM, NO_CENSUS_ROOM, RUNAWAY, BAD_GROWTH, BAD_PROPENSITY, BAD_WIDTH, TOO_WIDE, TOO_MANY = range(1, 9)


class Individuals(Record):
    """Where there is a trait: a cell's individuals are `held[cell]` places of a list, from `first[cell]` on."""

    genes: FloatGrid  # [list, place]. There are two lists, so that one can be made from the other.
    phenotypes: FloatGrid
    first: Ints
    held: Ints
    mothers: Ints  # by cell, while they breed
    efforts: Floats  # by place, for any stage's workings
    targets: Ints
    now: int = 0  # the list in use
    used: int = 0  # its places, some of which may be empty

    @method
    def summarize(self, totals: Floats, low: int, origin: int, front_count: float, found: Floats) -> None:
        """Fill `found` as in `Outcome.traits`, from a row's `totals` that begin at the cell `low`."""


class World(Record):
    """Counts are whole floats for agents. Every stage leaves `totals` up to date."""

    rng: Sampler
    counts: FloatGrid  # [class, cell]
    totals: Floats  # of all classes; with one class, its own counts
    individuals: Individuals

    # By [species, cell], as a stage began. Without ages or a competitor, each is the totals.
    kin: FloatGrid  # its own individuals, each weighed by how much it crowds the rest
    crowds: FloatGrid  # with the other species too

    # What the last census recorded, and its own generator. Where it misses nothing, these are the three above.
    census_rng: Sampler
    counted: FloatGrid
    counted_totals: Floats  # of the focal species
    focal_totals: Floats  # its true numbers then

    # For random factors: each one's key, and its last value in [factor, cell] as (replicate, generation, z, value).
    weather_keys: Keys
    weather: Annotated[Floats, Axes(3)]

    # What one stage leaves for a later one, by cell.
    adults: FloatGrid  # each species' kin at the generation's start, where a cue reads it
    breeders: FloatGrid  # [class of one species, cell]: how many average individuals its parents are worth
    effort: Floats  # their sum; with one class, its own breeders
    by_age: FloatGrid  # those who are about to survive or die
    young: Floats  # the expected offspring of all classes
    chances: Floats  # of leaving
    widths: Floats  # the kernel's parameter, where it differs between patches
    leaving: Floats  # the dispersers of one class, in the patch that they left
    arrived: Floats  # and in the patch where they land
    scratch: FloatGrid  # two layers that any stage may overwrite
    multipliers: Floats  # room in that scratch for the product of the factors that a stage applies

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

    brief: bool = False  # Its parameters are used so briefly that tables for them would not pay.
    replicate: int = 0  # how many have begun
    generation: int = 0
    shift: float = 0.0  # of the propensity, in this generation
    rate_key: np.uint64 = np.uint64(0)  # from which each patch's own growth rate follows
    trouble: int = 0


def new_world(scenario: Scenario, individuals: Individuals, origin: int, columns: int, rows: int = 1) -> World:
    """An empty world of `rows` × `columns` cells."""
    model, factors, rng = scenario.model, scenario.factors, Sampler()
    classes, own, species = model.size, len(model.focal.classes), len(model.species)
    ages = model.focal.columns if model.focal.ages else 0
    sizes = (7 + ages, species, 1 + classes, 1 + own, 2 * species * model.structured, (2 + classes) * model.censused)
    memory, ends = np.zeros((sum(sizes), rows * columns)), list(accumulate(sizes))
    layers, adults, counts, breeders, crowds, records = (
        memory[end - size : end] for size, end in zip(sizes, ends, strict=True)
    )
    totals, spans = counts[classes == 1 :][:1], np.zeros((2, rows, 2), dtype=np.int64)
    return World(
        rng=rng,
        counts=counts[1:],
        totals=totals[0],
        individuals=individuals,
        kin=crowds[:species] if model.structured else totals,
        crowds=crowds[species:] if model.structured else totals,
        census_rng=Sampler() if model.censused else rng,
        counted=records[2:] if model.censused else counts[1:],
        counted_totals=records[1] if model.censused else totals[0],
        focal_totals=records[0] if model.competitor else totals[0],
        weather_keys=np.zeros(len(factors), dtype=np.uint64),
        weather=np.zeros((len(factors), rows * columns if any(one.by_patch for one in factors) else 1, 4)),
        adults=adults,
        breeders=breeders[1:],
        effort=breeders[int(own == 1)],
        by_age=layers[7:],
        young=layers[6],
        chances=layers[5],
        widths=layers[4],
        leaving=layers[3],
        arrived=layers[2],
        scratch=layers[:2],
        multipliers=layers[1],
        spans=spans[0],
        reached=spans[1],
        origin=origin,
        columns=columns,
    )


def error_of(scenario: Scenario, world: World) -> Exception:
    """The trouble that stopped a run, in words."""
    width = scenario.focal.kernel.key or ""
    keys = {BAD_GROWTH: "growth", BAD_PROPENSITY: "dispersal.propensity", BAD_WIDTH: width}
    if world.trouble == TOO_WIDE:
        return trouble.kernel_too_wide(width, world.generation)
    if world.trouble == TOO_MANY:
        return trouble.too_many_individuals(world.generation)
    if world.trouble in keys:
        return trouble.not_a_number(keys[world.trouble], world.generation)
    return trouble.runaway(world.generation)


@inlined
def is_first_span(world: World) -> bool:
    """Whether no span before the one being stepped is occupied. A stage that acts on all spans at once does so then."""
    for span in range(world.span - 1, -1, -1):  # noqa: SIM110  (compiled code has no generators)
        if world.spans[span, 0] < world.spans[span, 1]:
            return False
    return True


@inlined
def y_of(world: World, cell: int) -> int:
    """A cell's patch along y, counted from the origin."""
    return cell // world.columns - world.origin // world.columns if len(world.spans) > 1 else 0


@inlined
def x_of(world: World, cell: int) -> int:
    """A cell's patch along x, counted from the origin."""
    return cell - world.origin - y_of(world, cell) * world.columns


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
