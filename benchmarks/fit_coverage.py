"""Whether the intervals of `fit` hold the true values: `python benchmarks/fit_coverage.py [FIRST LAST]`.

Each trial draws values from the priors of microcosm-saturating, simulates 20 replicates, and fits them with a
tenth of the usual simulations.
"""

import sys

import numpy as np
import pandas as pd
from false_alarms import lab_table

from analysis.inference.fitting import fit
from experiments.bundled import load


def main(first: int = 0, last: int = 60) -> None:
    scenario, rows = load("microcosm-saturating"), []
    for seed in range(first, last):
        generator = np.random.default_rng([seed, 1])
        truth = {key: float(prior.value_at(generator.random())) for key, prior in scenario.prior.items()}
        table = lab_table(scenario.at(truth), 20, range(-5, 6), seed)
        result = fit(table, scenario, simulations=4000, seed=seed, workers=1)
        row = {"said not to fit": not result.models["fits"][0]}
        for key, value in truth.items():
            below = result.posterior["weight"][result.posterior[key] < value].sum()
            row |= {f"{key} in 95%": 0.025 < below < 0.975, f"{key} in 50%": 0.25 < below < 0.75}
        rows.append(row)
    print(f"Of {len(rows)} trials:", pd.DataFrame(rows).sum().to_dict())


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
