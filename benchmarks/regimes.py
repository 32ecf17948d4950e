"""The time and the accuracy of `regimes`, on an evenly spread part of the million points of Wang et al. (2018).

python benchmarks/regimes.py [time|accuracy]
"""

import sys
import time

import numpy as np
import pandas as pd

from abm.scenario import Scenario
from analysis.fronts.lattice import LatticeFront
from analysis.fronts.regimes import front_regimes
from analysis.fronts.verdict import smooth_speed
from experiments.bundled import load

LONG_RUN = 40_000  # generations


def part_of_grid(every: int) -> Scenario:
    whole = load("locking-phases")
    axes = {f"sweep.{key}": list(axis)[every // 2 :: every] for key, axis in whole.points.axes.items()}
    return whole.with_settings(axes)


def measure_time() -> None:
    front_regimes(part_of_grid(500), workers=1)  # compiles
    part, began = part_of_grid(8), time.perf_counter()
    table = front_regimes(part, workers=2)
    seconds = time.perf_counter() - began
    print(f"{len(table):,} points in {seconds:.1f} s on two workers.")
    print(f"Extrapolated to a million points: {seconds / len(table) * 1e6 / 60:.0f} minutes.")
    print(table["regime"].value_counts(normalize=True).round(4).to_string())


def measure_accuracy() -> None:
    """Run on the points where an early stop is riskiest: the pushed ones, and those beside another regime."""
    part = part_of_grid(20)
    table = front_regimes(part, workers=1)
    pulled = (table["regime"] == "pulled").to_numpy().reshape(50, 50)
    border = (pulled != np.roll(pulled, 1, axis=0)) | (pulled != np.roll(pulled, -1, axis=0))
    border[[0, -1]] = False
    risky = table[(border.ravel() | (table["regime"] == "pushed")) & (table["regime"] != "undecided")]
    rows = []
    for place, row in risky.iterrows():
        front = LatticeFront.settled(part.at(part.points[place] | {"generations": LONG_RUN // 2}))
        speed = smooth_speed(front.smooth_path(LONG_RUN // 2))
        periods = np.arange(1, 65)
        on_fraction = np.abs(np.rint(speed * periods) / periods - speed).min() < 1e-9
        late = "locked" if on_fraction else "pulled" if speed < row["linear_speed"] else "pushed"
        rows.append({"early": row["regime"], "late": late, "error": abs(row["speed"] - speed)})
    found = pd.DataFrame(rows)
    print(f"Early verdicts against the speed after {LONG_RUN:,} generations:")
    print(pd.crosstab(found["early"], found["late"]).to_string())
    print(found.groupby("early")["error"].agg(["median", "max"]).to_string())


if __name__ == "__main__":
    for name in sys.argv[1:] or ["time", "accuracy"]:
        {"time": measure_time, "accuracy": measure_accuracy}[name]()
