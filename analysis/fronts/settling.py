"""Whether a fitted model has a front that settles, and on what ground."""

import math
from typing import Any

import numpy as np

from abm.model.kernel import step_deviation
from abm.scenario import Scenario
from abm.streams import Stream
from analysis.engines import simulate
from analysis.meanfield.theory.linear import growth_per_head, linear_spread, sparse_growth
from analysis.meanfield.theory.long_run import long_run
from analysis.meanfield.theory.spread import NO_MOVEMENT

DIES_OUT = "the population dies out"
STALLS = "the front stands still or retreats"
EVOLVES = "the trait keeps evolving, so the front has no settled speed"

_PATCHES, _GENERATIONS, _REPLICATES = 50, 300, 4  # of a trial
_CROSSING_GENERATIONS, _LONGEST_ROW = 2000, 100_000
_COUNTS = 60  # at which growth is looked at
_LONG_MOVES = 30  # patches: such a front would take hours to run, and rests on densities that were never seen


def on_open_row(scenario: Scenario) -> Scenario:
    """From a source, and counted exactly, which changes neither the speed nor Df. Lasting factors are held at 1.

    A competitor holds all of the row.
    """
    kept = {name: one.model_dump() for name, one in (scenario.factor or {}).items() if not one.lasting}
    settings = {"landscape.patches": "open", "landscape.window": None, "start": {"kind": "source"}}
    settings["engine"] = "mesa" if scenario.patch else "fast"
    settings |= {"competitor.start": {}} if scenario.competitor else {}
    return scenario.at({**settings, "census": None, "factor": kept, "front": {"threshold": 0}, "record": "fronts"})


def far_on(scenario: Scenario) -> Scenario:
    """As it is for a front that has left the zones' edges behind it, and has outlasted the schedules."""
    held: dict[str, Any] = {}
    for name, factor in (scenario.factor or {}).items():
        if factor.kind == "zone" or factor.passing:
            last = factor.cycle[0] if factor.passing else factor.inside if factor.to == math.inf else factor.outside
            held[f"factor.{name}"] = {"of": factor.of, "on": factor.on, "kind": "schedule", "values": [last]}
    return scenario.at(held)


def conditions_of(scenario: Scenario) -> list[str]:
    """In words, what a settled front takes each factor and any competitor to be, where that is not plain."""
    return ["that enters the competitor at its own equilibrium"] * bool(scenario.competitor) + [
        words
        for name, factor in (scenario.factor or {}).items()
        for holds, words in (
            (factor.kind == "zone", f"on the ground far to the right of the edges of factor.{name}"),
            (factor.kind == "pattern", f"with factor.{name} repeated without end"),
            (factor.passing, f"with factor.{name} at its last value"),
            (factor.lasting, f"with factor.{name} at its mean"),
        )
        if holds
    ]


def period_of(scenario: Scenario) -> int:
    """The length of its longest pattern, in patches."""
    return max((len(one.values or ()) for one in scenario.habitat.values()), default=0)


def crowded_deviation(scenario: Scenario) -> float:
    """The longest standard deviation of a move, in patches, from an empty patch to a very full one."""
    young = scenario.focal.offspring(scenario.capacity) * scenario.model.grows_first  # Otherwise only adults move.
    kernel, fullest = scenario.focal.kernel, 1.5 * max(scenario.capacity, young)
    widest = max(kernel.width(cue) for cue in np.linspace(0, fullest, 4).tolist()) * kernel.widening
    return step_deviation(kernel.tails(min(widest, kernel.limit) if kernel.varies else None))


