"""The model with step growth, which can be solved by hand: Lemmas 1 to 4, and Figs. S2 and S4."""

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

_ONE_TYPE = {"start": {"kind": "step"}, "dispersal.mortality": 0.2, "growth.threshold": 0.45}
_SOLVED: dict[str, dict[str, Any]] = {
    "Lemma 1: one type advances": {**_ONE_TYPE, "types.propensities": [0.9], "growth.threshold": 0.1},
    "Lemma 1: too few arrive and enough stay, so the front is pinned": {**_ONE_TYPE, "types.propensities": [0.5]},
    "Lemma 1: too few arrive and none stay, so the front retreats": {**_ONE_TYPE, "types.propensities": [1]},
    "Lemma 2: ten types move as one of their mean propensity": {},
    "Remark 1: that holds for a fat-tailed kernel": {
        "start": {"kind": "step"},
        "dispersal.kernel": {"kind": "cauchy", "scale": 0.1},
    },
    "Remark 3: it holds where each type has its own mortality": {
        "dispersal.mortality": np.linspace(0, 0.6, 10).tolist()
    },
}
_TWO_TYPES = {"start": {"kind": "step"}, "types.propensities": [0.6, 0.7], "types.inheritance": "parent"}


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

    paper.near("Fig. S2: the speed", 0.848, invasion.speed, 0.0005)
    profile = invasion.profiles[5]
    behind, ahead = (profile.density[np.searchsorted(profile.x, place)] for place in (front - 2, front))
    found = [scenario.type_propensities[kind] for kind in (behind.argmin(), ahead.argmax())]
    claim = "Fig. S2: the highest disperser is rarest behind the front, and commonest ahead"
    paper.claim(claim, "propensities [1.0, 1.0]", str(found), found == [1, 1])
    for claim, settings in _SOLVED.items():
        scenario = load("sorting-step", settings)
        speed = follow(scenario).speed
        paper.near(f"{claim} (formula against solver)", step_speed(scenario).speed, speed, 0.001)


def two_types(paper: Paper) -> None:
    scenario = load("sorting-step", _TWO_TYPES)
    settled, (advances, shares) = sorted_front(scenario), sorting_recursion(scenario, generations=500)
    paper.near("Lemmas 3 and 4: the mended recursion reaches the speed of Eq. S20", settled.speed, advances[-1], 1e-6)
    paper.near("Lemmas 3 and 4: it reaches the share of Eq. S21", settled.share, shares[-1], 1e-6)
    lower = sorting_recursion(scenario.at({"types.propensities": [0.4, 0.7]}), generations=500)[0][-1]
    paper.near("Lemma 4: the low disperser's propensity does not change the speed", advances[-1], lower, 1e-6)

    size, rows = 200 if paper.full else 50, []
    for values in product(np.linspace(0, 0.98, size).tolist(), np.linspace(0.002, 0.1, size).tolist()):
        point = dict(zip(KEYS, values, strict=True))
        unsorted = step_speed(scenario.at({**point, "types.inheritance": "uniform"}))
        rows.append({**point, "sorted": sorted_front(scenario.at(point)).speed, "unsorted": unsorted.speed})
    table = effects(pd.DataFrame(rows))
    paper.figure("s4", four_panels(table), "Fig. S4. Lemmas 2 and 4 for the propensities 0.6 and 0.7.")
    claim_both_ways(paper, "Fig. S4", table)
