"""How far a search depends on its seed: `python benchmarks/three_seeds.py TABLE [COUNT_COLUMN [COLUMN=VALUE]]`."""

import sys
import time

import pandas as pd

from analysis import fit


def main(table: str, count: str | None = None, where: str | None = None) -> None:
    reading = {"count": count, "where": dict([where.split("=", 1)]) if where else None}
    medians, mechanisms = {}, {}
    for seed in (1, 2, 3):
        began = time.perf_counter()
        result = fit(table, seed=seed, **{name: value for name, value in reading.items() if value})
        print(f"Seed {seed}, {time.perf_counter() - began:.0f} s: {result.best}")
        print(result.predictions.drop(columns="note").round(3), flush=True)
        medians[seed] = result.predictions.set_index(["treatment", "quantity"])["median"]
        mechanisms[seed] = result.mechanisms.set_index("mechanism")["probability"]
    found, chances = pd.DataFrame(medians), pd.DataFrame(mechanisms)
    print("The greatest median over the least:", (found.max(axis=1) / found.min(axis=1)).round(3), sep="\n")
    print(chances.assign(moves=chances.max(axis=1) - chances.min(axis=1)).round(2))


if __name__ == "__main__":
    main(*sys.argv[1:])
