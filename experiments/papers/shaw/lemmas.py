"""The model with step growth, which can be solved by hand: Lemmas 1 to 4, and Figs. S2 and S4.

The expected values are the paper's equations, written out here with its numbers. They do not pass through a scenario.
"""

import math
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from analysis import follow
from analysis.meanfield import sorted_front, sorting_recursion, step_speed
from analysis.plots import style
from experiments import load
from experiments.papers.frame import Paper
from experiments.papers.shaw.maps import KEYS, claim_both_ways, effects, four_panels

_LENGTH = math.sqrt(0.25 / 2)  # of the Laplace kernel with variance 0.25
_MORTALITY, _THRESHOLD = 0.2, 0.02  # those of Fig. S2, and of the scenario "sorting-step"
_STEP = {"start": {"kind": "step"}}
_TEN_TYPES, _OWN_MORTALITIES = np.arange(1, 11) / 10, np.linspace(0, 0.6, 10)


def _laplace_speed(arriving: float, threshold: float) -> float:
    """Eq. S10, where `arriving` is the share of offspring that leave and survive the way."""
    return _LENGTH * math.log(arriving / (2 * threshold))


# Each claim's changes to the scenario, and the speed that the paper gives.
_SOLVED: dict[str, tuple[dict[str, Any], float]] = {
    "Lemma 1: one type advances at the speed of Eq. S7": (
        {**_STEP, "types.propensities": [0.9], "growth.threshold": 0.1},
        _laplace_speed(0.9 * (1 - _MORTALITY), 0.1),
    ),
    "Remark 1: Eq. S9 holds for a Cauchy kernel": (
        {**_STEP, "dispersal.kernel": {"kind": "cauchy", "scale": 0.1}},
        0.1 / math.tan(math.pi * _THRESHOLD / (_TEN_TYPES.mean() * (1 - _MORTALITY))),
    ),
    "Remark 3: Eq. S10 holds where each type has its own mortality": (
        {"dispersal.mortality": _OWN_MORTALITIES.tolist()},
        _laplace_speed((_TEN_TYPES * (1 - _OWN_MORTALITIES)).mean(), _THRESHOLD),
    ),
}
_TWO_TYPES = {**_STEP, "types.propensities": [0.6, 0.7], "types.inheritance": "parent"}


def without_sorting(paper: Paper) -> None:
    scenario = load("sorting-step")
    invasion = follow(scenario)
    figure, (axes,) = style.panels(size=(8, 4.6))
    shades, front = style.colours(len(scenario.type_propensities), ordered=True), invasion.path[5]
    for profile, alpha in zip(invasion.profiles[5:7], (1, 0.35), strict=True):
        for density, shade, propensity in zip(profile.density.T, shades, scenario.type_propensities, strict=True):
            axes.plot(profile.x, density, color=shade, alpha=alpha, label=f"{propensity:g}" if alpha == 1 else None)
    axes.set(xlim=(front - 3, front + 1.5), xlabel=style.place_label(scenario), ylabel="density")
    figure.legend(title="propensity", loc="outside right center", frameon=False)
    paper.figure("s2", figure, "Fig. S2. Ten unsorted types in generation 5, and more faintly in generation 6.")

    paper.near("Fig. S2 and Lemma 2: the speed of ten types", 0.848, invasion.speed, 0.0005)
    profile = invasion.profiles[5]
    behind, ahead = (profile.density[np.searchsorted(profile.x, place)] for place in (front - 2, front))
    found = [scenario.type_propensities[kind] for kind in (behind.argmin(), ahead.argmax())]
    claim = "Fig. S2: the highest disperser is rarest behind the front, and commonest ahead"
    paper.claim(claim, "propensities [1.0, 1.0]", str(found), found == [1, 1])
    for claim, (settings, published) in _SOLVED.items():
        paper.near(claim, published, follow(load("sorting-step", settings)).speed, 0.001)
    _claim_stalled(paper)


def _claim_stalled(paper: Paper) -> None:
    """At this threshold no propensity lets a front advance. Lemma 1 has it retreat unless more than that stay."""
    threshold, speeds = 0.45, {}
    for propensity in (0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0):
        settings = {**_STEP, "types.propensities": [propensity], "growth.threshold": threshold}
        speeds[propensity] = follow(load("sorting-step", settings)).speed
    speed = pd.Series(speeds)
    enough_stay = 1 - speed.index > threshold
    pinned, retreats = speed[enough_stay].abs() < 1e-4, speed[~enough_stay] < -1e-4
    claim = "Lemma 1: a front that cannot advance is pinned where the share that stays is above the threshold"
    paper.claim(claim, "at every such propensity", f"{pinned.sum()} of {len(pinned)}", pinned.all())
    with_arrivals = 1 - speed.index + speed.index * (1 - _MORTALITY) / 2 < threshold
    paper.claim(
        "Lemma 1: it retreats where that share is not",
        "at every such propensity",
        f"{retreats.sum()} of {len(retreats)}",
        retreats.all(),
        "The lemma leaves out those that arrive from behind the edge. Counting them gives the right outcome at "
        f"{(with_arrivals == (speed < -1e-4)).sum()} of {len(speed)} propensities.",
    )


def two_types(paper: Paper) -> None:
    scenario = load("sorting-step", _TWO_TYPES)
    low, high = 0.6 * (1 - _MORTALITY), 0.7 * (1 - _MORTALITY)
    tail = (1 - math.sqrt(1 - 8 * _THRESHOLD / high)) / 2  # the lesser root of Eq. S20
    share = (1 - low / high - low * tail**2 / (2 * _THRESHOLD)) / (1 - low / high)  # Eq. S21
    advances, shares = sorting_recursion(scenario, generations=500)
    lower, _ = sorting_recursion(scenario.at({"types.propensities": [0.4, 0.7]}), generations=500)
    miss = max(abs(speed + _LENGTH * math.log(tail)) for speed in (advances[-1], lower[-1]))
    claim = "Lemma 4: the mended recursion reaches the speed of Eq. S20, with a low disperser of 0.6 or 0.4 (the gap)"
    paper.near(claim, 0, miss, 1e-6)
    paper.near("Lemma 4: it reaches the high disperser's share of Eq. S21", share, shares[-1], 1e-6)

    size, rows = 200 if paper.full else 50, []
    for values in product(np.linspace(0, 0.98, size).tolist(), np.linspace(0.002, 0.1, size).tolist()):
        point = dict(zip(KEYS, values, strict=True))
        unsorted = step_speed(scenario.at({**point, "types.inheritance": "uniform"}))
        rows.append({**point, "sorted": sorted_front(scenario.at(point)).speed, "unsorted": unsorted.speed})
    table = effects(pd.DataFrame(rows))
    paper.figure("s4", four_panels(table), "Fig. S4. Lemmas 2 and 4 for the propensities 0.6 and 0.7.")
    claim_both_ways(paper, "Fig. S4", table)
