"""The compile cache may cost time, and never a number or a crash."""

import os
import platform
import shutil
import subprocess
import sys

import pytest
from numba import float64

from abm import compile_cache
from abm.compiling import c_function
from abm.rules import growth, responses

OLD_PROCESSOR = {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": ""}
x86 = pytest.mark.skipif(platform.machine() != "x86_64", reason="it stands in for a second kind of x86 processor")
DOUBLED = """
from numba import float64
from abm.compiling import c_function
from abm.rules.growth import linear
print(c_function(linear, (float64, float64), float64).ctypes(5, 2))
"""
EDIT = """
rule = __import__("pathlib").Path("abm/rules/growth.py")
rule.write_text(rule.read_text().replace({!r}, {!r}))
"""
TRIPLE = "    return rate * n\n", "    return 3 * rate * n\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PATCHWAVE_CACHE", str(tmp_path / "cache"))
    compile_cache._tell_once.cache_clear()
    return tmp_path / "cache"


def native(function=growth.linear):
    return c_function(function, (float64, float64), float64)


def python(script, cwd=None, **environment):
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": "1", **environment}
    done = subprocess.run([sys.executable, "-c", script], cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


@pytest.mark.parametrize(
    "damage",
    [
        lambda own, other: b"",
        lambda own, other: own[:-1],
        lambda own, other: own[:600] + bytes(200) + own[800:],
        lambda own, other: own[:900] + bytes([own[900] ^ 1]) + own[901:],
        lambda own, other: other,
    ],
    ids=["empty", "cut short", "zeros", "one bit", "another function's"],
)
def test_a_damaged_file_is_renewed(damage, folder, caplog):
    native(), native(responses.saturating)
    own, other = sorted(folder.rglob("*.nbc"))
    own.write_bytes(damage(own.read_bytes(), other.read_bytes()))
    renewed, kept = native(), native()
    assert (renewed.cache_hits, kept.cache_hits) == (0, 1) and renewed.ctypes(5, 2) == kept.ctypes(5, 2) == 10
    assert caplog.text.count("is damaged") == 1


def test_a_cache_that_cannot_be_written_costs_only_time(folder, caplog):
    folder.write_text("A file is in its place.")
    assert native().ctypes(5, 2) == 10 and "cannot be written" in caplog.text


def test_an_edit_while_python_is_open_leaves_no_stale_code(root, folder, tmp_path):
    shutil.copytree(root / "abm", tmp_path / "abm", ignore=shutil.ignore_patterns("__pycache__"))
    edit, undo = EDIT.format(*TRIPLE), EDIT.format(*TRIPLE[::-1])
    assert python(f"import abm.rules.growth{edit}{DOUBLED}", tmp_path) == ["10.0"]
    # The other way round: the rule is edited before it is imported, and is put back before it is compiled.
    assert python(f"import abm{undo}import abm.rules.growth{edit}{DOUBLED}", tmp_path) == ["10.0"]
    assert python(DOUBLED, tmp_path) == ["30.0"]


def test_results_after_such_an_edit_pass_for_no_others(monkeypatch):
    from analysis.engines import engine_digest

    before = engine_digest()
    assert engine_digest() == before
    monkeypatch.setitem(compile_cache.sources._stamps, os.path.realpath(growth.__file__), (0,))
    assert len({before, engine_digest(), engine_digest()}) == 3


@x86
def test_two_kinds_of_processor_share_no_file(folder):
    native()
    assert python(DOUBLED, **OLD_PROCESSOR) == ["10.0"] and len(list(folder.rglob("*.nbc"))) == 2


@x86
@pytest.mark.long
def test_a_seed_gives_the_same_counts_without_fused_multiply_add():
    script = """
import hashlib
from analysis.engines import simulate
from experiments import load
scenario = load("capacity-null", {"generations": 100, "landscape.capacity": 5000})
print(hashlib.sha256(simulate(scenario, range(40), (1, 2), "counts").counts.values.tobytes()).hexdigest())
"""
    here = python(script)
    assert here and python(script, **OLD_PROCESSOR) == here


def test_with_numbas_compiler_turned_off_mesa_runs_and_the_rest_says_why_not():
    script = """
import abm.fast.engine as fast, patchwave as pw
model = pw.Expansion("microcosm")
model.step()
try:
    fast.simulate(model.scenario, range(1), (1, 2), "fronts")
except pw.InputError as error:
    print(model.generation, error)
"""
    assert python(script, NUMBA_DISABLE_JIT="1")[:2] == ["1", "NUMBA_DISABLE_JIT"]
