"""Measures how the engines scale, and cases beyond those of `targets.py`: `python benchmarks/speed.py [PART…]`.

The parts are mesa, cliffs, step, workers, memory and study; by default all but the last.
patchwave's times are those of the whole command, start-up and report included. Run nothing else meanwhile.
"""

import csv
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

import psutil
import yardsticks

PROGRAM = Path(sys.executable).with_name("patchwave")
LAPLACE = ['dispersal.kernel={kind="laplace",variance=4}', "generations=100"]


class Usage(NamedTuple):
    cpu: float
    wall: float
    megabytes: float
    speed: float


def command(scenario: str, *settings: str, workers: int = 1, record: str = "speeds") -> Usage:
    sets = [word for setting in (f"record={record}", *settings) for word in ("--set", setting)]
    with tempfile.TemporaryDirectory() as folder:
        before, began, peak = psutil.Process().cpu_times(), time.perf_counter(), 0
        words = [PROGRAM, "run", scenario, *sets, "--workers", str(workers), "-o", folder]
        with psutil.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as child:
            while child.poll() is None:
                peak = max(peak, child.memory_info().rss)
                time.sleep(0.05)
            if child.returncode:
                raise SystemExit(child.stderr.read().decode())
        wall, after = time.perf_counter() - began, psutil.Process().cpu_times()
        with Path(folder, "summary.csv").open(encoding="utf-8") as file:
            speed = float(next(csv.DictReader(file))["speed"] or "nan")
    return Usage(sum(after[2:4]) - sum(before[2:4]), wall, peak / 1e6, speed)


def in_process(yardstick: Callable[[], float], replicates: int) -> tuple[float, float]:
    """CPU milliseconds for a replicate, and the speed."""
    began = time.process_time()
    speed = yardstick()
    return (time.process_time() - began) / replicates * 1e3, speed


def each(scenario: str, replicates: int, *settings: str) -> tuple[float, float]:
    usage = command(scenario, f"replicates={replicates}", *settings)
    return usage.cpu / replicates * 1e3, usage.speed


def ratio(label: str, yardstick: Callable[[], float], count: int, scenario: str, replicates: int, *sets: str) -> float:
    """How many times as fast as the yardstick, which is timed before and after, as a machine's pace drifts."""
    (before, expected), (ours, speed) = in_process(yardstick, count), each(scenario, replicates, *sets)
    theirs = (before + in_process(yardstick, count)[0]) / 2
    print(f"{label}: {ours:.3g} ms against {theirs:.3g}, {theirs / ours:.3g} x; speeds {speed:.4f}, {expected:.4f}")
    return theirs / ours


def mesa() -> None:
    ratio("capacity-null on Mesa", partial(yardsticks.numpy_agents, 100, None), 200, "capacity-null", 24, "engine=mesa")


def cliffs() -> None:
    large = "landscape.capacity=100000"
    for label, yardstick, count, scenario, settings in (
        ("ten types", lambda: yardsticks.numpy_types(200), 200, "sorting-patches", []),
        ("Laplace kernel", lambda: yardsticks.numpy_laplace(None, 100), 100, "capacity-null", LAPLACE),
        ("Laplace, crowding", lambda: yardsticks.numpy_laplace(500, 100), 100, "capacity-crowding", LAPLACE),
        ("K = 100,000", lambda: yardsticks.numpy_agents(100_000, None), 200, "capacity-null", [large]),
        ("K = 100,000, crowding", lambda: yardsticks.numpy_agents(100_000, 500), 200, "capacity-crowding", [large]),
    ):
        ratio(label, yardstick, count, scenario, 10_000, *settings)


def step() -> None:
    """The engine alone, since the report's share would differ between the lengths."""
    from analysis.engines import simulate
    from experiments import load

    for generations in (1000, 10_000, 100_000, 1_000_000):
        scenario, replicates = load("locking-noisy", {"generations": generations}), range(10**7 // generations)
        simulate(scenario, range(1), (0, 0), "speeds")
        began = time.process_time()
        simulate(scenario, replicates, (0, 0), "speeds")
        print(f"step, {generations:,} generations: {(time.process_time() - began) / 10:.2f} µs a generation")


def workers() -> None:
    one, two = (command("capacity-crowding", "replicates=120000", workers=count).wall for count in (1, 2))
    print(f"one worker {one:.1f} s, two {two:.1f} s: {one / two:.2f} x")


def memory() -> None:
    for replicates in (200_000, 2_000_000):
        usage = command("microcosm", f"replicates={replicates}", record="fronts")
        print(f"{replicates:,} replicates with their fronts: {usage.cpu:.1f} s, {usage.megabytes:.0f} MB")


def study() -> None:
    """The whole of Haond's Figure 4 on two workers. NumPy's time is the mean of its eight models at five capacities."""
    models = [{"half": None, "propensity": p, "threshold": a} for a in (0, 20, 50) for p in (0.25, 0.5)]
    models += [{"half": 500}, {"half": 1500}]
    points = [{"capacity": capacity, **model} for capacity in range(50, 500, 100) for model in models]
    theirs = statistics.mean(in_process(lambda: yardsticks.numpy_agents(**point), 200)[0] for point in points)  # noqa: B023
    print(f"NumPy: {theirs:.2f} ms a replicate")
    for window in ("off", 30):
        parts = [command(f"capacity-study-{p}", f"landscape.window={window}", workers=2) for p in ("allee", "crowding")]
        ours, wall = sum(part.cpu for part in parts) / 800, sum(part.wall for part in parts)
        print(f"Figure 4, window {window}: {wall:.0f} s; {ours:.3f} ms a replicate, {theirs / ours:.1f} x NumPy")


PARTS = {part.__name__: part for part in (mesa, cliffs, step, workers, memory, study)}

if __name__ == "__main__":
    names = sys.argv[1:] or list(PARTS)[:-1]
    if unknown := set(names) - set(PARTS):
        raise SystemExit(f"{', '.join(unknown)}: the parts are {', '.join(PARTS)}.")
    command("capacity-null", "replicates=2")  # Compiles, if need be.
    for name in names:
        PARTS[name]()
        sys.stdout.flush()
