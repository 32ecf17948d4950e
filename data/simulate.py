"""Makes the simulated example counts in this folder: `python data/simulate.py`.

They come from the Mesa engine, so that analysing them on the compiled one is a check of each against the other.
"""

from pathlib import Path
from typing import Any

import pandas as pd

from abm.streams import stream_of
from analysis.engines import simulate
from experiments.bundled import load


def simulated_counts(treatment: str, settings: dict[str, Any], seed: int = 1) -> pd.DataFrame:
    """Twenty replicates of the bundled microcosm, in four blocks that do not differ. Tubes are numbered 1 to 11."""
    scenario = load("microcosm", {"engine": "mesa", **settings})
    counts = simulate(scenario, range(20), stream_of(seed, {"treatment": treatment}), "counts").counts
    levels = {"block": range(1, 5), "replicate": range(1, 6), "generation": range(11), "patch": range(1, 12)}
    table = pd.MultiIndex.from_product(list(levels.values()), names=list(levels)).to_frame(index=False)
    table.insert(0, "treatment", treatment)
    return table.assign(count=pd.array(counts.dense(-5, 5).ravel(), dtype="Int64"))


def main(folder: Path) -> None:
    single = simulated_counts("wasps", {})
    single.loc[single.eval("block == 2 and replicate == 3 and generation == 6"), "count"] = pd.NA
    single.to_csv(folder / "simulated-microcosm.csv", index=False, na_rep="NA", lineterminator="\n")

    biology = {"growth.rate": 1.9, "dispersal.propensity.half": 2500}
    capacities = {"small": 200, "large": 400}
    both = pd.concat(
        simulated_counts(name, {**biology, "landscape.capacity": size}) for name, size in capacities.items()
    )
    wide = both.pivot(index=["treatment", "block", "replicate", "generation"], columns="patch", values="count")
    wide.add_prefix("P").to_csv(folder / "simulated-capacities.csv", lineterminator="\n")


if __name__ == "__main__":
    main(Path(__file__).parent)
