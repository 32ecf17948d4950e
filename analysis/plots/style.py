"""What all figures share: sizes, colours that colour-blind readers tell apart, and labels with units."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.scenario import Scenario

__all__ = [
    *("BLACK", "BLANK", "BLUE", "COLOURS", "GREEN", "GREY", "ORANGE", "PURPLE", "SKY", "VERMILION", "YELLOW"),
    *("add_legend", "colours", "key_label", "panels", "place_label", "time_label"),
]

# The palette of Okabe and Ito.
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, YELLOW, BLACK = COLOURS = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#F0E442",
    "#000000",
)
GREY = "#777777"
BLANK = "0.8"  # the grey of a map where it has no value, if white has a meaning
SEQUENTIAL = "viridis"
DIVERGING = "PuOr"

_UNITS = {
    "capacity": "density",
    "threshold": "density",
    "density": "density",
    "half": "density",
    "midpoint": "density",
    "maximum": "density",
    "rate": "per generation",
    "propensity": "chance of leaving",
    "mortality": "chance of dying",
    "mutation": "share of offspring",
    "scale": "individuals at density 1",
    "variance": "distance²",
    "coefficient": "distance² per unit of time",
    "steepness": "per density",
    "spacing": "distance",
    "patches": "patches",
    "window": "patches",
    "front.threshold": "share of capacity",
    "dispersal.kernel.scale": "distance",
}


def panels(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] | None = None, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row. It needs no display, and leaves Matplotlib's global state alone."""
    size = size or (7.2 if columns == 1 else min(4.2 * columns, 12.0), 4.2 if rows == 1 else 3.1 * rows)
    figure = Figure(figsize=size, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for panel in axes:
        panel.set_prop_cycle(color=COLOURS)
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def add_legend(figure: Figure, more: Sequence[Any] = (), *, columns: int = 5) -> None:
    """One legend below the figure, of everything in it that has a label."""
    handles = [*(handle for axes in figure.axes for handle in axes.get_legend_handles_labels()[0]), *more]
    if entries := {handle.get_label(): handle for handle in handles}:
        figure.legend(handles=list(entries.values()), loc="outside lower center", ncols=columns, frameon=False)


def include_zero(axes: Axes) -> None:
    """Stretch the y axis to 0, so that a trifle does not look large."""
    low, high = axes.get_ylim()
    if low > 0 or high < 0:
        axes.set_ylim(min(1.05 * low, 0), max(1.05 * high, 0))


def colours(count: int, *, ordered: bool = False) -> list[Any]:
    """Colours for categories, or along a scale where they are ordered or many."""
    if count <= 6 and not ordered:
        return list(COLOURS[:count])
    return list(colormaps[SEQUENTIAL](np.linspace(0, 0.9, count)))


def literal(text: object) -> str:
    """A user's label, so that Matplotlib neither reads it as mathematics nor leaves it out of a legend."""
    label = str(text).replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label


def key_label(key: str) -> str:
    """An axis label for a scenario key, with its unit."""
    unit = _UNITS.get(key) or _UNITS.get(key.rpartition(".")[2])
    return literal(f"{key} ({unit})" if unit else key)


def distance_unit(scenario: Scenario) -> str:
    on_patches = scenario.engine not in ("ide", "pde") and scenario.landscape.spacing == 1
    return "patches" if on_patches else "distance units"


def place_label(scenario: Scenario) -> str:
    return f"place ({distance_unit(scenario)})"


def time_unit(scenario: Scenario) -> str:
    return "unit of time" if scenario.engine in ("pde", "ode") else "generation"


def time_label(scenario: Scenario) -> str:
    return "time (units of time)" if scenario.engine in ("pde", "ode") else "time (generations)"


def speed_unit(scenario: Scenario) -> str:
    return f"{distance_unit(scenario)} per {time_unit(scenario)}"
