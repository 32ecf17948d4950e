"""A row of patches, laid out in memory and run."""

from abm import limits, trouble
from abm.arrays import Floats
from abm.fast.founders import Start, founders_of
from abm.fast.life_cycle import LifeCycle
from abm.fast.log import check_room, new_log
from abm.fast.row.extent import ENDLESS, Extent, has_quiet_bulk
from abm.fast.row.stepping import RowRun
from abm.fast.shortcuts import tables_pay
from abm.fast.stages.disperse.kernel import is_listed
from abm.fast.world import NO_CENSUS_ROOM, NO_ROOM, error_of, new_world
from abm.lab import Lab
from abm.outcome import Keep
from abm.scenario import Scenario
from abm.scenario.start import end_patches, founders
from abm.streams import Stream

_PICTURED_WHOLE = 500  # patches


def run_on_row(
    scenario: Scenario,
    cycle: LifeCycle,
    replicates: range,
    stream: Stream,
    keep: Keep,
    lab: Lab | None = None,
    *,
    start: Start | None = None,
    window: tuple[int, float] = (0, 0.0),
) -> RowRun:
    """Run from the scenario's start, from the lab's first censuses, or from `start`.

    `window` is its length, and the count at which a patch may fall behind it. The world is made wider until the run
    fits, which changes no draw.
    """
    quiet = has_quiet_bulk(scenario)
    whole = keep == "counts" or scenario.landscape.patches in range(_PICTURED_WHOLE)
    reach = len(scenario.focal.kernel.widest_tails()) - 1 if quiet or is_listed(scenario) else 0
    # A change at the bulk's edge must not reach the wall, nor its mirror image come back, within a generation.
    margin = 2 * reach + 2
    if lab and lab.starts:
        start = Start(lab.starts.first, lab.starts.totals[:, None, :].copy(), lab.starts.generations)
    elif start is None:
        depth = (
            0
            if scenario.start.kind != "step"
            else margin
            if quiet
            else scenario.focal.kernel.bulk_depth(scenario.generations)
        )
        first_patch, totals = founders(scenario, depth)
        start = Start.shared(first_patch, totals[None, :])
    first, last = end_patches(scenario)
    types, first_patch, width = len(scenario.focal.classes), start.first, start.counts.shape[2]
    room = min(scenario.generations, 1 << 14) + 4 * margin + 32
    census = width + 64 + (last + 1 - (first or 0) if whole and last is not None else 0)
    while True:
        left = first_patch - room if first is None else first - reach
        right = first_patch + width + room if last is None else last + reach + 1
        if (right - left - 2 * reach) * types > (4 if first is None or last is None else 1) * limits.CELLS:
            raise trouble.too_wide()
        extent = Extent(
            first=-ENDLESS if first is None else first - left,
            last=ENDLESS if last is None else last - left,
            absorbing=scenario.landscape.boundary == "absorbing",
            two_sided=scenario.start.two_sided,
            step=scenario.start.kind == "step",
            quiet_bulk=quiet,
            margin=margin,
            window=window[0],
            settled_count=window[1],
        )
        run = RowRun(
            cycle=cycle,
            world=new_world(scenario, origin=-left, columns=right - left),
            founders=founders_of(scenario, replicates, stream, lab, start, first_patch - left),
            extent=extent,
            log=new_log(scenario, len(replicates), keep, census),
            whole_census=whole,
        )
        run.world.brief = lab is not None and not tables_pay(scenario)
        run.run()
        if run.world.trouble == NO_ROOM:
            room *= 4
        elif run.world.trouble == NO_CENSUS_ROOM:
            check_room(run.log)
            census *= 4
        elif run.world.trouble:
            raise error_of(scenario, run.world)
        else:
            return run


def final_counts(run: RowRun) -> tuple[int, Floats]:
    """The last replicate's first occupied patch, and its `counts[patch − first, type]`."""
    return run.extent.low - run.world.origin, run.world.counts[:, run.extent.low : run.extent.high].T.copy()
