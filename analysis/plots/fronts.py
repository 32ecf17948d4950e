"""Figures of a settled front on patches. Where a function takes a mapping, its keys label the tables."""

from collections.abc import Mapping
from typing import TypeAlias

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis.fronts.perturbation import relaxation_law
from analysis.fronts.shape import advance_spectrum
from analysis.plots import style

Tables: TypeAlias = pd.DataFrame | Mapping[str, pd.DataFrame]
_TIME = "time (generations)"


def _labelled(tables: Tables) -> dict[str, pd.DataFrame]:
    return {"": tables} if isinstance(tables, pd.DataFrame) else {style.literal(k): v for k, v in tables.items()}


def _panel_each(tables: Tables) -> tuple[Figure, list[tuple[Axes, pd.DataFrame]]]:
    labelled = _labelled(tables)
    figure, axes = style.panels(1, len(labelled))
    for panel, label in zip(axes, labelled, strict=True):
        panel.set_title(label)
    return figure, list(zip(axes, labelled.values(), strict=True))


def plot_advance(advance: pd.DataFrame, *, unit: str = "patches") -> Figure:
    """The first generations of `front_advance`, and the spectrum of them all."""
    figure, (path, pulses, lines) = style.panels(1, 3, size=(12, 3.6))
    first, spectrum = advance.head(40), advance_spectrum(advance)
    path.plot(first["generation"], first["position"], ".-")
    path.set(xlabel=_TIME, ylabel=f"position ({unit})")
    pulses.plot(first["generation"], first["advance"], ".-")
    pulses.set(xlabel=_TIME, ylabel=f"advance ({unit} per generation)")
    lines.plot(spectrum["frequency"], spectrum["power"])
    lines.set(xlabel="frequency (per generation)", ylabel=f"power of the advance ({unit}²)")
    return figure


def plot_moving_profile(profiles: Tables, *, unit: str = "patches") -> Figure:
    """Tables of `moving_profile`, side by side."""
    figure, parts = _panel_each(profiles)
    for panel, table in parts:
        panel.plot(table["distance"], table["density"], ".", ms=4)
        panel.set(xlabel=f"distance in the moving frame ({unit})", ylabel="density")
    return figure


def plot_shift(shifts: Tables, *, unit: str = "patches") -> Figure:
    """Tables of `perturbation_shift`, side by side."""
    figure, parts = _panel_each(shifts)
    for panel, table in parts:
        panel.plot(table["strength"], table["shift"].round(9), ".-")
        panel.set(xlabel="strength of the perturbation", ylabel=f"lasting shift ({unit})")
    return figure


def plot_relaxation(relaxations: Tables) -> Figure:
    """Tables of `relaxation`, each on the axes on which its law is a straight line."""
    figure, parts = _panel_each(relaxations)
    for panel, table in parts:
        fit, floor = relaxation_law(table), table["floor"].iloc[0]
        last = table["generation"].where(table["deviation"] > floor).max()
        shown = table[table["generation"] <= 1.2 * last + 10] if last > 0 else table
        laws = {"exponential": f"as exp(−{fit.rate:.2g}·t)", "power": f"as t^{fit.exponent:.2g}"}
        panel.plot(shown["generation"], shown["deviation"].clip(lower=floor / 100), ".", ms=3, label=laws.get(fit.law))
        panel.axhline(floor, color=style.GREY, ls=":", label="floor")
        panel.set(xscale="log" if fit.law == "power" else "linear", yscale="log", xlabel=_TIME)
        panel.set_ylabel("squared deviation (capacity²)")
        panel.legend(frameon=False)
    return figure


def plot_noisy_staircase(staircases: Tables, *, unit: str = "patches") -> Figure:
    """Tables of `noisy_staircase`, side by side, with a line for each level of noise."""
    figure, parts = _panel_each(staircases)
    for panel, table in parts:
        noise, along = table.columns[:2]
        levels = table.groupby(noise, sort=False)
        for (level, rows), colour in zip(levels, style.colours(len(levels), ordered=True), strict=True):
            panel.plot(rows[along], rows["speed"], color=colour, lw=1.2, label=f"{level:g}")
        panel.legend(title=style.key_label(noise).replace(" (", "\n("), frameon=False)
        panel.set(xlabel=style.key_label(along), ylabel=f"speed ({unit} per generation)")
    return figure


def plot_mutant_share(shares: Tables) -> Figure:
    """Tables of `mutant_share`, on one panel."""
    figure, (panel,) = style.panels()
    for label, table in _labelled(shares).items():
        panel.semilogy(table["generation"], table["share"], label=label)
    panel.set(xlabel=_TIME, ylabel="mutant's share at the front")
    if not isinstance(shares, pd.DataFrame):
        panel.legend(frameon=False)
    return figure
