"""Makes the simulated example counts in this folder: `python data/simulate.py`.

They come from the Mesa engine, so that analysing them on the compiled one is a check of each against the other.
"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm import Scenario
from abm.scenario.model import OneBout
from abm.streams import stream_of
from analysis.engines import simulate
from experiments.bundled import load

BEETLE = {
    "generations": 1,
    "landscape": {"capacity": 120, "patches": 12},
    "start": {"kind": "release", "at": "edge"},
    "growth": {"kind": "ricker", "rate": 1.0, "individual_shape": 1.0},
    "dispersal": {"kernel": {"kind": "random-walk", "steps": 0.8}},
}
_PLAIN: dict[str, Any] = {"index": False, "lineterminator": "\n"}


def simulated_counts(treatment: str, settings: dict[str, Any], seed: int = 1) -> pd.DataFrame:
    """Twenty replicates of the bundled microcosm, in four blocks that do not differ. Tubes are numbered 1 to 11."""
    scenario = load("microcosm", {"engine": "mesa", **settings})
    counts = simulate(scenario, range(20), stream_of(seed, {"treatment": treatment}), "counts").counts
    levels = {"block": range(1, 5), "replicate": range(1, 6), "generation": range(11), "patch": range(1, 12)}
    table = pd.MultiIndex.from_product(list(levels.values()), names=list(levels)).to_frame(index=False)
    table.insert(0, "treatment", treatment)
    return table.assign(count=pd.array(counts.dense(-5, 5).ravel(), dtype="Int64"))


def simulated_laboratory(folder: Path) -> None:
    """Two assays and a pilot of one beetle-like organism."""

    def counts(kind: type[Scenario], replicates: int, released: int, **keys: Any) -> Any:
        keys = {"engine": "mesa", "start.density": released, **{key.replace("__", "."): keys[key] for key in keys}}
        stream = stream_of(1, {"table": f"{replicates} {released}"})
        return simulate(kind.from_dict(BEETLE, keys), range(replicates), stream, "counts").counts

    growth = [
        (parents, int(young))
        for parents in (3, 6, 12, 25, 50, 100, 150, 250)
        for young in counts(Scenario, 8, parents, landscape__patches=1).dense(0, 0)[:, 1, 0]
    ]
    pd.DataFrame(growth, columns=["parents", "offspring"]).to_csv(folder / "simulated-growth.csv", **_PLAIN)
    moved = np.vstack([counts(OneBout, 10, size).dense(0, 11)[:, 1] for size in (20, 60, 180)]).astype(int)
    moves = pd.DataFrame(moved).add_prefix("P").rename_axis("replicate").rename(lambda row: row + 1)
    moves.reset_index().to_csv(folder / "simulated-releases.csv", **_PLAIN)
    levels = {"replicate": range(1, 6), "generation": range(5), "patch": range(12)}
    pilot = pd.MultiIndex.from_product(list(levels.values()), names=list(levels)).to_frame(index=False)
    pilot["count"] = counts(Scenario, 5, 20, generations=4).dense(0, 11).ravel().astype(int)
    pilot.to_csv(folder / "simulated-pilot.csv", **_PLAIN)


def two_treatments(keys: dict[str, Any], treatments: dict[str, Any], patches: int, replicates: int) -> pd.DataFrame:
    """Of an organism with Beverton-Holt growth, for 8 generations. A `rival` is any competitor's count."""
    keys = {"growth": {"kind": "beverton-holt", "rate": 3}, "start.density": 20, **keys}
    keys |= {"engine": "mesa", "generations": 8, "landscape.patches": patches}
    levels = {"replicate": range(1, replicates + 1), "generation": range(9), "patch": range(patches)}
    tables = {}
    for name, own in treatments.items():
        scenario = Scenario.from_dict(BEETLE, keys).at(own)
        counts = simulate(scenario, range(replicates), stream_of(1, {"treatment": name}), "counts").counts
        species = enumerate(["count", "rival"][: len(scenario.model.species)])
        columns = {column: counts.dense(0, patches - 1, competitor=bool(at)).ravel() for at, column in species}
        tables[name] = pd.DataFrame(columns, pd.MultiIndex.from_product(list(levels.values()), names=list(levels)))
    return pd.concat(tables, names=["treatment"]).astype(int).reset_index()


def main(folder: Path) -> None:
    simulated_laboratory(folder)
    resident = {"capacity": 80, "growth": {"kind": "beverton-holt", "rate": 2.5}, "dispersal": {"propensity": 0.2}}
    keys = {"landscape.capacity": 80, "competitor": resident | {"start": {"from": 3}, "crowds": 0.6, "crowded_by": 0.9}}
    contest = two_treatments(keys, {"alone": {"competitor.start.density": 0}, "resident": {}}, 18, 8)
    contest.to_csv(folder / "simulated-contest.csv", **_PLAIN)
    keys = {"landscape.capacity": 40, "trait": {"of": "kernel", "sd": 0.7, "heritability": 0.5}}
    evolution = two_treatments(keys, {"free": {}, "shuffled": {"protocol.shuffle": True}}, 80, 12)
    evolution.query("count > 0").to_csv(folder / "simulated-evolution.csv", **_PLAIN)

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
