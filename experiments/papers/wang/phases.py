"""Figs. 7 and 12: the phase diagrams."""

import numpy as np

from analysis import front_regimes
from analysis.plots import draw_phase_diagram, draw_staircase, style
from experiments import load
from experiments.papers.frame import Paper
from experiments.papers.wang.common import (
    PROPENSITY,
    RATE,
    SAME_SPEED,
    piecewise,
    pulled_speed,
    regimes,
    steps,
    widest_plateau,
)

INTERCEPT, SLOPE = f"{PROPENSITY}.intercept", f"{PROPENSITY}.slope"


def phase_diagram(paper: Paper) -> None:
    coarse = {"sweep": {RATE: steps(0.02, 4, 0.04), PROPENSITY: steps(0.003, 0.4, 0.006)}}
    scenario = load("locking-phases", {} if paper.full else coarse)
    table = front_regimes(scenario, workers=paper.workers, progress=paper.progress)
    caption = "Fig. 7A. Here a front is locked where its profile recurs within 64 generations."
    figure, (panel,) = style.panels(size=(7.6, 5.4))
    draw_phase_diagram(panel, table, RATE, PROPENSITY)
    paper.figure("7a", figure, caption)
    shares = table["regime"].value_counts(normalize=True)[["pinned", "locked", "pushed", "pulled"]]
    measured = ", ".join(f"{regime} {share:.1%}" for regime, share in shares.items())
    paper.claim("Fig. 7A: all four regimes occur", "each over 1% of the points", measured, shares.min() > 0.01)


def unlocked_share(paper: Paper) -> None:
    step = 0.00002 if paper.full else 0.0004
    # Fronts near the end of the pulled range are slow to settle. The others stop as soon as they are decided.
    table = regimes(paper, piecewise(1.1, 0.3), {PROPENSITY: steps(step, 0.4, step)}, generations=2**18)
    strides, shares = 2 ** np.arange(9 if paper.full else 5), []
    for stride in strides:
        alike = np.abs(np.diff(table["speed"][::stride])) < SAME_SPEED
        shares.append(1 - (np.r_[alike, False] | np.r_[False, alike]).mean())
    unlocked = (table["regime"] != "locked").mean()
    figure, (panel,) = style.panels()
    panel.semilogx(strides * step, shares, "o-", label="no neighbour has the same speed")
    panel.axhline(unlocked, color=style.ORANGE, label="no recurrence within 64 generations, or undecided")
    panel.axhline(0.295, color=style.GREY, ls="--", label="the paper's limit")
    panel.set(xlabel="step in the propensity", ylabel="share of unlocked fronts", ylim=(0, None))
    panel.legend(frameon=False)
    paper.figure("7b", figure, "Fig. 7B. Unlocked fronts at a growth rate of 1.1, by the paper's test and by ours.")
    paper.near(
        "Fig. 7B: share of unlocked fronts at rate 1.1, by the paper's test at our finest step",
        0.295,
        shares[0],
        0.05,
        "The paper's number is the limit of that test as the step shrinks. On our speeds it gives "
        f"{shares[-1]:.2f} at a step of {strides[-1] * step:g} and {shares[0]:.2f} at {step:g}, so a finer step would "
        f"widen the gap. All but {unlocked:.1%} of these fronts recur exactly. "
        "We have not found why the paper differs.",
    )
    linear = [pulled_speed(1.1, propensity) for propensity in table[PROPENSITY]]
    pulled = ((table["speed"] - linear).abs() < SAME_SPEED).mean()
    paper.near("Fig. 7B: share of pulled fronts at rate 1.1, whose speed is that of Eq. 8", 0.014, pulled, 0.002)


def crowded_dispersal(paper: Paper) -> None:
    scenario = piecewise(3.33, 0.3, {"kind": "linear", "intercept": 0.05, "slope": 0})
    line = regimes(paper, scenario, {SLOPE: steps(0, 0.5, 0.0005 if paper.full else 0.0025)})
    step = 0.0005 if paper.full else 0.0125
    plane = regimes(paper, scenario, {INTERCEPT: steps(step, 0.3, step), SLOPE: steps(0, 0.5, step)})
    figure, (left, right) = style.panels(1, 2, size=(11, 4.2))
    draw_staircase(left, line, scenario, SLOPE)
    draw_phase_diagram(right, plane, INTERCEPT, SLOPE)
    paper.figure("12", figure, "Fig. 12. No Allee effect, and a propensity that rises with density from 0.05 (left).")
    first, width = line["regime"].iloc[1], widest_plateau(line, SLOPE)
    claim = "Fig. 12A: a little density dependence leaves a front pulled, and more locks it"
    measured = f"{first}, then a plateau of {width:.3f}"
    paper.claim(claim, "pulled, then a plateau > 0.01", measured, first == "pulled" and width > 0.01)
    found = sorted(set(plane["regime"]) - {"undecided"})
    expected = ["locked", "pulled", "pushed"]
    paper.claim("Fig. 12B: the regimes that occur", ", ".join(expected), ", ".join(found), found == expected)
