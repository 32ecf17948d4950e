"""The report of `patchwave run`. Its time and memory do not grow with the number of replicates."""

from pathlib import Path

import numpy as np
import pandas as pd

from abm.arrays import Floats
from abm.errors import InputError
from abm.outcome import Outcome
from abm.scenario import Scenario
from abm.scenario.sweep import describe
from abm.streams import stream_of
from analysis.engines import simulate
from analysis.meanfield.theory.speeds import known_speeds
from analysis.parallel import interruptibly
from analysis.plots import maps, runs
from analysis.plots.paper import paper_style
from analysis.plots.style import headed
from analysis.references import LIMITS, limits_of, pictured_part, run_limit, shares_of_types
from analysis.units import units_of
from analysis.words import point_words
from experiments.reports.finished_run import FinishedRun
from experiments.reports.leads import Lead
from experiments.reports.page import Page, counted
from experiments.reports.run_organisms import add_organisms
from experiments.reports.run_speeds import add_establishment, add_speeds, lead_of_speeds
from experiments.reports.waves import add_wave_sections

_PATHS = 20
_SHARE_REPLICATES, _SHARE_POINTS = 20, 4


@paper_style()
def write_report(run: FinishedRun, folder: Path | None) -> Page:
    scenario = run.scenario
    page = Page("A simulated range expansion", folder, scenario, ("arrival", "speed", "paths"))
    size = f"{len(scenario.points):,} sweep points, " if scenario.sweep else ""
    repeats = (
        f"{counted(scenario.replicates, 'replicate')}, seed {scenario.seed}" if scenario.stochastic else "deterministic"
    )
    engine = "several engines" if "engine" in scenario.sweep else f"engine {scenario.engine}"
    basis = f"It is simulated, with {engine}: {size}{repeats}. {scenario.description}"
    page.warnings(*run.warnings)
    index = _example_point(run)
    reached = _add_arrival(page, run, index) if scenario.at(scenario.points[index]).planar else ""
    add_establishment(page, run)
    if not scenario.maps:
        add_speeds(page, run)
    add_organisms(page, run, index)
    paths = None
    if run.repeatable:
        paths = _add_example(page, run, index)
    elif scenario.record != "speeds" and not scenario.maps:
        point, count = scenario.at(scenario.points[index]), min(int(run.summary["replicates"][index]), _PATHS)
        figure = runs.front_paths(point, paths := _stored_paths(run, index, point, count), {})
        page.figure("paths", headed(figure, point_words(scenario.points[index])), "The first replicates' fronts.")
    page.settings("The scenario, with every default filled in", scenario.to_toml(maps=False))
    return page.save(Lead(reached, basis) if reached and scenario.maps else lead_of_speeds(run, basis, paths))


