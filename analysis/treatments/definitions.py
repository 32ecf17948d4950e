"""Whether the answer depends on what is called the front: the same contrasts, under several definitions."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.arrays import Ints
from analysis.tables.observations import Observations
from analysis.treatments.contrasts import BlockDesign, contrasts_of
from analysis.treatments.groups import independent
from analysis.treatments.permutation import replicate_speeds

LEVEL = 0.05
_LOWEST, _HIGHEST = 1 / 100, 1 / 3  # thresholds, as shares of a high count


def thresholds_of(seen: Observations) -> list[float]:
    """The user's own, 0, and the round numbers between a few individuals and a good part of a full patch."""
    if not seen.of_counts:
        return [np.nan]
    counts = seen.records.values["count"]
    high = float(np.quantile(counts[counts > 0], 0.98))
    steps = [float(f"{digit}e{int(np.log10(high) // 1) - power}") for power in range(3) for digit in (1, 2, 5)]
    least = max(high * _LOWEST, counts[counts > 0].min())
    return sorted({0.0, seen.threshold or 0.0, *(one for one in steps if least <= one <= high * _HIGHEST)})


def definitions_of(seen: Observations, kept: Ints, *, from_release: bool) -> pd.DataFrame:
    """definitions.csv, for the replicates that are `kept`."""
    tables, replicates = [], seen.replicates.iloc[kept]
    for threshold in thresholds_of(seen):
        own = replace(seen, threshold=threshold) if seen.of_counts else seen
        for measure in (one for one in ("colonized", "furthest") if one in own.measures):
            speeds = replicate_speeds(own.paths(measure)[kept], seen.elapsed, from_release=from_release)
            if len(set((units := independent(speeds, replicates)).treatments)) > 1:
                rows = contrasts_of(units.speeds, BlockDesign(units.treatments, units.blocks))
                means = pd.Series(units.speeds).groupby(units.treatments).mean()
                own_speeds = {f"{one}_speed": rows[one].map(means) for one in ("first", "second")}
                tables.append(pd.DataFrame({"measure": measure, "threshold": threshold, **rows, **own_speeds}))
    return pd.concat(tables).sort_values("measure", kind="stable", ignore_index=True)


class Unlike(NamedTuple):
    """A pair's row under the `chosen` definition, and under the `other` that is most unlike it.

    Many definitions give many chances of a small p. So it is `sure` only if one passes Bonferroni's correction.
    """

    chosen: pd.Series
    other: pd.Series
    sure: bool


def disagreements(definitions: pd.DataFrame, measure: str, threshold: float) -> list[Unlike]:
    """For each pair whose answer changes with the definition."""
    tested, found = definitions.dropna(subset="p"), []
    for _, rows in tested.groupby(["first", "second"], sort=False):
        chosen = rows[(rows["measure"] == measure) & (rows["threshold"].fillna(threshold) == threshold)]
        for _, own in chosen.iterrows():
            sure = rows[rows["p"] * len(tested) <= LEVEL]
            others = sure[sure["difference"] * own["difference"] < 0] if own["p"] <= LEVEL else sure
            if len(others):
                found.append(Unlike(own, others.loc[others["p"].idxmin()], True))
            elif own["p"] <= LEVEL < rows["p"].max():
                found.append(Unlike(own, rows.loc[rows["p"].idxmax()], bool(len(sure))))
    return found
