"""Replicates on a row, generation by generation."""

from abm.compiling import inlined
from abm.fast.founders import Founders
from abm.fast.life_cycle import LifeCycle, count, draw_environment
from abm.fast.log import Log
from abm.fast.records import Record, method
from abm.fast.row.census import take_census
from abm.fast.row.extent import Extent, follow_quiet_bulk, follow_window
from abm.fast.world import World, fill


class RowRun(Record):
    cycle: LifeCycle
    world: World
    founders: Founders
    extent: Extent
    log: Log
    whole_census: bool

    @method
    def run(self) -> None:
        """Run and log every replicate, or stop at the first trouble. The last one's counts stay in the world."""
        world, extent, founders, log = self.world, self.extent, self.founders, self.log
        for number in range(len(founders.replicates)):
            for kind in range(len(world.counts)):
                fill(world.counts[kind, extent.low : extent.high], 0.0)
            fill(world.totals[extent.low : extent.high], 0.0)
            count(self.cycle, world, extent.low, extent.high)
            first = founders.begin(world, number)
            extent.low, extent.high = founders.low, founders.low + founders.counts.shape[2]
            extent.left_edge = extent.right_edge = home = extent.low if extent.step else world.origin
            for generation in range(first, len(log.recorded)):
                world.generation, low, high = generation, extent.low, extent.high
                if generation > first and low < high:
                    _generation(self.cycle, extent, world)
                if not world.trouble:
                    _leave_behind(extent, world, log.front_count, home)
                if not world.trouble:
                    count(self.cycle, world, min(low, extent.low), max(high, extent.high))
                    take_census(extent, world, log, number, self.whole_census)
                if world.trouble:
                    return


@inlined
def _generation(cycle: LifeCycle, extent: Extent, world: World) -> None:
    """Step what has not been left behind: all that is occupied, or each front with a mirror behind it."""
    low, high, left_edge, right_edge = extent.low, extent.high, extent.left_edge, extent.right_edge
    parted = left_edge < right_edge
    draw_environment(cycle, world)
    if extent.two_sided and parted:
        low, _ = _step_between(cycle, extent, world, (extent.first, left_edge), low, left_edge + 1)
    if extent.step or parted:
        _, high = _step_between(cycle, extent, world, (right_edge, extent.last), right_edge, high)
    else:
        low, high = _step_between(cycle, extent, world, (extent.first, extent.last), low, high)
    while high > (right_edge + 1 if extent.step or parted else low) and world.totals[high - 1] == 0:
        high -= 1
    while not extent.step and low < (left_edge if parted else high) and world.totals[low] == 0:
        low += 1
    extent.low, extent.high = low, high


@inlined
def _step_between(
    cycle: LifeCycle, extent: Extent, world: World, walls: tuple[int, int], low: int, high: int
) -> tuple[int, int]:
    """One generation of the cells `low` to `high`. Returns the range that may be occupied afterwards."""
    world.left_wall, world.right_wall = walls
    world.loses_left = extent.absorbing and walls[0] == extent.first
    world.loses_right = extent.absorbing and walls[1] == extent.last
    world.spans[0, 0], world.spans[0, 1] = low, high
    cycle.step(world)
    return world.spans[0, 0], world.spans[0, 1]


@inlined
def _leave_behind(extent: Extent, world: World, front_count: float, home: int) -> None:
    if extent.quiet_bulk:
        follow_quiet_bulk(extent, world)
    elif extent.window and extent.low <= home < extent.high:
        extent.right_edge = follow_window(extent, world.totals, front_count, extent.right_edge, home, 1)
        if extent.two_sided:
            extent.left_edge = follow_window(extent, world.totals, front_count, extent.left_edge, home, -1)
