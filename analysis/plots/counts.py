"""Figures of a lab's counts."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from analysis.plots.style import BLUE, GREY, SEQUENTIAL, VERMILION, literal, panels
from analysis.tables.observations import Observations

MOST_TREATMENTS = 12
TIME_LABEL = "time (generations)"
MEASURE_LABELS = {
    "furthest": "furthest patch (patches from the origin)",
    "colonized": "colonized (patches beyond the origin)",
    "biomass": "biomass (full patches beyond the origin)",
}
_MOST_FRONTS = 100
_MOST_CELLS = 400


def titled_panels(titles: list[str], **shared: Any) -> tuple[Figure, list[Axes]]:
    """A panel for each of the first few titles, three to a row."""
    titles = titles[:MOST_TREATMENTS]
    columns = 2 if len(titles) == 4 else min(len(titles), 3)
    figure, axes = panels(math.ceil(len(titles) / columns), columns, **shared)
    for panel, title in zip(axes, titles, strict=False):
        panel.set_title(literal(title if len(title) <= 44 else f"{title[:21]}…{title[-22:]}"), fontsize="medium")
        panel.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        panel.tick_params(labelbottom=True)
    for panel in axes[len(titles) :]:
        panel.remove()
    return figure, axes[: len(titles)]


def _in_patches(seen: Observations) -> bool:
    """Positions with decimals are in a unit of the table's own."""
    return seen.of_counts or not any((values % 1 > 0).any() for values in seen.records.values.values())


def speed_unit(seen: Observations) -> str:
    return f"{'patches' if _in_patches(seen) else 'units of position'} per {seen.records.clock.unit}"


def front_label(seen: Observations, measure: str) -> str:
    return MEASURE_LABELS[measure] if _in_patches(seen) else "front (units of position, from the origin)"


def _time_label(seen: Observations) -> str:
    return "year" if seen.records.clock.release else f"time ({seen.records.clock.unit}s)"


def label_axes(figure: Figure, across: str, up: str) -> None:
    figure.supxlabel(across, fontsize="medium")
    figure.supylabel(up, fontsize="medium")


def plot_observed_fronts(seen: Observations) -> Figure:
    measure = "furthest" if "furthest" in seen.measures else "colonized"
    figure, axes = titled_panels(seen.treatments, sharex=True, sharey=True)
    for panel, treatment in zip(axes, seen.treatments, strict=False):
        rows = (seen.replicates["treatment"] == treatment).to_numpy()
        extinct = np.repeat(seen.replicates["extinct"].to_numpy()[rows], seen.has_side[rows].sum(axis=1))
        paths = seen.paths(measure)[rows][seen.has_side[rows]]
        for path, died in zip(paths[:_MOST_FRONTS], extinct, strict=False):
            made = ~np.isnan(path)
            colour, label = (VERMILION, "died out") if died else (GREY, "a front")
            panel.plot(seen.times[made], path[made], color=colour, alpha=0.45, linewidth=0.8, label=label)
        mean = pd.DataFrame(paths[~extinct], columns=seen.times).mean().dropna()
        panel.plot(mean.index, mean, color=BLUE, linewidth=2.2, marker="o" if len(mean) < 40 else "", label="mean")
        if np.isfinite(wall := seen.walls[rows].min()):
            panel.axhline(wall, color=GREY, linestyle=":", label="wall")
    entries = {str(line.get_label()): line for panel in axes for line in panel.lines}
    axes[0].legend(entries.values(), entries, frameon=False, loc="upper left")
    label_axes(figure, _time_label(seen), front_label(seen, measure))
    return figure


def plot_observed_counts(seen: Observations) -> Figure:
    """Mean counts by patch and time. Very long landscapes and series are averaged into fewer cells."""
    records = seen.records
    first, width = records.place.min(), math.ceil((np.ptp(records.place) + 1) / _MOST_CELLS)
    step = math.ceil(len(seen.times) / _MOST_CELLS)
    shape = (math.ceil(len(seen.times) / step), int(np.ptp(records.place)) // width + 1)
    cell = np.ravel_multi_index((records.time // step, (records.place - first) // width), shape)
    figure, axes = titled_panels(seen.treatments, sharex=True, sharey=True)
    means = []
    for treatment in seen.treatments[: len(axes)]:
        rows = (seen.replicates["treatment"] == treatment).to_numpy()
        own = rows[records.unit] & seen.censused[records.unit, records.time]
        count = records.values["count"][own]
        total, unknown = (
            np.bincount(cell[own], weights, math.prod(shape)).reshape(shape)
            for weights in (np.nan_to_num(count), np.isnan(count))
        )
        made = np.bincount(np.arange(len(seen.times)) // step, seen.censused[rows].sum(axis=0))[:, None] * width
        means.append(np.ma.masked_where(made <= unknown, total / np.maximum(made - unknown, 1)))
    highest = max(mean.filled(0).max() for mean in means) or 1
    patches = first + np.arange(shape[1]) * width + (width - 1) / 2
    for panel, mean in zip(axes, means, strict=True):
        mesh = panel.pcolormesh(
            patches, seen.times[::step], mean, shading="nearest", cmap=SEQUENTIAL, vmin=0, vmax=highest, rasterized=True
        )
    figure.colorbar(mesh, ax=axes, label="mean count (individuals)")
    label_axes(figure, "patch (from the origin)", _time_label(seen))
    return figure
