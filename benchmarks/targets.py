"""The speed targets, as ratios of CPU time side by side: `python benchmarks/targets.py [PART…]`.

The parts are start, replicates, pairs, search, numpy and ide. The release is taken from git, and the real counts from
../shared. Each side is timed in turn, several times.
A shared machine only ever slows a run, so each side's least time counts. Run nothing else meanwhile.
"""

import compileall
import json
import os
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import yardsticks

RELEASE = "50c300b"
ROOT = Path(__file__).resolve().parent.parent
COUNTS = ROOT.parent / "shared/counts"
SCRATCH = tempfile.TemporaryDirectory()
TURNS = 4
# A study's CPU time for each replicate, with its storing, and without start-up or the report.
STUDY = """
import json, sys, time
from experiments import load, run
name, keys = json.loads(sys.argv[1])
run(load(name, {**keys, "replicates": 2}), workers=1)
began = time.process_time()
run(load(name, keys), workers=1)
print((time.process_time() - began) / keys["replicates"])
"""


def tree(name: str) -> Path:
    """A copy of the release or of the working tree, with its bytecode, as an install has."""
    folder = Path(SCRATCH.name, name)
    if not folder.exists():
        folder.mkdir()
        source = f"git archive {RELEASE}" if name == "release" else "git ls-files -z | tar -c --null -T -"
        subprocess.run(f"{source} | tar -x -C '{folder}'", shell=True, check=True, cwd=ROOT)
        compileall.compile_dir(folder, quiet=1)
    return folder


def python(name: str, *words: str) -> str:
    environment = {**os.environ, "PYTHONPATH": str(tree(name)), "PATCHWAVE_CACHE": str(tree(name) / "cache")}
    with tempfile.TemporaryDirectory() as folder:
        done = subprocess.run([sys.executable, *words], cwd=folder, env=environment, check=True, capture_output=True)
    return done.stdout.decode()


def command(name: str, *words: object) -> float:
    tree(name)
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    python(name, "-c", "from experiments.cli import main; main()", *map(str, words))
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def study(name: str, scenario: str, replicates: int, keys: dict[str, object]) -> float:
    return float(python(name, "-c", STUDY, json.dumps([scenario, {**keys, "replicates": replicates}])))


def own_study(scenario: str, replicates: int, keys: dict[str, object]) -> float:
    from experiments import load, run

    run(load(scenario, {**keys, "replicates": 2}), workers=1)
    return timed(partial(run, load(scenario, {**keys, "replicates": replicates}), workers=1), replicates)


def timed(work: Callable[[], object], replicates: int) -> float:
    began = time.process_time()
    work()
    return (time.process_time() - began) / replicates


def ratio(label: str, theirs: Callable[[], float], ours: Callable[[], float], turns: int = TURNS) -> float:
    pairs = [(theirs(), ours()) for _ in range(turns)]
    slow, quick = map(min, zip(*pairs, strict=True))
    every = ", ".join(f"{one / other:.3g}" for one, other in pairs)
    print(f"{label}: {quick * 1e3:.3g} ms against {slow * 1e3:.3g}, {slow / quick:.3g} x ({every})", flush=True)
    return slow / quick


def beside_the_release(label: str, *words: object, turns: int) -> None:
    ratio(label, partial(command, "release", *words), partial(command, "ours", *words), turns)


def start() -> None:
    beside_the_release("the first run, which compiles", "run", "capacity-null", turns=1)
    beside_the_release("the second run (target 1.3)", "run", "capacity-null", turns=5)


def replicates() -> None:
    laplace, speeds = {"dispersal.kernel": {"kind": "laplace", "variance": 2}}, {"record": "speeds"}
    for label, *case in (
        ("microcosm", "microcosm", 200_000, speeds),
        ("capacity-null", "capacity-null", 2000, speeds),
        ("real-beetles", "real-beetles", 40_000, speeds),
        ("a Laplace kernel", "capacity-crowding", 200, laplace),
    ):
        ratio(f"{label} (target 0.95)", partial(study, "release", *case), partial(study, "ours", *case))


def pairs() -> None:
    (table,), larger = (COUNTS / "ricker").glob("*.csv"), Path(SCRATCH.name, "larger.csv")
    header, *rows = table.read_text(encoding="utf-8").splitlines()
    larger.write_text("\n".join([header, *rows * 10]), encoding="utf-8")
    options = ["--before", "At", "--after", "Atp1", "--seed", 1, "--workers", 1]
    beside_the_release("the search on pairs (target 1)", "fit", table, *options, turns=2)
    ours = [partial(command, "ours", "fit", one, *options) for one in (larger, table)]
    ratio("against ten times the rows (target at most 10)", *ours, turns=1)


def search() -> None:
    words = ["fit", COUNTS / "beetles/data-counts.csv", "--count", "CASTCOUNT", "--where", "TREATMENT=A", "--seed", 1]
    for name in ("release", "ours"):  # to compile
        command(name, *words, "--simulations", 2000)
    beside_the_release("the search on the beetles' A (target 2.5)", *words, turns=1)


def numpy() -> None:
    for window, replicates, target in (("off", 1500, 30), (30, 3000, 80)):
        ratios = []
        for capacity, half in ((100, None), (100, 500), (500, 500)):
            name = "capacity-crowding" if half else "capacity-null"
            keys = {"landscape.capacity": capacity, "landscape.window": window, "record": "speeds"}
            theirs = partial(timed, partial(yardsticks.numpy_agents, capacity, half), 200)
            label = f"{name}, capacity {capacity}, window {window}"
            ratios.append(ratio(label, theirs, partial(own_study, name, replicates, keys)))
        print(f"geometric mean (target {target}): {statistics.geometric_mean(ratios):.3g} x")
    yardsticks.numpy_beetles(10)
    ours = partial(own_study, "real-beetles", 40_000, {"record": "speeds"})
    ratio("real-beetles (target 5)", partial(timed, yardsticks.numpy_beetles, 4000), ours)


def ide() -> None:
    subprocess.run([sys.executable, Path(__file__).with_name("ide.py")], check=False)


PARTS = {part.__name__: part for part in (start, replicates, pairs, search, numpy, ide)}

if __name__ == "__main__":
    if unknown := set(sys.argv[1:]) - set(PARTS):
        raise SystemExit(f"{', '.join(unknown)}: the parts are {', '.join(PARTS)}.")
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
