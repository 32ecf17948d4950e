"""Figures of a model laid over counts."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.scenario import Scenario
from analysis.inference.comparison import PredictiveChecks
from analysis.plots.counts import front_label, label_axes, steps_note, titled_panels
from analysis.plots.style import BLACK, BLUE, GREEN, GREY, ORANGE, add_legend, include_zero, literal, time_label
from analysis.units import units_of

_EXPECTATIONS = {"meanfield": ("mean field", ORANGE, "--"), "ide": ("integrodifference", GREEN, "-.")}
_MOST_FRONTS, _MOST_CENSUSES = 60, 12
_BAND = "95% of simulated experiments"


def _draw(panel: Axes, table: pd.DataFrame, across: str, *, whole: bool = False) -> None:
    """A mean field that moves by `whole` patches gets marks alone, since a line through them would zigzag."""
    x = table[across]
    panel.fill_between(
        x,
        table["simulated_low"],
        table["simulated_high"],
        color=BLUE,
        alpha=0.25,
        lw=0,
        label=_BAND,
    )
    panel.plot(x, table["simulated"], color=BLUE, label="model")
    for column, (label, colour, style) in _EXPECTATIONS.items():
        if column in table and table[column].notna().any():
            marks = whole and column == "meanfield"
            panel.plot(
                x,
                table[column],
                "_" if marks else style,
                color=colour,
                ms=7,
                mew=1.3,
                label=label + ", in whole patches" * marks,
            )
    panel.plot(x, table["observed"], "o", color=BLACK, markersize=4.5 if len(x) < 40 else 2, label="observed")


def _finish(figure: Figure, across: str, up: str, note: str = "") -> Figure:
    add_legend(figure, columns=6, note=note)
    label_axes(figure, across, up)
    return figure


def _titles(result: PredictiveChecks) -> list[str]:
    return [design.treatment + ": focal species" * bool(design.scenario.competitor) for design in result.designs]


def plot_mean_fronts(result: PredictiveChecks) -> Figure:
    figure, axes = titled_panels(_titles(result), sharex=True, sharey=True)
    for panel, design in zip(axes, result.designs, strict=False):
        paths = design.observed.of_survivors(design.observed.fronts).reshape(-1, len(design.generations))
        for path in paths[:_MOST_FRONTS]:
            made = ~np.isnan(path)
            panel.plot(design.generations[made], path[made], color=GREY, alpha=0.25, lw=0.6, label="one observed front")
        whole = design.scenario.front.measure != "biomass" and not any(one.random for one in design.scenario.factors)
        _draw(panel, result.fronts[result.fronts["treatment"] == design.treatment], "generation", whole=whole)
    first = result.designs[0].scenario
    note = steps_note(result.designs[0].observed.fronts, first.landscape.spacing)
    return _finish(figure, time_label(units_of(first)), front_label(units_of(first), first.front.measure), note)


def plot_spread(result: PredictiveChecks) -> Figure:
    figure, axes = titled_panels(_titles(result), sharex=True, sharey=True)
    for panel, design in zip(axes, result.designs, strict=False):
        rows, scenario = result.spread[result.spread["treatment"] == design.treatment], design.scenario
        half = scenario.landscape.spacing / 2
        if scenario.front.measure == "biomass" or not rows["simulated"].max() < 1.5 * half:
            _draw(panel, rows, "generation")
            continue
        # So small a spread rises and falls as fronts cross into a patch, and a line would look like a cycle.
        band = rows["generation"], rows["simulated_low"], rows["simulated_high"]
        panel.vlines(*band, color=BLUE, alpha=0.25, lw=min(7, 120 / len(rows)), label=_BAND)
        panel.plot(rows["generation"], rows["simulated"], "_", color=BLUE, label="model")
        panel.plot(rows["generation"], rows["observed"], "o", color=BLACK, markersize=4, label="observed")
        panel.axhline(half, color=GREY, linestyle=":", label="what whole patches alone can give")
    include_zero(axes[0])
    units = units_of(result.designs[0].scenario)
    return _finish(figure, time_label(units), f"sd of fronts between replicates ({literal(units.distance)})")


def _count_units(scenario: Scenario) -> str:
    return "individuals" if scenario.unit == 1 else f"units of {scenario.unit:g} individuals"


def plot_competitor(result: PredictiveChecks, treatment: str) -> Figure:
    scenario = next(design.scenario for design in result.designs if design.treatment == treatment)
    units = units_of(scenario)
    figure, axes = titled_panels(["The competitor's front", "The competitor's population"])
    labels = f"nearest to the origin ({literal(units.distance)})", f"mean size ({_count_units(scenario)})"
    for panel, table, label in zip(axes, (result.competitor_fronts, result.competitor_sizes), labels, strict=True):
        _draw(panel, table[table["treatment"] == treatment], "generation")
        include_zero(panel)
        panel.set(xlabel=time_label(units), ylabel=label)
    add_legend(figure, columns=6)
    return figure


def plot_patch_counts(result: PredictiveChecks, treatment: str, *, competitor: bool = False) -> Figure:
    scenario = next(design.scenario for design in result.designs if design.treatment == treatment)
    counts = result.competitor_counts if competitor else result.counts
    censuses = list(counts[counts["treatment"] == treatment].groupby("generation"))
    censuses = [censuses[at] for at in np.unique(np.linspace(0, len(censuses) - 1, _MOST_CENSUSES).round().astype(int))]
    figure, axes = titled_panels(
        [f"{units_of(scenario).moment} {time}" for time, _ in censuses], sharex=True, sharey=True
    )
    for panel, (_, table) in zip(axes, censuses, strict=True):
        _draw(panel, table, "patch")
    whose = (" of the competitor" if competitor else " of the focal species") * bool(scenario.competitor)
    return _finish(figure, "patch (from the origin)", f"mean count{whose} ({_count_units(scenario)})")
