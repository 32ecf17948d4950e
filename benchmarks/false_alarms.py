"""How often `compare` finds fault with the very model that made the data: `python benchmarks/false_alarms.py`."""

import numpy as np
import pandas as pd

from abm.streams import stream_of
from analysis.engines import simulate
from analysis.inference.comparison import compare
from experiments.bundled import load

TRIALS, EXPERIMENTS = 300, 200
CASES = {
    "microcosm": ("microcosm", {}, 20, range(-5, 6)),
    "beetles, dying out": ("beetles", {"start.density": 2, "growth.rate": 1.8}, 15, range(16)),
}


def lab_table(scenario, replicates, patches, seed):
    """One experiment as a table of counts, with a tenth of its censuses missing."""
    counts = simulate(scenario, range(replicates), stream_of(seed, {"data": 1}), "counts").counts
    counts = counts.dense(patches[0], patches[-1])
    counts[:, 1:][np.random.default_rng(seed).random((replicates, scenario.generations)) < 0.1] = np.nan
    index = [range(replicates), range(scenario.generations + 1), patches]
    return pd.DataFrame({"count": counts.ravel()}, pd.MultiIndex.from_product(index, names=["rep", "gen", "patch"]))


def main() -> None:
    print(f"Shares of {TRIALS} data sets, each compared with {EXPERIMENTS} simulated experiments")
    for label, (name, settings, replicates, patches) in CASES.items():
        scenario = load(name, settings)
        tables = (lab_table(scenario, replicates, patches, seed) for seed in range(TRIALS))
        verdicts = pd.concat(
            compare(scenario, table, experiments=EXPERIMENTS, seed=seed, workers=1).verdicts
            for seed, table in enumerate(tables)
        )
        print(label, pd.crosstab(verdicts["check"], verdicts["verdict"], normalize="index").round(3), sep="\n")


if __name__ == "__main__":
    main()
