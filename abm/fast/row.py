"""A row of patches, laid out in memory and run."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from abm import limits, trouble
from abm.fast import plan as p
from abm.fast.census import Log, check_room, new_log
from abm.fast.chance.draws import tables_for
from abm.fast.chance.generator import new_dice
from abm.fast.stepping import run_row
from abm.outcome import Keep
from abm.rules.reach import bulk_depth, widest_tails
from abm.rules.start import end_patches, founders
from abm.scenario import Scenario
from abm.streams import Stream

_PICTURED_WHOLE = 500  # patches


@dataclass(frozen=True)
class RowRun:
    """The log of some replicates, and the last one's final `counts[patch − first_patch, type]`."""

    log: Log
    first_patch: int
    counts: NDArray[np.float64]


def has_quiet_bulk(scenario: Scenario) -> bool:
    """Whether all the patches of a step's bulk stay alike, so that they need not be stepped one by one."""
    if scenario.start.kind != "step":
        return False
    capacity, spread = scenario.capacity, scenario.environment.rate_spread
    if not (scenario.agents or spread):
        return True
    rates = [(scenario.growth.rate or 0) + side * spread / 2 for side in (-1, 1)]
    maps = [scenario.offspring.with_argument("rate", rate) for rate in rates]
    if any(scenario.type_mortalities):
        return False
    if not scenario.agents:
        return all(abs(offspring(capacity) - capacity) <= 1e-15 * capacity for offspring in maps)
    drawn = scenario.types or scenario.dispersal.noise != "none" or scenario.growth.noise != "binomial"
    whole = (capacity * scenario.landscape.scale).is_integer()
    return whole and not drawn and all(offspring(capacity) >= capacity for offspring in maps)


def run_replicates(
    scenario: Scenario,
    replicates: range,
    stream: Stream,
    keep: Keep,
    *,
    start: tuple[int, NDArray[np.float64]] | None = None,
    window: tuple[int, float] = (0, 0.0),
) -> RowRun:
    """Run from the scenario's start, or from (first patch, counts[patch, type]).

    `window` is its length, and the count at which a patch may fall behind it. The landscape's cells are doubled
    until the run fits, which changes no draw.
    """
    plan, tails = p.make_plan(scenario)
    plan["window"], plan["settled_count"] = window
    plan["whole_census"] = whole = keep == "counts" or scenario.landscape.patches in range(_PICTURED_WHOLE)
    plan["quiet_bulk"] = quiet = has_quiet_bulk(scenario)
    # A change at the bulk's edge must not reach the wall, nor its mirror image come back, within a generation.
    reach = len(widest_tails(scenario) if plan["varying_kernel"][0] else tails) - 1
    margin = 2 * reach + 2
    if start is None:
        depth = 0 if scenario.start.kind != "step" else margin if quiet else bulk_depth(scenario)
        first_patch, totals = founders(scenario, depth)
        layers = totals[None, :]
    else:
        first_patch, layers = start[0], np.ascontiguousarray(start[1].T, dtype=np.float64)
    first, last = end_patches(scenario)
    types, width = len(scenario.type_propensities), layers.shape[1]
    room, census = min(scenario.generations, 1 << 14) + 4 * margin + 32, width + 64
    while True:
        left = first_patch - room if first is None else first - reach
        right = first_patch + width + room if last is None else last + reach + 1
        if (right - left - 2 * reach) * types > (4 if first is None or last is None else 1) * limits.CELLS:
            raise trouble.too_wide()
        plan["origin"], plan["trouble"] = -left, p.NO_TROUBLE
        plan["first"] = -p.ENDLESS if first is None else first - left
        plan["last"] = p.ENDLESS if last is None else last - left
        field = np.zeros((p.COUNTS + types, right - left))
        log = new_log(
            scenario, len(replicates), keep, census + (last + 1 - (first or 0) if whole and last is not None else 0)
        )
        numbers = np.arange(replicates.start, replicates.stop, replicates.step)
        key = np.array(stream, dtype=np.uint64)
        low, high = run_row(
            plan, new_dice(), tables_for(plan), field, tails, layers, first_patch - left, margin, key, numbers, log
        )
        if plan["trouble"][0] == p.NO_ROOM:
            room *= 4
        elif plan["trouble"][0] == p.NO_CENSUS_ROOM:
            check_room(log)
            census *= 4
        elif plan["trouble"][0]:
            raise p.error_of(plan)
        else:
            return RowRun(log, low + left, field[p.COUNTS :, low:high].T)


def advance(
    scenario: Scenario, first_patch: int, counts: NDArray[np.float64], generations: int, stream: Stream = (0, 0)
) -> tuple[NDArray[np.float64], int, NDArray[np.float64]]:
    """Step one replicate on from `counts[patch − first_patch, type]`, on engine "meanfield" or "fast".

    Returns `positions[side, generation]` with the given state as generation 0, and the new first patch and
    counts. Behind a step, the first patch stands for the whole bulk. To begin at the scenario's own start, pass
    `start_state(scenario)`. Counts are densities × landscape.scale.
    """
    front = scenario.front.model_copy(update={"burn_in": 0})
    scenario = scenario.model_copy(update={"generations": generations, "front": front})
    run = run_replicates(scenario, range(1), stream, "fronts", start=(first_patch, counts))
    return run.log.positions[0], run.first_patch, run.counts.copy()


def start_state(scenario: Scenario) -> tuple[int, NDArray[np.float64]]:
    """The first patch and the expected `counts[patch, type]` at generation 0, for `advance`."""
    depth = 0 if scenario.start.kind != "step" else 4 if has_quiet_bulk(scenario) else bulk_depth(scenario)
    first_patch, totals = founders(scenario, depth)
    return first_patch, np.outer(totals, scenario.type_shares)
