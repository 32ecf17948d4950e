"""Whether the tests notice a broken stage or check: `python benchmarks/breaks.py [NAME…]`.

Each break changes one line in a copy of the working tree, and runs the tests that should then fail. It takes a few
minutes, mostly to compile.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
MESA = "tests/abm/test_agreement.py::test_fast_and_mesa_agree"
STEPS = "tests/analysis/inference/test_step_checks.py"
STEP_CHECKS, BREED = "analysis/inference/step_checks.py", "abm/fast/stages/breed"
_ONE_CHECK = "if one.measure.check == check]) for"


def _blind(check: str) -> tuple[str, str, str, str]:
    """The check is given the findings of another."""
    other = "place" if check == "density" else "density"
    swapped = f"if one.measure.check == check.replace({check!r}, {other!r})])._replace(check=check) for"
    return (
        STEP_CHECKS,
        _ONE_CHECK,
        swapped,
        f"{STEPS}::test_each_check_rejects_what_it_is_for_and_says_how_much_and_where",
    )


# The file, what it has, what that becomes, and the tests.
BREAKS = {
    "crowds": ("abm/fast/crowds.py", "+ weight * counts[i]", "+ 1.1 * weight * counts[i]", f"{MESA}[a competitor]"),
    "recruitment": (f"{BREED}/births.py", "self.shares[kind], born", "self.shares[0], born", "tests/abm -k ages"),
    "ageing": (f"{BREED}/births.py", "world.by_age[self.ages[kind], low", "world.by_age[0, low", f"{MESA}[ages]"),
    "fathers": (f"{BREED}/mating.py", "if self.sexual:", "if False:", "tests/abm/test_structure.py"),
    "segregation": (
        f"{BREED}/mating.py",
        "+ self.segregation_sd *",
        "+ 0.7 * self.segregation_sd *",
        "tests/abm -k trait",
    ),
    "efforts": (
        f"{BREED}/mating.py",
        "math.exp(self.on_births *",
        "math.exp(0.8 * self.on_births *",
        "tests/abm/test_structure.py",
    ),
    "jumps": (
        "abm/rules/traits.py",
        "width / (4 if planar else 2)",
        "width / 4",
        "tests/abm -k individuals_who_are_all_alike_do_as_counts_do",
    ),
    "shuffle": ("abm/fast/stages/handle.py", "[Shuffling()] * scenario.shuffles", "[]", "tests/abm/test_structure.py"),
    **{check: _blind(check) for check in ("place", "time", "density")},
    "leaps": (STEP_CHECKS, "_ranked([leaps[:, 0], np.abs(", "_ranked([0 * leaps[:, 0], 0 * np.abs(", STEPS),
    "false alarms": (
        STEP_CHECKS,
        "scores = scores - usual * information",
        "scores[1:] = 0.7 * (scores - usual * information)[1:]",
        STEPS,
    ),
    "status": ("analysis/inference/status.py", '("place", "time")]', "()]", STEPS),
    "agreement": (
        "analysis/assays/agreement.py",
        ", misses @ misses))",
        ", misses @ misses / 2))",
        "tests/analysis/inference/test_data_sets.py -k calibrated",
    ),
    "scatter": (
        "analysis/treatments/spreads.py",
        "first.doubt(kurtosis), second.doubt(kurtosis)",
        "first.doubt(3), second.doubt(3)",
        "tests/analysis/treatments/test_spreads.py",
    ),
    "upward import": (
        "analysis/cluster.py",
        "        import pickle\n",
        "        import pickle\n\n        __import__('experiments.runner.work')\n",
        "tests/test_public.py",
    ),
}


def noticed(file: str, old: str, new: str, tests: str) -> str:
    """The first test that fails, or nothing."""
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(f"git ls-files -z | tar -c --null -T - | tar -x -C '{folder}'", shell=True, check=True, cwd=ROOT)
        if (text := Path(folder, file).read_text(encoding="utf-8")).count(old) != 1:
            raise SystemExit(f"{file} no longer has this once: {old}")
        Path(folder, file).write_text(text.replace(old, new), encoding="utf-8")
        path, _, words = tests.partition(" -k ")
        command = [sys.executable, "-m", "pytest", "-xq", "--tb=no", path, "-k", words]
        done = subprocess.run(
            command, cwd=folder, env={**os.environ, "PYTHONPATH": folder}, capture_output=True, text=True
        )
    if done.returncode > 1:
        raise SystemExit(done.stdout + done.stderr)
    return next((line for line in done.stdout.splitlines() if line.startswith("FAILED")), "")


if __name__ == "__main__":
    for name in sys.argv[1:] or BREAKS:
        print(f"{name}: {noticed(*BREAKS[name]) or 'NOT NOTICED'}", flush=True)
