"""How long `predict` and `explain` take as whole commands, on the tutorial's fit or on the folder that is given."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

TABLE = Path(__file__).resolve().parents[1] / "data/simulated-microcosm.csv"

with tempfile.TemporaryDirectory() as scratch:
    fit = sys.argv[1] if sys.argv[1:] else f"{scratch}/fit"
    commands = [["fit", TABLE, "--seed", "1"]] * (not sys.argv[1:])
    for words in (*commands, ["predict", fit, "--set", "protocol.harvest=0.33"], ["explain", fit]):
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "patchwave", *words, "-o", f"{scratch}/{words[0]}"], check=True)
        print(f"== {words[0]}: {time.perf_counter() - began:.0f} s", flush=True)
