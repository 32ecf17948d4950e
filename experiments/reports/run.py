"""The report of `patchwave run`. Its time and memory do not grow with the number of replicates."""

from typing import Any

import numpy as np
import pandas as pd

from abm.arrays import Floats
from abm.errors import InputError
from abm.outcome import Outcome
from abm.rules.reach import widest_tails
from abm.scenario import Scenario
from abm.scenario.factors import Factor
from abm.scenario.sweep import describe
from abm.streams import stream_of
from analysis.engines import simulate
from analysis.fronts.threshold import threshold_problem
from analysis.meanfield.theory.speeds import known_speeds
from analysis.odd_fronts import ACCELERATING, MAY_ACCELERATE, RETREATING
from analysis.plots import maps, runs
from analysis.plots.defaults import default_style
from analysis.references import LIMITS, limits_of, run_limit, shares_of_types
from experiments.reports.page import Page
from experiments.reports.run_speeds import add_establishment, add_speeds
from experiments.reports.waves import add_wave_sections
from experiments.runner.chunks import sample_points
from experiments.runner.results import Run

_PATHS = 20
_SHARE_REPLICATES, _SHARE_POINTS = 20, 4
_PICTURED_WITH_WINDOW = 1000  # generations
_NOTES = {
    ACCELERATING: "the front accelerates, and has no one speed",
    MAY_ACCELERATE: "a Cauchy kernel's long jumps may make the front accelerate, and it then has no one speed",
    RETREATING: "the front retreats, and its speed is negative",
}


def warnings_of(run: Run, patch: Any = None) -> list[str]:
    """What a reader must know before trusting the speeds."""
    summary, found, points = run.summary, [], sample_points(run.scenario)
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
    if problem := next(filter(None, (threshold_problem(point, patch) for point in points)), ""):
        found.append(f"At some points of the sweep: {problem}" if run.scenario.sweep else problem)
    if len(survival := run.scenario.factors_of("survival")) == 1:
        ((name, factor),) = survival.items()
        if factor.sd is None and run.scenario.range_of(factor)[1] > 1:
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
    if any(point.shuffles and not point.types for point in points):
        found.append("protocol.shuffle changes nothing without [types]: all individuals are alike.")
    if run.scenario.landscape.window is not None:
        from abm.fast.row.window import window_objection

        reasons = sorted({reason for point in points if (reason := window_objection(point))})
        if reasons:
            found.append(f"landscape.window gave way to exact stepping where {', or '.join(reasons)}.")
    return found


def _stays_in_its_patch(scenario: Scenario) -> bool:
    thin = scenario.dispersal.kernel.kind in ("normal", "laplace") and scenario.engine != "ide"
    return thin and widest_tails(scenario)[0] < 1e-6


def _is_lopsided(factor: Factor) -> bool:
    return factor.kind == "zone" and bool(factor.speed or factor.zone[0] != -factor.zone[1])


@default_style()
def write_report(run: Run, patch: Any = None) -> None:
    scenario = run.scenario
    page = Page("A simulated range expansion", run.folder)
    if scenario.description:
        page.text(scenario.description)
    size = f"{len(scenario.points):,} sweep points, " if scenario.sweep else ""
    repeats = f"{scenario.replicates:,} replicates, seed {scenario.seed}" if scenario.stochastic else "deterministic"
    engine = "several engines" if "engine" in scenario.sweep else f"engine {scenario.engine}"
    page.text(f"Simulated with {engine}: {size}{repeats}. Fronts are measured as “{scenario.front.measure}”.")
    for warning in warnings_of(run, patch):
        page.warning(warning)
    if len(run.failures):
        page.warning(f"{len(run.failures):,} sweep points failed.")
        page.table(run.failures.drop(columns="point"), "From failures.csv.", most=10)
    index = _example_point(run)
    if scenario.at(scenario.points[index]).planar:
        _add_arrival(page, run, index)
    add_establishment(page, run)
    if not scenario.maps:
        add_speeds(page, run, standard=patch is None)
    _add_example(page, run, index, patch)
    page.heading("The scenario")
    page.code("With every default filled in. `patchwave run manifest.json` repeats it.", scenario.to_toml(maps=False))
    page.save()


