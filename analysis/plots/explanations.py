"""What a front depends on: a figure of the elasticities, and one of the sources of Df."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.scenario import Scenario
from analysis.plots.style import GREY, add_legend, colours, literal, panels
from analysis.words import key_words

_MARKERS = "osD^vPX*"
SOURCES = {
    "sexes": "chance in the number of females",
    "unequal-mothers": "mothers of unequal fecundity",
    "unequal-patches": "patches that breed unequally",
    "clumps": "movement in clumps",
    "all": "all of these",
}


def key_name(key: str, scenario: Scenario) -> str:
    """In words, and with no unit."""
    return key_words(key, scenario).partition(" (")[0] if not key.startswith("ages.") else key


def _dots(panel: Axes, rows: pd.DataFrame, by: str, names: list[str], value: str, scale: float = 1) -> None:
    """A row for each of the `names`, with a dot and an interval for each treatment."""
    groups = list(rows.groupby("treatment", sort=False))
    panel.axvline(0, color=GREY, linestyle=":")
    for number, ((name, own), colour) in enumerate(zip(groups, colours(len(groups)), strict=True)):
        places = own[by].map(names.index) + 0.6 * ((number + 0.5) / len(groups) - 0.5)
        panel.hlines(places, scale * own["low"], scale * own["high"], color=colour)
        label = literal(name) if len(groups) > 1 else "estimate, with its 95% interval"
        panel.plot(scale * own[value], places, _MARKERS[number % 8], color=colour, markersize=4, label=label)
    panel.set_ylim(len(names) - 0.5, -0.5)


def _label_rows(panel: Axes, labels: list[str]) -> None:
    panel.set_yticks(np.arange(len(labels)), [textwrap.fill(literal(one), 28) for one in labels])


def plot_elasticities(sensitivity: pd.DataFrame, scenario: Scenario) -> Figure:
    """The key that matters most to the speed comes first."""
    sizes = sensitivity.query("quantity == 'speed'").set_index("key")["elasticity"].abs()
    keys = list(sizes.groupby("key", sort=False).max().sort_values(ascending=False).index)
    known = sensitivity.groupby("quantity")["elasticity"].count()
    shown = {name: words for name, words in (("speed", "speed"), ("diffusion", "Df")) if known[name] or name == "speed"}
    height = 1.5 + len(keys) * (0.3 + 0.12 * sensitivity["treatment"].nunique())
    figure, axes = panels(1, len(shown), size=(8.4, height), sharey=True)
    for panel, (name, words) in zip(axes, shown.items(), strict=True):
        _dots(panel, sensitivity[sensitivity["quantity"] == name], "key", keys, "elasticity")
        panel.set_xlabel(f"change in {words} (% for each 1% more)")
    _label_rows(axes[0], [key_name(key, scenario) for key in keys])
    add_legend(figure)
    return figure


def plot_sources(sources: pd.DataFrame) -> Figure:
    names = sorted(sources["source"].unique(), key=lambda name: name == "all")
    figure, (panel,) = panels(size=(7.2, 1.6 + len(names) * (0.3 + 0.12 * sources["treatment"].nunique())))
    _dots(panel, sources, "source", names, "share", 100)
    _label_rows(panel, [SOURCES.get(name, name) for name in names])
    panel.set(xlabel="share of Df that goes without it (%)", xlim=(min(panel.get_xlim()[0], -3), 103))
    add_legend(figure, note="Shares need not add to 100%.")
    return figure
