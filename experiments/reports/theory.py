"""The report of `patchwave theory`."""

import itertools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.scenario import Scenario
from abm.scenario.sweep import Sweep
from abm.streams import stream_of
from analysis.engines import simulate
from analysis.fronts.stops import decline_note, stop_in_trial
from analysis.inference.status import ROUGH, UNSUPPORTED
from analysis.meanfield.theory.linear import KEEPS_EVOLVING
from analysis.meanfield.theory.speeds import FORMULAS
from analysis.parallel import Progress, interruptibly
from analysis.plots.paper import paper_style
from analysis.plots.theory import Cut, paths_figure, speeds_figure
from analysis.speeds import sample_points, speed_in_words
from analysis.theory_table import (
    MOST_REPLICATES,
    Point,
    replicates_of,
    simulated_speeds,
    simulations_of,
    theory,
)
from analysis.units import units_of
from analysis.words import point_words
from experiments.reports.leads import Lead
from experiments.reports.page import Page

_PANELS = 6
_DRAWN_VALUES = 400  # along a panel's axis
_SIMULATED_VALUES = 21
_HEDGES = {"exact": "", "lower bound": "at least ", "approximation": "about "}
_DETAILS = {
    "decay": "The tail's decay rate",
    "speed_diagonal": "Along the diagonal",
    "share": "The high disperser's share",
    "plateau_low": "Its lower bound",
    "plateau_high": "Its upper bound",
}


