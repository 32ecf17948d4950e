"""False positives and power of the tests in `glmm`: `python benchmarks/speed_tests.py [CASE…]`.

An experiment is the bundled microcosm at growth.rate 2.2, with two treatments of 20 replicates in 4 blocks. Where
replicates vary, each one's propensity.half is scaled by a log-normal draw of its own (sd 0.7) and its block's (0.3).
"""

import sys

import numpy as np
import pandas as pd

from abm.streams import stream_of
from analysis.engines import simulate
from analysis.treatments.glmm import glmm
from experiments.bundled import load

TRIALS = 200
CASES = {  # the second treatment's capacity, and whether replicates vary
    "none-alike": (200, False),
    "none-varied": (200, True),
    "effect-alike": (300, False),
    "effect-varied": (400, True),
}
SCENARIO = load("microcosm", {"growth.rate": 2.2})


def experiment(capacity: int, varied: bool, seed: int) -> pd.DataFrame:
    generator = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product([("A", "B"), range(4), range(5)], names=["treatment", "block", "replicate"])
    blocks, paths = generator.normal(0, 0.3, 4), []
    for number, (treatment, block, _) in enumerate(index):
        half = 4000 * np.exp(varied * (blocks[block] + generator.normal(0, 0.7)))
        point = {"landscape.capacity": 200 if treatment == "A" else capacity, "dispersal.propensity.half": half}
        paths.append(
            simulate(SCENARIO.at(point), range(number, number + 1), stream_of(seed), "fronts").positions.ravel()
        )
    columns = pd.MultiIndex.from_product([("left", "right"), range(11)], names=["side", "generation"])
    return pd.DataFrame(paths, index, columns).stack(["side", "generation"]).rename("colonized").reset_index()


def main() -> None:
    for case in sys.argv[1:] or CASES:
        results = [glmm(experiment(*CASES[case], seed), permutations=999, seed=seed) for seed in range(TRIALS)]
        trials = pd.DataFrame(
            {
                "difference": result.speeds["speed"].diff().iloc[1],
                "dispersion": result.dispersion,
                "wald": result.alternative.coefficients["p"].iloc[2] <= 0.05,
                "aic": result.delta_aic > 2,
                "permutation": result.permutation_p <= 0.05,
                "unconverged": not (result.null.converged and result.alternative.converged),
            }
            for result in results
        )
        print(case, trials.mean().round(3).to_dict(), flush=True)


if __name__ == "__main__":
    main()
