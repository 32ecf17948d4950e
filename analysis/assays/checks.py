"""An assay beside many simulated ones."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.arrays import Floats
from analysis.assays.design import Assay
from analysis.assays.summaries import AssaySummaries, series_of, sizes_of
from analysis.designs.design import Censuses
from analysis.designs.envelope import band_of, least_first, mean_of

_SPECIES = ("focal", "competitor")
_TOLD, _PLAIN = 3, 4.0  # misses; and the standard deviations by which all but the worst must miss


class Miss(NamedTuple):
    """`ps` are of the lab's assay and then of each simulated one. The `size` is a share, of a `level` or a scatter."""

    ps: Floats
    text: str
    size: float
    level: bool


def worst_miss(summaries: AssaySummaries, simulated: Floats) -> Miss:
    """Each assay is ranked by the summary that lies the most standard deviations from the model's mean."""
    gaps = (every := np.vstack([summaries.observed, simulated])) - every.mean(axis=0)
    errors = np.abs(gaps / (every.std(axis=0) + summaries.resolution)).round(9)
    sizes, worst = np.expm1(gaps[0]), np.argsort(-errors[0], kind="stable")[:_TOLD]

    def told(at: int) -> str:
        what = summaries.words[at].removeprefix("the ")
        if added := summaries.added[at]:
            counts = (np.exp(every[:, at]) - added).round(6) + 0.0
            return f"The {what} is {counts[0]:.4g}, and the model expects {counts[1:].mean():.3g}."
        return f"The {what} is {abs(sizes[at]):.0%} {'higher' if sizes[at] > 0 else 'lower'} than the model expects."

    text = " ".join(told(at) for at in worst if at == worst[0] or errors[0, at] > _PLAIN)
    return Miss(least_first(-errors), text, abs(float(sizes[worst[0]])), bool(summaries.levels[worst[0]]))


def curves_of(design: Assay, censuses: Censuses) -> tuple[pd.DataFrame, Floats]:
    """What a figure shows, as `[experiment, point]`, with each point's `species`, `group` and `x`.

    Pairs give each patch's offspring by its parents, closed patches their mean count by generation, and releases the
    share in each patch.
    """
    parts = []
    if design.kind == "dispersal":
        assert design.starts
        for words, rows in sizes_of(design):
            shares = mean_of(censuses.counts[:, rows, 0] / design.starts.totals[rows], 1)
            parts.append((_SPECIES[0], words, design.patches, shares))
    else:
        own, series = (series_of(design, one) / design.scenario.unit for one in (design.observed, censuses))
        present, generations = np.nanmax(own[:, 0], axis=2) > 0, np.r_[0, design.generations[design.counted]]
        for species, name in enumerate(_SPECIES[: len(own)]):
            for words, together in (("alone" * (len(own) > 1), 1), ("with the other", 2)):
                if not (rows := present[species] & (present.sum(axis=0) == together)).any():
                    continue
                if design.kind == "pairs":
                    parts.append((name, words, own[species, 0, rows, 0], series[species][:, rows, 1]))
                else:
                    parts.append((name, words, generations, mean_of(series[species][:, rows], 1)))
    points = pd.concat([pd.DataFrame({"species": name, "group": words, "x": x}) for name, words, x, _ in parts])
    return points.reset_index(drop=True), np.hstack([values for *_, values in parts])


def beside_bands(design: Assay, simulated: Floats) -> pd.DataFrame:
    """The lab's curves, with the mean and the 95% band of the `simulated` ones."""
    points, (observed,) = curves_of(design, design.observed)
    band = dict(zip(("simulated", "simulated_low", "simulated_high"), band_of(simulated), strict=True))
    return points.assign(kind=design.kind, observed=observed, **band).dropna(subset="observed")