def simulate_cuts(scenario: Scenario, *, seed: int, workers: int | None, progress: Progress | None) -> pd.DataFrame:
    """Simulated speeds at some points of each panel, which `panel` numbers."""
    cuts = _cuts(scenario, _SIMULATED_VALUES)
    found = simulated_speeds(scenario, list(itertools.chain(*cuts)), seed=seed, workers=workers, progress=progress)
    return found.assign(panel=found.index // len(cuts[0])).reset_index(drop=True)


def meaning(scenario: Scenario) -> str:
    return (
        f"Speeds are in {units_of(scenario).speed}. A formula is for the mean field, in the long run, on a landscape "
        "without end. Agents are as a rule slower, and the more so the fewer of them a patch holds."
    )


def overview(formulas: pd.DataFrame) -> pd.DataFrame:
    """A row for each formula and standing, with its number of sweep points, its speeds and its commonest note."""
    rows = []
    for (name, standing), group in formulas.groupby(["formula", "standing"], sort=False):
        notes, speed = group.note.value_counts(), _range(group.speed) or "–"
        note = notes.index[0] + (" (Some points have another note.)" if len(notes) > 1 else "")
        note += "".join(f" {label}: {text}." for column, label in _DETAILS.items() if (text := _range(group[column])))
        rows.append({"formula": name, "standing": standing, "points": len(group), "speed": speed, "note": note})
    return pd.DataFrame(sorted(rows, key=lambda row: row["standing"] == "does not apply"))


def _range(values: pd.Series) -> str:
    low, high = values.min(), values.max()
    return "" if math.isnan(low) else f"{low:.5g}" if low == high else f"{low:.5g} to {high:.5g}"


def warnings_of(scenario: Scenario, simulated: pd.DataFrame, seed: int) -> list[str]:
    """Of the simulated speeds. A front is watched for a stop at a few points of the sweep."""
    found, dead = [], simulated.simulation[simulated.note == "extinct"].tolist()
    if (evolving := simulated.note == KEEPS_EVOLVING).any():
        found.append("At some points of the sweep: " * (not evolving.all()) + KEEPS_EVOLVING)
    if (simulated.note == "reached the wall").any():
        found.append("Some simulated fronts reached the landscape's end, which lowers their speed.")
    if (simulated.note == "some died out").any():
        found.append("Some simulated populations died out, and count in no speed.")
    if dead.count("agents") > dead.count("mean field"):
        found.append("In a simulation all the agents died out, so no formula gives their speed there.")
    for one in sample_points(scenario) if simulated.speed.notna().any() else ():
        stop = stop_in_trial(list(simulations_of(one).values())[-1], stream_of(seed))
        if note := decline_note(one) or (stop and stop.note):
            where = "At some points of the sweep: " * bool(scenario.sweep)
            return [*found, f"{where}{note} Its simulated speed is no settled one."]
    return found


@paper_style()
def write_report(
    scenario: Scenario,
    formulas: pd.DataFrame,
    simulated: pd.DataFrame | None,
    folder: Path | None,
    seed: int,
    warnings: Sequence[str],
) -> Page:
    page = Page("What is known in closed form", folder, scenario)
    page.heading("Each formula")
    page.text(scenario.description)
    page.table(rows := overview(formulas), "theory.csv has every sweep point.")
    if simulated is not None or formulas.applies.any():
        page.heading("Beside the simulation" if simulated is not None else "A picture")
        if scenario.sweep:
            _add_cuts(page, scenario, simulated)
        else:
            _add_paths(page, scenario, formulas, None if simulated is None else seed)
    if simulated is not None:
        page.warnings(*warnings)
        caption = f"Simulated, with at most {MOST_REPLICATES} replicates. {speed_in_words(scenario)}"
        page.table(simulated.drop(columns="panel"), caption, most=24)
    page.heading("Sources")
    page.bullets([f"{name}: {formula.source}" for name, formula in FORMULAS.items()])
    page.settings("The scenario", scenario.to_toml(maps=False))
    return page.save(_lead(scenario, rows))


def _lead(scenario: Scenario, rows: pd.DataFrame) -> Lead:
    """From the `overview`. Where a formula is exact, the others are left out."""
    if not len(applying := rows[rows["standing"] != "does not apply"]):
        return Lead("No formula applies to this scenario.", "The table says why.", UNSUPPORTED)
    if not len(applying := applying[applying["standing"] != "analogy"]):
        answer = "No formula gives this front's speed. The analogy below shows only its trend."
        return Lead(answer, "Simulate it with run.", UNSUPPORTED)
    exact = "exact" in set(applying["standing"])
    found = [
        f"{_HEDGES[row.standing]}{row.speed} {units_of(scenario).speed} ({FORMULAS[row.formula].label})"
        for row in applying[applying["speed"] != "–"].itertuples()
        if row.standing == "exact" or not exact
    ]
    answer = f"In the mean field, the speed is {'; '.join(found)}." if found else applying["note"].iloc[0]
    return Lead(answer, meaning(scenario) + " No formula is exact here." * (not exact), None if exact else ROUGH)


def _add_cuts(page: Page, scenario: Scenario, simulated: pd.DataFrame | None) -> None:
    key, cuts = _axis(scenario), []
    for panel, points in enumerate(_cuts(scenario, _DRAWN_VALUES)):
        title = point_words({other: value for other, value in points[0].items() if other != key})
        beside = None if simulated is None else simulated[simulated.panel == panel]
        cuts.append(Cut(title, theory(scenario, points=points), beside))
    combinations = len(scenario.points) // len(scenario.points.axes[key])
    caption = "Lines are formulas. Marks are simulations, with two standard errors where replicates differ."
    if combinations > len(cuts):
        caption += f" The panels are {len(cuts)} of the {combinations:,} combinations of the other swept keys."
    page.figure("speeds", speeds_figure(scenario, key, cuts), caption)


def _add_paths(page: Page, scenario: Scenario, formulas: pd.DataFrame, seed: int | None) -> None:
    """With no seed, nothing is simulated."""
    paths = {}
    for name, one in () if seed is None else simulations_of(scenario.at({})).items():
        try:
            outcome = interruptibly(simulate, one, replicates_of(one), stream_of(seed or 0), "fronts")
        except InputError:
            continue  # The table of simulated speeds gives the cause.
        if outcome.positions is not None and not outcome.extinct.all():
            sides = [side != "diagonal" for side in scenario.sides]
            paths[name] = outcome.positions[~outcome.extinct][:, sides].mean(axis=(0, 1))
    if paths or formulas.applies.any():
        page.figure("speeds", paths_figure(scenario, formulas, paths), "Level lines are formulas.")


def _axis(scenario: Scenario) -> str:
    """The swept key to draw along: one of numbers if there is any, and the one with most values."""
    axes = scenario.points.axes
    return max(axes, key=lambda key: (isinstance(axes[key][0], int | float), len(axes[key])))


def _cuts(scenario: Scenario, most: int) -> list[list[Point]]:
    if not scenario.sweep:
        return [[{}]]
    key = _axis(scenario)
    others = Sweep({other: values for other, values in scenario.sweep.items() if other != key})
    values = _some(scenario.points.axes[key], most)
    return [
        [{swept: fixed.get(swept, value) for swept in scenario.sweep} for value in values]
        for fixed in _some(others, _PANELS)
    ]


def _some(items: Sequence[Any], most: int) -> list[Any]:
    """Evenly spaced, with the first and the last."""
    return [items[place] for place in np.unique(np.linspace(0, len(items) - 1, most).round().astype(int)).tolist()]