def _example_point(run: FinishedRun) -> int:
    """One near the middle of the sweep where the front moves."""
    summary = run.summary
    choices = np.flatnonzero(summary["speed"].notna() if summary["speed"].notna().any() else summary["replicates"] > 0)
    moving = choices[summary["speed"].to_numpy()[choices] > 0]
    choices = moving if len(moving) else choices
    shape = [len(axis) for axis in run.scenario.points.axes.values()] or [1]
    middle = np.ravel_multi_index([length // 2 for length in shape], shape)
    return int(choices[np.argmin(np.abs(choices - middle))])


def _add_arrival(page: Page, run: FinishedRun, index: int) -> str:
    """Returns how much is reached, in words."""
    point = run.scenario.points[index]
    scenario = run.scenario.at(point)
    page.heading("Habitat and arrival" if scenario.habitat else "Arrival")
    if point:
        page.text(f"At one point of the sweep: {describe(point)}.")
    key = " A star marks the release." * (scenario.start.kind not in ("source", "step"))
    key += " Grey is no data." * bool(scenario.maps)
    if scenario.habitat:
        page.figure(
            "habitat",
            headed(maps.habitat_figure(scenario), point_words(point)),
            f"The habitat in {units_of(scenario).moment} 1.{key}",
        )
    rows = pd.concat(pd.DataFrame(rows) for at, rows in run.pieces("arrival", ["reached", "arrival"]) if at == index)
    caption = "A patch is reached once its count passes front.threshold. The time is the median of the replicates that "
    page.figure(
        "arrival",
        maps.arrival_figure(scenario, rows, point_words(point)),
        f"{caption}reached it, and white where none did.{key}",
    )
    return (
        f"By {units_of(scenario).moment} {scenario.generations:,} the population has reached "
        f"{rows['reached'].sum():,.0f} patches{' on average' * scenario.stochastic}"
        f"{f', at “{point_words(point)}”' * bool(point)}."
    )


def _add_example(page: Page, run: FinishedRun, index: int) -> Floats | None:
    """Paths and pictures at one point of the sweep. Returns the paths."""
    point = run.scenario.points[index]
    scenario, stream = run.scenario.at(point), stream_of(run.scenario.seed or 0, point)
    extinct = next(rows["extinct"] for at, rows in run.pieces("speeds", ["extinct"]) if at == index)
    shown = int(np.argmin(extinct))
    pictured = pictured_part(scenario)
    try:
        example = interruptibly(simulate, pictured, range(shown, shown + 1), stream, "pictures")
    except InputError:  # The run itself succeeded, so it is the pictures that are past a limit.
        page.text("This landscape is too large to picture.")
        return None
    assert example.profiles is not None

    page.heading("One replicate" if scenario.maps else "Fronts")
    if point:
        page.text(f"At one point of the sweep: {describe(point)}.")
    count = min(len(extinct), _PATHS)
    paths = None if scenario.maps else _add_paths(page, run, index, count, (pictured, example))
    which = f"Replicate {shown}" if scenario.stochastic else "The population"
    again = ", run again without the window" if scenario.landscape.window else ""
    if scenario.planar:
        caption = f"{which} at the end, with outlines at evenly spaced earlier times."
        page.figure("range-shape", headed(runs.range_shape(scenario, example.profiles), point_words(point)), caption)
    else:
        caption = f"{which} in space and time{again}. White is empty."
        page.figure("space-time", headed(runs.space_time(pictured, example.profiles), point_words(point)), caption)
    if scenario.focal.typed:
        _add_types(page, run, index, (pictured, example))
    if not (scenario.agents or scenario.planar):
        add_wave_sections(page, run, (point, pictured, example))
    return paths


def _add_types(page: Page, run: FinishedRun, index: int, shown: tuple[Scenario, Outcome]) -> None:
    """On the compiled engine, over several replicates, and at each point of a short sweep that has the same types."""
    (pictured, example), points, found = shown, run.scenario.points, {}
    quick, count = pictured.engine == "fast" and not pictured.planar, min(run.scenario.replicates, _SHARE_REPLICATES)
    ran = np.flatnonzero(run.summary["replicates"]).tolist()
    for point in map(points.__getitem__, ran if quick and len(ran) <= _SHARE_POINTS else [index]):
        one, stream = run.scenario.at(point), stream_of(run.scenario.seed or 0, point)
        if (
            one.focal.classes.propensities != pictured.focal.classes.propensities
            or one.engine != pictured.engine
            or not one.focal.typed
        ):
            continue
        one = one.at({"generations": min(one.generations, pictured.generations), "front.burn_in": 0})
        again = (interruptibly(simulate, one, range(n, n + 1), stream, "pictures") for n in range(count))
        runs_shown = again if quick else [example]
        found[point_words(point)] = shares_of_types(one, [outcome.profiles or [] for outcome in runs_shown])
    mean = f", averaged over {count} replicates" * (quick and count > 1)
    caption = f"Each type's share at the right front's edge, and in the core around the origin{mean}."
    page.figure("type-shares", runs.type_shares(pictured, found), caption)


def _add_paths(page: Page, run: FinishedRun, index: int, count: int, shown: tuple[Scenario, Outcome]) -> Floats:
    """`shown` is the pictured replicate, with its scenario."""
    point, (pictured, example) = run.scenario.points[index], shown
    scenario, stream = run.scenario.at(point), stream_of(run.scenario.seed or 0, point)
    assert example.positions is not None
    if scenario.record != "speeds":
        positions = _stored_paths(run, index, scenario, count)
    elif scenario.engine == "fast":
        positions = interruptibly(simulate, scenario, range(count), stream, "fronts").positions  # type: ignore[assignment]
    else:
        positions = example.positions
    drawn = scenario if positions is not example.positions else pictured
    limits = {LIMITS[engine]: interruptibly(run_limit, drawn, engine, "fronts") for engine in limits_of(drawn)}
    others = {name: _mean_path(limit) for name, limit in limits.items() if limit is not None}
    if not scenario.stochastic:
        since = np.arange(drawn.generations + 1) - drawn.front.burn_in
        start = positions[0, 0, drawn.front.burn_in]
        others |= {name: start + speed * since for name, speed in known_speeds(scenario).items()}
    caption = f"The fronts of the first {len(positions)} replicates." if len(positions) > 1 else "The front's path."
    page.figure("paths", headed(runs.front_paths(drawn, positions, others), point_words(point)), caption)
    return positions


def _mean_path(outcome: Outcome) -> Floats:
    assert outcome.positions is not None
    return outcome.positions[:, 0].mean(axis=0)


def _stored_paths(run: FinishedRun, index: int, scenario: Scenario, count: int) -> Floats:
    return run._first_rows("fronts", "position", index, count).reshape(count, len(scenario.sides), -1)
