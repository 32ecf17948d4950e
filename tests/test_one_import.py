"""`import patchwave`, wherever a user does it."""

import ast
import subprocess
import sys
from importlib.metadata import version

import cloudpickle
import pytest

import patchwave as pw
from analysis.cluster import _remote_work
from analysis.engines import engine_digest
from experiments.reports.page import counted

WITH_WORKERS = """
import patchwave as pw
print("ran once")
keys = {"engine": "mesa", "generations": 3, "replicates": 2}
print(*pw.front_diffusion("microcosm", settings=keys, workers=2)["replicates"])
"""


def python(*words):
    return subprocess.run([sys.executable, *words], capture_output=True, text=True)


def test_it_loads_no_library_and_editors_see_every_name(root):
    loaded = python("-c", "import sys, patchwave; print(*sys.modules)").stdout.split()
    assert not {"numpy", "pandas", "pydantic", "matplotlib", "typer", "importlib.metadata"} & set(loaded)
    tree = ast.parse((root / "patchwave/__init__.py").read_text(encoding="utf-8"))
    (typed,) = (node for node in tree.body if isinstance(node, ast.If))
    seen = [alias.name for node in typed.body if isinstance(node, ast.ImportFrom) for alias in node.names]
    assert sorted(seen) == sorted(pw.__all__) and len(seen) <= 30
    assert pw.__version__ == version("patchwave")


def test_a_script_named_analysis_works_with_workers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "analysis.py").write_text(WITH_WORKERS)
    done = python("analysis.py")
    assert done.stdout.split("\n")[0] == "ran once" and done.stdout.count("ran once") == 1, done.stderr
    assert done.stdout.split()[-1] == "2" and "rename" not in done.stderr


@pytest.mark.parametrize("name", ["abm", "analysis", "experiments"])
def test_a_module_with_one_of_our_names_is_passed_over_or_named(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / f"{name}.py").write_text("MINE = 1")
    beside = python("-c", "import patchwave as pw; print(pw.InputError.__name__, pw.fronts.__name__)")
    assert beside.stdout.split() == ["InputError", "analysis.fronts"] and f"{name}.py has the name of" in beside.stderr
    before = python("-c", f"import {name}, patchwave")
    assert before.returncode == 1 and f"Rename yours, for example to my_{name}" in before.stderr


def test_the_examples_are_written_and_replace_nothing(patchwave, root, tmp_path):
    assert patchwave("examples").returncode == patchwave("examples").returncode == 0
    for table in (root / "data").glob("*.csv"):
        assert (tmp_path / "data" / table.name).read_bytes() == table.read_bytes()
    (mine := tmp_path / "data/simulated-microcosm.csv").write_text("mine")
    assert patchwave("examples").returncode == 2 and mine.read_text() == "mine"


def test_a_clusters_worker_passes_over_modules_with_our_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("abm", "analysis", "experiments"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('a script of the user was imported')")
    (tmp_path / "distributed.py").write_text("get_worker = None")  # It is asked only to name a worker that fails.
    work, task = _remote_work(version("patchwave"), engine_digest()), cloudpickle.dumps((counted, (2, "front"), {}))
    (tmp_path / "sent").write_bytes(cloudpickle.dumps((work, task)))
    done = python("-c", "import pickle; work, task = pickle.load(open('sent', 'rb')); print(work(task), work(task))")
    assert (done.stdout.strip(), done.stderr) == ("2 fronts 2 fronts", "")
