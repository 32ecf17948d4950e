"""The bulk behind a front, and how much of it can be left behind."""

from abm.arrays import Floats
from abm.compiling import inlined, inner
from abm.fast.classes import tally
from abm.fast.row.extent import Extent
from abm.fast.world import NO_ROOM, World, fill
from abm.rules.life_cycle import stays_full
from abm.scenario import Scenario

_SAME = 1e-14  # the relative difference at which a patch has joined a quiet bulk
_SLACK = 8  # cells that are kept or added beyond need, so that a quiet bulk's edge moves only now and then


def has_quiet_bulk(scenario: Scenario) -> bool:
    """Whether all the patches of a step's bulk stay alike, so that they need not be stepped one by one."""
    # A random kernel has no widest form, which the bulk's margin must exceed.
    uneven = any(one.by_patch or one.habitat or (one.random and one.of == "kernel") for one in scenario.factors)
    if scenario.start.kind != "step" or uneven:
        return False
    return not (scenario.agents or scenario.environment.rate_spread) or stays_full(scenario)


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
