"""How often `compare` finds fault with the very model that made the data: `python benchmarks/false_alarms.py [TABLES]`.

Each table is simulated from another model of the family, and a tenth of its censuses are missing.
"""

import os
import sys

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import pandas as pd
from laboratories import inside

from abm.streams import stream_of
from analysis import compare
from analysis.engines import simulate
from analysis.parallel import parallel_map

EXPERIMENTS, FIRST = 200, 1000


def lab_table(scenario, replicates, patches, seed):
    """One experiment as a table of counts, with a tenth of its censuses missing."""
    counts = simulate(scenario, range(replicates), stream_of(seed, {"data": 1}), "counts").counts
    counts = counts.dense(patches[0], patches[-1])
    counts[:, 1:][np.random.default_rng(seed).random((replicates, scenario.generations)) < 0.1] = np.nan
    index = [range(replicates), range(scenario.generations + 1), patches]
    return pd.DataFrame({"count": counts.ravel()}, pd.MultiIndex.from_product(index, names=["rep", "gen", "patch"]))


def trial(number: int) -> pd.DataFrame:
    laboratory = inside(number)
    table = laboratory.table()
    missing = np.random.default_rng(number).random(table[["replicate", "generation"]].max() + 1) < 0.1
    missing[:, [0, -1]] = False
    table = table[~missing[table["replicate"], table["generation"]]]
    return compare(
        laboratory.scenario, table, experiments=EXPERIMENTS, seed=number, workers=1, ended="extinct"
    ).verdicts


def main(tables: int = 400) -> None:
    verdicts = pd.concat(parallel_map(trial, range(FIRST, FIRST + tables)))
    print(f"Shares of {tables} tables, each compared with {EXPERIMENTS} simulated experiments")
    print(pd.crosstab(verdicts["check"], verdicts["verdict"], normalize="index").round(3))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
