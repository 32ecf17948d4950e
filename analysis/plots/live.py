"""One moment of a replicate: its patches by type and its front's path, each beside the mean field."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from abm.arrays import Floats
from abm.outcome import Profile
from abm.scenario import Scenario
from analysis.plots import style

_FIRST_HORIZON = 20  # generations. The axes hold still until it is reached, and then double.
_NAMED_TYPES = 10


class Frame(NamedTuple):
    """`counts[y, x, type]` from the patch (`first`, `bottom`) on, and `path[side, generation]` up to now."""

    generation: int
    first: int
    bottom: int
    counts: Floats
    path: Floats


class MeanField(NamedTuple):
    """A profile for each generation, and `path[side, generation]`."""

    profiles: Sequence[Profile]
    path: Floats


def live_figure(scenario: Scenario, frame: Frame, mean_field: MeanField | None) -> Figure:
    horizon = _FIRST_HORIZON
    while horizon < frame.generation:
        horizon *= 2
    horizon = min(horizon, scenario.generations)
    if scenario.planar:
        figure, (patches, path) = style.panels(1, 2, size=(10, 4.8))
        _plane(patches, scenario, frame, mean_field)
    else:
        figure, (patches, path) = style.panels(2, size=(10, 6.4))
        figure.set_layout_engine(None)  # Fixed margins draw faster, and do not shake from frame to frame.
        figure.subplots_adjust(left=0.08, right=0.82, bottom=0.08, top=0.97, hspace=0.27)
        _row(patches, scenario, frame, mean_field, horizon)
    _path(path, scenario, frame, mean_field, horizon)
    return figure


def _row(panel: Axes, scenario: Scenario, frame: Frame, mean_field: MeanField | None, horizon: int) -> None:
    spacing, scale, counts = scenario.landscape.spacing, scenario.landscape.scale, frame.counts[0]
    edges = (frame.first + np.arange(len(counts) + 1) - 0.5) * spacing
    propensities, below = scenario.focal.classes.propensities, np.zeros(len(counts))
    colours = style.colours(len(propensities), ordered=True) if scenario.focal.typed else [style.BLUE]
    for rank, (kind, colour) in enumerate(zip(np.argsort(propensities), colours, strict=True)):
        named = len(propensities) <= _NAMED_TYPES or rank in (0, len(propensities) - 1)
        label = (f"propensity {propensities[kind]:g}" if named else None) if scenario.focal.typed else "agents"
        above = below + counts[:, kind]
        panel.fill_between(edges, [*below, 0], [*above, 0], step="post", color=colour, linewidth=0, label=label)
        below = above
    left, right, top = edges[0], edges[-1], max(below.max(), 1.4 * scenario.capacity * scale)
    if mean_field:
        now, later = mean_field.profiles[frame.generation], mean_field.profiles[horizon]
        expected = now.density.sum(axis=1) * scale
        steps = np.append(now.x - spacing / 2, now.x[-1] + spacing / 2)
        panel.plot(np.repeat(steps, 2), [0, *np.repeat(expected, 2), 0], color=style.BLACK, lw=1.2, label="mean field")
        reached = later.x[later.density.sum(axis=1) * scale > 0.05]
        left, right = reached.min(initial=left) - spacing, reached.max(initial=right) + spacing
        top = max(top, expected.max())
    panel.set(xlim=(left, right), ylim=(0, 1.03 * top), ylabel="individuals in a patch")
    panel.set_xlabel(f"place ({style.scenario_units(scenario).distance})")
    panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="medium")


def _plane(panel: Axes, scenario: Scenario, frame: Frame, mean_field: MeanField | None) -> None:
    """With types, a patch's colour is its mean propensity."""
    spacing, totals = scenario.landscape.spacing, frame.counts.sum(axis=2)
    shown, label, top = totals, "individuals in a patch", scenario.capacity * scenario.landscape.scale
    if scenario.focal.typed:
        shown = frame.counts @ scenario.focal.classes.propensities / np.maximum(totals, 1e-300)
        label, top = "mean propensity in a patch", 1.0
    left, bottom = (frame.first - 0.5) * spacing, (frame.bottom - 0.5) * spacing
    extent = (left, left + totals.shape[1] * spacing, bottom, bottom + totals.shape[0] * spacing)
    image = panel.imshow(
        np.where(totals > 0, shown, np.nan), origin="lower", extent=extent, cmap=style.SEQUENTIAL, vmin=0, vmax=top
    )
    panel.figure.colorbar(image, label=label, shrink=0.7, extend="neither" if scenario.focal.typed else "max")
    if mean_field:
        now = mean_field.profiles[frame.generation]
        expected = now.density.sum(axis=2) * scenario.landscape.scale
        if min(expected.shape) > 1 and expected.min() < scenario.front_count < expected.max():
            panel.contour(now.x, now.y, expected, [scenario.front_count], colors=style.VERMILION)
        line = Line2D([], [], color=style.VERMILION)
        panel.legend([line], ["the mean field's front"], loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
    unit = style.scenario_units(scenario).distance
    panel.set(xlim=extent[:2], ylim=extent[2:], xlabel=f"x ({unit})", ylabel=f"y ({unit})")


def _path(panel: Axes, scenario: Scenario, frame: Frame, mean_field: MeanField | None, horizon: int) -> None:
    if mean_field:
        right = scenario.sides.index("right")
        panel.plot(mean_field.path[right, : horizon + 1], color=style.BLACK, linewidth=1.2, label="mean field, right")
    for side, positions, colour in zip(scenario.sides, frame.path, style.COLOURS, strict=False):
        panel.plot(positions, color=colour, marker="o", markevery=[-1], clip_on=False, label=f"agents, {side}")
    panel.set(xlim=(0, horizon), xlabel=style.time_label(scenario))
    panel.set_ylabel(f"front's position ({style.scenario_units(scenario).distance})")
    panel.locator_params(axis="x", integer=True)
    panel.legend(loc="upper left", bbox_to_anchor=None if scenario.planar else (1, 1), frameon=False, fontsize="medium")
