"""One moment of a replicate: its patches and its front's path, each beside the mean field, and any habitat or trait."""

import math
from collections.abc import Sequence
from itertools import cycle
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from abm.arrays import Floats, Ints
from abm.outcome import Profile
from abm.scenario import Scenario
from abm.scenario.start import end_patches
from abm.scenario.weather import habitat_values
from analysis.plots import style
from analysis.plots.organisms import draw_trait
from analysis.references import TRAIT_COLUMNS
from analysis.words import age_words, species_words, trait_words

_FIRST_HORIZON = 20  # generations. The axes hold still until it is reached, and then double.
_NAMED_LAYERS = 10
_HABITATS = (style.GREEN, style.PURPLE, style.GREY)
_GREYS = LinearSegmentedColormap.from_list("habitat", ["0.35", "white"])


class Frame(NamedTuple):
    """`counts[y, x, type or age]` from the patch (`first`, `bottom`) on, and `path[side, generation]` up to now.

    There may be a `competitor[y, x]`, or a trait's mean `genes[y, x]` and its `traits[generation]` as in an `Outcome`.
    """

    generation: int
    first: int
    bottom: int
    counts: Floats
    path: Floats
    competitor: Floats | None = None
    genes: Floats | None = None
    traits: Sequence[Sequence[float]] = ()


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
        more = bool(scenario.competitor or scenario.trait or scenario.focal.ages)
        figure, panels = style.panels(1 + more, 2, size=(10, 4.8 + 3 * more))
        _plane(panels[0], scenario, frame, mean_field)
        path = panels[1 + more]
        if more:
            _second_map(panels[1], scenario, frame)
            panels[3].set_visible(bool(scenario.trait))
    else:
        figure, panels = style.panels(2 + bool(scenario.trait), size=(10, 6.4 + 1.6 * bool(scenario.trait)))
        patches, path = panels[:2]
        figure.set_layout_engine(None)  # Fixed margins draw faster, and do not shake from frame to frame.
        figure.subplots_adjust(left=0.1, right=0.82, bottom=0.08, top=0.97, hspace=0.27)
        _row(patches, scenario, frame, mean_field, horizon)
        if scenario.habitat:
            _habitat_of_row(patches, scenario, frame)
    _path(path, scenario, frame, mean_field, horizon)
    if scenario.trait:
        _trait(panels[-1], scenario, frame, horizon)
    return figure


def _row(panel: Axes, scenario: Scenario, frame: Frame, mean_field: MeanField | None, horizon: int) -> None:
    spacing, scale, counts = scenario.landscape.spacing, scenario.landscape.scale, frame.counts[0]
    edges = (frame.first + np.arange(len(counts) + 1) - 0.5) * spacing
    layers, below = _layers(scenario), np.zeros(len(counts))
    colours = style.colours(len(layers), ordered=bool(scenario.focal.typed or scenario.ages))
    for rank, ((kind, name), colour) in enumerate(zip(layers, colours, strict=True)):
        label = style.literal(name) if len(layers) <= _NAMED_LAYERS or rank in (0, len(layers) - 1) else None
        above = below + counts[:, kind]
        panel.fill_between(edges, [*below, 0], [*above, 0], step="post", color=colour, linewidth=0, label=label)
        below = above
    left, right, top = edges[0], edges[-1], max(below.max(), 1.4 * scenario.capacity * scale)
    if frame.competitor is not None:  # It stands over the focal species, and not on top of it.
        name, other = style.literal(species_words(scenario)[1]), frame.competitor[0]
        panel.stairs(other, edges, color=style.SPECIES[1], fill=True, alpha=0.5, label=name)
        top = max(top, other.max(), 1.4 * scenario.model.species[1].room)
    if mean_field:
        now, later = mean_field.profiles[frame.generation], mean_field.profiles[horizon]
        expected = now.density.sum(axis=1) * scale
        steps = np.append(now.x - spacing / 2, now.x[-1] + spacing / 2)
        panel.plot(np.repeat(steps, 2), [0, *np.repeat(expected, 2), 0], color=style.BLACK, lw=1.2, label="mean field")
        if now.competitor is not None:
            label = "mean field of\nthe competitor"
            panel.stairs(now.competitor * scale, steps, baseline=None, color=style.BLACK, ls="--", lw=1.2, label=label)
        reached = later.x[later.density.sum(axis=1) * scale > 0.05]
        left, right = reached.min(initial=left) - spacing, reached.max(initial=right) + spacing
        top = max(top, expected.max())
    panel.set(xlim=(left, right), ylim=(0, 1.03 * top), ylabel="individuals in a patch")
    panel.set_xlabel(f"place ({style.scenario_units(scenario).distance})")
    panel.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize="medium")


