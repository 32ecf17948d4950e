"""Figures of a run: speeds over a sweep, front paths, the space-time picture, types, and a range's shape."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from abm.arrays import Floats
from abm.outcome import Profile
from abm.scenario import Scenario
from analysis.plots import style
from analysis.speeds import CONFIDENCE
from analysis.words import counted_words, species_words

ENGINES = {
    "meanfield": "mean field",
    "ide": "integrodifference",
    "pde": "reaction-diffusion",
    "ode": "patches in continuous time",
}
_COLUMNS = 600  # of a space-time picture
_IMAGE_FROM = 150  # cells each way
_DASHES: tuple[Any, ...] = ("--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3)), (0, (1, 3)))


def sweep_curves(
    scenario: Scenario,
    key: str,
    curves: Mapping[str, pd.DataFrame],
    column: str,
    ylabel: str,
    references: Sequence[str] = (),
    level: float = CONFIDENCE,
) -> Figure:
    """A column with its interval against one key, a colour for each curve. `references` are drawn as broken lines."""
    name = "simulated" if scenario.agents else ENGINES[scenario.engine]
    figure, (axes,) = style.panels(size=(8, 4.6))
    handles = []
    for (label, rows), colour in zip(curves.items(), style.colours(len(curves)), strict=True):
        numeric = rows[key].dtype.kind in "if" and np.isfinite(rows[key]).all()
        rows = rows.sort_values(key) if numeric else rows
        x = rows[key].to_numpy() if numeric else np.arange(len(rows))
        if not numeric:
            axes.set_xticks(x, [textwrap.fill(style.value_label(value), 24) for value in rows[key]])
            axes.set_xlim(-0.5, len(rows) - 0.5)
        values, low, high = (rows[column + end].to_numpy(float) for end in ("", "_low", "_high"))
        if len(rows) > 40 and numeric:
            axes.fill_between(x, low, high, color=colour, alpha=0.3, linewidth=0)
            axes.plot(x, values, color=colour, linewidth=1.3)
        else:
            errors, line = np.nan_to_num([values - low, high - values]).clip(0), "-" if numeric else ""
            axes.errorbar(x, values, errors, fmt=f"o{line}", color=colour, markersize=4, capsize=3, linewidth=1.3)
        for reference, dashes in zip(references, _DASHES, strict=False):
            known = rows[reference].notna().to_numpy()
            if numeric and known.sum() > 1:
                axes.plot(x[known], rows[reference][known].to_numpy(), linestyle=dashes, color=colour, linewidth=1.2)
            else:
                half = 0.03 * (np.ptp(x) or abs(x[0]) or 1) if numeric else 0.25
                axes.hlines(rows[reference][known], x[known] - half, x[known] + half, colors=colour, linestyles=dashes)
        handles.append(Line2D([], [], color=colour, marker="o", markersize=4, label=style.literal(label or name)))
        if numeric and len(x) < 40 and x[0] > 0 and x[-1] >= 30 * x[0] and np.median(x) < x[-1] / 4:
            axes.set_xscale("log")
            axes.xaxis.set_major_formatter("{x:g}")
    handles += [
        Line2D([], [], color=style.GREY, linestyle=dashes, label=style.literal(reference))
        for reference, dashes in zip(references, _DASHES, strict=False)
    ]
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set(xlabel=style.key_label(key, scenario), ylabel=ylabel)
    style.include_zero(axes)
    if scenario.stochastic:
        handles.append(Line2D([], [], color=style.GREY, marker="|", ms=9, ls="", label=f"{level:.0%} interval"))
    style.add_legend(figure, handles, columns=3)
    return figure


def speed_histogram(scenario: Scenario, speeds: Floats, summary: pd.Series, references: Mapping[str, float]) -> Figure:
    """The replicates' speeds at one point, with their mean and its interval from `summary`."""
    figure, (axes,) = style.panels(size=(7.2, 3.6))
    speeds = speeds[~np.isnan(speeds)]
    values = np.unique(speeds.round(12))
    step = np.diff(values).min(initial=np.ptp(values) or 1)
    width = step * np.ceil(max(np.ptp(values) / 30 / step, 1))  # Whole steps, or counted patches would make a comb.
    edges = np.arange(values[0] - step / 2, values[-1] + width + step / 2, width)
    axes.hist(speeds, edges.tolist(), color=style.SKY)
    axes.axvspan(summary["speed_low"], summary["speed_high"], color=style.BLUE, alpha=0.3, linewidth=0)
    axes.axvline(summary["speed"], color=style.BLUE, label=f"mean, with its {CONFIDENCE:.0%} interval")
    for (name, speed), dashes in zip(references.items(), _DASHES, strict=False):
        axes.axvline(speed, color=style.VERMILION, linestyle=dashes, label=name)
    axes.set(xlabel=f"speed ({style.scenario_units(scenario).speed})", ylabel="replicates")
    style.include_zero(axes, "x")
    style.add_legend(figure, columns=3)
    return figure


