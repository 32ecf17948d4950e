"""How well `fit` finds a front's speed and Df from 20 replicates of 10 generations, with no scenario.

Each experiment is simulated from a model drawn from the family, whose true speed and Df come from a long run that
`diffusion` measures with no window. Usage: python benchmarks/short_experiments.py [EXPERIMENTS [SIMULATIONS [FIRST]]].
With `outside` as the only argument, the models are from outside the family.
"""

import os
import sys
import time

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import pandas as pd

from abm import Scenario
from abm.lab import Lab
from analysis import fit, front_diffusion
from analysis.engines import simulate
from analysis.parallel import parallel_map

REPLICATES, GENERATIONS, BLOCKS = 20, 10, 4
BASE = {"generations": GENERATIONS, "front": {"threshold": 0}, "landscape": {"capacity": 100}}
BASE |= {"start": {"kind": "release", "density": 30}, "growth": {"kind": "beverton-holt", "rate": 3}}
OUTSIDE = {
    "growth of Hill's form": {
        "growth": {"kind": "hill", "maximum": 110, "constant": 100, "exponent": 1.5},
        "dispersal.propensity": 0.4,
    },
    "a normal kernel, with deaths on the way": {
        "dispersal": {"kernel": {"kind": "normal", "variance": 2}, "propensity": 0.6, "mortality": 0.3}
    },
    "dispersal that evolves": {
        "types.propensities": [0.1, 0.9],
        "types.shares": [4, 1],
        "dispersal.kernel": {"kind": "random-walk", "steps": 1},
    },
}


def drawn_model(number: int) -> dict[str, object]:
    generator = np.random.default_rng([7, number])

    def between(low: float, high: float) -> float:
        return float(f"{np.exp(generator.uniform(np.log(low), np.log(high))):.3g}")

    capacity, rate = between(60, 400), between(2, 5)
    keys: dict[str, object] = {
        "landscape.capacity": capacity,
        "growth.rate": rate,
        "start.at": ["edge", "centre"][number % 2],
    }
    if generator.random() < 0.5:
        keys |= {"growth.kind": "ricker", "growth.rate": float(np.log(rate))}
    kernel, crowded = ["neighbour", "random-walk", "laplace"][number % 3], generator.random() < 0.4
    widths = {"random-walk": {"steps": between(0.4, 2)}, "laplace": {"variance": between(0.4, 2)}}
    keys["dispersal.kernel"] = {"kind": kernel, **widths.get(kernel, {})}
    if crowded:
        keys["dispersal.propensity"] = {"kind": "saturating", "half": capacity * between(0.3, 2)}
    elif kernel == "neighbour":
        keys["dispersal.propensity"] = between(0.15, 0.5)
    weather = {"of": "births", "kind": "random", "sd": between(0.1, 0.25), "by": ["generation"]}
    for chance, more in (
        (0.25, {"sexes.mate_half": between(1, 3)}),
        (0.25, {"sexes.female_share": 0.5}),
        (0.3, {"growth.individual_shape": between(0.5, 3)}),
        (0.4, {"growth.noise": "negative-binomial", "growth.shape": between(8, 40)}),
        (0.35, {"factor.weather": weather | {"shared": str(generator.choice(["block", "replicate"]))}}),
        (0.3, {"dispersal.concentration": between(2, 20)}),
    ):
        keys |= more if generator.random() < chance else {}
    if generator.random() < 0.15:
        keys |= {"growth.kind": "linear", "growth.rate": rate, "competition.kind": "binomial"}
    return keys


def trial(task: tuple[int, dict[str, object], int]) -> dict[str, object]:
    number, keys, simulations = task
    scenario, blocks = Scenario.from_dict(BASE, keys), np.arange(REPLICATES) % BLOCKS
    lab = Lab((number, 1), np.zeros(REPLICATES, dtype=int), blocks)
    counts = simulate(scenario, range(REPLICATES), (number, 2), "counts", lab=lab).counts
    replicate, generation, patch, _ = counts.cells()
    table = {"block": blocks[replicate], "replicate": replicate, "generation": generation, "patch": patch}
    table = pd.DataFrame({**table, "count": counts.values.sum(axis=1)}).query("count > 0")
    began = time.process_time()
    result = fit(table, simulations=simulations, seed=number, workers=1, ended="extinct")
    seconds = time.process_time() - began
    long = {"start": {"kind": "source"}, "generations": 400, "front.burn_in": 100, "seed": number}
    long["replicates"] = 300 if "dispersal.concentration" in keys else 600
    truth = front_diffusion(scenario.with_settings(long), workers=1).iloc[0]
    row = {"number": number, "model": result.best, "fits": result.models["fits"].any(), "seconds": seconds}
    for one in result.predictions.itertuples():
        true = truth[one.quantity]
        row |= {f"{one.quantity} error": one.median / true - 1, f"{one.quantity} covered": one.low <= true <= one.high}
        row[f"{one.quantity} width"] = (one.high - one.low) / true
    print(keys, {key: round(value, 3) if isinstance(value, float) else value for key, value in row.items()}, flush=True)
    return row


if __name__ == "__main__":
    if sys.argv[1:] == ["outside"]:
        tasks = [(number, keys, 12_000) for number, keys in enumerate(OUTSIDE.values())]
    else:
        count, simulations, first = [*map(int, sys.argv[1:]), *(30, 12_000, 200)[len(sys.argv) - 1 :]]
        tasks = [(number, drawn_model(number), simulations) for number in range(first, first + count)]
    rows = pd.DataFrame(parallel_map(trial, tasks))
    print(f"{len(rows)} experiments; a model fits in {rows['fits'].sum()}; {rows['seconds'].mean():.0f} s of CPU each")
    for name in ("speed", "diffusion"):
        errors = rows[f"{name} error"]
        print(
            f"{name}: error {np.sqrt(np.square(errors).mean()):.1%} (root mean square), bias {errors.mean():+.1%}, "
            f"covered in {rows[f'{name} covered'].sum()}, median width {rows[f'{name} width'].median():.0%}"
        )
