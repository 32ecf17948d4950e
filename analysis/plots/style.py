"""What all figures share: sizes, colours that colour-blind readers tell apart, and labels with units."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps, rcParams
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from abm.scenario import Scenario
from analysis.plots.paper import PaperFigure, paper_width
from analysis.units import Units, units_of
from analysis.words import key_words, point_words, value_words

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
SPECIES = (BLUE, ORANGE)  # the focal one, and its competitor
BLANK = "0.8"  # the grey of a map where it has no value, if white has a meaning
SEQUENTIAL = "viridis"
DIVERGING = "PuOr"
CELLS: Any = {"interpolation": "none", "interpolation_stage": "data"}  # sharp, and coloured last, which is quickest

WHOLE_PATCHES = "Fronts move by whole patches, which makes the steps."
_NARROW = 4.7  # inches, under which panels stand below each other
_PAGE = 9.4  # inches


def panels(
    rows: int = 1, columns: int = 1, *, size: tuple[float, float] | None = None, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, row by row. It needs no display, and leaves Matplotlib's global state alone.

    In a report, `size` gives only the proportions, and the figure has a journal's width.
    """
    size, count = (
        size or (7.2 if columns == 1 else min(4.2 * columns, 12.0), 4.2 if rows == 1 else 3.1 * rows),
        rows * columns,
    )
    if width := paper_width.get():
        row_height = size[1] / rows * float(np.clip(width / size[0], 0.66, 0.85))
        if width < _NARROW and columns > 1:
            columns = 1 if count <= 4 else 2
            rows, row_height = -(-count // columns), min(row_height, 2.3 / columns**0.7)
            shared.pop("width_ratios", None)
        size = width, min(rows * row_height + 0.5 * (width < _NARROW), max(_PAGE, 1.3 * rows))
    figure = PaperFigure(figsize=size, layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    for panel in axes:
        panel.set_prop_cycle(color=COLOURS)
        panel.spines[["top", "right"]].set_visible(False)
    figure.unlettered = axes[:count]
    return figure, axes[:count]


def add_legend(figure: Figure, more: Sequence[Any] = (), *, columns: int = 5, note: str = "") -> None:
    """One legend below the figure, of everything in it that has a label, in as many `columns` as there is room for."""
    handles = [*(handle for axes in figure.axes for handle in axes.get_legend_handles_labels()[0]), *more]
    entries = {str(handle.get_label()): handle for handle in handles}
    letters = int(figure.get_figwidth() * 72 / (0.56 * rcParams["font.size"])) - 8
    labels = [textwrap.fill(label, letters, drop_whitespace=not label.startswith(" ")) for label in entries]
    for count in range(min(columns, len(entries)), 0, -1):
        if count == 1 or sum(max(map(len, part)) + 7 for part in np.array_split(labels, count)) <= letters + 4:
            figure.legend(
                entries.values(),
                labels,
                loc="outside lower center",
                ncols=count,
                frameon=False,
                title=textwrap.fill(note, letters + 4) or None,
            )
            return


def include_zero(axes: Axes, axis: str = "y") -> None:
    """Stretch an axis to 0, so that a trifle does not look large."""
    low, high = getattr(axes, f"get_{axis}lim")()
    if low > 0 or high < 0:
        axes.set(**{f"{axis}lim": (min(1.08 * low, 0), max(1.08 * high, 0))})


def whole_ticks(axis: Axis) -> None:
    axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))


def colours(count: int, *, ordered: bool = False) -> list[Any]:
    """Colours for categories, or along a scale where they are ordered or many."""
    if count <= 6 and not ordered:
        return list(COLOURS[:count])
    return list(colormaps[SEQUENTIAL](np.linspace(0, 0.9, count)))


def literal(text: object) -> str:
    """A user's label, so that Matplotlib neither reads it as mathematics nor leaves it out of a legend."""
    label = str(text).replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label


def key_label(key: str, scenario: Scenario | None = None) -> str:
    """An axis label for a scenario key, in words and with its unit."""
    return literal(key_words(key, scenario))


def point_label(point: Mapping[str, Any]) -> str:
    return literal(point_words(point))


def value_label(value: Any) -> str:
    return literal(value_words(value))


def label_units(units: Units) -> Units:
    return Units(*map(literal, units))


def scenario_units(scenario: Scenario) -> Units:
    return label_units(units_of(scenario))


def place_label(scenario: Scenario) -> str:
    return f"place ({scenario_units(scenario).distance})"


def time_label(scenario: Scenario | Units) -> str:
    units = scenario if isinstance(scenario, Units) else units_of(scenario)
    return f"time ({literal(units.times)})"


def headed(figure: Figure, text: str) -> Figure:
    """With what a reader must know, since a figure travels without its caption."""
    if text:
        figure.suptitle(literal(text), size="medium")
    return figure
