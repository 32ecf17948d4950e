"""Simulated laboratory experiments with a known truth, for the benchmarks of `fit`.

`inside(number)` is drawn from the family of models that `fit` tries, and `outside(number)` departs from it in one of
the `KINDS` of ways. A table has 20 replicates of 10 generations, and is to be fitted with `ended="extinct"`.
A truth takes seconds, and is kept in the folder patchwave-truths among the temporary files: empty it after changing
the engine or `front_diffusion`.
"""

import hashlib
import json
import math
import os
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm import Scenario
from abm.lab import Lab
from analysis import front_diffusion
from analysis.engines import simulate

REPLICATES, GENERATIONS, BLOCKS = 20, 10, 4
BASE = {"generations": GENERATIONS, "front": {"threshold": 0}, "landscape": {"capacity": 100}}
BASE |= {"start": {"kind": "release", "density": 30}, "growth": {"kind": "beverton-holt", "rate": 3}}
KINDS = ("gradient", "barrier", "trend", "competitor", "evolution", "ages", "miscounts", "fat tails")
TRUTHS = Path(tempfile.gettempdir()) / "patchwave-truths"


class Laboratory(NamedTuple):
    """One experiment. `keys` are dotted settings on `BASE`, and `number` is the seed."""

    name: str
    kind: str
    number: int
    keys: dict[str, Any]
    blocks: int

    @property
    def scenario(self) -> Scenario:
        return Scenario.from_dict(BASE, self.keys)

    def table(self) -> pd.DataFrame:
        """What the lab records: whole counts above 0, of the focal species and the counted ages."""
        blocks = np.arange(REPLICATES) % self.blocks
        lab = Lab((self.number, 1), np.zeros(REPLICATES, dtype=int), blocks)
        counts = simulate(self.scenario, range(REPLICATES), (self.number, 2), "counts", lab=lab).counts
        replicate, generation, patch, _ = counts.cells()
        table = {"block": blocks[replicate], "replicate": replicate, "generation": generation, "patch": patch}
        table = pd.DataFrame({**table, "count": np.rint(counts.values.sum(axis=1)).astype(int)}).query("count > 0")
        if self.kind == "miscounts" and "census" not in self.keys:  # No scenario makes stray records.
            generator = np.random.default_rng([9, self.number])
            tips = table.query("generation > 2").groupby(["replicate", "generation"]).tail(1)
            strays = tips.sample(generator.integers(3, 9), random_state=generator)
            ahead = generator.integers(5, 16, len(strays))
            table = pd.concat([table, strays.assign(patch=strays["patch"] + ahead, count=1)])
        return table.sort_values(["replicate", "generation", "patch"], ignore_index=True)

    def truth(self) -> dict[str, float]:
        """The furthest individual's settled speed and Df on the ground far ahead. Both are NaN if it never settles."""
        if self.kind in ("gradient", "trend") or "trait" in self.keys or self.scenario.focal.kernel.kind == "cauchy":
            return {"speed": math.nan, "diffusion": math.nan}
        long = self._long_run()
        path = TRUTHS / f"{hashlib.sha256(f'{long.to_toml()}{self.keys}'.encode()).hexdigest()[:24]}.json"
        if not path.exists():
            row = front_diffusion(long, workers=1).iloc[0]
            if not (row["speed"] > 0 and row["diffusion"] > 0):
                raise RuntimeError(f"{self.name} should settle, but its long run is {row['status']}: {row['note']}")
            TRUTHS.mkdir(exist_ok=True)
            draft = path.with_suffix(f".{os.getpid()}")  # Another process may be reading.
            draft.write_text(json.dumps(row.to_dict()))
            draft.replace(path)
        row = json.loads(path.read_text())
        return {"speed": row["speed"], "diffusion": row["diffusion"]}

    def _long_run(self) -> Scenario:
        """The front far ahead, counted exactly: past a band, or where poor ground or the fastest type is all."""
        keys = {key: value for key, value in self.keys.items() if key not in ("census", "ages.counted", "types")}
        if (zone := keys.pop("factor.barrier", None)) and zone["to"] == math.inf:
            keys["factor.ground"] = {"of": zone["of"], "kind": "schedule", "values": [zone["inside"]]}
        long = {"start": {"kind": "source"}, "generations": 400, "front.burn_in": 100, "seed": self.number}
        costly = "dispersal.concentration" in keys or "factor.weather" in keys
        long |= {"replicates": 300 if costly else 600, "landscape.window": 30}
        return Scenario.from_dict(BASE, keys).with_settings(long)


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


