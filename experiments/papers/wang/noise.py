"""Figs. 10 and 11: locking under noise."""

import numpy as np

from analysis.fronts import diffusion_estimates, noisy_staircase, plateau_width
from analysis.meanfield import half_plateau
from analysis.plots import plot_diffusion_sweep, plot_noisy_staircase, style
from experiments import load
from experiments.papers.frame import Paper
from experiments.papers.wang.common import PROPENSITY, steps

# Weak, moderate and very strong. The moderate spreads are a quarter of the rate, and of the propensity mid-plateau.
LEVELS = {"demographic": [1e4, 500.0, 30.0], "spatial": [0.02, 0.23, 1.5], "temporal": [0.01, 0.08, 0.4]}


def robust_plateaus(paper: Paper) -> None:
    sweep = {PROPENSITY: steps(0.05, 0.43, 0.001 if paper.full else 0.004)}
    scenario = load("locking-noisy", {"sweep": sweep, "replicates": 1, "generations": 20_000 if paper.full else 5000})
    tables = {
        noise: noisy_staircase(scenario, noise=noise, levels=levels, workers=paper.workers, progress=paper.progress)
        for noise, levels in LEVELS.items()
    }
    paper.figure("10", plot_noisy_staircase(tables), "Fig. 10. Three kinds of noise, at levels of our own choice.")
    for noise, table in tables.items():
        weak, moderate, strong = (
            plateau_width(rows[PROPENSITY], rows["speed"], speed=0.5, tolerance=0.002)
            for _, rows in table.groupby(table.columns[0], sort=False)
        )
        paper.claim(
            f"Fig. 10: the plateau 1/2 narrows under {noise} noise, and outlasts a moderate level",
            "widths fall, the second > 0.03",
            f"{weak:.3f}, {moderate:.3f}, {strong:.3f}",
            weak > moderate > max(strong, 0.03),
        )


def diffusive_front(paper: Paper) -> None:
    """The paper does not say at which m it drew Fig. 11A. The scenario's own lies just below the plateau 1/2."""
    run = paper.run("locking-noisy", {"replicates": 2000 if paper.full else 400})
    ((_, positions, _),) = run.paths()
    variance = positions[:, -1].var(axis=0, ddof=1)
    times = np.arange(len(variance))
    figure, (panel,) = style.panels()
    panel.plot(times, variance, label=f"{run.scenario.replicates} replicates")
    panel.plot(
        times, times * (times @ variance) / (times @ times), "--", color=style.BLACK, lw=1, label="2·Df·t, fitted"
    )
    panel.set(xlabel="time (generations)", ylabel="variance of position (patches²)")
    panel.legend(frameon=False)
    paper.figure("11a", figure, f"Fig. 11A. The variance between replicates at m = {run.scenario.propensity(0):g}.")
    late = np.geomspace(run.scenario.front.burn_in, times[-1], 50).astype(int)
    power = np.polyfit(np.log(late), np.log(variance[late]), 1)[0]
    paper.near("Fig. 11A: the variance between replicates grows as this power of time", 1, power, 0.1)


def wandering(paper: Paper) -> None:
    sizes = {} if paper.full else {"generations": 3500, "replicates": 60}
    scenario = load("locking-noisy", sizes | {"sweep": {PROPENSITY: steps(0.15, 0.45, 0.002 if paper.full else 0.01)}})
    table = diffusion_estimates(scenario, workers=paper.workers, progress=paper.progress).table
    low, high = half_plateau(scenario.growth.rate or 0, scenario.growth.threshold or 0)
    figure = plot_diffusion_sweep(table, scenario)
    for panel in figure.axes:
        panel.axvspan(low, high, color=style.GREY, alpha=0.15, lw=0)
    paper.figure("11b", figure, "Fig. 11B. Df and the speed. Grey: the plateau 1/2 without noise.")
    peak = table["diffusion"].max()
    inside = table.loc[table[PROPENSITY].between(0.3, 0.35), "diffusion_high"].max(skipna=False) / peak
    paper.claim("Fig. 11B: Df mid-plateau, at most, as a share of its peak", "< 0.001", inside, inside < 0.001)
    diffusion = table.set_index(PROPENSITY)["diffusion"].fillna(0)
    peaks = [diffusion.loc[end - 0.04 : end + 0.04].idxmax() for end in (low, high)]
    paper.claim(
        "Fig. 11B: Df peaks at both ends of the plateau 1/2 (the m of its highest value within 0.04 of each)",
        f"{low:.3f} and {high:.3f}, ± 0.02",
        f"{peaks[0]:.3f} and {peaks[1]:.3f}",
        abs(peaks[0] - low) <= 0.02 and abs(peaks[1] - high) <= 0.02,
    )
