"""Closed forms beside simulated speeds."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from abm.arrays import Floats
from abm.scenario import Scenario
from analysis.meanfield.theory.speeds import FORMULAS
from analysis.plots import style

_COLOURS = dict(zip(FORMULAS, style.COLOURS, strict=False))
_LINES: dict[str, Any] = {"exact": "-", "lower bound": "--", "approximation": "-.", "analogy": ":"}
_SIMULATIONS: dict[str, dict[str, Any]] = {
    "mean field": {"color": style.BLACK, "marker": "o", "markersize": 4},
    "agents": {"color": style.GREY, "marker": "s", "markersize": 5, "markerfacecolor": "none"},
}


class Cut(NamedTuple):
    """Tables from `theory` and `simulated_speeds` along one swept key, the others being fixed as `title` says."""

    title: str
    formulas: pd.DataFrame
    simulated: pd.DataFrame | None


def speeds_figure(scenario: Scenario, key: str, cuts: Sequence[Cut]) -> Figure:
    """Speed against a swept key, with a panel for each cut."""
    columns = 1 if len(cuts) == 1 else 2 if len(cuts) in (2, 4) else 3
    figure, axes = style.panels(-(-len(cuts) // columns), columns, sharey=True)
    for panel, cut in zip(axes, cuts, strict=False):
        numeric = pd.api.types.is_numeric_dtype(cut.formulas[key]) and np.isfinite(cut.formulas[key]).all()
        for name, rows in cut.formulas.groupby("formula", sort=False):
            rows = rows.sort_values(key) if numeric else rows
            for standing in rows.standing[rows.applies].unique():
                speeds = rows.speed.where(rows.standing == standing)
                alone = speeds.notna() & (speeds.shift(1).isna() & speeds.shift(-1).isna() | (not numeric))
                look: dict[str, Any] = _look(str(name), standing) | ({} if numeric else {"linestyle": "none"})
                panel.plot(_places(rows[key], numeric), speeds, marker="_", ms=16, markevery=alone.tolist(), **look)
        for name, rows in () if cut.simulated is None else cut.simulated.groupby("simulation", sort=False):
            places, marks = _places(rows[key], numeric), _SIMULATIONS[str(name)]
            panel.plot(
                places,
                rows.speed,
                linestyle="none",
                label=name + " ± 2 standard errors" * bool(rows.speed_se.notna().any()),
                **marks,
            )
            if rows.speed_se.notna().any():
                panel.errorbar(places, rows.speed, 2 * rows.speed_se, fmt="none", color=marks["color"], linewidth=1)
        panel.set_xlabel(style.key_label(key, scenario))
        panel.set_title(style.literal(cut.title.replace("; ", "\n")))
    for panel in axes[len(cuts) :]:
        panel.set_visible(False)
    for panel in axes[::columns]:
        panel.set_ylabel(f"speed\n({style.scenario_units(scenario).speed})")
    style.include_zero(axes[0])
    style.add_legend(figure, columns=3)
    return figure


def paths_figure(scenario: Scenario, formulas: pd.DataFrame, paths: Mapping[str, Floats]) -> Figure:
    """How the simulated speed settles. `paths` holds each simulation's mean front position at each generation."""
    figure, (panel,) = style.panels()
    for name, path in paths.items():
        now = np.unique(np.linspace(min(max(20, len(path) // 20), len(path) // 2), len(path) - 1, 200).astype(int))
        # A slope through all censuses, since that between two would jump with each whole patch.
        speeds = [np.diff(path[end // 2 : end + 1]) @ _slope_weights(end - end // 2) for end in now]
        panel.plot(now, speeds, color=_SIMULATIONS[name]["color"], linewidth=1, label=name)
    for row in formulas[formulas.applies].to_dict("records"):
        panel.axhline(row["speed"], **_look(row["formula"], row["standing"]))
    panel.set(xlabel=style.time_label(scenario), xlim=(0, scenario.generations))
    panel.set_ylabel(f"speed in the later half of the time so far\n({style.scenario_units(scenario).speed})")
    style.include_zero(panel)
    style.add_legend(figure, columns=3)
    return figure


def _places(values: pd.Series, numeric: bool) -> list[Any]:
    return values.tolist() if numeric else [style.value_label(value) for value in values]


def _look(formula: str, standing: str) -> dict[str, Any]:
    return {
        "color": _COLOURS[formula],
        "linestyle": _LINES[standing],
        "label": f"{FORMULAS[formula].label} ({standing})",
    }


def _slope_weights(advances: int) -> Floats:
    """The least-squares slope of a path is this mean of its advances."""
    weights = np.arange(1.0, advances + 1) * np.arange(advances, 0, -1)
    return weights / weights.sum()
