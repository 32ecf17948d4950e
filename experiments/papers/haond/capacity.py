"""Speed against capacity: Figs. 2 and 4."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.optimize import curve_fit

from analysis.meanfield import crowding_speed, cubic_speed, fisher_speed, rescaled_cubic_speed
from analysis.plots import style
from experiments.papers.frame import Paper
from experiments.papers.haond.keys import CAPACITY, HALF, PROPENSITY, THRESHOLD

COARSE = [1, 2, 3, 5, 7, 10, 15, *range(20, 120, 10), *range(120, 500, 20), 500]
SPEED = "speed (patches per generation)"


def profiles(paper: Paper) -> None:
    figure, (axes,) = style.panels()
    for name, capacity, label in (
        ("capacity-null", 120, "no Allee effect, K = 120"),
        ("capacity-allee", 100, "Allee threshold 20, K = 100"),
        ("capacity-crowding", 80, "density-dependent dispersal, K = 80"),
    ):
        run = paper.run(name, {CAPACITY: capacity, "generations": 150, "replicates": 1, "record": "counts"})
        last = run.counts.query("generation == 150")
        axes.plot([*last["count"], 0], label=label)
    axes.set(xlabel="place (patches from the source)", ylabel="individuals in a patch")
    style.add_legend(figure)
    paper.figure("2", figure, "Fig. 2. One simulated expansion of each model, after 150 generations.")


def speeds(paper: Paper) -> None:
    grid = {} if paper.full else {f"sweep.{CAPACITY}": COARSE}
    constant, crowding = (paper.run(f"capacity-study-{part}", grid).summary for part in ("allee", "crowding"))
    figure, axes = style.panels(2, 2, size=(9, 7), sharex=True, sharey=True)
    for panel, (threshold, rows) in zip(axes, constant.groupby(THRESHOLD), strict=False):
        panel.set_title(f"Allee threshold {threshold}" if threshold else "no Allee effect")
        for colour, (propensity, curve) in zip(style.COLOURS, rows.groupby(PROPENSITY), strict=False):
            _curve(panel, curve, colour, f"propensity {propensity}", *_formulas(float(threshold)))
    for colour, (half, curve) in zip(style.COLOURS, crowding.groupby(HALF), strict=False):
        _curve(axes[3], curve, colour, f"half = {half}", lambda k: crowding_speed(rate=1, diffusion=1, capacity=k))
    axes[3].set(title="density-dependent dispersal", ylim=(0, 1))
    figure.supxlabel("capacity (individuals in a patch)", fontsize="medium")
    figure.supylabel(SPEED, fontsize="medium")
    paper.figure(
        "4",
        figure,
        "Fig. 4. Solid, with 99% bands: 200 simulated replicates at each capacity. Dashed: the reaction-diffusion "
        "speed. Dotted: that of the classical cubic. As in the paper, each is scaled to meet the agents at K = 500.",
    )

    speed = constant.set_index([THRESHOLD, PROPENSITY, CAPACITY])["speed"].sort_index()
    for propensity in (0.25, 0.5):
        null = speed[0, propensity]
        claim = f"Fig. 4a, propensity {propensity}: the speed at K = 20 is within 10% of that at 500"
        paper.near(claim, 1, null[20] / null[500], 0.1)
    ratio = speed[0, 0.5, 1] / speed[0, 0.5, 20]
    paper.claim("Fig. 4a: chance slows small populations (K = 1 over K = 20)", "below 0.7", ratio, ratio < 0.7)
    for threshold in (20, 50):
        curve = speed[threshold, 0.5]
        rescaled, classical = (_misfit(curve, formula) for formula in _formulas(threshold))
        claim = f"Fig. 4b-c, threshold {threshold}: the rescaled cubic fits the agents better than the classical one"
        paper.claim(claim, f"a misfit below {classical:.3f}", rescaled, rescaled < classical)
    for half, curve in crowding.groupby(HALF):
        claim = f"Fig. 4d, half = {half}: the power of K that fits the speed best, from K = 1 to 500"
        paper.near(claim, 0.3, _power(curve), 0.05)


def _power(curve: pd.DataFrame) -> float:
    """By least squares. A coarse grid is filled in first, so that every capacity counts alike."""
    capacities = np.arange(1, 501)
    filled = np.interp(capacities, curve[CAPACITY], curve["speed"])
    (_, power), _ = curve_fit(lambda k, factor, power: factor * k**power, capacities, filled)
    return float(power)


def _formulas(threshold: float) -> list[Callable[[float], float]]:
    if not threshold:
        return [lambda k: fisher_speed(rate=1, diffusion=1)]
    return [
        lambda k: rescaled_cubic_speed(rate=1, diffusion=1, capacity=max(k, 2 * threshold), threshold=threshold),
        lambda k: cubic_speed(rate=1, diffusion=1, capacity=max(k, 2 * threshold), threshold=threshold),
    ]


def _scaled(speeds: pd.Series, formula: Callable[[float], float]) -> np.ndarray:
    return np.array([formula(capacity) for capacity in speeds.index]) * speeds[500] / formula(500)


def _misfit(speeds: pd.Series, formula: Callable[[float], float]) -> float:
    return float(np.sqrt(np.mean((speeds - _scaled(speeds, formula)) ** 2)))


def _curve(axes: Axes, rows: pd.DataFrame, colour: str, label: str, *formulas: Callable[[float], float]) -> None:
    speeds = rows.set_index(CAPACITY)["speed"]
    axes.fill_between(speeds.index, rows["speed_low"], rows["speed_high"], color=colour, alpha=0.3, linewidth=0)
    axes.plot(speeds, color=colour, label=label)
    for formula, dashes in zip(formulas, ("--", ":"), strict=False):
        axes.plot(speeds.index, _scaled(speeds, formula), dashes, color=colour, linewidth=1)
    axes.legend(frameon=False, loc="lower right")
