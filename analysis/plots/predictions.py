"""A fit's posteriors, and what it predicts: the forecast, the settled front, and the offspring of closed patches."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from abm.scenario import Scenario
from abm.scenario.setting import Prior
from analysis.assays.likelihood import draw_offspring
from analysis.designs.envelope import band_of
from analysis.plots.counts import label_axes, steps_note, titled_panels
from analysis.plots.style import BLACK, BLUE, GREY, SKY, add_legend, key_label, literal, panels, time_label
from analysis.tables.pairs import Pairs
from analysis.units import Units

_BINS = 24


def plot_forecast(
    forecast: pd.DataFrame, observed: pd.DataFrame | None, units: Units, unchanged: pd.DataFrame | None = None
) -> Figure:
    """`observed` has each treatment's mean `front` by `generation`, and `unchanged` is the forecast before a change."""
    groups = list(forecast.groupby("treatment", sort=False))
    figure, axes = titled_panels([name for name, _ in groups], sharex=True, sharey=True)
    for panel, (name, rows) in zip(axes, groups, strict=True):
        x = rows["generation"]
        panel.fill_between(
            x, rows["replicate_low"], rows["replicate_high"], color=SKY, alpha=0.3, lw=0, label="one replicate (95%)"
        )
        panel.fill_between(
            x, rows["front_low"], rows["front_high"], color=BLUE, alpha=0.4, lw=0, label="an experiment's mean (95%)"
        )
        panel.plot(x, rows["front"], color=BLUE, label="forecast" if unchanged is None else "with the change")
        for table, style, label in ((observed, "o", "observed mean"), (unchanged, "--", "as fitted")):
            if table is not None and len(own := table[table["treatment"] == name]):
                panel.plot(own["generation"], own["front"], style, color=BLACK, markersize=4.5, label=label)
        panel.xaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    add_legend(figure, note=steps_note(forecast["replicate_high"].to_numpy().round()) * (units.distance == "patches"))
    label_axes(figure, time_label(units), f"front ({literal(units.distance)} from the origin)")
    return figure


def plot_predictions(predictions: pd.DataFrame, units: Units) -> Figure:
    """Both axes begin at 0, so that an interval's width can be judged."""
    return _plot_intervals(
        predictions, {"speed": f"settled speed ({units.speed})", "diffusion": f"Df ({units.diffusion})"}
    )


def plot_changes(changes: pd.DataFrame, units: Units) -> Figure:
    labels = {"speed": f"change in speed ({units.speed})", "diffusion": f"change in Df ({units.diffusion})"}
    figure = _plot_intervals(changes, labels)
    for panel in figure.axes:
        reach = np.abs(panel.get_xlim()).max()
        panel.axvline(0, color=GREY, linestyle=":")
        panel.set_xlim(-reach, reach)
    return figure


def _plot_intervals(predictions: pd.DataFrame, labels: dict[str, str]) -> Figure:
    figure, axes = panels(1, 2, size=(8.4, 1.6 + 0.4 * predictions["treatment"].nunique()), sharey=True)
    for panel, (quantity, label) in zip(axes, labels.items(), strict=True):
        rows = predictions[predictions["quantity"] == quantity]
        places = np.arange(len(rows))
        panel.hlines(places, rows["low"], rows["high"], color=BLUE, label="95% interval")
        panel.plot(rows["median"], places, "o", color=BLUE, label="median")
        panel.locator_params(axis="x", nbins=4)
        panel.set_yticks(places, [literal(name) for name in rows["treatment"]])
        low, high = 1.1 * np.min([0, *rows["low"]]), 1.1 * np.max([0, *rows["high"]])
        panel.set(xlabel=literal(label), xlim=(low, high if high > low else 1), ylim=(len(rows) - 0.5, -0.5))
    axes[0].set_ylabel("treatment")
    add_legend(figure)
    return figure


