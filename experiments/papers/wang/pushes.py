"""Figs. 8 and 9: how locked, pushed and pulled fronts answer a perturbation."""

import numpy as np
import pandas as pd

from analysis import front_regimes, plots
from analysis.fronts import perturbation_shift, relaxation, relaxation_law
from experiments.papers.frame import ABOUT, Paper
from experiments.papers.wang.common import PROPENSITY, SAME_SPEED, piecewise, pulled_speed, regimes

# The paper's examples: growth rate, Allee threshold and propensity.
PUSHED, PULLED = (1.52, 0.3, 0.1432), (3.33, 0.3, 0.2)
_SETTLING = 100_000  # the generations before a perturbation, as in the paper
_NIL = 1e-4  # patches


def lasting_shifts(paper: Paper) -> None:
    fronts = {"locked": (1.096, 0.3, 0.068), "pushed": PUSHED, "pulled": PULLED}
    strengths, later = np.linspace(0.02, 1, 50).tolist(), 100_000 if paper.full else 4000
    tables = {
        name: perturbation_shift(piecewise(*values, generations=_SETTLING), strengths=strengths, generations=later)
        for name, values in fronts.items()
    }
    exact = front_regimes(piecewise(*PUSHED, generations=60_000), longest_period=1000).iloc[0]
    caption = f"Fig. 8. The shift, {later:,} generations after a perturbation."
    if exact["regime"] == "locked":
        caption += (
            f" Strictly, the pushed example is locked too, at {exact['p']}/{exact['q']}: a plateau too narrow for the "
            "paper's test to see."
        )
    paper.figure("8", plots.plot_shift(tables), caption)
    _claim_locked(paper, tables["locked"]["shift"].to_numpy())
    for name in ("pushed", "pulled"):
        gains = np.diff(tables[name]["shift"], prepend=0)
        paper.claim(
            f"Fig. 8: the {name} front's shift rises from 0 with neither stalls nor jumps (gains over the mean gain)",
            "all between 0 and 3",
            f"{gains.min() / gains.mean():.2f} to {gains.max() / gains.mean():.2f}",
            gains.min() > _NIL and gains.max() < 3 * gains.mean(),
        )
    pushed, pulled = (_bends(tables[name]["shift"].to_numpy()) for name in ("pushed", "pulled"))
    claim = "Fig. 8: the pushed front's curve is wavy, and the pulled front's is not (changes of curvature)"
    paper.claim(claim, "some, and none", f"{pushed}, and {pulled}", pushed > 1 and pulled == 0)
    _claim_pushed(paper)


def _claim_locked(paper: Paper, shifts: np.ndarray) -> None:
    levels = np.unique(shifts.round(4)) + 0
    paper.claim(
        "Fig. 8: a locked front ignores a weak push, and its shifts take a few discrete values",
        f"0 at first, and 2 to {len(shifts) // 5} values in {len(shifts)} pushes",
        f"{abs(shifts[0]):.4f} at first, and {len(levels)} values",
        abs(shifts[0]) < _NIL and 2 <= len(levels) <= len(shifts) // 5,
    )
    paper.claim(
        "Fig. 8: a locked front's shifts are whole patches",
        "whole numbers",
        ", ".join(f"{level:.3f}" for level in levels[:5]),
        np.abs(levels - levels.round()).max() < _NIL,
        "This front takes a patch in 7 generations, and a push puts it whole generations ahead. In sevenths of a "
        f"patch, the shifts are {', '.join(f'{7 * level:.2f}' for level in levels[:5])}.",
    )


def _bends(shifts: np.ndarray) -> int:
    return int(np.count_nonzero(np.diff(np.diff(shifts, 2) > 0)))


def _claim_pushed(paper: Paper) -> None:
    """By the paper's test: faster than Eq. 8, and unlike its neighbours on the grid of Fig. 7A."""
    rate, threshold, propensity = PUSHED
    sweep = {PROPENSITY: [propensity - 0.0004, propensity, propensity + 0.0004]}
    below, speed, above = regimes(paper, piecewise(rate, threshold), sweep, generations=65536)["speed"]
    lead, apart = speed - pulled_speed(rate, propensity), min(abs(speed - below), abs(speed - above))
    paper.claim(
        "Figs. 8 and 9: the pushed example outruns Eq. 8, and shares its speed with no neighbouring propensity",
        f"both gaps > {SAME_SPEED:.5f}",
        f"{lead:.5f} and {apart:.5f}",
        lead > SAME_SPEED and apart > SAME_SPEED,
    )


def return_to_shape(paper: Paper) -> None:
    fronts = {"locked": (1.1, 0.3, 0.38), "pushed": PUSHED, "pulled": PULLED}
    tables = {
        name: relaxation(piecewise(*values, generations=_SETTLING), generations=12_000)
        for name, values in fronts.items()
    }
    paper.figure("9", plots.plot_relaxation(tables), "Fig. 9. The return to the settled shape.")
    for panel, name in (("A", "locked"), ("B", "pushed")):
        claim = f"Fig. 9{panel}: the {name} front's deviation falls exponentially (its late rate over an earlier one)"
        paper.near(claim, 1, late_rate(tables[name]), ABOUT)
    exponent = relaxation_law(tables["pulled"]).exponent
    paper.near(
        "Fig. 9C: the pulled front's squared deviation falls as this power of time",
        -1,
        exponent,
        ABOUT,
        f"It does fall as a power: its late rate is {late_rate(tables['pulled']):.2f} of an earlier one, where a power "
        "gives 0.5 and an exponential 1. We have not found why the paper's power differs.",
    )


def late_rate(table: pd.DataFrame) -> float:
    """A deviation's rate of decay in the second half of its fall, over that in the quarter before.

    It is 1 for an exponential, and 0.5 for any power. The fall lasts while it is ten times the table's floor.
    """
    end = int((table["deviation"] > 10 * table["floor"]).sum())
    if end < 16:
        return np.nan
    earlier, late = (
        np.polyfit(part["generation"], np.log(part["deviation"].clip(lower=part["floor"])), 1)[0]
        for part in (table[end // 4 : end // 2], table[end // 2 : end])
    )
    return float(late / earlier)
