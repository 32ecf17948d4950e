"""The grid, the walls and the first profile, chosen from the scenario alone."""

import math

import numpy as np

from abm import limits
from abm.errors import InputError
from abm.fronts import MEASURES
from abm.rules.native import FIRST_ARGUMENT, pack
from abm.scenario import Scenario
from abm.scenario.start import end_patches, start_density, start_reach
from analysis.meanfield.ide import habitat
from analysis.meanfield.ide.growth_table import CELLS
from analysis.meanfield.ide.nodes import JUMP, PLACE, TOTAL, TYPES, Nodes
from analysis.meanfield.ide.plan import MOST_NODES, NO_WALL, Plan, new_plan
from analysis.meanfield.ide.survey import DEEPEST_TAIL, Survey

STEPS_PER_LENGTH = 8
_WIDEST_RATIO = 6  # The grid resolves kernels down to this many times shorter than the longest.
_RUNG = 0.2  # the logarithm of the ratio between neighbouring variances on the ladder


def kernel_length(scenario: Scenario, width: float) -> float:
    """The mean distance of a Laplace kernel, the standard deviation of a normal one, or a Cauchy kernel's scale."""
    kind = scenario.focal.kernel.kind
    return width if kind == "cauchy" else math.sqrt(width / 2 if kind == "laplace" else width)


def plan_of(scenario: Scenario, survey: Survey, fineness: float, rate_key: int = 0) -> Plan:
    """The solver's record for a grid `fineness` times as fine as the usual one."""
    focal, landscape, spread = scenario.focal, scenario.landscape, scenario.environment.rate_spread
    shortest, longest = (kernel_length(scenario, width) for width in survey.widths[1:])
    length = max(min(1.5 * shortest, longest), longest / _WIDEST_RATIO)
    if spread:
        length = min(length, 2 * landscape.spacing)
    walls = _walls(scenario, length, fineness)
    step, normal = walls["step"], focal.kernel.kind == "normal"

    # The variance at density 0 and the one furthest from it lie on rungs, since most leavers have one of them.
    variance, least, greatest = (max(width, step**2 / 64) for width in survey.widths)
    height = max(math.log(greatest / variance), math.log(variance / least))
    rung = height / math.ceil(height * fineness / _RUNG) if height > 1e-3 else _RUNG / fineness

    # A pulled front feels a cut in its tail after a time that goes as the square of the cut's depth.
    depth = 30 + 2.4 * (1 + 1.6 * survey.tail_growth) * math.sqrt(scenario.generations) * fineness**0.25
    floor = max(survey.level * math.exp(-min(depth, DEEPEST_TAIL)), survey.critical * math.exp(-14), 1e-300)
    far_out = math.sqrt(2 * max(survey.best_growth, math.log(max(survey.top / survey.level, 1))))
    founders = math.inf if scenario.start.kind == "step" else start_reach(scenario) or landscape.spacing
    founders = landscape.spacing if scenario.start.densities else founders
    slots = {name: FIRST_ARGUMENT + at for at, name in enumerate(scenario.focal.offspring.names)}
    source_edge = (landscape.spacing / 2 - walls["origin"]) / step
    return new_plan(
        **walls,
        grow_first=scenario.model.grows_first,
        growth=pack(focal.offspring),
        most_offspring=scenario.capacity if focal.binomial else math.inf,
        linear_below=survey.linear_below,
        sparse_growth=survey.sparse_growth,
        growth_table=survey.growth_table,
        cells_per_density=CELLS / survey.top,
        redrawn=focal.mutation,
        unequal=not focal.classes.equally_fecund,
        fecundities=focal.classes.fecundities,
        redraws=scenario.redraws,
        uneven=bool(scenario.habitat),
        habitat=habitat.packed(scenario),
        rate=focal.rate,
        rate_spread=spread,
        rate_slot=slots.get("rate", 0),
        rate_key=rate_key,
        capacity_slot=slots.get("capacity", 0),
        needs_males=focal.mate_half is not None,
        males=(1 - (focal.female_share or 1.0)) * landscape.scale,
        mate_half=focal.mate_half or 0.0,
        spacing=landscape.spacing,
        capacity=scenario.capacity,
        competes=scenario.model.competes,
        source=scenario.capacity * np.array(focal.classes.shares),
        source_edge=source_edge if scenario.start.kind == "source" else math.nan,
        propensity=pack(focal.propensity),
        propensity_responds=not scenario.focal.propensity.constant
        or any(one.habitat for one in scenario.factors_of("propensity").values()),
        adult_weight=focal.adult_weight,
        propensities=focal.classes.propensities,
        mortalities=focal.classes.mortalities,
        normal=normal,
        width=pack(focal.kernel.width),
        variance_responds=focal.kernel.varies,
        variance=variance,
        rung=rung,
        length=longest,
        reach=min(max(5 + far_out, 7.5), 37) if normal else 30,
        detection=scenario.detection,
        measure=MEASURES[scenario.front.measure],
        level=survey.level,
        floor=floor,
        ceiling=limits.COUNT / landscape.scale,
        suspicion=0.05 / fineness,
        tolerance=max(2e-4 / fineness * min(1, founders / step), 10 * JUMP),
    )