def front_paths(scenario: Scenario, positions: Floats, others: Mapping[str, Floats]) -> Figure:
    """`positions[replicate, side, generation]` against time, and beside it their lead over their own mean."""
    paths = positions[:, : 1 + scenario.start.two_sided].reshape(-1, positions.shape[2])
    mean, units, several = paths.mean(axis=0), style.scenario_units(scenario), len(positions) > 1
    span = _smoothing_span(scenario, mean) if several else 0
    figure, axes = style.panels(1, 1 + bool(span))
    whole = {"drawstyle": "steps-post"} if in_whole_patches(scenario) and len(mean) < 60 else {}
    name = "simulated fronts" if several else ENGINES.get(scenario.engine, "simulated front")
    for panel, centre, width in zip(axes, (0 * mean, mean), (1, span), strict=False):
        look: dict[str, Any] = whole if width == 1 else {}
        times, shown = _smoothed(paths - centre, width)
        lines = panel.plot(times, shown.T, color=style.BLUE, alpha=0.35 if several else 1, lw=0.9, **look)
        lines[0].set_label(name)
        for (label, path), colour in zip(others.items(), (style.VERMILION, style.BLACK, style.ORANGE), strict=False):
            own = look if label in ENGINES.values() and label != ENGINES["ide"] else {}
            panel.plot(times, _smoothed((path - centre)[None], width)[1][0], "--", color=colour, label=label, **own)
        panel.set_xlabel(style.time_label(scenario))
        style.whole_ticks(panel.xaxis)
    axes[0].set_ylabel(f"front position ({units.distance})")
    if span:
        axes[1].set_ylabel(f"lead over the replicates' mean ({units.distance})")
        axes[1].set_title(f"smoothed over {2 * span - 1:,} {units.times}" * (span > 1))
        reach = max(*np.abs(axes[1].get_ylim()), 2 * scenario.landscape.spacing * (span > 1))
        axes[1].set(xlim=axes[0].get_xlim(), ylim=(-reach, reach))
    style.add_legend(figure, note=style.WHOLE_PATCHES * bool(whole))
    return figure


def in_whole_patches(scenario: Scenario) -> bool:
    """Whether its front can only jump from patch to patch."""
    return scenario.on_patches and scenario.front.measure != "biomass"


