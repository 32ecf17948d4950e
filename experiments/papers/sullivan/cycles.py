"""Whether advances are steady, cycle or wander: Figs. S2 and S8."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.axes import Axes

from analysis import plots
from analysis.meanfield import bifurcation, cycle_length
from analysis.plots import style
from experiments.papers.frame import Paper
from experiments.papers.sullivan.yardstick import DISTANCE, FLUCTUATING, GROWTH, PROPENSITY, RESPONSES, evenly, measured


def _diagram(
    paper: Paper, axes: Sequence[Axes], name: str, key: str, values: list[float], shown: list[float]
) -> pd.DataFrame:
    """Return maps at the values `shown`, then the bifurcation diagram. The table gains `cycle`: NaN for none."""
    run = paper.run(name, {f"sweep.{key}": sorted({*values, *shown})})
    table = measured(run).assign(advances=bifurcation(run.paths())["advances"]).set_index(key, drop=False)
    # Cycles are sought in the exact advances, since rounding to the paper's nodes would hide them.
    table["cycle"] = [cycle_length(advances[-50:], within=FLUCTUATING / 4) for advances in table["advances"]]
    for panel, value in zip(axes, shown, strict=False):
        plots.draw_return_map(panel, run.scenario, table["advances"][value])
        panel.set_title(f"{key.rpartition('.')[2]} {value:g}")
    plots.draw_bifurcation(axes[-1], run.scenario, key, table)
    return table


def overcompensation(paper: Paper) -> None:
    figure, axes = style.panels(1, 3, width_ratios=[1, 1, 1.6])
    table = _diagram(paper, axes, GROWTH, "growth.threshold", evenly(0, 0.6, 601 if paper.full else 121), [0.1, 0.5])
    style.add_legend(figure)
    paper.figure("s2", figure, "Fig. S2. Return maps and the bifurcation diagram of the overcompensation model.")
    kinds = ["extinct" if row.extinct else _kind(row.cycle) for row in table.loc[[0.1, 0.5, 0.6]].itertuples()]
    claim = "Fig. S2: as the Allee threshold goes from 0.1 to 0.5 to 0.6, a steady speed turns irregular, then ends"
    paper.claim(claim, "steady, irregular, extinct", ", ".join(kinds), kinds == ["steady", "irregular", "extinct"])


def crowded_dispersal(paper: Paper) -> None:
    figure, axes = style.panels(2, 4, size=(13, 6.4), width_ratios=[1, 1, 1, 1.7])
    shown, cycling = {PROPENSITY: [-20.0, 10.0, 100.0], DISTANCE: [-100.0, 0.0, 50.0]}, {}
    for row, (name, (title, response)) in zip((axes[:4], axes[4:]), RESPONSES.items(), strict=True):
        count = 401 if paper.full else 101 if name == PROPENSITY else 41
        table = _diagram(paper, row, name, f"{response}.steepness", evenly(-100, 100, count), shown[name])
        row[-1].set(title=title, xlabel="steepness (per density)")
        cycling[name] = float(table["cycle"][table["fluctuates"]].notna().mean())
    style.add_legend(figure)
    paper.figure("s8", figure, "Fig. S8. Return maps and bifurcation diagrams for density-dependent dispersal.")
    claim = "Fig. S8d: the propensity model's fluctuations are nearly always periodic"
    paper.claim(claim, "share > 0.8", cycling[PROPENSITY], cycling[PROPENSITY] > 0.8)
    claim, holds = "Fig. S8h: the distance model's are periodic less often", cycling[DISTANCE] < cycling[PROPENSITY]
    paper.claim(claim, f"share < {cycling[PROPENSITY]:.2f}", cycling[DISTANCE], holds)


def _kind(cycle: object) -> str:
    return "steady" if cycle == 1 else "irregular" if pd.isna(cycle) else "periodic"
