"""Times a competitor, ages and a trait against NumPy: `python benchmarks/organisms.py`. Run nothing else meanwhile.

Each side is timed five times in turn, for 1,000 replicates on one core, and its least CPU time counts.
"""

import time

import numpy as np
import speed
import yardsticks

from analysis.engines import simulate
from experiments import load

YARDSTICKS = {
    "contest": yardsticks.numpy_contest,
    "aged": yardsticks.numpy_aged,
    "heritable": yardsticks.numpy_heritable,
}
TARGETS = {"contest": 20, "aged": 20, "heritable": 5}

if __name__ == "__main__":
    for name, yardstick in YARDSTICKS.items():
        scenario, ours, theirs = load(name), [], []
        simulate(scenario, range(1), (0, 0), "speeds")  # Compiles, if need be.
        for _ in range(5):
            began = time.process_time()
            speeds = simulate(scenario, range(1000), (0, 0), "speeds").speeds
            ours.append(time.process_time() - began)
            each, expected = speed.in_process(yardstick, 1000)
            theirs.append(each)
        print(
            f"{name}: {min(ours):.3f} ms against {min(theirs):.3f}, {min(theirs) / min(ours):.1f} x "
            f"(target {TARGETS[name]}); speeds {np.nanmean(speeds):.3f}, {expected:.3f}"
        )
    for name in YARDSTICKS:
        few, many = (speed.command(name, f"replicates={count}").megabytes for count in (5000, 50_000))
        print(f"{name}: {few:.0f} MB for 5,000 replicates, and {many:.0f} MB for 50,000")