def _habitat(scenario: Scenario, frame: Frame, xs: Ints, ys: Ints) -> dict[str, Floats]:
    """`multiplier[y, x]` of each pattern, zone or map, in the step that led to this frame."""
    generation = max(frame.generation, 1)
    return {name: habitat_values(scenario, factor, generation, xs, ys) for name, factor in scenario.habitat.items()}


def _habitat_of_row(panel: Axes, scenario: Scenario, frame: Frame) -> None:
    """In a strip above the patches, which then reach a little further, to show what holds a front back."""
    spacing, (left, right), (first, last) = scenario.landscape.spacing, panel.get_xlim(), end_patches(scenario)
    more = 0.1 * (right - left)
    xs = np.arange(math.floor((left - more) / spacing), math.ceil((right + more) / spacing) + 1)
    xs = xs[(xs >= (-math.inf if first is None else first)) & (xs <= (math.inf if last is None else last))]
    edges, (x, y, width, height) = np.r_[xs - 0.5, xs[-1] + 0.5] * spacing, panel.get_position().bounds
    panel.set(position=(x, y, width, 0.72 * height), xlim=(edges[0], edges[-1]))
    strip = panel.figure.add_axes((x, y + 0.78 * height, width, 0.22 * height), sharex=panel)
    found = _habitat(scenario, frame, xs, np.zeros(1, dtype=int))
    for (name, values), colour in zip(found.items(), cycle(_HABITATS)):
        label = style.literal(f"{name}:\n× {scenario.habitat[name].of}")
        strip.stairs(values[0], edges, color=colour, fill=True, alpha=0.5, label=label)
    strip.set(ylabel="habitat\n(multiplier)", ylim=(0, None))
    strip.tick_params(labelbottom=False)
    strip.spines[["top", "right"]].set_visible(False)
    strip.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False, fontsize="medium")


def _habitat_of_plane(panel: Axes, scenario: Scenario, frame: Frame) -> None:
    """Beneath the population, in greys. Several factors are multiplied."""
    rows, columns = frame.counts.shape[:2]
    found = _habitat(scenario, frame, frame.first + np.arange(columns), frame.bottom + np.arange(rows))
    product, extent = np.prod(list(found.values()), axis=0), panel.images[0].get_extent()
    top = max(product.max(), 1e-9)
    image = panel.imshow(product, _GREYS, origin="lower", extent=extent, vmin=0, vmax=top, zorder=-1)
    label = "habitat: multiplier of " + " × ".join(dict.fromkeys(one.of for one in scenario.habitat.values()))
    panel.figure.colorbar(image, label=label, shrink=0.6, location="bottom")


def _layers(scenario: Scenario) -> list[tuple[int, str]]:
    """The columns of a patch's counts from the bottom up, with their names."""
    if scenario.ages:
        return list(enumerate(age_words(scenario)))
    if scenario.focal.typed:
        chances = scenario.focal.classes.propensities
        return [(int(kind), f"propensity {chances[kind]:g}") for kind in np.argsort(chances)]
    return [(0, species_words(scenario)[0] if scenario.competitor else "agents")]


