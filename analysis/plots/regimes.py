"""Figures of a table of `front_regimes`: the devil's staircase, the phase diagram, and a noisy front's evidence."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from abm.scenario import Scenario
from analysis.plots import style
from analysis.plots.diffusion import diffusion_label, with_intervals
from analysis.units import units_of

_COLOURS = {
    "regime": {
        "extinct": style.BLACK,
        "pinned": style.PURPLE,
        "locked": style.BLUE,
        "pushed": style.ORANGE,
        "pulled": style.GREEN,
        "accelerating": style.YELLOW,
        "undecided": style.GREY,
        "failed": style.VERMILION,
    },
    "motion": {"steady": style.SKY, "periodic": style.BLUE, "aperiodic": style.ORANGE, "undecided": style.GREY},
}
_MOST_MARKS = 20_000
_MOST_PIXELS = 1500  # along each side of a phase diagram
_NAMED_PLATEAUS = 9


def section(table: pd.DataFrame, scenario: Scenario, keys: list[str]) -> tuple[pd.DataFrame, dict[str, object]]:
    """The rows along these keys, with every other swept key at its middle value; and those values."""
    held = {key: table[key].unique()[len(axis) // 2] for key, axis in scenario.points.axes.items() if key not in keys}
    for key, value in held.items():
        table = table[table[key] == value]
    return table, held


def plot_staircase(table: pd.DataFrame, scenario: Scenario, along: str) -> Figure:
    """The speed along one key, by regime, with the widest plateaus named. For noisy fronts, Df stands below it."""
    noisy = "diffusion" in table and table["diffusion"].notna().any()
    figure, axes = style.panels(1 + noisy, 1, sharex=True)
    draw_staircase(axes[0], table, scenario, along)
    if noisy:
        with_intervals(axes[1], table[along], table, "diffusion", color=style.BLUE)
        axes[1].axhline(0, color=style.GREY, lw=0.8)
        axes[1].set(
            xlabel=style.key_label(along, scenario),
            ylabel=diffusion_label(units_of(scenario)),
            title="with 95% intervals",
        )
        axes[0].set_xlabel("")
    return figure


def draw_staircase(panel: Axes, table: pd.DataFrame, scenario: Scenario, along: str) -> None:
    """The speeds in a table of `front_regimes` along one key, coloured by regime."""
    table = table.iloc[:: len(table) // _MOST_MARKS + 1]
    numeric = pd.api.types.is_numeric_dtype(table[along])
    table = table.sort_values(along) if numeric else table.assign(**{along: table[along].map(style.value_label)})
    if table["linear_speed"].notna().any() or not numeric:
        joined = numeric and len(table) > 1
        panel.plot(
            table[along],
            table["linear_speed"],
            "--" if joined else "_",
            color=style.BLACK,
            lw=0.8,
            ms=24,
            label="linear speed",
        )
    for regime, rows in table.dropna(subset="speed").groupby("regime", observed=True):
        size = 2.5 if len(table) > 60 else 5
        panel.plot(rows[along], rows["speed"], "o", ms=size, mew=0, color=_COLOURS["regime"][str(regime)], label=regime)
    plateaus = table[table["regime"] == "locked"].groupby(["p", "q"])
    widths = plateaus.size().nlargest(_NAMED_PLATEAUS)
    for p, q in widths[widths > len(table) / 40].index:
        rows = plateaus.get_group((p, q))
        middle = rows.iloc[len(rows) // 2]
        place = {"xytext": (0, 4), "textcoords": "offset points", "ha": "center"}
        panel.annotate(f"{p}/{q}", (middle[along], middle["speed"]), **place)  # type: ignore[arg-type]
    panel.set(xlabel=style.key_label(along, scenario), ylabel=f"speed ({style.scenario_units(scenario).speed})")
    style.include_zero(panel)
    if not numeric:
        panel.margins(x=0.3)
    if panel.get_legend_handles_labels()[0]:
        panel.legend(frameon=False)


def plot_phase_diagram(table: pd.DataFrame, scenario: Scenario, across: str, up: str, *, column: str) -> Figure:
    """The `regime` or the `motion` over two keys."""
    figure, (panel,) = style.panels(size=(7.6, 5.4))
    draw_phase_diagram(panel, table, across, up, column=column)
    panel.set(xlabel=style.key_label(across, scenario), ylabel=style.key_label(up, scenario))
    return figure


def draw_phase_diagram(panel: Axes, table: pd.DataFrame, across: str, up: str, *, column: str = "regime") -> None:
    """The `regime` or the `motion` in a table of `front_regimes`, over two of its keys."""
    colours = _COLOURS[column]
    (x, xs), (y, ys) = (pd.factorize(table[key], sort=table[key].dtype.kind in "if") for key in (across, up))
    grid = np.full((len(ys), len(xs)), -1, dtype=np.int8)
    grid[y, x] = pd.Categorical(table[column], list(colours)).codes
    extent: list[float] = []
    for values, axis in ((xs, panel.xaxis), (ys, panel.yaxis)):
        steps = np.diff(values) if values.dtype.kind in "if" and len(values) > 1 else np.zeros(1)
        if steps[0] and np.allclose(steps, steps[0]):
            extent += [values[0] - steps[0] / 2, values[-1] + steps[0] / 2]
        else:
            extent += [-0.5, len(values) - 0.5]
            ticks = range(0, len(values), len(values) // 10 + 1)
            axis.set_ticks(ticks, [style.value_label(values[tick])[:24] for tick in ticks])
    panel.imshow(
        np.ma.masked_less(grid[:: len(ys) // _MOST_PIXELS + 1, :: len(xs) // _MOST_PIXELS + 1], 0),
        cmap=ListedColormap(list(colours.values())),
        clim=(-0.5, len(colours) - 0.5),
        extent=(extent[0], extent[1], extent[2], extent[3]),
        origin="lower",
        aspect="auto",
        interpolation="nearest",
    )
    present = set(table[column].unique())
    handles = [Patch(color=colour, label=name) for name, colour in colours.items() if name in present]
    panel.legend(handles=handles, frameon=False, loc="upper left", bbox_to_anchor=(1, 1))
    panel.set(xlabel=style.key_label(across), ylabel=style.key_label(up))
