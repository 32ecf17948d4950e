"""The wasp experiment's design, simulated for a range of the dispersal constant that the paper does not give."""

from functools import cache

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from analysis.plots import style
from experiments.papers.frame import Paper
from experiments.papers.haond.keys import CAPACITY, HALF, RATE

LARGE_SPEED, SMALL_SPEED = 0.17, 0.14  # the paper's simulated speeds at K = 400 and K = 200
ROUNDING = 0.005  # It gives them to two decimals.
_HALVES = [500, 2000, 4000, 6000, 8000, 10_000, 13_000, 16_000, 20_000, 32_000, 64_000]


def wasp_design(paper: Paper) -> None:
    table = pd.DataFrame([_calibrated(paper, half) for half in _HALVES])
    between = np.arange(_HALVES[0], _HALVES[-1] + 1, 500)
    agreeing = between[np.abs(np.interp(between, table["half"], table["small"]) - SMALL_SPEED) <= ROUNDING]

    figure, (speeds, rates) = style.panels(1, 2, size=(10, 4), sharex=True)
    band = (SMALL_SPEED - ROUNDING, SMALL_SPEED + ROUNDING)
    speeds.axhspan(*band, color=style.GREY, alpha=0.25, lw=0, label="the paper's simulation, K = 200")
    speeds.semilogx(table["half"], table["large"], "s-", ms=4, color=style.ORANGE, label="K = 400, fitted")
    speeds.semilogx(table["half"], table["small"], "o-", ms=4, color=style.BLUE, label="K = 200, predicted")
    speeds.set_ylabel("speed (patches per generation)")
    rates.semilogx(table["half"], table["rate"], "o-", ms=4, color=style.BLACK)
    rates.set_ylabel("fitted growth rate (offspring per individual)")
    for panel in (speeds, rates):
        panel.set_xlabel("half (offspring in a patch at which half leave)")
    speeds.set_ylim(0, 0.2)
    style.add_legend(figure)
    paper.figure(
        "5",
        figure,
        "The wasp experiment's design, simulated. These are not the wasps. As in the paper, the growth rate is fitted "
        f"to a speed of {LARGE_SPEED} in the large patches. Its dispersal constant is in a supplement that we do not "
        "have, so we scan it. One individual makes a patch colonized.",
    )
    paper.page.text(
        "The experiment's counts are not public, so its mixed-model test (ΔAIC = 2.363, p = 0.0274) cannot be "
        "recomputed. `patchwave glmm` fits the same two models to any table of counts."
    )
    if len(agreeing):
        found = f"for half from {agreeing.min():,} to {agreeing.max():,}"
    else:
        found = f"only {table['small'].min():.3f} to {table['small'].max():.3f}"
    paper.claim(
        f"The design, simulated: some dispersal constant gives {LARGE_SPEED} at K = 400 and this speed at K = 200",
        f"{SMALL_SPEED} ± {ROUNDING}",
        found,
        len(agreeing),
    )


def _calibrated(paper: Paper, half: float) -> dict[str, float]:
    """The growth rate that gives the large patches their speed, and both speeds at that rate."""

    @cache
    def speed(rate: float, capacity: int) -> float:
        settings = {HALF: half, RATE: rate, CAPACITY: capacity, "record": "speeds"}
        run = paper.run("microcosm", settings | {"replicates": 100_000 if paper.full else 10_000})
        return float(run.summary["speed"].fillna(0).iloc[0])

    # Every run has the same seed, so the speed is a nearly smooth function of the rate.
    rate = brentq(lambda rate: speed(rate, 400) - LARGE_SPEED, 0.8, 2.2, xtol=0.001)
    return {"half": half, "rate": rate, "large": speed(rate, 400), "small": speed(rate, 200)}
