"""Posteriors against their priors."""

import math

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from abm.scenario import Scenario
from abm.scenario.setting import Prior
from analysis.inference.unknowns import value_of
from analysis.plots.style import BLUE, GREY, add_legend, key_label, panels

_BINS = 24


def plot_posteriors(posterior: pd.DataFrame, priors: dict[str, Prior], scenario: Scenario) -> Figure:
    """For each key, the posterior over its whole prior, and beside it close up."""
    figure, axes = panels(len(priors), 2, size=(8.4, 0.5 + 1.8 * len(priors)))
    for whole, close, (key, prior) in zip(axes[::2], axes[1::2], priors.items(), strict=True):
        values, logarithmic = posterior[key].to_numpy(), prior.kind == "log-uniform"
        ends = np.array([prior.low, prior.high])
        quantiles = np.interp(np.log(values), np.log(ends), [0, 1]) if logarithmic else np.interp(values, ends, [0, 1])
        low, high = quantiles.min(), max(quantiles.max(), quantiles.min() + 1e-9)
        for panel, edges in ((whole, np.linspace(0, 1, 2 * _BINS + 1)), (close, np.linspace(low, high, _BINS + 1))):
            density = np.histogram(quantiles, edges, weights=posterior["weight"])[0] / np.diff(edges)
            at = value_of(prior, edges)
            panel.stairs(density, at, fill=True, color=BLUE, label="posterior")
            panel.plot(at[[0, -1]], [1, 1], color=GREY, linestyle="--", label="prior")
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
        whole.set_ylabel("density\n(prior = 1)")
    axes[0].set_title("over the whole prior", fontsize="medium")
    axes[1].set_title("close up", fontsize="medium")
    add_legend(figure)
    return figure
