"""Haond et al. 2018: when a front's speed depends on the carrying capacity."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from analysis.meanfield import crowding_speed, cubic_speed, fisher_speed, rescaled_cubic_speed
from analysis.plots import style
from experiments.papers.frame import Paper

TITLE = "Haond et al. 2018: carrying capacity and speed"
CAPACITY, THRESHOLD, RATE = "landscape.capacity", "growth.threshold", "growth.rate"
PROPENSITY, HALF = "dispersal.propensity", "dispersal.propensity.half"
COARSE = [1, 2, 3, 5, 7, 10, 15, *range(20, 120, 10), *range(120, 500, 20), 500]
SPEED = "speed (patches per generation)"


def study(paper: Paper) -> None:
    _profiles(paper)
    _speeds(paper)
    _experiment(paper)


def _profiles(paper: Paper) -> None:
    figure, (axes,) = style.panels()
    reached = []
    for name, capacity, label in (
        ("capacity-null", 120, "no Allee effect, K = 120"),
        ("capacity-allee", 100, "Allee threshold 20, K = 100"),
        ("capacity-crowding", 80, "density-dependent dispersal, K = 80"),
    ):
        run = paper.run(name, {CAPACITY: capacity, "generations": 150, "replicates": 1, "record": "counts"})
        last = run.counts.query("generation == 150")
        axes.plot([*last["count"], 0], label=label)
        reached.append(int(run.fronts["position"].iloc[-1]))
    axes.set(xlabel="place (patches from the source)", ylabel="individuals in a patch")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    paper.figure("2", figure, "Fig. 2. One simulated expansion of each model, after 150 generations.")
    paper.claim(
        "Fig. 2: the null model leads, then the Allee model, then density-dependent dispersal",
        "patches colonized in falling order",
        ", ".join(map(str, reached)),
        reached[0] > reached[1] > reached[2],
    )


def _speeds(paper: Paper) -> None:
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
        onset = curve.index[curve > 0.05][0] / threshold
        claim = f"Fig. 4b-c, threshold {threshold}: spread begins at or a little below twice the threshold"
        paper.claim(claim, "1 to 2 thresholds", onset, 1 < onset <= 2)
        rescaled, classical = (_misfit(curve, formula) for formula in _formulas(threshold))
        claim = f"Fig. 4b-c, threshold {threshold}: the rescaled cubic fits the agents better than the classical one"
        paper.claim(claim, f"a misfit below {classical:.3f}", rescaled, rescaled < classical)
    for half, curve in crowding[crowding[CAPACITY] >= 40].groupby(HALF):
        exponent = np.polyfit(np.log(curve[CAPACITY]), np.log(curve["speed"]), 1)[0]
        paper.near(f"Fig. 4d, half = {half}: from K = 40 on, the speed goes as K to the power", 0.3, exponent, 0.05)
    slowest = crowding["speed_low"].min()
    doubtful = crowding.loc[crowding["speed_low"] <= 0, CAPACITY].max()
    why = (
        f"Up to K = {doubtful:g} a patch sends out a migrant only once in hundreds of generations, and small colonies "
        "die out by chance, so 300 generations show no spread. At every larger capacity they do."
    )
    claim = "Fig. 4d: the population spreads at every capacity (the lowest 99% bound of the speed)"
    paper.claim(claim, "above 0", slowest, slowest > 0, why)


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


def _experiment(paper: Paper) -> None:
    """The paper's procedure: choose the growth rate that gives the large patches their speed, and predict the small."""
    rates = paper.run("microcosm", {CAPACITY: 400, f"sweep.{RATE}": {"from": 1.0, "to": 2.0, "step": 0.05}}).summary
    rate = float(np.interp(0.17, rates["speed"], rates[RATE]))
    run = paper.run("microcosm", {RATE: rate, "replicates": 20_000, f"sweep.{CAPACITY}": [200, 400]})
    figure, (axes,) = style.panels()
    for (capacity, fronts), published, colour in zip(
        run.fronts.groupby(CAPACITY), (0.13, 0.17), style.COLOURS, strict=False
    ):
        axes.plot(fronts.groupby("generation")["position"].mean(), color=colour, label=f"simulated, K = {capacity}")
        axes.plot(10, 10 * published, "D", color=colour, label=f"published: {published} patches a generation")
    axes.set(xlabel="time (generations)", ylabel="patches colonized on one side")
    axes.legend(frameon=False)
    paper.figure(
        "5",
        figure,
        f"The wasp experiment's design, simulated with a growth rate of {rate:.2f}. These are not the wasps.",
    )
    paper.page.text(
        "The experiment's counts are not public, so its mixed-model test (ΔAIC = 2.363, p = 0.0274) cannot be "
        "recomputed. `patchwave glmm` fits the same two models to any table of counts."
    )
    small, large = run.summary.itertuples()
    unknown = (
        "The paper's dispersal constant for this simulation is in a supplement that we do not have. With the one that "
        f"we assume (half = 4000), a growth rate of {rate:.2f} gives the large patches their speed, and the population "
        "then fills even the small patches only late, so capacity matters less than in the paper."
    )
    claim = "The design, simulated: large patches are crossed faster than small ones"
    paper.claim(claim, f"above {small.speed_high:.4f}", large.speed_low, large.speed_low > small.speed_high, unknown)
    paper.near(
        "The design, simulated: with a speed of 0.17 at K = 400, that at K = 200", 0.14, small.speed, 0.01, unknown
    )
