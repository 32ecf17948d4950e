"""The time and memory of a study on an invented map of 500 × 500 cells: 100 replicates of 100 generations."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

SCENARIO = """generations = 100
replicates = 100
seed = 1
landscape.capacity = 100
start = { kind = "release", density = 50 }
growth = { kind = "beverton-holt", rate = 3 }
dispersal = { propensity = 0.5, kernel = { kind = "normal", variance = 2 } }
factor.habitat = { of = "births", kind = "map", file = "500.csv" }
"""
CASES = {
    "normal": [],
    "random-walk": ["dispersal.kernel={kind='random-walk', steps=4}"],
    "laplace": ["dispersal.kernel.kind=laplace"],
    "neighbour": ["dispersal.kernel={kind='neighbour'}"],
    "larger": ["dispersal.kernel={kind='neighbour'}", "factor.habitat.file=2000.csv"],
    "cauchy": ["dispersal.kernel={kind='cauchy', scale=0.3}", "replicates=10"],
}


def measure(folder: Path, settings: list[str]) -> str:
    sets = [word for setting in settings for word in ("--set", setting)]
    command = [str(Path(sys.executable).with_name("patchwave")), "run", "map.toml", *sets, "-o", "out", "--force"]
    subprocess.run([*command, "--set", "generations=1"], cwd=folder, check=True, capture_output=True)  # It compiles.
    began, child = (
        time.monotonic(),
        subprocess.Popen(command, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL),
    )
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    seconds, cells = time.monotonic() - began, pd.read_parquet(folder / "out/arrival.parquet")["reached"].sum()
    return f"{cells:,.0f} cells reached, {seconds:.0f} s, {usage.ru_maxrss / 1000:.0f} MB"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "map.toml").write_text(SCENARIO)
        for size in (500, 2000):
            y, x = np.mgrid[:size, :size] - size // 2
            np.savetxt(Path(scratch, f"{size}.csv"), 0.8 + 0.2 * np.cos(x / 15) * np.cos(y / 11), "%.2f", ",")
        for name in sys.argv[1:] or CASES:
            print(f"{name}: {measure(Path(scratch), CASES[name])}", flush=True)
