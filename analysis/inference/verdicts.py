"""Where a model and the data disagree, in plain words."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.tables.cells import listed

DISAGREES, DOUBTFUL = 0.01, 0.05


@dataclass(frozen=True)
class Check:
    """A statistic of a whole experiment, and the words for it when it is above and below the model's."""

    subject: str
    above: str
    below: str


CHECKS = {
    "mean": Check("The mean front", "ahead of", "behind"),
    "spread": Check("The spread of fronts between replicates (sd)", "wider than", "narrower than"),
    "counts": Check("The mean count in each patch", "above", "below"),
    "size spread": Check("The spread of population size between replicates (sd)", "wider than", "narrower than"),
    "extinct": Check("The number of extinct populations", "above", "below"),
    "competitor front": Check("The competitor's nearest patch to the origin", "further out than", "nearer than"),
    "competitor size": Check("The competitor's mean population size", "above", "below"),
    "competitor counts": Check("The competitor's mean count in each patch", "above", "below"),
}


def verdict_of(p: float) -> str:
    return (
        "not judged" if math.isnan(p) else "disagrees" if p <= DISAGREES else "doubtful" if p <= DOUBTFUL else "agrees"
    )


def explain(name: str, p: float, least_p: float, bands: pd.DataFrame) -> str:
    """`bands` has `observed`, `simulated`, `simulated_low` and `simulated_high`, by `generation` and `patch`."""
    check, verdict = CHECKS[name], verdict_of(p)
    if verdict == "not judged":
        few = "the data" if bands["observed"].isna().all() else "the model"
        return f"{check.subject} cannot be judged: too few populations survive in {few}."
    chance = f"p {'≤' if p <= least_p else '='} {p:.2g}"
    if verdict == "agrees":
        return f"{check.subject} agrees with the model ({chance})."
    text = f"{check.subject} {'disagrees with' if verdict == 'disagrees' else 'may differ from'} the model ({chance})."
    observed, low, high = (bands[column] for column in ("observed", "simulated_low", "simulated_high"))
    places = [
        f"{words} the 95% band {_where(bands[outside], observed.count())}"
        for words, outside in ((check.above, observed > high + 1e-9), (check.below, observed < low - 1e-9))
        if outside.any() and "generation" in bands
    ]
    if places:
        text += f" The data are {', and '.join(places)}."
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