def inside(number: int) -> Laboratory:
    return Laboratory(f"family {number}", "family", number, drawn_model(number), 1 if number // 2 % 2 else BLOCKS)


def outside(number: int) -> Laboratory:
    """The kinds come in turn, and each time that one comes round it takes the next of its forms."""
    generator = np.random.default_rng([8, number])
    turn, kind = number // len(KINDS), KINDS[number % len(KINDS)]

    def between(low: float, high: float) -> float:
        return float(f"{np.exp(generator.uniform(np.log(low), np.log(high))):.3g}")

    capacity, rate, ricker = between(60, 400), between(2, 5), generator.random() < 0.5
    one_way = kind in ("gradient", "barrier", "competitor") or generator.random() < 0.5
    keys: dict[str, Any] = {"landscape.capacity": capacity, "start.at": "edge" if one_way else "centre"}
    keys |= {"growth.kind": "ricker", "growth.rate": round(math.log(rate), 3)} if ricker else {"growth.rate": rate}
    kernel = str(generator.choice(["neighbour", "random-walk", "laplace"]))
    if kernel == "neighbour":
        moves, variance = "propensity", between(0.12, 0.35)
        keys["dispersal.propensity"] = variance
    else:
        moves, variance = "kernel", between(0.5, 2)
        keys["dispersal.kernel"] = {"kind": kernel, "steps" if kernel == "random-walk" else "variance": variance}
    blocks, noise = int(generator.choice([1, BLOCKS])), generator.random()
    if noise < 0.25:
        keys |= {"growth.noise": "negative-binomial", "growth.shape": between(8, 40)}
    elif noise < 0.5:
        weather = {"of": "births", "kind": "random", "sd": between(0.1, 0.25), "by": ["generation"], "shared": "block"}
        keys["factor.weather"], blocks = weather, 1

    # A speed goes roughly as √(variance · ln rate). Departures are sized by what they multiply that product by.
    speed = 0.85 * math.sqrt(2 * variance * math.log(rate))
    slower, faster = between(0.3, 0.55), between(1.7, 2.4)
    change = slower if kind == "barrier" or generator.random() < 0.5 else faster
    by = {"births": round(min(rate ** (change - 1), 2.5), 3), moves: change}
    if kind == "gradient":
        of = ["births", moves][turn % 2]
        values = [round(by[of] ** min(patch / (speed * GENERATIONS), 3), 4) for patch in range(100)]
        keys["factor.gradient"] = {"of": of, "kind": "pattern", "values": values}
    elif kind == "barrier":
        first, width = max(round(speed * between(3, 4.5)), 3), max(round(speed * between(2.5, 4)), 2)
        ground = {"to": first + width - 1, "inside": round(between(0.3, 0.8) / rate, 3)}
        ground = ground if turn % 2 else {"to": math.inf, "inside": by["births"]}
        keys["factor.barrier"] = {"of": "births", "kind": "zone", "from": first, "outside": 1, **ground}
    elif kind == "trend":
        of = [moves, "births"][turn % 2]
        values = np.linspace(1, by[of], GENERATIONS).round(4).tolist()
        keys["factor.trend"] = {"of": of, "kind": "schedule", "values": values}
    elif kind == "competitor":
        crowds = 1 - slower if ricker else (rate ** (1 - slower) - 1) / (rate - 1)
        resident = {"capacity": capacity, "growth": BASE["growth"], "start": {"from": int(generator.integers(2, 5))}}
        keys["competitor"] = resident | {"crowds": round(crowds, 3), "crowded_by": between(0.5, 1.2)}
    elif kind == "evolution" and turn % 2:
        keys["types"] = {"propensities": [between(0.1, 0.3), 1], "shares": [between(2, 5), 1]}
    elif kind == "evolution":
        sd = between(0.6, 1) if kernel == "neighbour" else between(0.35, 0.6)
        keys["trait"] = {"of": moves, "sd": sd, "heritability": between(0.4, 0.8)}
    elif kind == "ages" and turn % 2:
        keys["ages.transitions"] = [[0, 0], [between(0.7, 0.95), between(0.4, 0.7)]]
        keys |= {"ages.fecundities": [0, 1], "ages.counted": [0, 1]}
    elif kind == "ages":
        keys |= {"ages.transitions": between(0.6, 0.9), "ages.mobility": [between(0.7, 1)]}
    elif kind == "miscounts" and turn % 3 != 1:
        keys["census"] = {"detection": between(0.5, 0.8), "error": between(0.2, 0.5) if turn % 3 else 0}
    elif kind == "fat tails" and turn % 3 == 1:
        # Few must move, and the row must end, or some jump would be of thousands of patches.
        keys |= {"landscape.capacity": between(60, 100), "landscape.patches": 301, "landscape.boundary": "absorbing"}
        keys |= {"dispersal.kernel": {"kind": "cauchy", "scale": 0.2}, "dispersal.propensity": between(0.05, 0.09)}
    elif kind == "fat tails":
        leaving, longest, jumpers = between(0.25, 0.6), int(generator.integers(8, 16)), between(0.1, 0.4)
        rare = float(f"{jumpers / (capacity * leaving * (longest - 2)):.3g}")  # A full patch sends `jumpers` far.
        keys["dispersal.kernel"] = {"kind": "table", "weights": [0.9, 0.1] + [rare] * (longest - 2)}
        keys["dispersal.propensity"] = leaving
    return Laboratory(f"{kind} {number}", kind, number, keys, blocks)
