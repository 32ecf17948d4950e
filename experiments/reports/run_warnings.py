"""What a reader must know before trusting a run's speeds."""

import numpy as np

from abm.scenario import Scenario
from abm.scenario.map_doubts import map_doubts
from abm.scenario.sweep import describe
from abm.streams import stream_of
from analysis.engines import ACCELERATING, MAY_ACCELERATE, RETREATING
from analysis.fronts.stops import WATCHED, can_be_stopped, decline_note, find_stop, stop_in_trial
from analysis.fronts.threshold import threshold_problem
from analysis.meanfield.theory.resident import resident_range
from analysis.speeds import sample_points
from experiments.reports.finished_run import FinishedRun

_FAILURES_NAMED = 5
_NOTES = {
    ACCELERATING: "the front accelerates, and has no one speed",
    MAY_ACCELERATE: "a Cauchy kernel's long jumps may make the front accelerate, and it then has no one speed",
    RETREATING: "the front retreats, and its speed is negative",
}
_POINTS_READ, _POINTS_SIMULATED = 100, 5


def warnings_of(run: FinishedRun) -> list[str]:
    summary, found, points = run.summary, map_doubts(run.scenario), sample_points(run.scenario)
    total = int(summary["replicates"].sum())
    if extinct := int(summary["extinct"].sum()):
        found.append(f"{extinct:,} of {total:,} runs went extinct, and count in no speed.")
    if run.scenario.maps:
        found.append("On a map, speed follows only the row of the release. Read the spread from arrival.parquet.")
    elif at_wall := int(summary["at_wall"].sum()):
        found.append(
            f"In {at_wall:,} of {total:,} runs a front reached the landscape's end, or was held back by it, so the "
            "speed understates the spread. Use more patches or fewer generations."
        )
    for note, meaning in _NOTES.items():
        if noted := int((summary["note"] == note).sum()):
            found.append(f"At {noted:,} of {len(summary):,} points {meaning}.")
    if problem := next(filter(None, (threshold_problem(point) for point in points if run.repeatable)), ""):
        found.append(f"At some points of the sweep: {problem}" if run.scenario.sweep else problem)
    if len(survival := run.scenario.factors_of("survival")) == 1:
        ((name, factor),) = survival.items()
        if factor.sd is None and not factor.file and run.scenario.range_of(factor)[1] > 1:
            found.append(f"factor.{name} is a chance of surviving, so values above 1 count as 1. For 90%, write 0.9.")
    if cause := next(filter(None, map(_lopsided, points)), ""):
        found.append(
            f'{cause} treats the two fronts differently, and speed is their mean. For one, set start.at = "edge".'
        )
    if any(map(_stays_in_its_patch, points)):
        found.append(
            "The kernel is so narrow beside landscape.spacing that fewer than one disperser in a million leaves its "
            "patch. Give both in the same unit of distance."
        )
    if any(point.shuffles and not (point.focal.typed or point.trait or point.focal.columns > 1) for point in points):
        found.append(
            "protocol.shuffle changes nothing without [types], a [trait] or several [ages]: "
            "all individuals of a species are alike."
        )
    if run.scenario.landscape.window is not None:
        from abm.fast.row.window import window_objection

        reasons = sorted({reason for point in points if (reason := window_objection(point))})
        if reasons:
            found.append(f"landscape.window gave way to exact stepping where {', or '.join(reasons)}.")
    for index, cause in run.failures[["point", "error"]].head(_FAILURES_NAMED).itertuples(index=False):
        found.append(f"Failed at {describe(run.scenario.points[index])}: {cause}")
    if len(run.failures):
        found.append(f"{len(run.failures):,} of {len(summary):,} sweep points failed: see failures.csv.")
    return found


def _stays_in_its_patch(scenario: Scenario) -> bool:
    thin = scenario.focal.kernel.kind in ("normal", "laplace") and scenario.engine != "ide"
    return thin and scenario.focal.kernel.widest_tails()[0] < 1e-6


def _lopsided(scenario: Scenario) -> str:
    """What differs between the ways of the two fronts, if anything."""
    if not scenario.start.two_sided:
        return ""
    if any(one.kind == "zone" and (one.speed or one.zone[0] != -one.zone[1]) for one in scenario.factors):
        return "A zone"
    first, last = resident_range(scenario)
    return "The competitor" if first != -last else ""


def stop_warnings(run: FinishedRun) -> list[str]:
    """One of each kind. A long sweep is looked at in points spread evenly over its speeds, from the slowest on."""
    summary, stored = run.summary, run.scenario.record != "speeds"
    order = summary["speed"].dropna().sort_values().index.to_numpy()
    most = _POINTS_READ if stored or not can_be_stopped(run.scenario) else _POINTS_SIMULATED
    chosen = np.unique(order[np.linspace(0, len(order) - 1, min(most, len(order))).astype(int)]).tolist()
    declining, stopped = {}, {}
    for index in chosen:
        scenario = run.scenario.at(run.scenario.points[index])
        if note := decline_note(scenario):
            declining[index] = note
        elif note := _stop_note(run, index, scenario):
            stopped[index] = note
    for index in summary.index[(summary["extinct"] == summary["replicates"]) & (summary["extinct"] > 0)][:1]:
        if note := decline_note(run.scenario.at(run.scenario.points[index])):
            declining[index] = note
    return [_first_of(run, notes) for notes in (declining, stopped) if notes]


def _first_of(run: FinishedRun, notes: dict[int, str]) -> str:
    index, note = next(iter(notes.items()))
    others = ", and at other points" * (len(notes) > 1)
    return f"At {describe(run.scenario.points[index])}{others}: {note}" if run.scenario.sweep else note


def _stop_note(run: FinishedRun, index: int, scenario: Scenario) -> str:
    """A wall, and the speeds on a map, have warnings of their own."""
    if not can_be_stopped(scenario) or scenario.maps or run.summary["at_wall"][index]:
        return ""
    if scenario.record == "speeds":
        stop = run.repeatable and stop_in_trial(scenario, stream_of(scenario.seed or 0, run.scenario.points[index]))
    else:
        paths = run._first_rows("fronts", "position", index, WATCHED)
        alive = ~run._first_rows("speeds", "extinct", index, WATCHED)
        stop = find_stop(scenario, paths.reshape(len(alive), len(scenario.sides), -1)[alive], scenario.front.burn_in)
    return f"{stop.note} The speed is a mean over moving and standing, and no settled one." if stop else ""
