"""The closed forms over a sweep, and simulated speeds to set beside them."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.scenario import Scenario
from abm.scenario.finding import AnyScenario, as_scenario
from abm.scenario.sweep import as_text
from abm.streams import stream_of
from analysis.engines import THREADED, simulate
from analysis.fronts.entering import held_stretches
from analysis.meanfield.theory.linear import KEEPS_EVOLVING
from analysis.meanfield.theory.prediction import Prediction, not_applicable
from analysis.meanfield.theory.speeds import FORMULAS, predictions
from analysis.parallel import Progress, parallel_map

Point = Mapping[str, Any]

MOST_POINTS = 200_000
MOST_REPLICATES = 50
_NUMBERS = [name for name in Prediction._fields if name not in ("standing", "note")]


def theory(
    scenario: AnyScenario, *, points: Sequence[Point] | None = None, progress: Progress | None = None
) -> pd.DataFrame:
    """A row for each sweep point and formula: its `standing`, its `speed`, and a `note` on why it applies or not.

    `points` are dicts of dotted keys; by default, those of the scenario's sweep.
    """
    scenario = as_scenario(scenario)
    points = scenario.points if points is None else points
    if len(points) > MOST_POINTS:
        raise InputError(
            f"sweep has {len(points):,} points, and the limit for closed forms is {MOST_POINTS:,}. Use fewer values."
        )
    rows = []
    for done, point in enumerate(points, 1):
        try:
            found = predictions(scenario.at(point))
        except InputError as error:
            found = dict.fromkeys(FORMULAS, not_applicable(f"This sweep point cannot be used: {error}"))
        keys = _cells(point).values()
        rows += [(*keys, name, one.applies, *one) for name, one in found.items()]
        if progress:
            progress(done, len(points))
    swept = list(points[0]) if points else []
    table = pd.DataFrame(rows, columns=[*swept, "formula", "applies", *Prediction._fields])
    return table[[*swept, "formula", "applies", "standing", *_NUMBERS, "note"]]


def simulated_speeds(
    scenario: Scenario,
    points: Sequence[Point],
    *,
    seed: int,
    workers: int | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """A row for each point and `simulation`: the mean field, and the agents if the scenario has them.

    `speed` is the mean of at most 50 replicates, and `speed_se` its standard error. `note` says why it is missing,
    or not that of a landscape without end. The index is the point's place.
    """
    threads = scenario.agents or scenario.engine in THREADED
    rows, places = [], []
    for done, found in enumerate(
        parallel_map(partial(_speeds, scenario, seed), points, workers=workers, threads=threads)
    ):
        rows += found
        places += [done] * len(found)
        if progress:
            progress(done + 1, len(points))
    return pd.DataFrame(rows, index=places)


def simulations_of(scenario: Scenario) -> dict[str, Scenario]:
    """The runs that are set beside the formulas at one point, by name."""
    if not scenario.agents:
        return {"mean field": scenario}
    if scenario.patch:
        return {"agents": scenario}
    if scenario.trait:
        return {"agents": scenario.at({"engine": "fast"})}
    return {"mean field": scenario.at({"engine": "meanfield"}), "agents": scenario.at({"engine": "fast"})}


def replicates_of(scenario: Scenario) -> range:
    return range(min(scenario.replicates, MOST_REPLICATES) if scenario.stochastic else 1)


def _speeds(scenario: Scenario, seed: int, point: Point) -> list[dict[str, Any]]:
    def row(name: str, note: str, speeds: Sequence[float] = ()) -> dict[str, Any]:
        mean = np.mean(speeds) if len(speeds) else math.nan
        error = np.std(speeds, ddof=1) / math.sqrt(len(speeds)) if len(speeds) > 1 else math.nan
        return {**_cells(point), "simulation": name, "speed": mean, "speed_se": error, "note": note}

    try:
        simulations = simulations_of(scenario.at(point))
    except InputError as error:
        return [row("mean field", str(error))]
    rows = []
    for name, one in simulations.items():
        if one.keeps_evolving:
            rows.append(row(name, KEEPS_EVOLVING))
            continue
        try:
            outcome = simulate(one, replicates_of(one), stream_of(seed, point), "speeds")
        except InputError as error:
            rows.append(row(name, str(error)))
            continue
        trouble = "extinct" if outcome.extinct.all() else "reached the wall" if outcome.at_wall.any() else ""
        trouble = trouble or "some died out" * bool(outcome.extinct.any())
        enters, leaves = held_stretches(one).T
        trouble = trouble or "the competitor holds only part of the way" * bool(any(enters > 0) or any(leaves < np.inf))
        rows.append(row(name, outcome.note or trouble, outcome.speeds[~outcome.extinct].tolist()))
    return rows


def _cells(point: Point) -> dict[str, Any]:
    return {key: value if isinstance(value, int | float | str) else as_text(value) for key, value in point.items()}
