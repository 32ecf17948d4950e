"""The figure of the checks place, time, density and leaps."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.scenario import Scenario
from analysis.plots.style import BLACK, BLUE, GREY, add_legend, panels, time_label, whole_ticks
from analysis.units import units_of

_BAND = "95% of simulated experiments"
_COLUMNS = ["observed", "simulated_low", "simulated_high"]
_MEASURES = {"counts": "counts", "growth": "growth", "moves": "length of moves", "scatter": "scatter"}
_MEASURES |= {"moves into sparse patches": "moves into sparse\npatches"}


def plot_misses(misses: pd.DataFrame, scenario: Scenario) -> Figure:
    """Of one treatment, from the rows of misses.csv."""
    groups = list(misses[misses["measure"].isin(_MEASURES)].groupby(["check", "measure"], sort=False))
    figure, axes = panels((len(groups) + 2) // 2, 2, size=(8.4, 2.2 * ((len(groups) + 2) // 2)))
    across = {"place": "patch (from the origin)", "time": time_label(units_of(scenario))}
    across["density"] = "count in a patch" + f" (units of {scenario.unit:g})" * (scenario.unit != 1)
    for panel, ((check, measure), rows) in zip(axes, groups, strict=False):
        places = np.arange(len(rows)) if check == "density" else (rows["from"] + rows["to"]) / 2
        _draw(panel, places, 100 * rows[_COLUMNS])
        panel.axhline(0, color=GREY, lw=0.8)
        panel.set(xlabel=across[check], ylabel=f"{_MEASURES[measure]} (% off)", title=check)
        if check == "density":
            ends = zip(rows["from"], rows["to"], strict=True)
            panel.set_xticks(
                places, [f"{_rounded(low)}–\n{_rounded(high)}".replace("–\ninf", "+") for low, high in ends]
            )
        else:
            whole_ticks(panel.xaxis)
    leaps, panel = misses[misses["check"] == "leaps"], axes[len(groups)]
    _draw(panel, np.arange(2), leaps[_COLUMNS].div([np.log(10), 1], axis=0))
    panel.set_xticks([0, 1], ["rarity of the\nrarest leap", "leaps rarer than\n1 in 20"])
    panel.set(title="leaps", ylabel=r"$-\log_{10}$ of its chance; leaps", xlim=(-0.5, 1.5))
    for spare in axes[len(groups) + 1 :]:
        spare.remove()
    add_legend(figure)
    return figure


def _rounded(count: float) -> str:
    return f"{float(f'{count:.2g}'):g}"


def _draw(panel: Axes, places: np.ndarray, rows: pd.DataFrame) -> None:
    panel.vlines(places, rows["simulated_low"], rows["simulated_high"], color=BLUE, alpha=0.3, lw=5, label=_BAND)
    panel.plot(places, rows["observed"], "o", color=BLACK, markersize=4, label="observed")