def _smoothing_span(scenario: Scenario, mean: Floats) -> int:
    """Long enough for two patches to be crossed, so that whole patches leave no sawtooth. 0 if the run is too short."""
    if not in_whole_patches(scenario):
        return 1
    crossed = np.ptp(np.nan_to_num(mean)) / scenario.landscape.spacing
    span = max(math.ceil(2 * len(mean) / max(crossed, 1)), min(len(mean) // 8, 40))
    return span if len(mean) > max(4 * span, 40) else 0


def _smoothed(paths: Floats, span: int) -> tuple[Floats, Floats]:
    """At most 1,000 times, and the paths there after two running means of this span."""
    for _ in range(2 * (span > 1)):
        sums = np.cumsum(np.pad(paths, ((0, 0), (1, 0))), axis=1)
        paths = (sums[:, span:] - sums[:, :-span]) / span
    places = np.unique(np.linspace(0, paths.shape[1] - 1, 1000).round().astype(int))
    return places + span - 1.0, paths[:, places]


def space_time(scenario: Scenario, profiles: Sequence[Profile]) -> Figure:
    """One replicate's total density by place and time. Beside it, a competitor's, or the types' mean propensity."""
    figure, axes = style.panels(1, 2 if scenario.focal.typed or scenario.competitor else 1, sharey=True)
    x = _visible_places(scenario, profiles)
    density = np.array([_at_places(scenario, x, profile.x, profile.density) for profile in profiles])
    times, total = [profile.generation for profile in profiles], density.sum(axis=2)
    label = counted_words(scenario)
    _paint(axes[0], x, times, np.ma.masked_less(total, 1e-6 * scenario.capacity), label, style.SEQUENTIAL)
    if competitor := scenario.model.competitor:
        others = [_at_places(scenario, x, one.x, np.reshape(one.competitor, (-1, 1)))[:, 0] for one in profiles]  # type: ignore[arg-type]
        _paint(axes[1], x, times, np.ma.masked_less(others, 1e-6 * competitor.capacity), label, style.SEQUENTIAL)
        _name_species(axes, scenario)
    if scenario.focal.typed:
        present = np.ma.masked_less(total, 0.01 * scenario.capacity)
        mobility = density @ np.array(scenario.focal.classes.propensities) / present
        _paint(axes[1], x, times, mobility, "the types' mean chance of leaving", "cividis")
    for panel in axes:
        panel.set_xlabel(f"place ({style.scenario_units(scenario).distance} from the origin)")
    axes[0].set_ylabel(style.time_label(scenario))
    style.whole_ticks(axes[0].yaxis)
    return figure


def _name_species(panels: Sequence[Axes], scenario: Scenario) -> None:
    for axes, name in zip(panels, species_words(scenario), strict=True):
        axes.set_title(style.literal(name), size="medium")


def _paint(axes: Axes, x: Any, y: Any, values: Any, label: str, colours: str) -> None:
    """`x` and `y` are evenly spaced. Many cells are far quicker as an image, and few are sharper as a mesh."""
    mesh: Any
    if not values.count():  # An empty picture would get a scale around 0.
        axes.text(0.5, 0.5, "nobody", color=style.GREY, ha="center", transform=axes.transAxes)
        axes.set(xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
        return
    if min(values.shape) < _IMAGE_FROM:
        mesh = axes.pcolormesh(x, y, values, cmap=colours, shading="nearest", rasterized=True)
    else:
        across, up = (np.ptp(one) / (len(one) - 1) / 2 for one in (x, y))
        extent = (x[0] - across, x[-1] + across, y[0] - up, y[-1] + up)
        mesh = axes.imshow(values, colours, aspect="auto", origin="lower", extent=extent, **style.CELLS)
    axes.figure.colorbar(mesh, ax=axes, label=label)


def _visible_places(scenario: Scenario, profiles: Sequence[Profile]) -> Floats:
    """Evenly spaced over a finite landscape, or over the focal species' range."""
    seen = [profile.x[profile.density.sum(axis=1) > 1e-3 * scenario.capacity] for profile in profiles]
    ends = [profiles[-1].x[[0, -1]]] if scenario.landscape.patches != "open" else []
    places, spacing = np.concatenate([[0.0], *seen, *ends]), scenario.landscape.spacing
    low, high = places.min(), max(places.max(), places.min() + spacing)
    if not scenario.on_patches:
        return np.linspace(low, high, _COLUMNS)
    patches = round((high - low) / spacing) + 1
    return low + spacing * np.arange(0, patches, -(-patches // _COLUMNS))


def _at_places(scenario: Scenario, x: Floats, known: Floats, density: Floats) -> Floats:
    """`density[place, column]`, from the `known` places to those of `x`."""
    nearby = np.clip(x, known[0], known[-1])
    inside = (np.abs(x - nearby) < 1e-9 * scenario.landscape.spacing) | ((x < nearby) & (scenario.start.kind == "step"))
    return np.column_stack([inside * np.interp(x, known, column) for column in density.T])


def type_shares(scenario: Scenario, points: Mapping[str, Mapping[str, pd.DataFrame]]) -> Figure:
    """The types' shares through time: a row of panels for each labelled point, from a table for each place."""
    figure, panels = style.panels(len(points), 2, sharex=True, sharey=True)
    labels = [f"{propensity:g}" for propensity in scenario.focal.classes.propensities]
    tables = [(point, place, table) for point, shares in points.items() for place, table in shares.items()]
    for axes, (point, place, table) in zip(panels, tables, strict=True):
        shares = table.reindex(columns=range(len(labels))).to_numpy().T
        axes.stackplot(table.index, shares, colors=style.colours(len(labels), ordered=True), labels=labels)
        axes.set_title(style.literal(f"The {place}\n{point}".strip()), size="medium")
        axes.set(xlabel=style.time_label(scenario), ylabel="share of individuals", ylim=(0, 1))
        axes.margins(x=0)
        style.whole_ticks(axes.xaxis)
        axes.label_outer()
    handles = axes.get_legend_handles_labels()[0][::-1]
    figure.legend(
        handles=handles[:: -(-len(handles) // 12)],
        title="the type's chance\nof leaving",
        loc="outside right center",
        frameon=False,
    )
    return figure


def range_shape(scenario: Scenario, profiles: Sequence[Profile]) -> Figure:
    """A two-dimensional range at its last census, with the outlines of earlier ones. Beside it, a competitor's."""
    figure, panels = style.panels(1, 2, size=(10, 4.4)) if scenario.competitor else style.panels(size=(6.4, 5.2))
    last, level = profiles[-1], scenario.front_count / scenario.landscape.scale
    assert last.y is not None
    total, half = last.density.sum(axis=2), scenario.landscape.spacing / 2
    extent = (last.x[0] - half, last.x[-1] + half, last.y[0] - half, last.y[-1] + half)
    unit = style.scenario_units(scenario).distance
    for axes, density, species in zip(panels, (total, last.competitor), scenario.model.species, strict=False):
        shown = np.ma.masked_less_equal(density, level * (species.capacity / scenario.capacity))  # type: ignore[arg-type]
        top = None if shown.count() else species.capacity
        picture = axes.imshow(shown, style.SEQUENTIAL, origin="lower", extent=extent, vmin=0, vmax=top)
        figure.colorbar(picture, ax=axes, label=counted_words(scenario), shrink=0.7 if scenario.competitor else 1)
        axes.set(xlabel=f"x ({unit} from the origin)", ylabel=f"y ({unit} from the origin)")
    if scenario.competitor:
        _name_species(panels, scenario)
    for profile in profiles[1:-1]:
        inside = profile.density.sum(axis=2) > level
        if min(inside.shape) > 1 and inside.any() and not inside.all():
            panels[0].contour(last.x, last.y, inside, [0.5], colors=style.BLACK, linewidths=0.6)
    return figure
