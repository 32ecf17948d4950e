"""Figures of front diffusion: the evidence behind each estimate, and Df over a sweep."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.scenario import Scenario
from analysis.fronts.diffusion_constants import (
    SIZE_KEYS,
    DiffusionEstimates,
    diffusion_exponent,
    population_size,
    swept_keys,
)
from analysis.fronts.estimate import Estimate
from analysis.plots import style
from analysis.units import Units, units_of

MOST_SHOWN = 6


def diffusion_label(units: Units) -> str:
    return f"Df ({style.label_units(units).diffusion})"


def _units(scenario: Scenario | None) -> Units:
    return units_of(scenario) if scenario else Units(time="unit of time")


def shown_estimates(found: DiffusionEstimates) -> list[int]:
    """The places of a few estimates that have curves, spread evenly."""
    places = [i for i, one in enumerate(found.estimates) if one.by_time is not None]
    return [places[i] for i in np.linspace(0, len(places) - 1, min(len(places), MOST_SHOWN)).round().astype(int)]


def plot_diffusion_evidence(found: DiffusionEstimates) -> Figure:
    """A row for each of a few estimates: the variance against time, and the estimate against the lag."""
    places = shown_estimates(found)
    figure, axes = style.panels(max(len(places), 1), 2, size=(10, 1.2 + 2.9 * max(len(places), 1)))
    distance, time = style.literal(found.units.distance), style.literal(found.units.times)
    spacing = found.scenario.landscape.spacing * (found.scenario.engine != "ide") if found.scenario else 1.0
    for place, by_time, by_lag in zip(places, axes[::2], axes[1::2], strict=False):
        estimate = found.estimates[place]
        _variance(by_time, estimate)
        _lags(by_lag, estimate, spacing)
        by_time.set_title(style.point_label(found.groups[place]))
        by_lag.set_title(f"status: {estimate.status}")
        by_time.set(xlabel=f"time ({time})", ylabel=f"variance of position ({distance}²)")
        by_lag.set(xlabel=f"lag ({time})", ylabel=diffusion_label(found.units))
    style.add_legend(figure, columns=3)
    return figure


def _variance(panel: Axes, estimate: Estimate) -> None:
    curve = estimate.by_time
    if curve is None or curve.empty:
        panel.text(0.5, 0.5, "It takes two replicates.", ha="center", transform=panel.transAxes)
        return
    panel.plot(curve["time"], curve["variance"], color=style.BLUE, label="variance between replicates")
    if np.isfinite(estimate.diffusion):
        line = curve["variance"].iloc[:3].mean() + 2 * estimate.diffusion * (curve["time"] - curve["time"].iloc[0])
        panel.plot(curve["time"], line, color=style.VERMILION, label="slope 2·Df")
    panel.set_ylim(bottom=0)


def _lags(panel: Axes, estimate: Estimate, spacing: float) -> None:
    """`spacing` is the width of a patch, or 0 in continuous space."""
    curve = estimate.by_lag
    if curve is None:
        panel.set(xticks=[], yticks=[])
        panel.text(0.5, 0.5, "No estimate at any lag.", ha="center", transform=panel.transAxes)
        return
    jumpy = (curve["lag"] * abs(estimate.speed) < 2 * spacing) & (curve["lag"] < estimate.lag)
    if jumpy.any():  # Joined up, they would make a sawtooth.
        panel.plot(
            curve["lag"][jumpy],
            curve["diffusion"][jumpy],
            ".",
            color=style.GREY,
            label="lags too short to cross two patches",
        )
        curve = curve[~jumpy]
    panel.fill_between(
        curve["lag"],
        curve["diffusion_low"],
        curve["diffusion_high"],
        color=style.SKY,
        alpha=0.35,
        lw=0,
        label="95% at each lag",
    )
    panel.plot(curve["lag"], curve["diffusion"], ".-", color=style.BLUE)
    panel.set_xscale("log")
    if np.isfinite(estimate.diffusion):
        panel.plot(estimate.lag, estimate.diffusion, "o", color=style.VERMILION, label="Df, with its 95% interval")
        panel.vlines(estimate.lag, estimate.diffusion_low, estimate.diffusion_high, color=style.VERMILION)
        panel.axhline(estimate.variance_slope, color=style.GREY, ls="--", label="from the slope of the variance")
    if estimate.status in ("ok", "rough") and estimate.diffusion_high > 0:
        panel.set_ylim(0, 2.5 * estimate.diffusion_high)


def series(table: pd.DataFrame, keys: list[str]) -> Iterator[tuple[str, pd.DataFrame, Any]]:
    """The rows for the first few combinations of these keys, each with a label and a colour."""
    groups = table.groupby(keys, sort=False) if keys else [((), table)]
    for (values, rows), colour in zip(groups, style.colours(MOST_SHOWN), strict=False):
        yield style.point_label(dict(zip(keys, values, strict=True))), rows, colour


def with_intervals(panel: Axes, x: pd.Series, rows: pd.DataFrame, column: str, **looks: Any) -> None:
    """A column with its `_low` and `_high`, along numbers or labels."""
    numeric = pd.api.types.is_numeric_dtype(x)
    order = x.sort_values().index if numeric else x.index
    rows, places = rows.loc[order], x.loc[order] if numeric else x.map(style.value_label)
    reach = np.abs([rows[column] - rows[f"{column}_low"], rows[f"{column}_high"] - rows[column]])
    panel.errorbar(places, rows[column], reach, fmt=looks.pop("fmt", "o-" if numeric else "o"), ms=3, lw=1, **looks)


def plot_diffusion_sweep(
    table: pd.DataFrame, scenario: Scenario | None = None, *, units: Units | None = None
) -> Figure:
    """Df above the speed, along the key of `front_diffusion` that has the most values."""
    keys = swept_keys(table)
    along = max(keys, key=lambda key: table[key].nunique())
    figure, (upper, lower) = style.panels(2, 1, sharex=True)
    for label, rows, colour in series(table, [key for key in keys if key != along]):
        with_intervals(upper, rows[along], rows, "diffusion", color=colour, label=label)
        with_intervals(lower, rows[along], rows, "speed", color=colour)
    units = units or _units(scenario)
    upper.set(ylabel=diffusion_label(units), title="with 95% intervals")
    lower.set(xlabel=style.key_label(along, scenario), ylabel=f"speed ({style.label_units(units).speed})")
    style.include_zero(upper)
    style.include_zero(lower)
    style.add_legend(figure)
    return figure


def plot_diffusion_scaling(table: pd.DataFrame, scenario: Scenario | None = None) -> Figure:
    """Df against population size on logarithmic axes, with the power law of `diffusion_exponent`."""
    figure, (panel,) = style.panels()
    for label, rows, colour in series(table, [key for key in swept_keys(table) if key not in SIZE_KEYS]):
        fit, rows = diffusion_exponent(rows).iloc[0], rows[rows["diffusion_low"] > 0]
        size = population_size(rows)
        with_intervals(panel, size, rows, "diffusion", color=colour, fmt="o")
        if pd.notna(fit["exponent"]):
            text = f"exponent {fit['exponent']:.2f} ({fit['exponent_low']:.2f} to {fit['exponent_high']:.2f})"
            ends = np.array([size.min(), size.max()])
            panel.plot(ends, fit["prefactor"] * ends ** fit["exponent"], color=colour, label=f"{label} {text}".strip())
            panel.legend(frameon=False)
    name = " × ".join(style.key_label(key, scenario) for key in SIZE_KEYS if key in table)
    panel.set(
        xscale="log", yscale="log", xlabel=name, ylabel=diffusion_label(_units(scenario)), title="with 95% intervals"
    )
    return figure
