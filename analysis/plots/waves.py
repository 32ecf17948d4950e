"""Panels for deterministic waves: profiles, advances, bifurcation diagrams, and maps over two keys."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm, ListedColormap, Normalize, PowerNorm
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from abm.arrays import Flags, Floats
from abm.outcome import Profile
from abm.scenario import Scenario
from analysis.plots import style
from analysis.words import value_words

_MOST_ADVANCES, _MOST_ON_PATCHES = 400, 120
_MOST_TICKS = 12
_FATES = {"extinct": ("x", style.GREY), "accelerating": ("^", style.VERMILION), "failed": ("s", style.BLACK)}


def advance_label(scenario: Scenario) -> str:
    return f"advance ({style.scenario_units(scenario).speed.replace(' per ', chr(10) + 'per ')})"


def draw_profiles(axes: Axes, scenario: Scenario, profiles: Sequence[Profile], *, key: bool = True) -> None:
    """Total density from the origin to the right front, a colour for each census. `key` adds the colours' scale."""
    times = [profile.generation for profile in profiles]
    scale = ScalarMappable(Normalize(min(times), max(times) + 0.1 * max(max(times) - min(times), 1)), style.SEQUENTIAL)
    gap = scenario.landscape.spacing * scenario.on_patches
    totals = [profile.density.sum(axis=1) for profile in profiles]
    fronts = [max(p.x[total > 0.01 * total.max()], default=0) + gap for p, total in zip(profiles, totals, strict=True)]
    low, high = min(0, *fronts), max(0, *fronts)
    for profile, total, passed in zip(profiles, totals, [-np.inf, *fronts], strict=False):
        x, colour = profile.x, scale.to_rgba(np.array(profile.generation))
        if gap and scenario.landscape.patches == "open":  # The empty patch ahead is not in the census.
            x, total = np.append(x, x[-1] + gap), np.append(total, 0)
        # Ground that the previous profile covered is faint, or a chaotic range would be a tangle.
        advanced = (total[x > passed] > 0.1 * total.max()).any()
        new = x >= (passed - 0.05 * (high - low) - gap if advanced else -np.inf)
        axes.plot(x, total, color=colour, linewidth=0.8, alpha=0.35)
        axes.plot(x[new], total[new], color=colour, linewidth=1.3, marker="." if high - low < 40 * gap else "")
    margin = 0.04 * (high - low) or 1.0
    axes.set(xlim=(low - margin * (low < 0), high + margin), xlabel=style.place_label(scenario), ylabel="density")
    later = max((total.max() for total in totals[1:]), default=0)
    axes.set_ylim(0, 1.3 * later if totals[0].max() > 2 * later > scenario.capacity / 2 else None)
    if key:
        bar = axes.figure.colorbar(scale, ax=axes, label=style.time_label(scenario), ticks=MaxNLocator(4, integer=True))
        bar.ax.set_ylim(min(times), max(max(times), min(times) + 1))


def draw_advances(axes: Axes, scenario: Scenario, path: Floats, *, last: int = _MOST_ADVANCES) -> None:
    """A front's advance in each of its last generations that are known."""
    advances = np.diff(path)
    times = np.flatnonzero(np.isfinite(advances))[-last:]
    if scenario.on_patches:  # Joined up, its jumps would look like a population that pulses.
        times = times[-_MOST_ON_PATCHES:]
        axes.plot(times + 1, advances[times], ".", color=style.BLUE, markersize=3, label="patch by patch")
        axes.plot(
            times + 1,
            np.full(len(times), advances[times].sum() / max(len(times), 1)),
            color=style.VERMILION,
            label="mean",
        )
        axes.legend(frameon=False, loc="upper right", ncols=2)
        axes.margins(y=0.25)
    else:
        axes.plot(times + 1, advances[times], ".-", color=style.BLUE, markersize=4, linewidth=0.6)
    axes.set(xlabel=style.time_label(scenario), ylabel=advance_label(scenario))
    axes.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    # With 0 in sight, a steady front looks steady.
    axes.axhline(0, color=style.GREY, linewidth=0.6)


def draw_return_map(axes: Axes, scenario: Scenario, advances: Floats) -> None:
    """Each advance against the one before: a point if they are steady, a few in a cycle, a cloud in chaos."""
    axes.plot(advances[:-1], advances[1:], "o", color=style.BLUE, markersize=3)
    if len(advances):
        margin = max(0.1 * np.ptp(advances), 0.05 * abs(advances).max())
        ends = (advances.min() - margin, advances.max() + margin)
        axes.set(xlim=ends, ylim=ends)
    unit = style.scenario_units(scenario).distance
    axes.set(xlabel=f"advance ({unit})", ylabel=f"next advance ({unit})")