def _plane(panel: Axes, scenario: Scenario, frame: Frame, mean_field: MeanField | None) -> None:
    """With types, a patch's colour is its mean propensity."""
    totals = frame.counts.sum(axis=2)
    shown, label, top = totals, "individuals in a patch", scenario.capacity * scenario.landscape.scale
    if scenario.focal.typed:
        shown = frame.counts @ scenario.focal.classes.propensities / np.maximum(totals, 1e-300)
        label, top = "mean propensity in a patch", 1.0
    label = f"{species_words(scenario)[0]} in a patch" if scenario.competitor else label
    _map(panel, scenario, frame, np.where(totals > 0, shown, np.nan), label, (0, top), not scenario.focal.typed)
    if scenario.habitat:
        _habitat_of_plane(panel, scenario, frame)
    if mean_field:
        now = mean_field.profiles[frame.generation]
        expected = now.density.sum(axis=2) * scenario.landscape.scale
        if min(expected.shape) > 1 and expected.min() < scenario.front_count < expected.max():
            panel.contour(now.x, now.y, expected, [scenario.front_count], colors=style.VERMILION)
        line = Line2D([], [], color=style.VERMILION)
        panel.legend([line], ["the mean field's front"], loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)


def _second_map(panel: Axes, scenario: Scenario, frame: Frame) -> None:
    """The competitor, a trait's mean, or the share of the first age."""
    if frame.competitor is not None:
        label, top = f"{style.literal(species_words(scenario)[1])} in a patch", scenario.model.species[1].room
        _map(panel, scenario, frame, np.where(frame.competitor > 0, frame.competitor, np.nan), label, (0, top), True)
    elif frame.genes is not None:
        reach = np.nanmax(np.r_[np.abs(frame.genes).ravel(), 0.1])
        _map(panel, scenario, frame, frame.genes, f"mean {trait_words(scenario)}", (-reach, reach))
    else:
        totals, label = frame.counts.sum(axis=2), f"share of {style.literal(age_words(scenario)[0])}"
        _map(panel, scenario, frame, frame.counts[..., 0] / np.where(totals > 0, totals, np.nan), label, (0, 1))


def _map(
    panel: Axes,
    scenario: Scenario,
    frame: Frame,
    values: Floats,
    label: str,
    ends: tuple[float, float],
    more: bool = False,
) -> None:
    """`ends` are those of the colours' scale, and there may be `more` above it."""
    spacing, unit = scenario.landscape.spacing, style.scenario_units(scenario).distance
    left, bottom = (frame.first - 0.5) * spacing, (frame.bottom - 0.5) * spacing
    extent = (left, left + values.shape[1] * spacing, bottom, bottom + values.shape[0] * spacing)
    image = panel.imshow(values, origin="lower", extent=extent, cmap=style.SEQUENTIAL, vmin=ends[0], vmax=ends[1])
    panel.figure.colorbar(image, label=label, shrink=0.7, extend="max" if more else "neither")
    panel.set(xlim=extent[:2], ylim=extent[2:], xlabel=f"x ({unit})", ylabel=f"y ({unit})")


def _trait(panel: Axes, scenario: Scenario, frame: Frame, horizon: int) -> None:
    draw_trait(panel, pd.DataFrame(frame.traits, columns=list(TRAIT_COLUMNS)).reset_index(names="generation"))
    panel.set(xlim=(0, horizon), xlabel=style.time_label(scenario), ylabel=trait_words(scenario))
    panel.locator_params(axis="x", integer=True)
    corner: Any = "lower right" if scenario.planar else "upper left"
    beside = None if scenario.planar else (1, 1)
    panel.legend(loc=corner, bbox_to_anchor=beside, frameon=False, fontsize="medium", title="mean ± sd")


def _path(panel: Axes, scenario: Scenario, frame: Frame, mean_field: MeanField | None, horizon: int) -> None:
    if mean_field:
        right = scenario.sides.index("right")
        panel.plot(mean_field.path[right, : horizon + 1], color=style.BLACK, linewidth=1.2, label="mean field, right")
    for side, positions, colour in zip(scenario.sides, frame.path, style.COLOURS, strict=False):
        panel.plot(positions, color=colour, marker="o", markevery=[-1], clip_on=False, label=f"agents, {side}")
    panel.set(xlim=(0, horizon), xlabel=style.time_label(scenario))
    panel.set_ylabel(f"front's position ({style.scenario_units(scenario).distance})")
    panel.locator_params(axis="x", integer=True)
    corner: Any = "lower right" if scenario.planar and not mean_field else "upper left"
    panel.legend(loc=corner, bbox_to_anchor=None if scenario.planar else (1, 1), frameon=False, fontsize="medium")
