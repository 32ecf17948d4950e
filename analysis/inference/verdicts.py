"""Where a model and the data disagree, in plain words."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.arrays import Floats
from analysis.tables.cells import listed

DISAGREES, DOUBTFUL = 0.01, 0.05


class Verdict(NamedTuple):
    """`ps` are of the lab's experiment, and then of each simulated one.

    `on_speed` and `on_diffusion` say roughly by what share the miss would change those. `drift` is the share by which
    the speed changes along the row, or through the experiment, and `least_drift` is the low end of its interval.
    """

    check: str
    ps: Floats
    text: str
    on_speed: float
    on_diffusion: float
    drift: float = 0.0
    least_drift: float = 0.0

    @property
    def p(self) -> float:
        return float(self.ps[0])


class Check(NamedTuple):
    """The words for it, and for when it is above and below the model's; and the speed's and Df's elasticities to it."""

    subject: str
    above: str = "above"
    below: str = "below"
    elasticities: tuple[float, float] = (0.5, 1)


CHECKS = {
    "mean": Check("The mean front", "ahead of", "behind", (1, 1)),
    "spread": Check("The spread of fronts between replicates (sd)", "wider than", "narrower than", (0, 2)),
    "counts": Check("The mean count in each patch"),
    "size spread": Check(
        "The spread of population size between replicates (sd)", "wider than", "narrower than", (0, 2)
    ),
    "extinct": Check("The number of extinct populations"),
    "competitor front": Check("The competitor's nearest patch to the origin", "further out than", "nearer than"),
    "competitor size": Check("The competitor's mean population size"),
    "competitor counts": Check("The competitor's mean count in each patch"),
    "place": Check("The change from census to census, place by place,"),
    "time": Check("The change from census to census, as time goes on,"),
    "density": Check("The change from census to census, in sparse and in crowded patches,"),
    "leaps": Check("The length of the fronts' leaps"),
    "assay": Check("The assay"),
}


def verdict_of(p: float) -> str:
    return (
        "not judged" if math.isnan(p) else "disagrees" if p <= DISAGREES else "doubtful" if p <= DOUBTFUL else "agrees"
    )


def opening(name: str, ps: Floats) -> str:
    words = {"agrees": "agrees with", "doubtful": "may differ from", "disagrees": "disagrees with"}[verdict_of(ps[0])]
    return f"{CHECKS[name].subject} {words} the model (p {'≤' if ps[0] * len(ps) < 1.5 else '='} {ps[0]:.2g})."


def not_judged(name: str, why: str) -> Verdict:
    return Verdict(name, np.full(1, np.nan), f"{CHECKS[name].subject} cannot be judged: {why}.", 0, 0)


def verdict_on(name: str, ps: Floats, bands: pd.DataFrame) -> Verdict:
    """`bands` has `observed`, `simulated`, `simulated_low` and `simulated_high`, by `generation` and `patch`."""
    if math.isnan(ps[0]):
        few = "the data" if bands["observed"].isna().all() else "the model"
        return not_judged(name, f"too few populations survive in {few}")
    size = (bands["observed"] - bands["simulated"]).abs().sum() / (bands["simulated"].abs().sum() + 1e-9)
    text = opening(name, ps) + (_misses(CHECKS[name], bands) if ps[0] <= DOUBTFUL else "")
    return Verdict(name, ps, text, *(size * one for one in CHECKS[name].elasticities))


def _misses(check: Check, bands: pd.DataFrame) -> str:
    observed, low, high = (bands[column] for column in ("observed", "simulated_low", "simulated_high"))
    places = [
        f"{words} the 95% band {_where(bands[outside], observed.count())}"
        for words, outside in ((check.above, observed > high + 1e-9), (check.below, observed < low - 1e-9))
        if outside.any() and "generation" in bands
    ]
    text = f" The data are {', and '.join(places)}." * bool(places)
    gap = (observed - bands["simulated"]).abs()
    if "patch" in bands:  # Of the many cells, name the largest miss in individuals.
        gap = np.maximum(observed - high, low - observed)
    else:
        gap = gap / (high - low).clip(lower=(high - low).mean() / 4 + 1e-9)
    worst = bands.loc[gap.idxmax()]
    at = ", ".join(f"{column} {worst[column]:g}" for column in ("generation", "patch") if column in bands)
    figures = (_figure(worst[column]) for column in ("observed", "simulated", "simulated_low", "simulated_high"))
    return text + (f" In {at}:" if at else "") + " {} observed, against {} ({} to {}).".format(*figures)


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"


def _where(outside: pd.DataFrame, cells: int) -> str:
    if "patch" in outside:
        return f"in {len(outside)} of {cells} patch censuses"
    generations = outside["generation"].to_numpy()
    runs = np.split(generations, np.flatnonzero(np.diff(outside.index) > 1) + 1)
    spans = [f"{run[0]}" if len(run) == 1 else f"{run[0]}–{run[-1]}" for run in runs]
    return f"in generation{'s' * (len(generations) > 1)} {listed(spans)}"
