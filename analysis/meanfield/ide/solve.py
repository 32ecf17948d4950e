"""One run on one grid."""

import math
from dataclasses import dataclass, field

import numpy as np

from abm import trouble
from abm.arrays import Floats
from abm.fronts import DRAINED
from abm.outcome import Keep, Profile, has_died_out, pictured_generations
from abm.scenario import Scenario
from abm.scenario.start import end_patches
from analysis.meanfield.ide import plan as plans
from analysis.meanfield.ide.conditions import Conditions
from analysis.meanfield.ide.fronts import measure
from analysis.meanfield.ide.generation import advance
from analysis.meanfield.ide.grid import first_nodes, plan_of, too_large
from analysis.meanfield.ide.nodes import PLACE, TOTAL, TYPES, Nodes
from analysis.meanfield.ide.plan import MOST_NODES, Plan
from analysis.meanfield.ide.records import counts_of, profile_of
from analysis.meanfield.ide.survey import Survey

_STRIDE = 256  # Compiled code hands back this often, so that a run can be interrupted.
_FORECASTS = tuple(2**power for power in range(10, 20))


@dataclass
class Solution:
    positions: Floats  # [side, generation]
    extinct: bool = False
    at_wall: bool = False
    censuses: list[tuple[int, int, Floats]] = field(default_factory=list)
    profiles: list[Profile] = field(default_factory=list)


def solve(scenario: Scenario, survey: Survey, conditions: Conditions, fineness: float, keep: Keep) -> Solution:
    plan, last = plan_of(scenario, survey, fineness, conditions.rate_key), scenario.generations
    nodes = first_nodes(scenario, plan)
    fronts = np.zeros((last + 1, 1 if plan.mirrored else len(scenario.sides), 2))
    measure(nodes, plan, fronts[0])
    step_on, outrun = advance, ()
    if scenario.focal.kernel.kind == "cauchy":
        from analysis.meanfield.ide.cauchy import CauchyStepper, Outrun  # SciPy's FFT takes a while to import.

        step_on, outrun = CauchyStepper(survey, nodes, plan, fineness), (Outrun,)  # type: ignore[assignment]

    solution = Solution(np.empty(0))
    pictured = set(pictured_generations(scenario).tolist()) if keep == "pictures" else set()
    stops = range(last + 1) if keep == "counts" else sorted({*range(0, last, _STRIDE), last - 1, last, *pictured})
    watched = scenario.landscape.boundary == "absorbing" and scenario.landscape.patches != "open"
    done, held, size, totals = 0, 0, 0, []
    try:
        for stop in stops:
            if stop > done:
                if survey.explodes and scenario.landscape.patches == "open":
                    fronts[1:] = math.nan
                    break
                nodes = step_on(nodes, plan, conditions.steps[done:stop], fronts[done + 1 : stop + 1])
                _refuse_trouble(scenario, plan)
                done = stop
            if watched and not solution.at_wall:
                solution.at_wall = _drained(scenario, nodes, plan, fronts[stop, :, 1])
            if stop in pictured:
                solution.profiles.append(profile_of(nodes, plan, stop))
            if keep == "counts":
                solution.censuses.append((stop, *counts_of(nodes, plan, scenario, held)))
                held += solution.censuses[-1][2].size
            if stop in _FORECASTS:
                size = _forecast(scenario, plan, nodes, stop, size)
            if stop >= last - 1:
                totals.append(_total(nodes, plan))
        else:
            solution.extinct = has_died_out(scenario, float(nodes[TOTAL].max()), totals[1], totals[0])
    except outrun:
        fronts[np.logical_or.accumulate(np.isnan(fronts[:, 0, 0]))] = math.nan

    sides = [0] * len(scenario.sides) if plan.mirrored else list(range(len(scenario.sides)))[::-1]
    solution.positions = fronts[:, sides, 0].T * (plan.detection if scenario.front.measure == "biomass" else 1.0)
    for side, end in zip(sides[::-1], end_patches(scenario)[::-1], strict=False):
        solution.at_wall |= end is not None and bool((fronts[:, side, 1] >= abs(end) * plan.spacing).any())
    return solution


def _drained(scenario: Scenario, nodes: Nodes, plan: Plan, furthest: Floats) -> bool:
    """Whether an absorbing wall holds back the right or the left front, as in `abm.fronts.meets_wall`."""
    places, (first, last) = plan.origin + plan.step * nodes[PLACE], end_patches(scenario)
    halfways = [
        side * (front + (abs(end or 0) + 0.5) * plan.spacing) / 2
        for side, front, end in zip((1, -1), furthest, (last, first), strict=False)
    ]
    return bool((np.interp(halfways, places, nodes[TOTAL], left=0, right=0) > DRAINED * plan.level).any())


def _total(nodes: Nodes, plan: Plan) -> float:
    """The population's size, or the density of an endless one's bulk."""
    if plan.endless:
        return float(nodes[TOTAL, 0])
    level_stretch = (nodes[PLACE, 0] - plan.left_wall) * nodes[TOTAL, 0] if plan.slides else 0.0
    return float(np.diff(nodes[PLACE]) @ (nodes[TOTAL, 1:] + nodes[TOTAL, :-1]) / 2 + level_stretch)


def _forecast(scenario: Scenario, plan: Plan, nodes: Nodes, generation: int, size_at_half: int) -> int:
    """Refuse now a range that grows steadily and would pass the limit hours later. Returns its present size."""
    types = len(nodes) - TYPES
    size, room = nodes.shape[1] * types, (plan.right_wall - plan.left_wall) * types
    if size > 1.8 * size_at_half > 0 and min(size * scenario.generations / generation, room) > MOST_NODES:
        raise too_large(scenario)
    return size


def _refuse_trouble(scenario: Scenario, plan: Plan) -> None:
    if not plan.trouble:
        return
    if plan.trouble == plans.TOO_LARGE:
        if scenario.focal.kernel.kind != "cauchy":
            raise too_large(scenario)
        from analysis.meanfield.ide.cauchy import MOST_POINTS

        raise too_large(scenario, MOST_POINTS)
    if plan.trouble == plans.UNBOUNDED:
        raise trouble.runaway(plan.generation)
    keys = {
        plans.BAD_GROWTH: "growth",
        plans.BAD_PROPENSITY: "dispersal.propensity",
        plans.BAD_VARIANCE: "dispersal.kernel.variance",
    }
    raise trouble.not_a_number(keys[plan.trouble], plan.generation)
