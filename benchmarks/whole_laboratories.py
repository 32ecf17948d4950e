"""How well `fit` does with assays, a competitor, evolution and survivors, on simulated experiments with a known truth.

Usage: python benchmarks/whole_laboratories.py KIND [EXPERIMENTS [FIRST]], where KIND is one of `KINDS`.
"""

import math
import os
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import pandas as pd
from laboratories import BASE, Laboratory, inside

from abm import Scenario
from abm.scenario.model import OneBout
from analysis import fit
from analysis.engines import simulate
from analysis.parallel import parallel_map

SIMULATIONS, FORECAST = 4000, 15
ASSAYS = """
[table.growth]
kind = "pairs"
file = "pairs.csv"
before = "parents"
after = "offspring"

[table.moves]
kind = "dispersal"
file = "releases.csv"
origin = 0
"""


def counts_of(scenario: Scenario, replicates: int, stream: tuple[int, int]) -> pd.DataFrame:
    counts = simulate(scenario, range(replicates), stream, "counts").counts
    table = pd.DataFrame(dict(zip(("replicate", "generation", "patch"), counts.cells(), strict=False)))
    table["count"] = counts.values.sum(axis=1).astype(int)
    return table.query("count > 0") if counts.competitor is None else table.assign(rival=counts.competitor.astype(int))


def fitted(table: Any, number: int, simulations: int = SIMULATIONS, **given: Any) -> Any:
    return fit(table, simulations=simulations, seed=number, workers=1, **given)


def scored(name: str, row: Any, true: float, ends: tuple[str, str, str] = ("median", "low", "high")) -> dict[str, Any]:
    median, low, high = (row[one] for one in ends)
    return {f"{name} error": median / true - 1, f"{name} covered": low <= true <= high}


def predicted(result: Any, laboratory: Laboratory, treatment: str | None = None) -> dict[str, Any]:
    rows = result.predictions if treatment is None else result.predictions.query("treatment == @treatment")
    rows, found = rows.set_index("quantity"), {}
    for name, true in laboratory.truth().items():
        found |= scored(name, rows.loc[name], true) | {f"{name} ok": rows.loc[name, "status"] == "ok"}
    return found


def estimated(result: Any, key: str, true: float) -> dict[str, Any]:
    rows = result.estimates.query("scenario == @result.best and key == @key")
    return scored(key, rows.iloc[0], true) if len(rows) else {f"{key} covered": False}


def chances(result: Any, *names: str) -> dict[str, float]:
    return result.mechanisms.set_index("mechanism")["probability"][list(names)].to_dict()


def pilot(number: int) -> pd.DataFrame:
    return counts_of(inside(number).scenario.at({"generations": 4}), 4, (number, 3))


def with_assays(number: int, spread: pd.DataFrame | None, restless: bool = False) -> Any:
    """60 closed patches and 30 releases, and perhaps a table of `spread`."""
    keys, pairs, releases = inside(number).keys | {"generations": 1}, [], []
    capacity = keys["landscape.capacity"]
    for size in np.geomspace(2, 2 * capacity, 6).round().astype(int).tolist():
        closed = Scenario.from_dict(BASE, keys | {"start.density": size, "landscape.patches": 1})
        young = simulate(closed, range(10), (number, 10 + size), "counts").counts.dense(0, 0)[:, -1, 0]
        pairs.append(pd.DataFrame({"parents": size, "offspring": young.astype(int)}))
    if restless:  # Three times the variance of a move, or of the chance of leaving where moves have one length.
        of = "propensity" if keys["dispersal.kernel"]["kind"] == "neighbour" else "kernel"
        keys["factor.restless"] = {"of": of, "kind": "schedule", "values": [3]}
    for size in (round(capacity * share) for share in (0.15, 0.5, 1.5)):
        moved = counts_of(OneBout.from_dict(BASE, keys | {"start.density": size}), 10, (number, 5000 + size))
        releases.append(
            moved.query("generation == 1").assign(replicate=lambda one, at=size: one["replicate"] + 10 * at)
        )
    with tempfile.TemporaryDirectory() as scratch:
        pd.concat(pairs).to_csv(Path(scratch, "pairs.csv"), index=False)
        pd.concat(releases).drop(columns="generation").to_csv(Path(scratch, "releases.csv"), index=False)
        if spread is not None:
            spread.to_csv(Path(scratch, "spread.csv"), index=False)
        (path := Path(scratch, "all.toml")).write_text(
            '[table.spread]\nfile = "spread.csv"\nended = "extinct"\n' * (spread is not None) + ASSAYS
        )
        return fitted(path, number)


def assays(number: int) -> dict[str, Any]:
    return predicted(with_assays(number, None), inside(number))


def together(number: int) -> dict[str, Any]:
    both, alone = with_assays(number, pilot(number)), fitted(pilot(number), number, ended="extinct")
    widths = [np.ptp(one.predictions[["low", "high"]].iloc[0]) for one in (both, alone)]
    found = {"width of the speed, beside the pilot's": widths[0] / widths[1]}
    return predicted(both, inside(number)) | found | {"a clash": both.tables["agreement_p"].min() <= 0.01}


def clash(number: int) -> dict[str, Any]:
    """Beside 20 replicates of 10 generations."""
    return clashing(with_assays(number, counts_of(inside(number).scenario, 20, (number, 3)), restless=True))