def plot_pairs(pairs: Pairs, fitted: Scenario) -> Figure:
    figure, axes = titled_panels(pairs.treatments, sharex=True, sharey=True)
    parents = np.unique(np.linspace(1, pairs.before.max(), 80).round())
    for panel, name in zip(axes, pairs.treatments, strict=True):
        mean, low, high = band_of(draw_offspring(fitted.for_treatment(name), parents, 8000, np.random.default_rng(0)))
        panel.fill_between(parents, low, high, color=BLUE, alpha=0.25, lw=0, label="95% of patches")
        panel.plot(parents, mean, color=BLUE, label="fitted mean")
        own = pairs.treatment == name
        panel.plot(pairs.before[own], pairs.after[own], "o", color=BLACK, markersize=4, label="observed")
    add_legend(figure)
    label_axes(figure, "parents (individuals)", "offspring (individuals)")
    return figure


def _plot_draws(posterior: pd.DataFrame, keys: list[str], scenario: Scenario) -> Figure:
    figure, axes = panels(len(keys), size=(8.4, 0.5 + 1.8 * len(keys)))
    for panel, key in zip(axes, keys, strict=True):
        panel.hist(posterior[key], _BINS, weights=posterior["weight"], color=BLUE)
        panel.set(xlabel=key_label(key, scenario), ylabel="probability")
    return figure


def plot_posteriors(posterior: pd.DataFrame, priors: Mapping[str, Prior | None], scenario: Scenario) -> Figure:
    """For each key, the posterior over its whole prior, and beside it close up. With no priors, only that."""
    if not any(priors.values()):
        return _plot_draws(posterior, list(priors), scenario)
    figure, axes = panels(len(priors), 2, size=(8.4, 0.5 + 1.8 * len(priors)))
    for whole, close, (key, prior) in zip(axes[::2], axes[1::2], priors.items(), strict=True):
        assert prior
        values, logarithmic = posterior[key].to_numpy(), prior.logarithmic
        scale, spaced = (np.log, np.geomspace) if logarithmic else (np.asarray, np.linspace)
        bulk = np.array(prior.ends) if prior.flat else prior.value_at(np.array([0.001, 0.999]))
        fine = spaced(bulk[0], bulk[1], 200)
        peak = (np.diff(prior.quantile_at(fine)) / np.diff(scale(fine))).max()
        low, high = values.min(), max(values.max(), values.min() + 1e-6 * (abs(values.min()) or np.ptp(bulk)))
        for panel, at in (
            (whole, spaced(min(bulk[0], low), max(bulk[1], values.max()), 2 * _BINS + 1)),
            (close, spaced(low, high, _BINS + 1)),
        ):
            density = np.histogram(values, at, weights=posterior["weight"])[0] / np.diff(scale(at))
            panel.stairs(density / peak, at, fill=True, color=BLUE, label="posterior")
            fine = spaced(at[0], at[-1], 400)
            curve = np.gradient(prior.quantile_at(fine), scale(fine)) / peak
            panel.plot(fine, np.ones(400) if prior.flat else curve, color=GREY, linestyle="--", label="prior")
            panel.set_xlabel(key_label(key, scenario))
            if logarithmic and (decades := math.log10(at[-1] / at[0])) > 0.7:
                panel.set_xscale("log")
                panel.xaxis.set_major_locator(
                    LogLocator(subs=(1, 2, 5) if decades < 0.3 * figure.get_figwidth() else (1,))
                )
                panel.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
                panel.xaxis.set_minor_formatter(NullFormatter())
            else:
                panel.xaxis.set_major_locator(MaxNLocator(5 if figure.get_figwidth() > 5 else 2))
        whole.set_ylabel("density\n(prior = 1)" if prior.flat else "density\n(prior's peak = 1)")
    axes[0].set_title("over the whole prior", fontsize="medium")
    axes[1].set_title("close up", fontsize="medium")
    add_legend(figure)
    return figure
