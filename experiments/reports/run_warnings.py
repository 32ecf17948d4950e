"""What a reader must know before trusting a run's speeds."""

from abm.scenario import Scenario
from abm.scenario.factors import Factor
from abm.scenario.map_doubts import map_doubts
from abm.scenario.sweep import describe
from analysis.fronts.threshold import threshold_problem
from analysis.odd_fronts import ACCELERATING, MAY_ACCELERATE, RETREATING
from experiments.runner.chunks import sample_points
from experiments.runner.results import Run

_FAILURES_NAMED = 5
_NOTES = {
    ACCELERATING: "the front accelerates, and has no one speed",
    MAY_ACCELERATE: "a Cauchy kernel's long jumps may make the front accelerate, and it then has no one speed",
    RETREATING: "the front retreats, and its speed is negative",
}


def warnings_of(run: Run) -> list[str]:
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
    if run.scenario.start.two_sided and any(_is_lopsided(factor) for point in points for factor in point.factors):
        found.append(
            'A zone treats the two fronts differently, and speed is their mean. For one, set start.at = "edge".'
        )
    if any(map(_stays_in_its_patch, points)):
        found.append(
            "The kernel is so narrow beside landscape.spacing that fewer than one disperser in a million leaves its "
            "patch. Give both in the same unit of distance."
        )
    if any(point.shuffles and not point.focal.typed for point in points):
        found.append("protocol.shuffle changes nothing without [types]: all individuals are alike.")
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


def _is_lopsided(factor: Factor) -> bool:
    return factor.kind == "zone" and bool(factor.speed or factor.zone[0] != -factor.zone[1])