def draw_bifurcation(axes: Axes, scenario: Scenario, key: str, table: pd.DataFrame, colour: Any = style.BLUE) -> None:
    """The late `advances` of each row against a key. With a summary's columns, points without a speed are marked."""
    x = _along(axes.xaxis, key, table[key].tolist())
    fates = _fates(table) if "note" in table else {}
    shown = ~np.any([np.zeros(len(table), dtype=bool), *fates.values()], axis=0)
    advances = list(table["advances"][shown])
    places = np.repeat(x[shown], [len(each) for each in advances])
    axes.plot(places, np.concatenate([[], *advances]), ".", color=colour, markersize=2.5, rasterized=True)
    axes.set(xlabel=style.key_label(key, scenario), ylabel=advance_label(scenario))
    style.include_zero(axes)
    for fate, marked in fates.items():
        marker, shade = _FATES[fate]
        height = np.full(marked.sum(), 0.97 if fate == "accelerating" else 0.03)
        axes.plot(
            x[marked], height, marker, color=shade, markersize=4, label=fate, transform=axes.get_xaxis_transform()
        )


def draw_map(
    axes: Axes, table: pd.DataFrame, keys: Sequence[str], values: Any, label: str, scale: str = "linear"
) -> None:
    """Values over two keys, x then y, for the rows of a full grid. `scale` is "linear", "root" or "signed".

    With a summary's columns, points without a speed are marked.
    """
    x, y, grid = _gridded(axes, table, keys, values)
    known = abs(grid[np.isfinite(grid)])
    top = float(np.quantile(known, 0.97 if scale == "root" else 1)) if len(known) else 0.0
    top = max(top, 0.1) if scale == "root" else top or 1.0
    norm = {"linear": None, "root": PowerNorm(0.5, 0, top), "signed": CenteredNorm(0, top)}[scale]
    colours = f"{style.DIVERGING}_r" if scale == "signed" else style.SEQUENTIAL
    mesh = axes.pcolormesh(x, y, grid, norm=norm, cmap=colours, shading="nearest", rasterized=True)
    axes.figure.colorbar(mesh, ax=axes, label=label, extend="max" if (known > top).any() else "neither")
    if scale == "signed":  # White would read as no difference.
        axes.set_facecolor(style.BLANK)
    for fate, marked in (_fates(table) if "note" in table else {}).items():
        rows, columns = np.nonzero(_gridded(axes, table, keys, marked)[2])
        marker, shade = _FATES[fate]
        size = np.clip(110 / max(grid.shape), 1, 4)
        axes.plot(x[columns], y[rows], marker, color=shade, markersize=size, label=fate, rasterized=True)


def draw_classes(
    axes: Axes, table: pd.DataFrame, keys: Sequence[str], classes: Any, colours: Mapping[str, str]
) -> list[Patch]:
    """A class for each row of a full grid over two keys. Returns the entries of a legend."""
    x, y, grid = _gridded(axes, table, keys, [list(colours).index(name) for name in classes])
    shades = ListedColormap(list(colours.values()))
    axes.pcolormesh(x, y, grid, cmap=shades, vmin=-0.5, vmax=len(colours) - 0.5, shading="nearest", rasterized=True)
    return [Patch(facecolor=colour, edgecolor=style.GREY, label=name) for name, colour in colours.items()]


def _fates(summary: pd.DataFrame) -> dict[str, Flags]:
    lacking = summary["speed"].isna()
    fates = {fate: lacking & (summary["note"] == fate) for fate in ("accelerating", "failed")}
    fates["extinct"] = lacking & (summary["extinct"] > 0) & ~fates["accelerating"]
    return {fate: marked.to_numpy() for fate, marked in fates.items() if marked.any()}


def _along(axis: Any, key: str, values: list[Any]) -> Floats:
    """Label an axis with a key, and return where its values lie on it. Words and infinities are evenly spaced."""
    axis.set_label_text(style.key_label(key))
    if all(isinstance(value, int | float) and not isinstance(value, bool) and np.isfinite(value) for value in values):
        distinct = np.unique(values)
        ratios = distinct[1:] / distinct[:-1] if distinct[0] > 0 else np.zeros(0)
        if len(ratios) > 1 and ratios.min() >= 1.5 and distinct[-1] >= 30 * distinct[0]:
            axis.axes.set(**{f"{axis.axis_name}scale": "log"})
        return np.array(values, dtype=float)
    texts = [value_words(value) for value in values]
    places = {text: place for place, text in enumerate(dict.fromkeys(texts))}
    named = list(places)[:: -(-len(places) // _MOST_TICKS)]
    labels = [style.literal(text if len(text) <= 24 else f"{text[:11]}…{text[-12:]}") for text in named]
    axis.set_ticks([places[text] for text in named], labels)
    if axis.axis_name == "x" and sum(map(len, labels)) > 40:
        axis.set_tick_params(labelrotation=30)
    return np.array([places[text] for text in texts], dtype=float)


def _gridded(axes: Axes, table: pd.DataFrame, keys: Sequence[str], values: Any) -> tuple[NDArray, NDArray, NDArray]:
    (x, columns), (y, rows) = (
        np.unique(_along(axis, key, table[key].tolist()), return_inverse=True)
        for axis, key in zip((axes.xaxis, axes.yaxis), keys, strict=True)
    )
    grid = np.full((len(y), len(x)), np.nan)
    grid[rows, columns] = np.asarray(values, dtype=float)
    return x, y, grid
