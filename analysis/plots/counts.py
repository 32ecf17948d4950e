"""Figures of a lab's counts."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.arrays import Floats
from analysis.plots.style import (
    BLUE,
    GREY,
    SEQUENTIAL,
    VERMILION,
    WHOLE_PATCHES,
    add_legend,
    literal,
    panels,
    time_label,
    whole_ticks,
)
from analysis.tables.observations import Observations, table_units
from analysis.units import Units

MOST_TREATMENTS = 12
_MEASURES = {
    "furthest": "furthest front ({} from the origin)",
    "colonized": "ground colonized ({} beyond the origin)",
    "biomass": "range, counted in full patches ({} beyond the origin)",
}
_MOST_FRONTS = 100
_MOST_CELLS = 400
_FEW_PATCHES = 12


def titled_panels(titles: list[str], **shared: Any) -> tuple[Figure, list[Axes]]:
    """A panel for each of the first few titles, three to a row."""
    titles = titles[:MOST_TREATMENTS]
    columns = 2 if len(titles) == 4 else min(len(titles), 3)
    figure, axes = panels(math.ceil(len(titles) / columns), columns, **shared)
    for panel, title in zip(axes, titles, strict=False):
        panel.set_title(literal(title if len(title) <= 44 else f"{title[:21]}…{title[-22:]}"), fontsize="medium")
        whole_ticks(panel.xaxis)
        panel.tick_params(labelbottom=True)
    for panel in axes[len(titles) :]:
        panel.remove()
    return figure, axes[: len(titles)]


def steps_note(positions: Floats, spacing: float = 1) -> str:
    """Over few patches even a mean front is uneven, where nothing in the biology is."""
    patches = positions[np.isfinite(positions)] / spacing
    return WHOLE_PATCHES * bool(np.allclose(patches, patches.round()) and 0 < patches.max(initial=0) <= _FEW_PATCHES)


def front_label(units: Units, measure: str) -> str:
    return _MEASURES[measure].format(literal(units.distance))


def _calendar_label(seen: Observations) -> str:
    return "year" if seen.records.clock.release else time_label(table_units(seen))


def label_axes(figure: Figure, across: str, up: str) -> None:
    """The lowest panel of each column has the one label, and all share the other."""
    panels = [axes for axes in figure.axes if axes.get_subplotspec()]
    for panel in {axes.get_subplotspec().colspan.start: axes for axes in panels}.values():  # type: ignore[union-attr]
        panel.set_xlabel(across)
    if panels[-1].get_subplotspec().rowspan.start:  # type: ignore[union-attr]
        figure.supylabel(up, fontsize="medium")
    else:
        panels[0].set_ylabel(up)


def plot_observed_fronts(seen: Observations) -> Figure:
    measure = "furthest" if "furthest" in seen.measures else "colonized"
    figure, axes = titled_panels(seen.treatments, sharex=True, sharey=True)
    survivors = "mean" + " of those that survived" * bool(seen.replicates["extinct"].any())
    for panel, treatment in zip(axes, seen.treatments, strict=False):
        rows = (seen.replicates["treatment"] == treatment).to_numpy()
        extinct = np.repeat(seen.replicates["extinct"].to_numpy()[rows], seen.has_side[rows].sum(axis=1))
        paths = seen.paths(measure)[rows][seen.has_side[rows]]
        for path, died in zip(paths[:_MOST_FRONTS], extinct, strict=False):
            made = ~np.isnan(path)
            colour, label = (VERMILION, "died out") if died else (GREY, "one front")
            panel.plot(seen.times[made], path[made], color=colour, alpha=0.45, linewidth=0.8, label=label)
        mean = pd.DataFrame(paths[~extinct], columns=seen.times).mean().dropna()
        panel.plot(mean.index, mean, color=BLUE, linewidth=2.2, marker="o" if len(mean) < 40 else "", label=survivors)
        if np.isfinite(wall := seen.walls[rows].min()):
            panel.axhline(wall, color=GREY, linestyle=":", label="end of the landscape")
    add_legend(figure, note=steps_note(seen.paths(measure)))
    label_axes(figure, _calendar_label(seen), front_label(table_units(seen), measure))
    return figure


def plot_observed_counts(seen: Observations, *, competitor: bool = False) -> Figure:
    """Mean counts by patch and time. Very long landscapes and series are averaged into fewer cells."""
    records, censused = seen.records, seen.competitor_censused if competitor else seen.censused
    first, width = records.place.min(), math.ceil((np.ptp(records.place) + 1) / _MOST_CELLS)
    step = math.ceil(len(seen.times) / _MOST_CELLS)
    shape = (math.ceil(len(seen.times) / step), int(np.ptp(records.place)) // width + 1)
    cell = np.ravel_multi_index((records.time // step, (records.place - first) // width), shape)
    figure, axes = titled_panels(seen.treatments, sharex=True, sharey=True)
    means = []
    for treatment in seen.treatments[: len(axes)]:
        rows = (seen.replicates["treatment"] == treatment).to_numpy()
        own = rows[records.unit] & censused[records.unit, records.time]
        count = records.values["competitor" if competitor else "count"][own]
        total, unknown = (
            np.bincount(cell[own], weights, math.prod(shape)).reshape(shape)
            for weights in (np.nan_to_num(count), np.isnan(count))
        )
        made = np.bincount(np.arange(len(seen.times)) // step, censused[rows].sum(axis=0))[:, None] * width
        means.append(np.ma.masked_where(made <= unknown, total / np.maximum(made - unknown, 1)))
    highest = max(mean.filled(0).max() for mean in means) or 1
    patches = first + np.arange(shape[1]) * width + (width - 1) / 2
    for panel, mean in zip(axes, means, strict=True):
        mesh = panel.pcolormesh(
            patches, seen.times[::step], mean, shading="nearest", cmap=SEQUENTIAL, vmin=0, vmax=highest, rasterized=True
        )
    label_axes(figure, "patch (from the origin)", _calendar_label(seen))
    whose = ("competitor" if competitor else "focal species") if seen.has_competitor else "as in the table"
    figure.colorbar(mesh, ax=axes, label=f"mean count ({whose})")
    return figure
