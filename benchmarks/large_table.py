"""`patchwave counts` on ten million rows of CSV: `python benchmarks/large_table.py`."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pyarrow
import pyarrow.csv

REPLICATES, GENERATIONS, PATCHES = 5000, 40, 50


def main() -> None:
    replicate, generation, patch = np.indices((REPLICATES, GENERATIONS, PATCHES)).reshape(3, -1)
    count = (1 + np.random.default_rng(1).poisson(100, len(patch))) * (patch <= generation)
    table = {"treatment": replicate % 2, "replicate": replicate, "generation": generation, "patch": patch}
    with tempfile.TemporaryDirectory() as folder:
        path, output = Path(folder, "counts.csv"), Path(folder, "out")
        pyarrow.csv.write_csv(pyarrow.table({**table, "count": count}), path)
        command = [sys.executable, "-c", "from experiments.cli import main; main()", "counts", path, "-o", output]
        began, memory = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=subprocess.DEVNULL)
        while process.poll() is None:
            memory = max(memory, process.memory_info().rss)
            time.sleep(0.02)
        print(f"{len(count):,} rows: {time.perf_counter() - began:.1f} s, {memory / 1e9:.1f} GB")
        fronts = pd.read_csv(output / "fronts.csv")
        assert len(fronts) == REPLICATES * GENERATIONS and (fronts["furthest"] == fronts["generation"]).all()


if __name__ == "__main__":
    main()
