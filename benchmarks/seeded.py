"""Shows whether a change moved any seeded result: `python benchmarks/seeded.py FILE`, before the change and after.

The first call writes a digest of each case to FILE, and later calls list the cases that differ from it. The cases are
the bundled scenarios on every engine that takes them, and small scenarios drawn at random from the keys. Digests
depend on the processor and on the libraries' versions, so they are compared on one machine and not kept.
"""

import hashlib
import json
import random
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from abm import InputError, Scenario
from analysis.engines import simulate
from experiments import bundled_scenarios, load

ENGINES = ("fast", "mesa", "meanfield", "ide", "pde", "ode")
CROWDING = {"kind": "saturating", "half": 20}
VARYING = {"kind": "logistic", "low": 0.2, "high": 4, "midpoint": 20, "steepness": 0.3}
CHOICES: dict[str, list[Any]] = {
    "engine": ["fast", "fast", "fast", "fast", "meanfield", "mesa"],
    "generations": [5, 35],
    "order": ["grow-first", "grow-first", "disperse-first"],
    "landscape.capacity": [30, 30, 6000],
    "landscape.patches": ["open", "open", 9, 1, [5, 4]],
    "landscape.boundary": ["reflecting", "absorbing"],
    "landscape.scale": [1, 2.5],
    "landscape.window": ["off", 3],
    "start": [
        {"kind": "source"},
        {"kind": "step"},
        {"kind": "release", "density": 12},
        {"kind": "release", "density": 12, "at": "edge"},
        {"kind": "block", "density": 5, "half_width": 2},
    ],
    "growth": [
        {"kind": "beverton-holt", "rate": 2.5},
        {"kind": "beverton-holt", "rate": 2.5},
        {"kind": "ricker", "rate": 1.5, "noise": "negative-binomial", "shape": 3},
        {"kind": "piecewise", "rate": 1.1, "threshold": 9, "noise": "binomial"},
    ],
    "dispersal.propensity": [0.5, CROWDING],
    "dispersal.mortality": [0, 0, 0.2],
    "dispersal.adult_weight": [0, 0, 0.5, 1],
    "dispersal.noise": ["multinomial", "multinomial", "multinomial", "none"],
    "dispersal.kernel": [
        *[{"kind": "neighbour"}] * 5,
        {"kind": "table", "weights": [2, 0, 1]},
        {"kind": "random-walk", "steps": 2},
        {"kind": "laplace", "variance": VARYING},
        {"kind": "cauchy", "scale": 0.01},
    ],
    "competition.kind": ["none", "binomial"],
    "types": [None, None, {"propensities": [0.2, 0.6, 1.0], "mutation": 0.1}],
    "environment": [{}, {}, {}, {"propensity_spread": 0.6}, {"rate_spread": 0.5}],
    "front.measure": ["furthest", "furthest", "colonized", "biomass"],
}
DRAWN = 2500


def cases() -> Iterator[tuple[str, Scenario]]:
    for name in bundled_scenarios():
        whole = load(name)
        for engine in ENGINES:
            short = {"engine": engine, "front.burn_in": 0, "generations": 8 if engine == "mesa" else 60}
            try:
                yield f"{name} on {engine}", whole.at({**whole.points[len(whole.points) // 2], **short})
            except InputError:
                continue
    chooser = random.Random(1)
    for _ in range(DRAWN):
        settings = {key: chooser.choice(values) for key, values in CHOICES.items()}
        if settings["engine"] == "mesa" or settings["dispersal.kernel"]["kind"] == "cauchy":
            settings["generations"] = 3
        try:
            yield json.dumps(settings), Scenario.from_dict({}, settings)
        except InputError:
            continue


def digest(scenario: Scenario) -> str:
    found = hashlib.blake2b(digest_size=8)
    for keep in ("fronts", "counts") if scenario.engine in ENGINES[:3] else ("fronts",):
        try:
            outcome = simulate(scenario, range(3 if scenario.stochastic else 1), (1, 2), keep)
        except InputError as error:
            return str(error)
        arrays = [outcome.positions, outcome.speeds, outcome.extinct, outcome.at_wall]
        for array in arrays + ([outcome.counts.boxes, outcome.counts.values] if outcome.counts else []):
            found.update(np.ascontiguousarray(array).tobytes())
    return found.hexdigest()


if __name__ == "__main__":
    path = Path(sys.argv[1])
    if not path.exists():
        path.write_text(json.dumps({name: digest(scenario) for name, scenario in cases()}, indent=0))
        raise SystemExit(0)
    before = json.loads(path.read_text())
    moved = [name for name, scenario in cases() if name in before and digest(scenario) != before[name]]
    print(*moved, f"{len(moved)} of {len(before)} cases moved.", sep="\n")
    raise SystemExit(bool(moved))
