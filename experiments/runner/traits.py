"""`traits.csv`: a trait at the edge and in the core, averaged over the replicates that have a front."""

from collections.abc import Iterable
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import numpy as np
import pandas as pd

from abm.scenario import Scenario
from analysis.references import TRAIT_COLUMNS
from experiments.output import write_csv
from experiments.runner.tables import KeyColumns, by_point, read_pieces


def write_traits(scenario: Scenario, replicate_traits: Path, path: Path) -> None:
    """Every generation of each sweep point that has a trait."""
    keys, pieces = KeyColumns(scenario), read_pieces(replicate_traits, ["point", "generation", *TRAIT_COLUMNS])
    write_csv(pd.DataFrame(columns=[*scenario.sweep, "generation", "replicates", *TRAIT_COLUMNS]), path)
    for index, runs in groupby(by_point(pieces), itemgetter(0)):
        means = _means(scenario.at(scenario.points[index]).generations + 1, (rows for _, rows in runs))
        swept = {key: column.to_pandas() for key, column in keys.at(np.full(len(means["generation"]), index)).items()}
        write_csv(pd.DataFrame({**swept, **means}), path, append=True)


def _means(censuses: int, pieces: Iterable[dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    """`np.add.at` adds one row after another, so no bit depends on where the pieces were cut."""
    sums, counts = np.zeros((2, len(TRAIT_COLUMNS), censuses))
    for rows in pieces:
        for name, total, count in zip(TRAIT_COLUMNS, sums, counts, strict=True):
            known = ~np.isnan(rows[name])
            np.add.at(total, rows["generation"][known], rows[name][known])
            count += np.bincount(rows["generation"][known], minlength=censuses)
    means = dict(zip(TRAIT_COLUMNS, sums / np.where(counts > 0, counts, np.nan), strict=True))
    return {"generation": np.arange(censuses), "replicates": counts[0].astype(np.int64), **means}
