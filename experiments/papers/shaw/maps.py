"""Where sorting speeds the spread up and where it slows it down: Fig. 4, Fig. S1, and the same for agents."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from analysis import plots
from analysis.plots import style
from experiments.papers.frame import Paper

KEYS = ["dispersal.mortality", "growth.threshold"]
_EFFECTS = {"speeds up": style.YELLOW, "slows down": style.GREEN, "no clear effect": "white", "no spread": style.BLANK}
_STILL = 0.002  # A range that moves less in a generation does not spread.
_UNIT = "distance units per generation"
_VARIANTS: dict[str, dict[str, Any]] = {
    "5 types": {"types.propensities": (np.arange(1, 6) / 5).tolist()},
    "20 types": {"types.propensities": (np.arange(1, 21) / 20).tolist()},
    "a normal kernel": {"dispersal.kernel.kind": "normal"},
    "mostly low dispersers at the start": {"types.shares": [9] + [1] * 9},
    "mostly high dispersers at the start": {"types.shares": [1] * 9 + [9]},
}
_AGENTS = {"engine": "fast", "seed": 2023, "landscape.spacing": 0.25, "landscape.scale": 200}


def effects(table: pd.DataFrame, doubt: Any = 0.0) -> pd.DataFrame:
    """Add `difference` and `effect` to the speeds `sorted` and `unsorted`. A difference within `doubt` is unclear."""
    speeds = table[["sorted", "unsorted"]]
    difference = speeds.where(speeds > _STILL, 0.0).diff(-1, axis=1)["sorted"].where((speeds > _STILL).any(axis=1))
    effect = np.select([difference > doubt, difference < -doubt, difference.notna()], list(_EFFECTS)[:3], "no spread")
    return table.assign(difference=difference, effect=effect)


def draw_effects(axes: Sequence[Axes], table: pd.DataFrame) -> list[Any]:
    """The difference in speed, and its sign. Returns the legend's entries."""
    plots.draw_map(axes[0], table, KEYS, table["difference"], "sorted less unsorted speed", "signed")
    entries = plots.draw_classes(axes[1], table, KEYS, table["effect"], _EFFECTS)
    return [entry for entry in entries if entry.get_label() in set(table["effect"])]


def four_panels(table: pd.DataFrame) -> Figure:
    figure, axes = style.panels(2, 2, size=(10, 7.6))
    for panel, column in zip(axes, ("sorted", "unsorted"), strict=False):
        plots.draw_map(panel, table, KEYS, table[column].where(table[column] > _STILL), f"speed ({_UNIT})")
        panel.collections[0].set_clim(0, table[["sorted", "unsorted"]].max().max())
        panel.set(title=column, facecolor=style.BLANK)
    style.add_legend(figure, draw_effects(axes[2:], table))
    return figure


def at_the_edge(table: pd.DataFrame) -> pd.DataFrame:
    """The points that spread without sorting, but not at the map's next mortality or next Allee threshold."""
    spreads = table.pivot(index=KEYS[0], columns=KEYS[1], values="unsorted") > _STILL
    inner = spreads.shift(-1, axis=0, fill_value=True) & spreads.shift(-1, axis=1, fill_value=True)
    return table[(spreads & ~inner).stack().loc[pd.MultiIndex.from_frame(table[KEYS])].to_numpy()]


def both_ways(table: pd.DataFrame) -> tuple[str, bool]:
    """Whether sorting slows the spread all along the edge of extinction, and speeds up the fastest tenth on average."""
    slowed, spreading = at_the_edge(table)["effect"] == "slows down", table[table["unsorted"] > _STILL]
    far = spreading["difference"][spreading["unsorted"].rank(pct=True) > 0.9].mean()
    found = f"slower at {slowed.sum()} of {len(slowed)} points at the edge; {far:+.4f} in the fastest tenth"
    return found, bool(len(slowed) and slowed.all() and far > 0)


def claim_both_ways(paper: Paper, where: str, table: pd.DataFrame) -> None:
    claim = f"{where}: sorting slows the spread near extinction, and speeds it up far from it"
    exceptions = at_the_edge(table).query("effect != 'slows down'")[[*KEYS, "sorted", "unsorted"]].to_numpy()
    why = " ".join(
        f"At a mortality of {mortality:g} and an Allee threshold of {threshold:g}, the speed is {inherited:.3f} with "
        f"sorting and {even:.3f} without."
        for mortality, threshold, inherited, even in exceptions[:3]
    )
    why += " The paper's text does not say that its rule has no exception, and the map's range is ours."
    paper.claim(claim, "slower all along the edge; a mean gain above 0 in the fastest tenth", *both_ways(table), why)


def _compared(paper: Paper, settings: dict[str, Any], mortalities: int, thresholds: int) -> pd.DataFrame:
    sweep = {
        "sweep.types.inheritance": ["parent", "uniform"],
        f"sweep.{KEYS[0]}": np.linspace(0, 0.7, mortalities).round(6).tolist(),
        f"sweep.{KEYS[1]}": np.linspace(0.01, 0.19, thresholds).round(6).tolist(),
    }
    summary = paper.run("sorting-continuous", {"record": "speeds", **sweep, **settings}).summary
    # The solver's error, or for agents the half-width of the 99% interval. A speed within it of 0 counts as 0.
    summary["doubt"] = summary.get("speed_error", summary["speed_high"] - summary["speed"]).fillna(0)
    summary["speed"] = summary["speed"].where(summary["speed"] > summary["doubt"], 0.0)
    inherited, even = (rows.reset_index(drop=True) for _, rows in summary.groupby("types.inheritance"))
    table = inherited[KEYS].assign(sorted=inherited["speed"], unsorted=even["speed"])
    return effects(table, np.hypot(inherited["doubt"], even["doubt"]))


def main_model(paper: Paper) -> None:
    table = _compared(paper, {}, *((71, 73) if paper.full else (15, 19)))
    caption = f"Fig. 4. Speeds with and without sorting, their difference (in {_UNIT}), and its sign."
    paper.figure("4", four_panels(table), caption)
    claim_both_ways(paper, "Fig. 4", table)


def variants(paper: Paper) -> None:
    figure, axes = style.panels(len(_VARIANTS), 2, size=(10, 15))
    entries = []
    for row, (name, settings) in enumerate(_VARIANTS.items()):
        table = _compared(paper, settings, *((36, 37) if paper.full else (8, 10)))
        entries += draw_effects(axes[2 * row : 2 * row + 2], table)
        axes[2 * row].set_title(name, loc="left")
        claim_both_ways(paper, f"Fig. S1, with {name}", table)
    style.add_legend(figure, entries)
    paper.figure("s1", figure, f"Fig. S1. The effect of sorting in five variants, in {_UNIT}.")


def agents(paper: Paper) -> None:
    replicates = 40 if paper.full else 12
    table = _compared(paper, {**_AGENTS, "replicates": replicates}, *((15, 19) if paper.full else (8, 10)))
    caption = (
        f"Not in the paper: Fig. 4 for stochastic agents, {_AGENTS['landscape.scale']} to a full patch "
        f"{_AGENTS['landscape.spacing']} wide, with {replicates} replicates. "
        f"An effect is clear where it lies beyond its 99% interval. Sorted agents are {both_ways(table)[0]}."
    )
    paper.figure("agents", four_panels(table), caption)