def pilot_clash(number: int) -> dict[str, Any]:
    return clashing(with_assays(number, pilot(number), restless=True))


def clashing(result: Any) -> dict[str, Any]:
    return {"a clash": result.tables.set_index("table")["agreement_p"]["moves"] <= 0.01}


def organism(number: int) -> tuple[Callable[[float, float], float], dict[str, Any]]:
    """A drawer of values, and the keys of a plain organism that is released at the edge of a row."""
    generator = np.random.default_rng([10, number])

    def between(low: float, high: float) -> float:
        return float(f"{np.exp(generator.uniform(np.log(low), np.log(high))):.3g}")

    rate, (kind, width) = between(2, 4), [("random-walk", "steps"), ("laplace", "variance")][number // 2 % 2]
    keys: dict[str, Any] = {"landscape.capacity": between(50, 150), "start.at": "edge"}
    keys["growth"] = {"kind": "ricker", "rate": math.log(rate)} if number % 2 else {**BASE["growth"], "rate": rate}
    keys["dispersal.kernel"] = {"kind": kind, width: between(0.5, 1.2)}
    if generator.random() < 0.4:
        keys |= {"growth.noise": "negative-binomial", "growth.shape": between(10, 40)}
    return between, keys


def contest(number: int) -> dict[str, Any]:
    """Ten replicates alone, and ten into a resident."""
    between, keys = organism(number)
    capacity = round(keys["landscape.capacity"] * between(0.7, 1.4))
    crowds = round(between(0.3, 0.65) * keys["landscape.capacity"] / capacity, 3)
    resident = {"capacity": capacity, "growth": {**keys["growth"], "rate": keys["growth"]["rate"] * between(0.8, 1.3)}}
    resident |= {"dispersal": {"propensity": between(0.1, 0.4)}, "start": {"from": 3}}
    keys["competitor"] = resident | {"crowds": crowds, "crowded_by": between(0.5, 1.2)}
    laboratory = Laboratory("", "contest", number, keys, 1)
    row = laboratory.scenario.at({"landscape.patches": 25})
    table = pd.concat(
        counts_of(row.at({"competitor.start.density": density}), 10, (number, density)).assign(treatment=name)
        for name, density in (("alone", 0), ("against", capacity))
    )
    result = fitted(table, number, competitor="rival")
    return predicted(result, laboratory, "against") | estimated(result, "competitor.crowds", crowds)


def evolving(number: int) -> dict[str, Any]:
    """Ten replicates that evolve, and ten that are shuffled."""
    between, keys = organism(number)
    keys["trait"] = {"of": "kernel", "sd": between(0.45, 0.8), "heritability": between(0.3, 0.7)}
    keys["landscape.capacity"] /= 2
    own = {"evolving": {}, "shuffled": {"protocol.shuffle": True}}
    scenarios = {name: Scenario.from_dict(BASE, keys | more) for name, more in own.items()}
    table = pd.concat(counts_of(one, 10, (number, 2)).assign(treatment=name) for name, one in scenarios.items())
    told = {"treatments": {"shuffled": own["shuffled"]}, "forecast": FORECAST, "ended": "extinct"}
    result = fitted(table, number, 16_000, **told)  # the default size, since a small search can miss evolution
    found = chances(result, "evolving") | estimated(result, "trait.heritability", keys["trait"]["heritability"])
    for row in result.forecast.query("generation == @FORECAST").to_dict("records"):
        longer = scenarios[row["treatment"]].at({"generations": FORECAST})
        true = simulate(longer, range(1000), (number, 4), "fronts").positions[:, 0, -1].mean()
        found |= scored(f"{row['treatment']} front", row, true, ("front", "front_low", "front_high"))
    return found


def lasting(number: int) -> dict[str, Any]:
    """Adults survive, and in half of the experiments only they move. In every third they have few young."""
    between, keys = organism(number)
    keys |= {"ages.transitions": between(0.4, 0.85), "ages.newborn_mobility": number // 4 % 2}
    keys |= {"ages.fecundities": [1 - keys["ages.transitions"]]} if number % 3 == 0 else {}
    laboratory = Laboratory("", "lasting", number, keys, 1)
    result = fitted(laboratory.table(), number, ended="extinct")
    return predicted(result, laboratory) | chances(result, "survivors", "evolving")


KINDS = {one.__name__: one for one in (assays, together, clash, pilot_clash, contest, evolving, lasting)}


def trial(task: tuple[str, int]) -> dict[str, Any]:
    began = time.process_time()
    found = KINDS[task[0]](task[1]) | {"seconds of CPU": time.process_time() - began}
    print(*task, {name: round(float(one), 3) for name, one in found.items()}, flush=True)
    return found


def main(kind: str, count: int = 10, first: int = 400) -> None:
    rows = pd.DataFrame(parallel_map(trial, [(kind, number) for number in range(first, first + count)]))
    for name, own in rows.items():
        if own.dtype == bool:
            print(f"{name}: {own.sum()} of {count}")
        elif name.endswith("error"):
            size = np.sqrt(np.square(own).mean())
            print(f"{name}: {size:.1%} (root mean square), from {own.min():+.1%} to {own.max():+.1%}, in {own.count()}")
        else:
            print(f"{name}: median {own.median():.2f}, from {own.min():.2f} to {own.max():.2f}")


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))
