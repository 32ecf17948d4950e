"""How well `fit` finds a front's speed and Df from 20 replicates of 10 generations, and whether it knows when it fails.

Usage: python benchmarks/short_experiments.py inside|outside [EXPERIMENTS [SIMULATIONS [FIRST]]]. The true models are
from inside the family that is searched, or from outside it.
"""

import os
import sys
import time

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import pandas as pd
from laboratories import Laboratory, inside, outside

from analysis import fit
from analysis.parallel import parallel_map

SETS = {"inside": (inside, 40, 200), "outside": (outside, 24, 24)}
SIMULATIONS = 8000
STRUCTURES = ["survivors", "maturing", "evolving"]
WRONG = {"speed": 0.1, "diffusion": 0.5}


def trial(task: tuple[Laboratory, int]) -> pd.DataFrame:
    (laboratory, simulations), began = task, time.process_time()
    result = fit(laboratory.table(), simulations=simulations, seed=laboratory.number, workers=1, ended="extinct")
    rows = result.predictions.assign(name=laboratory.name, kind=laboratory.kind, seconds=time.process_time() - began)
    rows["structured"] = result.mechanisms.set_index("mechanism")["probability"][STRUCTURES].max() > 0.9
    true = rows["quantity"].map(laboratory.truth())
    rows["error"], rows["width"] = rows["median"] / true - 1, (rows["high"] - rows["low"]) / true
    rows["covered"] = (rows["low"] <= true) & (true <= rows["high"])
    missed = ~rows["covered"] & (rows["error"].abs() > rows["quantity"].map(WRONG))
    rows["confidently wrong"] = (rows["status"] == "ok") & (missed | true.isna())
    shown = rows[["name", "quantity", "status", "error", "width", "covered", "confidently wrong"]]
    print(shown.round(3).to_string(header=False, index=False), result.best)
    print(*(f"    {note}" for note in rows.query("status != 'ok'")["note"].unique()), sep="\n", flush=True)
    return rows


def main(which: str, *numbers: int) -> None:
    make, count, first = SETS[which]
    count, simulations, first = [*numbers, *(count, SIMULATIONS, first)[len(numbers) :]]
    rows = pd.concat(parallel_map(trial, [(make(number), simulations) for number in range(first, first + count)]))
    each = rows.groupby("name").agg(ok=("status", lambda own: (own == "ok").all()), wrong=("confidently wrong", "any"))
    print(
        f"{count} experiments, {rows['seconds'].mean():.0f} s of CPU each. Both numbers are ok in {each['ok'].sum()}."
    )
    print(f"Confidently wrong: {list(each.index[each['wrong']])}")
    print(f"Ages or evolution have a probability over 0.9: {list(rows.query('structured')['name'].unique())}")
    print(pd.crosstab([rows["quantity"], rows["kind"]], rows["status"]))
    for name, own in rows.dropna(subset="error").groupby("quantity"):
        errors = own["error"]
        print(
            f"{name}: error {np.sqrt(np.square(errors).mean()):.1%} (root mean square), median size "
            f"{errors.abs().median():.1%}, mean {errors.mean():+.1%}, covered in {own['covered'].sum()} of {len(own)}, "
            f"median width {own['width'].median():.0%}"
        )


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
