"""Which cells of a row are landscape, which are occupied, and how much of the bulk behind a front is left unstepped."""

from abm.arrays import Floats
from abm.compiling import inlined, inner
from abm.fast.classes import tally
from abm.fast.records import Record
from abm.fast.world import NO_ROOM, World, fill
from abm.scenario import Scenario

ENDLESS = 1 << 59  # where the wall of an open landscape stands
_SAME = 1e-14  # the relative difference at which a patch has joined a quiet bulk
_SLACK = 8  # cells that are kept or added beyond need, so that a quiet bulk's edge moves only now and then


class Extent(Record):
    first: int  # the cells of the end patches
    last: int
    absorbing: bool
    two_sided: bool
    step: bool  # The population goes on to the left without end.

    quiet_bulk: bool  # A step's bulk stays the same in all its patches, so one patch stands for all.
    margin: int  # cells of such a bulk that are stepped
    window: int  # its length, or 0 for none
    settled_count: float  # A patch this full may fall behind the window.

    low: int = 0  # the occupied cells, from `low` up to `high`
    high: int = 0
    left_edge: int = 0  # the innermost cells that each side steps; those between them have been left behind
    right_edge: int = 0


def has_quiet_bulk(scenario: Scenario) -> bool:
    """Whether all the patches of a step's bulk stay alike, so that they need not be stepped one by one."""
    # A random kernel has no widest form, which the bulk's margin must exceed.
    uneven = any(one.by_patch or one.habitat or (one.random and one.of == "kernel") for one in scenario.factors)
    if scenario.start.kind != "step" or uneven:
        return False
    return not (scenario.agents or scenario.environment.rate_spread) or scenario.stays_full


@inner
def follow_quiet_bulk(extent: Extent, world: World) -> None:
    """Move a step's left wall, so that it has a margin of unchanged bulk before the first cell that differs."""
    low, differs, margin = extent.low, extent.high, extent.margin
    for kind in range(len(world.counts)):
        counts = world.counts[kind]
        for cell in range(low + 1, differs):
            if abs(counts[cell] - counts[low]) > _SAME * world.totals[low]:
                differs = cell
                break
    wall = low if margin <= differs - low <= margin + 2 * _SLACK else differs - margin - _SLACK
    if wall < 0:
        world.trouble = NO_ROOM
        return
    for kind in range(len(world.counts)):
        fill(world.counts[kind, min(wall, low) : differs], world.counts[kind, low])
        fill(world.counts[kind, low : max(wall, low)], 0.0)
    tally(world, min(wall, low), differs)
    extent.low = extent.right_edge = wall


@inlined
def follow_window(extent: Extent, totals: Floats, front_count: float, edge: int, home: int, outward: int) -> int:
    """The innermost cell that one side still steps. It follows the front, but passes only well-filled patches."""
    tip = extent.high - 1 if outward > 0 else extent.low
    while (tip - home) * outward > 0 and totals[tip] <= front_count:
        tip -= outward
    while (tip - edge) * outward > extent.window and totals[edge] >= extent.settled_count:
        edge += outward
    while (tip - edge) * outward < extent.window and edge != home:
        edge -= outward
    return edge
