"""Figures of differences in speed between treatments, and of the power to detect them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.plots.counts import front_label, label_axes, titled_panels
from analysis.plots.style import (
    BLACK,
    BLUE,
    GREY,
    ORANGE,
    add_legend,
    colours,
    include_zero,
    literal,
    panels,
    time_label,
)
from analysis.tables.observations import Observations, table_units
from analysis.units import Units

if TYPE_CHECKING:
    from analysis.treatments.glmm import SpeedStatistics


def plot_treatment_speeds(result: SpeedStatistics, units: Units) -> Figure:
    speeds = result.speeds
    figure, (panel,) = panels(size=(7.2, 1.8 + 0.6 * len(speeds)))
    for place, row in enumerate(speeds.itertuples()):
        own = result.replicates["speed"][result.replicates["treatment"] == row.treatment]
        panel.plot(
            own,
            place + np.linspace(0.12, 0.36, len(own)),
            "o",
            color=GREY,
            alpha=0.5,
            markersize=3,
            label="one replicate",
        )
        panel.errorbar(
            row.speed,
            place,
            xerr=row.speed_high - row.speed,
            fmt="o",
            color=BLUE,
            markersize=4,
            capsize=4,
            label="mean, with its 95% interval",
        )
    panel.set_yticks(range(len(speeds)), [literal(name[:40]) for name in speeds["treatment"]])
    panel.set(xlabel=f"speed, as a slope through the censuses ({literal(units.speed)})", ylabel="treatment")
    panel.set_ylim(len(speeds) - 0.4, -0.4)
    include_zero(panel, "x")
    add_legend(figure)
    return figure


def plot_treatment_spreads(spreads: pd.DataFrame, units: Units) -> Figure:
    labels = {"sd": f"sd of the last front ({literal(units.distance)})", "cv": "that sd over the mean front"}
    figure, axes = panels(1, 2, size=(8.4, 1.6 + 0.4 * len(spreads)), sharey=True)
    for panel, (name, label) in zip(axes, labels.items(), strict=True):
        places = np.arange(len(spreads))
        panel.hlines(places, spreads[f"{name}_low"], spreads[f"{name}_high"], color=BLUE, label="95% interval")
        panel.plot(spreads[name], places, "o", color=BLUE, label="between replicates")
        panel.set_yticks(places, [literal(one[:40]) for one in spreads["treatment"]])
        panel.set(xlabel=label, ylim=(len(spreads) - 0.5, -0.5))
        include_zero(panel, "x")
    axes[0].set_ylabel("treatment")
    add_legend(figure)
    return figure


def plot_definitions(definitions: pd.DataFrame, units: Units) -> Figure:
    """A panel for each of the first few pairs."""
    pairs = list(definitions.groupby(["first", "second"], sort=False))[:6]
    figure, axes = titled_panels([f"{second} less {first}" for (first, second), _ in pairs], sharey=True)
    thresholds = np.unique(definitions["threshold"])
    kinds = {"colonized": ("patches occupied", BLUE, "o", -0.1), "furthest": ("furthest patch", ORANGE, "s", 0.1)}
    for panel, (_, rows) in zip(axes, pairs, strict=True):
        panel.axhline(0, color=GREY, linestyle=":")
        for measure, own in rows.groupby("measure"):
            label, colour, marker, shift = kinds[measure]
            places = thresholds.searchsorted(own["threshold"]) + shift
            panel.vlines(places, own["difference_low"], own["difference_high"], color=colour)
            panel.plot(places, own["difference"], marker, color=colour, markersize=4, label=label)
        panel.set_xticks(range(len(thresholds)), [f"{one:g}" for one in thresholds])
    add_legend(figure, note="Bars are 95% intervals.")
    label_axes(figure, "count above which a patch is occupied", f"difference in speed ({literal(units.speed)})")
    return figure


def plot_fitted_fronts(result: SpeedStatistics, seen: Observations) -> Figure:
    treatments = list(result.speeds["treatment"])
    figure, axes = titled_panels(treatments, sharex=True, sharey=True)
    assert result.alternative is not None
    intercept, slope, *differences = result.alternative.coefficients["estimate"]
    for panel, treatment, difference in zip(axes, treatments, [0, *differences], strict=False):
        rows = ((seen.replicates["treatment"] == treatment) & ~seen.replicates["extinct"]).to_numpy()
        paths = pd.DataFrame(seen.paths(result.measure)[rows].reshape(-1, len(seen.times)), columns=seen.elapsed)
        mean = paths.mean()[seen.elapsed > 0].dropna()
        time = np.linspace(mean.index[0], mean.index[-1])
        panel.plot(time, np.exp(intercept + (slope + difference) * time), color=ORANGE, label="alternative model")
        panel.plot(mean.index, mean, "o", color=BLACK, markersize=4, label="observed mean")
    include_zero(axes[0])
    add_legend(figure)
    label_axes(figure, time_label(table_units(seen)), front_label(table_units(seen), result.measure))
    return figure


def plot_power(table: pd.DataFrame, wanted: float, units: Units) -> Figure:
    figure, axes = panels(1, 2, size=(10.5, 4.4), sharey=True)
    labels = {
        "replicates": "replicates of each treatment",
        "generations": f"length of the experiment ({literal(units.times)})",
    }
    titles = {"replicates": "replicates", "generations": literal(units.times)}
    for panel, (across, by) in zip(axes, (("replicates", "generations"), ("generations", "replicates")), strict=True):
        lines = list(table.groupby(by))
        for (value, line), colour in zip(lines, colours(len(lines), ordered=True), strict=True):
            panel.fill_between(line[across], line["power_low"], line["power_high"], color=colour, alpha=0.2, lw=0)
            panel.plot(line[across], line["power"], "o-", color=colour, markersize=3, label=str(value))
        panel.axhline(wanted, color=GREY, linestyle=":")
        panel.set(xlabel=labels[across], ylim=(-0.02, 1.02))
        panel.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        panel.legend(title=titles[by], frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    axes[0].set_ylabel("chance of detecting the difference (95% band)")
    return figure