def _walls(scenario: Scenario, length: float, fineness: float) -> dict[str, float]:
    """A grid with a point on each wall. A wall stands half a patch outside an end patch."""
    first, last = end_patches(scenario)
    spacing, reflecting = scenario.landscape.spacing, scenario.landscape.boundary == "reflecting"
    left = -math.inf if first is None else (first - 0.5) * spacing
    right = math.inf if last is None else (last + 0.5) * spacing
    uneven, endless = bool(scenario.environment.rate_spread or scenario.habitat), scenario.start.kind == "step"
    mirrored = scenario.start.two_sided and left == -right and not (uneven or scenario.start.densities)
    if mirrored:
        left = 0.0
    step = min(length, right - left) / (STEPS_PER_LENGTH * fineness)
    if math.isfinite(right - left):
        step = (right - left) / math.ceil((right - left) / step)
    wall = left if math.isfinite(left) else right if math.isfinite(right) else 0.0
    origin = wall - round(wall / step) * step
    left_reflects = mirrored or endless or (reflecting and first is not None)
    return {
        "step": step,
        "origin": origin,
        "left_wall": round(max((left - origin) / step, -NO_WALL)),
        "right_wall": round(min((right - origin) / step, NO_WALL)),
        "left_reflects": left_reflects,
        "right_reflects": reflecting and last is not None,
        "mirrored": mirrored,
        "endless": endless,
        "slides": endless or (left_reflects and not uneven and scenario.start.kind != "source"),
    }


def first_nodes(scenario: Scenario, plan: Plan) -> Nodes:
    """The profile at generation 0."""
    kind, step, origin = scenario.start.kind, plan.step, plan.origin
    reach = 0.0 if kind == "step" else start_reach(scenario) if kind in ("block", "gaussian") else plan.spacing / 2
    if kind == "block" and reach == 0:
        raise InputError("start.half_width is 0, which in continuous space holds nobody. Raise it, or use a release.")
    if reach < 1e3 * JUMP * step and kind != "step":
        key = {"block": "start.half_width", "gaussian": "start.kind"}.get(kind, "landscape.spacing")
        raise InputError(f"{key} makes the start too narrow beside the kernel for engine 'ide'. Widen the start.")
    left, right = (-reach - origin) / step, (reach - origin) / step
    edges = right + np.arange(len(scenario.start.densities or (0,))) * plan.spacing / step  # of the given patches
    right = edges[-1]
    first, last = max(math.floor(left) - 2, plan.left_wall), min(math.ceil(right) + 2, plan.right_wall)
    if (last - first) * len(scenario.focal.classes) > MOST_NODES:
        raise too_large(scenario)
    bell = np.linspace(left, right, 401) if kind == "gaussian" and step > 0.05 else ()
    extra = np.concatenate([edges, edges + JUMP, () if kind == "step" else (left - JUMP, left), bell])
    extra = extra[(extra > first) & (extra < last) & (abs(extra - extra.round()) > JUMP / 4)]
    places = np.union1d(np.arange(first, last + 1.0), extra)
    inside = (places <= right + JUMP / 2) & ((places >= left - JUMP / 2) | (kind == "step"))
    nodes = np.zeros((TYPES + len(scenario.focal.classes), len(places)))
    nodes[PLACE] = places
    if given := scenario.start.densities:
        nodes[TOTAL] = inside * np.take(given, np.searchsorted(edges + JUMP / 2, places), mode="clip")
    else:
        nodes[TOTAL] = inside * start_density(scenario, np.clip(origin + places * step, -reach, reach))
    nodes[TYPES:] = np.outer(scenario.focal.classes.shares, nodes[TOTAL])
    return nodes


def too_large(scenario: Scenario, most: int = MOST_NODES) -> InputError:
    """The refusal of a range that is too many kernel lengths long."""
    coarser = "solver.refine, " if scenario.solver.refine > 1 else ""
    return InputError(
        f"the population's range needs more than {most:,} nodes × types, the limit of engine 'ide', since it is so "
        f"much longer or shorter than the kernel. Lower {coarser}generations or the start's width, or change "
        "focal.kernel or landscape.patches."
    )
