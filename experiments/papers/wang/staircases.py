"""Figs. 2, 4C, 5A and 6: where the speed locks, and where linear theory gives it."""

from typing import Any

import numpy as np

from abm import Scenario
from analysis.meanfield import half_plateau
from analysis.plots import draw_staircase, style
from experiments import load
from experiments.papers.frame import Paper
from experiments.papers.wang.common import PROPENSITY, RATE, piecewise, pulled_speed, regimes, steps, widest_plateau
from experiments.papers.wang.models import offset


def _self_limited(growth: dict[str, Any]) -> Scenario:
    return load("locking", {"growth": growth, "landscape.capacity": None})


def _hill(maximum: float, constant: float, exponent: float) -> Scenario:
    return _self_limited({"kind": "hill", "maximum": maximum, "constant": constant, "exponent": exponent})


def _maps() -> dict[str, tuple[Scenario, Scenario]]:
    """Each with a marked Allee effect, and with little or none."""
    return {
        "Beverton–Holt": (_self_limited(offset(0.3, 0.2)), _self_limited(offset(1, 0))),
        "Hill": (_hill(7, 1, 8), _hill(5, 2, 1)),
        "piecewise": (piecewise(1.1, 0.5), piecewise(2.2, 0.4)),
    }


def growth_maps(paper: Paper) -> None:
    figure, axes = style.panels(2, 3)
    sweep = {PROPENSITY: steps(0.005, 0.5, 0.0005 if paper.full else 0.004)}
    for (name, pair), above, below in zip(_maps().items(), axes[:3], axes[3:], strict=True):
        tables = [regimes(paper, scenario, sweep) for scenario in pair]
        for scenario, table, label in zip(pair, tables, ("Allee effect", "little or none"), strict=True):
            densities = np.linspace(0, pair[0].capacity, 300)
            above.plot(densities, [scenario.offspring(n) for n in densities], label=label)
            below.plot(table[PROPENSITY], table["speed"], ".", ms=2.5)
        above.set(title=name, xlabel="density", ylabel="offspring (density)")
        below.set(xlabel=style.key_label(PROPENSITY), ylabel="speed (patches per generation)")
        wide, narrow = map(widest_plateau, tables)
        claim = f"Fig. 2: the {name} map locks only with a marked Allee effect (widest plateaus)"
        paper.claim(claim, "> 0.01, and 0", f"{wide:.3f}, and {narrow:.3f}", wide > 0.01 and narrow == 0)
    axes[0].legend(frameon=False)
    paper.figure(
        "2",
        figure,
        "Fig. 2. Three growth maps and their speeds. The paper's caption gives two piecewise maps that both have a "
        "large Allee effect, so the one with a small effect here (rate 2.2, threshold 0.4) is our own choice.",
    )


def half_speed(paper: Paper) -> None:
    rate, step = 1.1, 0.0005 if paper.full else 0.004
    thresholds = np.linspace(0.16, 0.3, 15 if paper.full else 5).round(3).tolist()
    sweep = {"growth.threshold": thresholds, PROPENSITY: steps(0.1, 0.5, step)}
    table = regimes(paper, piecewise(rate, 0.3), sweep)
    ends = table[table["speed"] == 0.5].groupby("growth.threshold")[PROPENSITY].agg(["min", "max"]).reindex(thresholds)
    exact = np.array([half_plateau(rate, threshold) for threshold in thresholds])
    figure, (panel,) = style.panels()
    panel.fill_between(thresholds, *exact.T, color=style.SKY, alpha=0.5, lw=0, label="exact solution")
    panel.plot(thresholds * 2, ends.to_numpy().T.ravel(), "o", color=style.BLUE, label="simulated ends")
    panel.set(xlabel=style.key_label("growth.threshold"), ylabel=style.key_label(PROPENSITY))
    panel.legend(frameon=False)
    paper.figure("4c", figure, f"Fig. 4C. Where the speed is 1/2, at a growth rate of {rate}.")
    miss = np.abs(ends.to_numpy() - exact).max()
    paper.near("Fig. 4C: largest gap between the plateau's simulated ends and Eqs. 29–36", 0, miss, step)
    paper.near(
        "Eqs. 37–38, as printed, give the plateau's lower end",
        _lower_end(rate, thresholds[-1], factor=1),
        ends["min"].iloc[-1],
        step,
        "The first coefficient of Eq. 38 lacks a factor r. With it the two equations give "
        f"{_lower_end(rate, thresholds[-1], factor=rate):.4f}.",
    )


def _lower_end(rate: float, threshold: float, factor: float) -> float:
    """Eqs. 37 and 38, with the first coefficient of Eq. 38 multiplied by `factor`."""
    rest = 1 - threshold * rate
    root = np.roots([factor * threshold / rest, -1 - rate / rest, 1, 1]).real.max()
    return float(2 / rate * rest / (root - 1))


def pulled_fronts(paper: Paper) -> None:
    figure, (left, right) = style.panels(1, 2, size=(10, 4))
    settings = {"generations": 20_000 if paper.full else 4000, "sweep": {PROPENSITY: steps(0.02, 0.4, 0.02)}}
    misses = []
    sparse_rates = (4.1 / 1, 5 / 2, 2.2)  # each map's offspring per head at a density near 0
    for (name, (_, scenario)), rate in zip(_maps().items(), sparse_rates, strict=True):
        run = paper.run(scenario, settings)
        linear = [pulled_speed(rate, propensity) for propensity in run.summary[PROPENSITY]]
        left.plot(run.summary[PROPENSITY], run.summary["speed"], label=name)
        left.plot(run.summary[PROPENSITY], linear, "*", color=style.BLACK, ms=4)
        misses.append(np.abs(run.summary["speed"] - linear).max())
    left.set(xlabel=style.key_label(PROPENSITY), ylabel="speed (patches per generation)")
    left.legend(frameon=False)
    paper.near("Fig. 5A: largest gap between the speeds of pulled fronts and Eq. 8", 0, max(misses), 0.001)
    scenario = piecewise(1, 0.5, 0.5)
    table = regimes(paper, scenario, {RATE: steps(1, 2, 0.001 if paper.full else 0.01)})
    draw_staircase(right, table, scenario, RATE)
    paper.figure("5a-6", figure, "Fig. 5A: pulled fronts, with Eq. 8 as stars. Fig. 6: they cease to be pulled.")
    turn = table.loc[table["regime"].isin(["locked", "pushed"]), RATE].max()
    paper.near("Fig. 6: fronts are pulled above this growth rate", 1.3, turn, 0.05)
