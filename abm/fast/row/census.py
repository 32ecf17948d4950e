"""The census of a row: where its fronts stand, and its counts."""

from abm import fronts
from abm.compiling import inlined, inner
from abm.fast.log import Log, front_position, keep_cells, open_box, sum_up, watch_wall
from abm.fast.row.extent import ENDLESS, Extent
from abm.fast.world import World
from abm.model.kernel import STEP_CENSUS_DEPTH


@inlined
def take_census(extent: Extent, world: World, log: Log, number: int, whole: bool) -> None:
    """Log this generation of a replicate. A `whole` census covers a finite landscape however little is occupied.

    Fronts and counts are those recorded. Reaching a wall and dying out happen to the true population.
    """
    generation, totals, low, high = world.generation, world.totals, extent.low, extent.high
    if generation >= log.measured_from or generation == log.burn_in:
        for side in range(log.positions.shape[1]):
            outward = -1 if extent.two_sided and side == 0 else 1
            log.positions[number, side, generation] = _position(extent, world, log, outward) * log.spacing
    origin = world.origin
    if high > extent.last:
        watch_wall(log, number, totals[min(origin + 1, extent.last) : extent.last + 1 : 1])
    if extent.two_sided and low == extent.first:
        watch_wall(log, number, totals[low : max(origin, low + 1)][::-1])
    if generation >= len(log.recorded) - 2:
        sum_up(log, number, generation, totals[low:high])
    if log.recorded[generation]:
        _record(extent, world, log, number, whole)


@inlined
def _position(extent: Extent, world: World, log: Log, outward: int) -> float:
    """One front's place in patches. The cells from the origin up to its edge have been left behind, and are alike."""
    totals, origin = world.counted_totals, world.origin
    edge, end = (extent.right_edge, extent.high) if outward > 0 else (extent.left_edge, extent.low)
    start = edge if (edge - origin) * outward > 0 else origin + outward
    if extent.step and log.measure == fronts.FURTHEST:
        start = edge  # A step's front can retreat past the origin.
    cells = totals[start : max(end, start)] if outward > 0 else totals[min(end, start + 1) : start + 1][::-1]
    position, behind = front_position(log, cells), (start - origin) * outward - 1
    if log.measure == fronts.FURTHEST:
        return position + behind if position else 0.0
    return position + behind * (front_position(log, totals[edge : edge + 1 : 1]) if extent.quiet_bulk else 1.0)


@inner
def _record(extent: Extent, world: World, log: Log, number: int, whole: bool) -> None:
    """Keep the counts of a whole finite landscape, or else of the origin and all that is occupied."""
    low, high, origin = extent.low, extent.high, world.origin
    first, beyond = min(low, origin), max(high, origin + 1)
    if extent.step:
        front = high - 1
        while front > low and world.counted_totals[front] <= log.front_count:
            front -= 1
        first = min(front if front > low else origin, origin) - STEP_CENSUS_DEPTH
    if extent.last < ENDLESS and whole:
        first, beyond = first if extent.step else extent.first, extent.last + 1
    if open_box(log, world, (number, world.generation, first - origin, beyond - first, 0, 1)):
        keep_cells(log, world, first, beyond, low if extent.step else first)
