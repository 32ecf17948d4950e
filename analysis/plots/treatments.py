"""Figures of differences in speed between treatments, and of the power to detect them."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.plots.counts import front_label, label_axes, titled_panels
from analysis.plots.style import BLACK, BLUE, GREY, ORANGE, colours, literal, panels
from analysis.tables.observations import Observations

if TYPE_CHECKING:
    from analysis.treatments.glmm import SpeedTest


def plot_treatment_speeds(result: SpeedTest, unit: str) -> Figure:
    speeds = result.speeds
    figure, (panel,) = panels(size=(7.2, 1.6 + 0.6 * len(speeds)))
    for place, row in enumerate(speeds.itertuples()):
        own = result.replicates["speed"][result.replicates["treatment"] == row.treatment]
        panel.plot(own, place + np.linspace(0.12, 0.36, len(own)), "o", color=GREY, alpha=0.5, markersize=4)
        panel.errorbar(row.speed, place, xerr=row.speed_high - row.speed, fmt="o", color=BLUE, capsize=4)
    panel.set_yticks(range(len(speeds)), [literal(name[:40]) for name in speeds["treatment"]])
    panel.set(xlabel=f"speed ({unit})", ylabel="treatment", ylim=(len(speeds) - 0.4, -0.4))
    return figure


def plot_fitted_fronts(result: SpeedTest, seen: Observations) -> Figure:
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
    axes[0].legend(frameon=False)
    label_axes(figure, f"time ({seen.records.clock.unit}s)", front_label(seen, result.measure))
    return figure


def plot_power(table: pd.DataFrame, wanted: float) -> Figure:
    figure, axes = panels(1, 2, size=(10.5, 4.4), sharey=True)
    labels = {"replicates": "replicates of each treatment", "generations": "length of the experiment (generations)"}
    for panel, (across, by) in zip(axes, (("replicates", "generations"), ("generations", "replicates")), strict=True):
        lines = list(table.groupby(by))
        for (value, line), colour in zip(lines, colours(len(lines), ordered=True), strict=True):
            panel.fill_between(line[across], line["power_low"], line["power_high"], color=colour, alpha=0.2, lw=0)
            panel.plot(line[across], line["power"], "o-", color=colour, markersize=3, label=str(value))
        panel.axhline(wanted, color=GREY, linestyle=":")
        panel.set(xlabel=labels[across], ylim=(-0.02, 1.02))
        panel.xaxis.set_major_locator(MaxNLocator(integer=True))
        panel.legend(title=by, frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    axes[0].set_ylabel("chance of detecting the difference")
    return figure
