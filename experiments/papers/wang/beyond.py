"""Figs. 14 and 15: locking in two dimensions, and in a periodic continuum."""

import numpy as np

from analysis import follow
from analysis.fronts import plateau_width
from analysis.meanfield import linear_spread
from analysis.plots import style
from experiments import load
from experiments.papers.frame import Paper
from experiments.papers.wang.common import PROPENSITY, RATE, steps

COEFFICIENT = "diffusion.coefficient"


def two_dimensions(paper: Paper) -> None:
    side = 1001 if paper.full else 241
    box = {"landscape.patches": [side, side]}
    length = {"generations": side * 3 // 4, "front.burn_in": side // 4}
    sweep = {RATE: 1.2, "sweep": {PROPENSITY: steps(0.02, 0.5, 0.004 if paper.full else 0.01)}}
    table = paper.run("plane", box | length | sweep).summary
    figure, (line, *shapes) = style.panels(1, 5, size=(15, 3.3))
    line.plot(table[PROPENSITY], table["speed"], ".-")
    line.set(xlabel=style.key_label(PROPENSITY), ylabel="speed (patches per generation)")
    for rate, panel in zip((0.95, 1.15, 1.35, 3.33), shapes, strict=True):
        # Each range grows for about as long as the box allows.
        generations = int(side * 0.36 / (0.62 if rate > 2 else 0.3 if rate > 1 else 0.15))
        scenario = load("plane", box | {RATE: rate, "generations": generations, "front.burn_in": generations // 2})
        invasion = follow(scenario)
        for profile in invasion.profiles[2::2]:
            panel.contour(profile.x, profile.y, profile.density[:, :, 0], [0.95], colors=style.BLUE, linewidths=1)
        ends = (-side / 2, side / 2)
        panel.set(xlim=ends, ylim=ends, aspect="equal", xlabel="x (patches)", ylabel="y (patches)")
        panel.set_title(f"rate {rate}: speed {invasion.speed:.3f}")
    paper.figure("14", figure, "Fig. 14. The speed along an axis at a growth rate of 1.2, and four ranges' outlines.")
    width = plateau_width(table[PROPENSITY], table["speed"], speed=1 / 3, tolerance=1 / (side // 2))
    paper.claim("Fig. 14A: in two dimensions, speed 1/3 holds over a range of m", "> 0.04", width, width > 0.04)
    linear = linear_spread(scenario).speed
    why = f"Linear theory gives {linear:.3f}, which a pulled front nears from below and cannot pass."
    paper.near("Fig. 14B: the speed of the pulled range", 0.681, invasion.speed, 0.015, why)


def seasons(paper: Paper) -> None:
    # The front jumps from one good stretch to the next, so a speed needs many years.
    sizes = {"front.burn_in": 960} | (
        {"generations": 10_560} if paper.full else {"generations": 4800, "solver.refine": 0.5}
    )
    run = paper.run("seasons", sizes | {"sweep": {COEFFICIENT: steps(0.004, 0.1, 0.001 if paper.full else 0.002)}})
    table, year = run.summary, run.scenario.seasons
    assert year is not None
    speeds = table["speed"] * year.period / year.wavelength
    figure, (panel,) = style.panels()
    panel.plot(table[COEFFICIENT] + year.diffusion, speeds, "o-", ms=3)
    panel.set(
        xlabel="mean diffusion (distance² per unit of time)", ylabel="speed (wavelengths per year)", ylim=(0, None)
    )
    years = (run.scenario.generations - run.scenario.front.burn_in) / year.period
    caption = "Fig. 15. Rates that are periodic in space and in time lock a continuous wave."
    paper.figure("15", figure, f"{caption} Off a plateau, a speed is good to about 1/{years:g}.")
    half, whole = (plateau_width(table[COEFFICIENT], speeds, speed=speed, tolerance=0.003) for speed in (0.5, 1))
    claim = "Fig. 15: plateaus at half a wavelength a year and at a whole one (their widths)"
    paper.claim(claim, "both > 0", f"{half:.3f}, {whole:.3f}", np.min([half, whole]) > 0)
