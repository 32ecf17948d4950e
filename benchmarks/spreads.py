"""How often glmm's tests of scatter, of groups and of definitions raise a false alarm at 5%, and find a true effect.

Usage: python benchmarks/spreads.py [scatter] [groups] [definitions]
"""

import os
import sys
from itertools import product

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import numpy as np
import pandas as pd

from abm import Scenario
from analysis.engines import simulate
from analysis.tables.reading import read_counts
from analysis.treatments.contrasts import BlockDesign, contrasts_of
from analysis.treatments.definitions import definitions_of, disagreements
from analysis.treatments.groups import independent
from analysis.treatments.permutation import treatments_p
from analysis.treatments.spreads import Sample, ratio_of, spreads_of

TRIALS, TABLES = 2000, 400
SIZES = [(4, 4), (5, 20), (10, 10), (8, 30), (20, 20), (20, 80)]
GROUPS = [((4, 4), 5), ((3, 9), 4), ((8, 8), 3)]  # in each treatment, and the most replicates in one
SHAPES = {
    "normal": lambda draw, size: draw.normal(size=size),
    "exponential": lambda draw, size: draw.exponential(size=size) - 1,
    "log-normal": lambda draw, size: (
        (draw.lognormal(0, 0.8, size) - np.exp(0.32)) / np.sqrt(np.exp(0.64) * np.expm1(0.64))
    ),
    "whole patches": lambda draw, size: (draw.poisson(2, size) - 2) / np.sqrt(2),
}
WASPS = {"generations": 8, "landscape": {"capacity": 100}, "start": {"kind": "release", "density": 20, "at": "edge"}}
WASPS |= {"growth": {"kind": "beverton-holt", "rate": 3}, "dispersal": {"kernel": {"kind": "laplace", "variance": 1}}}


def share(found: list[bool]) -> str:
    return f"{np.mean(found):.1%}"


def of_scatter() -> None:
    draw = np.random.default_rng(1)
    print("shape, replicates: false alarms; power at twice the sd; then the coverage of the first's sd, and of its cv")
    for name, shape in SHAPES.items():
        for sizes in SIZES:
            pairs = [[Sample(5 + shape(draw, size)) for size in sizes] for _ in range(TRIALS)]
            ps = [[ratio_of(one, two._replace(fronts=times * two.fronts))[3] for one, two in pairs] for times in (1, 2)]
            rows = spreads_of({str(number): one for number, (one, _) in enumerate(pairs)}).dropna(subset="sd_low")
            held = [rows[f"{of}_low"].le(true) & rows[f"{of}_high"].ge(true) for of, true in (("sd", 1), ("cv", 0.2))]
            print(name, sizes, *(share(np.array(own) <= 0.05) for own in ps), *map(share, held), flush=True)


def of_groups() -> None:
    """Some of the variance lies between groups, and both parts are exponential."""
    draw = np.random.default_rng(2)
    print("groups, test: false alarms, and power at a difference of 1.5 sd or at twice the sd")
    for (sizes, most), between in product(GROUPS, (0.5, 0.9)):
        found: dict[str, list[list[float]]] = {}
        for _ in range(TRIALS // 2):
            group = np.repeat(np.arange(sum(sizes)), draw.integers(2, most + 1, sum(sizes)))
            second, shape = group >= sizes[0], SHAPES["exponential"]
            values = shape(draw, sum(sizes))[group] * between**0.5 + shape(draw, len(group)) * (1 - between) ** 0.5
            table = pd.DataFrame({"treatment": second, "block": "1", "group": group})
            for name, own in (("counting groups", table), ("counting replicates", table.drop(columns="group"))):
                units = [independent(values + shift * second, own) for shift in (0, 1.5)]
                counts = (group[~second], group[second]) if "group" in own else (None, None)
                ps = {
                    "pair": [contrasts_of(one.speeds, BlockDesign(*one[1:]))["p"][0] for one in units],
                    "permutation": [treatments_p(*one, 199, draw) for one in units],
                    "scatter": [
                        ratio_of(Sample(values[~second], counts[0]), Sample(times * values[second], counts[1]))[3]
                        for times in (1, 2)
                    ],
                }
                for test, pair in ps.items():
                    found.setdefault(f"{test}, {name}", []).append(pair)
        for test, rows in found.items():
            print(sizes, between, test, *map(share, np.transpose(rows) <= 0.05), flush=True)


def of_definitions() -> None:
    """Simulated counts of 8 and 24 replicates. A poorer habitat leaves the furthest individual nearly as it is."""
    for words, keys in (("no effect", {}), ("capacity 40 and not 100", {"landscape.capacity": 40})):
        said, scattered = [], []
        for number in range(TABLES):
            parts = []
            for name, own, size in (("A", {}, 8), ("B", keys, 24)):
                counts = simulate(Scenario.from_dict(WASPS, own), range(size), (number, size), "counts").counts
                cells = dict(zip(("replicate", "generation", "patch"), counts.cells(), strict=False))
                parts.append(pd.DataFrame({"treatment": name, **cells, "count": counts.values.sum(axis=1)}))
            seen = read_counts(pd.concat(parts))
            unlike = disagreements(definitions_of(seen, np.arange(32), from_release=False), "furthest", 0)
            said.append(any(one.sure for one in unlike))
            last = seen.paths("furthest")[:, 1, -1]
            scattered.append(ratio_of(Sample(last[:8]), Sample(last[8:]))[3] <= 0.05)
        print(f"{words}: the definitions disagree in {share(said)}, and the scatter differs in {share(scattered)}")


PARTS = {"scatter": of_scatter, "groups": of_groups, "definitions": of_definitions}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