def _example_point(run: Run) -> int:
    """One near the middle of the sweep where the front moves."""
    summary = run.summary
    choices = np.flatnonzero(summary["speed"].notna() if summary["speed"].notna().any() else summary["replicates"] > 0)
    moving = choices[summary["speed"].to_numpy()[choices] > 0]
    choices = moving if len(moving) else choices
    shape = [len(axis) for axis in run.scenario.points.axes.values()] or [1]
    middle = np.ravel_multi_index([length // 2 for length in shape], shape)
    return int(choices[np.argmin(np.abs(choices - middle))])


def _add_arrival(page: Page, run: Run, index: int) -> None:
    point = run.scenario.points[index]
    scenario = run.scenario.at(point)
    page.heading("Habitat and arrival" if scenario.habitat else "Arrival")
    if point:
        page.text(f"At one point of the sweep: {describe(point)}.")
    key = " A star marks the release." * (scenario.start.kind not in ("source", "step"))
    key += " Grey is no data." * bool(scenario.maps)
    if scenario.habitat:
        page.figure("habitat", maps.habitat_figure(scenario), f"The habitat in generation 1.{key}")
    rows = pd.concat(pd.DataFrame(rows) for at, rows in run.pieces("arrival", ["reached", "arrival"]) if at == index)
    caption = "A patch is reached once its count passes front.threshold. The time is the median of the replicates that "
    page.figure(
        "arrival",
        maps.arrival_figure(scenario, rows, describe(point)),
        f"{caption}reached it, and white where none did.{key}",
    )


def _add_example(page: Page, run: Run, index: int, patch: Any) -> None:
    """Paths and pictures at one point of the sweep."""
    point = run.scenario.points[index]
    scenario, stream = run.scenario.at(point), stream_of(run.scenario.seed or 0, point)
    extinct = next(rows["extinct"] for at, rows in run.pieces("speeds", ["extinct"]) if at == index)
    shown = int(np.argmin(extinct))
    pictured = scenario
    if scenario.landscape.window and scenario.generations > _PICTURED_WITH_WINDOW:
        pictured = scenario.at({"generations": _PICTURED_WITH_WINDOW, "front.burn_in": 0})
    try:
        example = simulate(pictured, range(shown, shown + 1), stream, "pictures", patch)
    except InputError:  # The run itself succeeded, so it is the pictures that are past a limit.
        page.text("This landscape is too large to picture.")
        return
    assert example.profiles is not None

    page.heading("One replicate" if scenario.maps else "Fronts")
    if point:
        page.text(f"At one point of the sweep: {describe(point)}.")
    count = min(len(extinct), _PATHS)
    if not scenario.maps:
        _add_paths(page, run, index, count, (pictured, example), patch)
    which = f"Replicate {shown}" if scenario.stochastic else "The population"
    again = ", run again without the window" if scenario.landscape.window else ""
    if scenario.planar:
        caption = f"{which} at the end, with outlines at evenly spaced earlier generations."
        page.figure("range-shape", runs.range_shape(scenario, example.profiles), caption)
    else:
        caption = f"{which} in space and time{again}. White is empty."
        page.figure("space-time", runs.space_time(pictured, example.profiles), caption)
    if scenario.types:
        _add_types(page, run, index, (pictured, example))
    if not (scenario.agents or scenario.planar):
        add_wave_sections(page, run, (point, pictured, example))


def _add_types(page: Page, run: Run, index: int, shown: tuple[Scenario, Outcome]) -> None:
    """On the compiled engine, over several replicates, and at each point of a short sweep that has the same types."""
    (pictured, example), points, found = shown, run.scenario.points, {}
    quick, count = pictured.engine == "fast" and not pictured.planar, min(run.scenario.replicates, _SHARE_REPLICATES)
    ran = np.flatnonzero(run.summary["replicates"]).tolist()
    for point in map(points.__getitem__, ran if quick and len(ran) <= _SHARE_POINTS else [index]):
        one, stream = run.scenario.at(point), stream_of(run.scenario.seed or 0, point)
        if one.type_propensities != pictured.type_propensities or one.engine != pictured.engine or not one.types:
            continue
        one = one.at({"generations": min(one.generations, pictured.generations), "front.burn_in": 0})
        runs_shown = [simulate(one, range(n, n + 1), stream, "pictures") for n in range(count)] if quick else [example]
        found[describe(point)] = shares_of_types(one, [outcome.profiles or [] for outcome in runs_shown])
    mean = f", averaged over {count} replicates" * (quick and count > 1)
    caption = f"Each type's share at the right front's edge, and in the core around the origin{mean}."
    page.figure("type-shares", runs.type_shares(pictured, found), caption)


def _add_paths(page: Page, run: Run, index: int, count: int, shown: tuple[Scenario, Outcome], patch: Any) -> None:
    """`shown` is the pictured replicate, with its scenario."""
    point, (pictured, example) = run.scenario.points[index], shown
    scenario, stream = run.scenario.at(point), stream_of(run.scenario.seed or 0, point)
    assert example.positions is not None
    if scenario.record != "speeds":
        positions = _stored_paths(run, index, scenario, count)
    elif scenario.engine == "fast":
        positions = simulate(scenario, range(count), stream, "fronts").positions  # type: ignore[assignment]
    else:
        positions = example.positions
    drawn = scenario if positions is not example.positions else pictured
    limits = {LIMITS[engine]: run_limit(drawn, engine, "fronts") for engine in limits_of(drawn) if patch is None}
    others = {name: _mean_path(limit) for name, limit in limits.items() if limit is not None}
    if not scenario.stochastic:
        since = np.arange(drawn.generations + 1) - drawn.front.burn_in
        start = positions[0, 0, drawn.front.burn_in]
        others |= {name: start + speed * since for name, speed in known_speeds(scenario).items()}
    caption = f"The fronts of the first {len(positions)} replicates." if len(positions) > 1 else "The front's path."
    page.figure("paths", runs.front_paths(drawn, positions, others), caption)


def _mean_path(outcome: Outcome) -> Floats:
    assert outcome.positions is not None
    return outcome.positions[:, 0].mean(axis=0)


def _stored_paths(run: Run, index: int, scenario: Scenario, count: int) -> Floats:
    shape = (count, len(scenario.sides), scenario.generations + 1)
    found, wanted = [], int(np.prod(shape))
    for at, rows in run.pieces("fronts", ["position"]):
        if at == index:
            found.append(rows["position"])
            if sum(map(len, found)) >= wanted:
                break
    return np.concatenate(found)[:wanted].reshape(shape)