def obstacle(scenario: Scenario, stream: Stream) -> str:
    """Why the front of a scenario `on_open_row` can never settle far from its source, or nothing."""
    if scenario.keeps_evolving:
        return EVOLVES
    if scenario.focal.kernel.kind == "cauchy":
        return "the Cauchy kernel makes the front ever faster"
    if crowded_deviation(scenario) > max(_LONG_MOVES, 10 * step_deviation(scenario.focal.kernel.tails())):
        return f"crowding lengthens its moves to over {_LONG_MOVES} patches"
    zones = {name: one for name, one in scenario.habitat.items() if one.kind == "zone"}
    if name := next((name for name, one in zones.items() if one.speed), None):
        return f"factor.{name} moves, so the front's pace depends on where it stands"
    edges = {edge: name for name, one in zones.items() for edge in one.zone[:2] if 0 <= edge < math.inf}
    if edges and not _gets_past(scenario, max(edges), stream):
        return f"the front does not get past factor.{edges[max(edges)]} in {_CROSSING_GENERATIONS:,} generations"
    grows = scenario.patch or _can_grow(far_on(scenario))  # Theory knows nothing of a subclass.
    return "" if grows else "the population cannot grow, so it dwindles or dies out"


def _gets_past(scenario: Scenario, edge: float, stream: Stream) -> bool:
    """Whether most fronts reach the end of a row that goes on well beyond the edge. Stragglers alone do not."""
    beyond = 5 + 10 * step_deviation(scenario.focal.kernel.widest_tails())
    patches = min(math.ceil(edge / scenario.landscape.spacing + beyond), _LONGEST_ROW)
    for generations in (_GENERATIONS, _CROSSING_GENERATIONS):
        trial = scenario.at({"landscape.patches": patches, "generations": generations})
        if simulate(trial, range(_REPLICATES), stream, "speeds").at_wall.mean() > 0.5:
            return True
    return False


def _can_grow(scenario: Scenario) -> bool:
    """A slow decline outlasts any trial, and meanwhile its stragglers drift ahead as a front would."""
    linear = linear_spread(scenario)
    if linear.needs_push and linear is not NO_MOVEMENT and sparse_growth(scenario) and not crowd_helps(scenario):
        return False
    best = max(_growth_by_count(scenario)) * long_run(scenario).growth
    if trait := scenario.trait:  # the mean of a log-normal multiplier
        best *= math.exp((((trait.of == "births") - trait.cost) * trait.sd) ** 2 / 2)
    if ages := scenario.ages:
        size, kept = len(ages.matrix), long_run(scenario).survival
        newborn = np.array(ages.newborn or np.eye(size)[0])
        births = best * np.outer(newborn / newborn.sum(), ages.fecundities or np.ones(size))
        step = births + kept * np.array(ages.matrix)
        best = np.abs(np.linalg.eigvals(step)).max() if np.isfinite(step).all() else math.nan
    else:
        best *= max(scenario.focal.classes.fecundities)
    return bool(scenario.habitat or scenario.factors_of("capacity")) or not best <= 1 + 1e-12


def share_dying(scenario: Scenario, stream: Stream, effort: float) -> float:
    """Of long rows of full patches with no source. A source would hide that, and so would a window."""
    patches, full = _PATCHES + period_of(scenario), max(scenario.capacity, 1 / scenario.landscape.scale)
    generations = _GENERATIONS // (10 if scenario.patch else 1)
    trial = {"landscape.patches": patches, "landscape.boundary": "reflecting", "generations": generations}
    start = {"kind": "given", "densities": [full] * patches, "at": "edge"}
    runs = range(min(max(round(effort * _REPLICATES), 1), _REPLICATES))
    return float(simulate(scenario.at({**trial, "start": start}), runs, stream, "speeds").extinct.mean())


def _growth_by_count(scenario: Scenario) -> list[float]:
    """Per head, from one individual to twice the capacity, and just above a threshold."""
    scale = scenario.landscape.scale
    counts = np.geomspace(1, 2 * scenario.capacity * scale + 2, _COUNTS).round().tolist()
    counts.append(math.floor(max(scenario.focal.threshold, 0) * scale) + 1)
    return [growth_per_head(scenario, count / scale) for count in counts]


def crowd_helps(scenario: Scenario) -> bool:
    """Whether several individuals in a patch may grow or move better than one alone."""
    alone, *together = _growth_by_count(scenario)
    return bool(scenario.focal.responds or max(together) > alone * (1 + 1e-6) or scenario.added_stage)
