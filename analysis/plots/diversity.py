"""Heterozygosity through time."""

import numpy as np
from matplotlib.figure import Figure

from analysis.fronts.diversity import DiversityLoss
from analysis.plots import style

MOST_CURVES = 6


def heterozygosity_figure(found: DiversityLoss) -> Figure:
    """The edge and the core, a colour for each sweep point. A dashed line is the edge's settled decay."""
    figure, (edge, core) = style.panels(1, 2, sharey=True, size=(9, 4.3))
    curves, keys = found.heterozygosity, list(found.scenario.sweep)
    points = np.split(np.arange(len(curves)), np.flatnonzero(curves["generation"] == 0)[1:])
    losses = found.diversity.merge(curves[keys].drop_duplicates()) if keys else found.diversity  # Some points fail.
    shown = np.unique(np.linspace(0, len(points) - 1, MOST_CURVES).round().astype(int))
    for place, colour in zip(shown, style.colours(len(shown)), strict=True):
        rows, loss = curves.iloc[points[place]].set_index("generation"), losses.iloc[place]
        label = style.point_label({key: loss[key] for key in keys}) or "mean of the replicates"
        edge.plot(rows["edge"].where(rows["edge"] > 0), color=colour, label=label)
        core.plot(rows["core"].where(rows["core"] > 0), color=colour)
        if np.isfinite(loss["loss"]):
            later = rows["edge"].loc[int(loss["settled_from"]) :]
            line = later.iloc[0] * np.exp(-loss["loss"] * (later.index - later.index[0]))
            edge.plot(later.index, line, "--", color=style.BLACK, linewidth=0.9, label="settled decay")
    lowest = max(float(np.nanmin([0.4, *curves["edge"], *curves["core"]])), 3e-3)
    for axes, title in ((edge, "The edge"), (core, "The core")):
        axes.set(
            title=title, xlabel=style.time_label(found.scenario), yscale="log", ylim=(min(0.8 * lowest, 0.08), 0.6)
        )
    edge.yaxis.set_major_formatter("{x:g}")
    edge.yaxis.set_minor_formatter("")
    edge.set_ylabel("heterozygosity, 2p(1 − p)")
    style.add_legend(figure, columns=2)
    return figure
