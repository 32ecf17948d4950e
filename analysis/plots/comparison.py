"""Figures of a model laid over counts."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.inference.comparison import Comparison
from analysis.inference.design import Design
from analysis.plots.counts import MEASURE_LABELS, TIME_LABEL, label_axes, titled_panels
from analysis.plots.style import BLACK, BLUE, GREEN, GREY, ORANGE

_EXPECTATIONS = {"meanfield": ("lattice mean field", ORANGE, "--"), "ide": ("integrodifference", GREEN, "-.")}
_MOST_FRONTS = 60


def _draw(panel: Axes, table: pd.DataFrame, across: str) -> None:
    x = table[across]
    panel.fill_between(
        x, table["simulated_low"], table["simulated_high"], color=BLUE, alpha=0.25, lw=0, label="95% band"
    )
    panel.plot(x, table["simulated"], color=BLUE, label="agents")
    for column, (label, colour, style) in _EXPECTATIONS.items():
        if column in table and table[column].notna().any():
            panel.plot(x, table[column], color=colour, linestyle=style, label=label)
    panel.plot(x, table["observed"], "o", color=BLACK, markersize=4.5 if len(x) < 40 else 2, label="observed")


def _finish(figure: Figure, axes: list[Axes], across: str, up: str) -> Figure:
    entries = {
        label: handle for panel in axes for handle, label in zip(*panel.get_legend_handles_labels(), strict=True)
    }
    columns = 3 if len(axes) == 1 else 6
    figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns, frameon=False)
    label_axes(figure, across, up)
    return figure


def _unit(design: Design) -> str:
    return "patches" if design.scenario.landscape.spacing == 1 else "distance units"


def plot_mean_fronts(result: Comparison) -> Figure:
    figure, axes = titled_panels([design.treatment for design in result.designs], sharex=True, sharey=True)
    for panel, design in zip(axes, result.designs, strict=False):
        paths = design.observed.of_survivors(design.observed.fronts).reshape(-1, len(design.generations))
        for path in paths[:_MOST_FRONTS]:
            made = ~np.isnan(path)
            panel.plot(design.generations[made], path[made], color=GREY, alpha=0.3, lw=0.7, label="an observed front")
        _draw(panel, result.fronts[result.fronts["treatment"] == design.treatment], "generation")
    first = result.designs[0]
    measure = first.scenario.front.measure
    label = MEASURE_LABELS[measure] if _unit(first) == "patches" else f"front, {measure} (distance units)"
    return _finish(figure, axes, TIME_LABEL, label)


def plot_spread(result: Comparison) -> Figure:
    figure, axes = titled_panels([design.treatment for design in result.designs], sharex=True, sharey=True)
    for panel, design in zip(axes, result.designs, strict=False):
        _draw(panel, result.spread[result.spread["treatment"] == design.treatment], "generation")
    return _finish(figure, axes, TIME_LABEL, f"sd of fronts between replicates ({_unit(result.designs[0])})")


def plot_patch_counts(result: Comparison, treatment: str) -> Figure:
    censuses = list(result.counts[result.counts["treatment"] == treatment].groupby("generation"))
    figure, axes = titled_panels([f"generation {time}" for time, _ in censuses], sharex=True, sharey=True)
    figure.set_figheight(min(figure.get_figheight(), 9.5))
    for panel, (_, table) in zip(axes, censuses, strict=True):
        _draw(panel, table, "patch")
    unit = next(design.scenario.unit for design in result.designs if design.treatment == treatment)
    units = "individuals" if unit == 1 else f"units of {unit:g} individuals"
    return _finish(figure, axes, "patch (from the origin)", f"mean count ({units})")
