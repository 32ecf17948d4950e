"""The part of a run's report for deterministic engines. Its time and memory are bounded, however large the sweep."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from abm.outcome import Outcome
from abm.scenario import Scenario
from abm.scenario.sweep import describe
from abm.streams import stream_of
from analysis.engines import simulate
from analysis.meanfield.advances import bifurcation, relative_amplitude
from analysis.parallel import interruptibly
from analysis.plots import style, waves
from analysis.plots.runs import in_whole_patches
from analysis.units import units_of
from analysis.words import point_words
from experiments.reports.finished_run import FinishedRun
from experiments.reports.page import Page

_PROFILES = 7
_DIAGRAM_POINTS = 400
_MAP_POINTS = 200  # along each key
_READ_ROWS = 20_000_000  # of stored fronts
_SECONDS_AGAIN = 2.0  # for running points again, where their fronts were not kept or are too many to read


def add_wave_sections(page: Page, run: FinishedRun, example: tuple[dict[str, Any], Scenario, Outcome]) -> None:
    """`example` is a sweep point, its scenario, and its outcome with pictures."""
    point, scenario, outcome = example
    _add_wave(page, scenario, outcome, point_words(point))
    _add_accuracy(page, run.summary, scenario)
    axes = run.scenario.points.axes
    keys = sorted((key for key in axes if len(axes[key]) > 1), key=lambda key: -len(axes[key]))[:2]
    if len(keys) == 1:
        _add_bifurcation(page, run, scenario, keys[0])
    elif keys:
        _add_maps(page, run, scenario, [key for key in axes if key in keys], point)


def _add_wave(page: Page, scenario: Scenario, outcome: Outcome, heading: str) -> None:
    assert outcome.profiles and outcome.positions is not None
    figure, (left, right) = style.panels(1, 2, size=(10.5, 3.8))
    waves.draw_profiles(left, scenario, [outcome.profiles[i] for i in _spread(len(outcome.profiles), _PROFILES)])
    waves.draw_advances(right, scenario, outcome.positions[0, -1])
    caption = f"The wave's profile through time, and the right front's advance in each {units_of(scenario).time}."
    caption += " Both are the focal species'." * bool(scenario.competitor)
    caption += " On patches even a steady front advances in jerks, as each one fills." * scenario.on_patches
    if outcome.note == "accelerating":
        caption += " This front accelerates, so it has no speed. It is followed for as long as it can be solved."
    elif outcome.extinct[0]:
        caption += " This population goes extinct."
    page.figure("wave", style.headed(figure, heading), caption)


def _add_accuracy(page: Page, summary: pd.DataFrame, scenario: Scenario) -> None:
    if "speed_error" not in summary or summary["speed_error"].isna().all():
        return
    errors = summary["speed_error"]
    sizes = f"{errors.max():.2g} {units_of(scenario).speed}"
    sizes = f"up to {sizes}, and {errors.median():.2g} at the median point" if errors.count() > 1 else sizes
    page.text(
        f"On a grid twice as coarse the speed differs by {sizes} (speed_error in summary.csv). "
        "Raise solver.refine for a finer grid. A chaotic front's mean speed needs more generations instead."
    )


def _add_bifurcation(page: Page, run: FinishedRun, scenario: Scenario, key: str) -> None:
    summary = run.summary
    chosen = _spread(len(summary), _DIAGRAM_POINTS)
    moving = chosen[summary["speed"].notna().to_numpy()[chosen]]
    if not len(moving):
        return
    rows = int(summary["replicates"].sum()) * 2 * (scenario.generations + 1)
    stored = run.scenario.record != "speeds" and rows <= _READ_ROWS
    found = bifurcation(_stored_paths(run, moving) if stored else _paths_again(run, moving)).set_index("point")
    table = summary.iloc[np.union1d(found.index, np.setdiff1d(chosen, moving))].join(found)
    figure, (axes,) = style.panels()
    waves.draw_bifurcation(axes, scenario, key, table)
    style.add_legend(figure)
    page.heading("Steady or fluctuating")
    caption = "Bifurcation diagram: the front's late advances. One dot is a steady speed, and a few are a cycle."
    if in_whole_patches(scenario):
        caption = "The front's late advances. It moves by whole patches, so two dots need not mean that it fluctuates."
    if run.scenario.stochastic:
        caption += " These are the first replicate's, in which the environment adds scatter of its own."
    if len(table) < len(summary):
        caption += f" {len(table):,} of the {len(summary):,} points are drawn."
    page.figure("bifurcation", figure, caption)


def _stored_paths(run: FinishedRun, points: np.ndarray) -> Iterator[tuple[dict[str, int], np.ndarray, np.ndarray]]:
    """The first replicate's right front at these points, labelled with the point's number."""
    wanted, path = set(points.tolist()), []
    for index, rows in run.pieces("fronts", ["replicate", "position"]):
        if index not in wanted:
            continue
        path.append(rows["position"][rows["replicate"] == 0])
        scenario = run.scenario.at(run.scenario.points[index])
        if sum(map(len, path)) >= len(scenario.sides) * (scenario.generations + 1):
            positions = np.concatenate(path).reshape(1, len(scenario.sides), -1)
            yield {"point": index}, positions, np.zeros(1, dtype=bool)
            wanted, path = wanted - {index}, []


def _paths_again(run: FinishedRun, points: np.ndarray) -> Iterator[tuple[dict[str, int], np.ndarray, np.ndarray]]:
    """The same by running points again, in an order that covers the sweep evenly whenever the time is up."""
    began = time.monotonic()
    for index in points[np.argsort(np.arange(len(points)) * (5**0.5 - 1) / 2 % 1 * len(points)).argsort()].tolist():
        point = run.scenario.points[index]
        stream = stream_of(run.scenario.seed or 0, point)
        outcome = interruptibly(simulate, run.scenario.at(point), range(1), stream, "fronts")
        assert outcome.positions is not None
        yield {"point": index}, outcome.positions, outcome.extinct
        if time.monotonic() - began > _SECONDS_AGAIN:
            return


def _add_maps(page: Page, run: FinishedRun, scenario: Scenario, keys: list[str], point: dict[str, Any]) -> None:
    """Over two keys, with any others as at the example's point."""
    axes = run.scenario.points.axes
    places = [
        _spread(len(axis), _MAP_POINTS) if key in keys else [axis.index(point[key])] for key, axis in axes.items()
    ]
    table = run.summary.iloc[np.ravel_multi_index(np.ix_(*places), [len(axis) for axis in axes.values()]).ravel()]
    figure, (left, right) = style.panels(1, 2, size=(10.5, 4.3))
    waves.draw_map(left, table, keys, table["speed"], f"speed ({style.scenario_units(scenario).speed})")
    waves.draw_map(right, table, keys, relative_amplitude(table), "amplitude / speed", "root")
    for panel in (left, right):
        panel.set(xlabel=style.key_label(keys[0], run.scenario), ylabel=style.key_label(keys[1], run.scenario))
    style.add_legend(figure)
    page.heading("Maps of speed and fluctuation")
    caption = "The speed, and the amplitude of the advances over the speed. That is blank where there is no spread."
    if in_whole_patches(scenario):
        caption += " This front moves by whole patches, which alone gives it an amplitude of one patch."
    if others := {key: value for key, value in point.items() if key not in keys}:
        caption += f" At {describe(others)}."
    if any(len(axes[key]) > _MAP_POINTS for key in keys):
        caption += f" At most {_MAP_POINTS} values of each key are drawn."
    page.figure("maps", style.headed(figure, point_words(others)), caption)


def _spread(count: int, most: int) -> np.ndarray:
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))
