"""No command harms its input, and a passing trouble costs no finished work."""

import os
import subprocess
import sys
from pathlib import Path

import matplotlib
import pyarrow.parquet as pq
import pytest

from abm import Patch
from abm.errors import InputError
from analysis import cluster as sending
from experiments import open_run, run
from experiments.cli.shells import without_single_quotes
from experiments.output import UNFINISHED
from experiments.runner import study
from experiments.verbs.typed import as_typed

TABLE = "replicate,generation,position\n1,0,0\n1,1,2\n1,2,4\n"


def contents(folder):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file() and path.suffix != ".lock"}


@pytest.mark.parametrize(
    "words",
    [
        "counts study/fronts.csv -o study",
        "counts study/../study/fronts.parquet -o study",
        "diffusion study -o study",
        "diffusion study/fronts.parquet -o study/.",
        "run study/manifest.json --set seed=2 -o study",
        "theory study --no-simulate -o study",
        "compare study study/fronts.csv -o study",
    ],
)
def test_no_command_replaces_its_input(words, patchwave, plain):
    run(plain(generations=3), output="study", workers=1, report=False)
    Path("study/fronts.csv").write_text(TABLE)
    before, done = contents("study"), patchwave(*words.split(), "--force")
    assert (done.returncode, "which this command reads" in done.stderr, contents("study")) == (2, True, before)


@pytest.mark.parametrize("locked", ["speeds.parquet", "summary.csv"])
def test_a_file_that_cannot_be_replaced_is_named_and_costs_no_work(locked, patchwave, plain, monkeypatch):
    Path("s.toml").write_text(plain(generations=3).to_toml())
    first, replace = run("s.toml", output="out", workers=1, report=False).summary, Path.replace

    def refuse(source, target):
        if target.name == locked:
            raise PermissionError(13, "Permission denied", str(source), None, str(target))
        return replace(source, target)

    with monkeypatch.context() as excel:
        excel.setattr(Path, "replace", refuse)
        done = patchwave("run", "s.toml", "-o", "out")
    assert done.returncode == 1 and f"{Path('out', locked)}: Permission denied. If another program" in done.stderr
    told = []
    assert run("s.toml", output="out", report=False, notify=told.append).summary.equals(first)
    assert "10 of 10" in told[-1]


def test_results_that_cannot_be_put_in_place_are_kept(patchwave):
    Path("lab.csv").write_text(TABLE)
    Path("out/fronts.csv").mkdir(parents=True)
    done = patchwave("counts", "lab.csv", "-o", "out", "--force")
    assert done.returncode == 1 and "patchwave-unsaved" in done.stderr
    kept = Path("out/patchwave-unsaved/fronts.csv").read_text()
    Path("out/fronts.csv").rmdir()
    assert patchwave("counts", "lab.csv", "-o", "out").returncode == 0
    assert Path("out/fronts.csv").read_text() == kept and not Path("out/patchwave-unsaved").exists()


@pytest.mark.parametrize("error", [OSError(5, "Input/output error"), MemoryError()])
def test_a_trouble_of_the_machine_is_not_stored_as_a_failed_point(error, plain, tmp_path, monkeypatch):
    scenario, compete = plain(engine="mesa", generations=3, replicates=3, sweep={"growth.rate": [2, 3]}), Patch.compete

    def hiccup(patch):
        if patch.model.scenario.growth.rate == 3:
            raise error
        compete(patch)

    with monkeypatch.context() as drive, pytest.raises(type(error)):
        drive.setattr(Patch, "compete", hiccup)
        run(scenario, output=tmp_path, workers=1, report=False)
    assert run(scenario, output=tmp_path, workers=1, report=False).summary["replicates"].tolist() == [3, 3]


def test_a_damaged_part_of_an_unfinished_study_is_computed_again(plain, tmp_path, monkeypatch):
    with monkeypatch.context() as cut, pytest.raises(ZeroDivisionError):
        cut.setattr(study, "_finish", lambda *_, **__: 1 / 0)
        run(plain(), output=tmp_path, workers=1)
    next((tmp_path / UNFINISHED).glob("*-fronts.parquet")).write_bytes(b"")
    told = []
    assert run(plain(), output=tmp_path, report=False, notify=told.append).fronts.equals(run(plain()).fronts)
    assert any("Damaged" in text for text in told)


def test_extinct_replicates_have_null_speeds(plain):
    results = run(plain(replicates=60, start={"kind": "release", "density": 1}), workers=1)
    assert pq.read_table(results.folder / "speeds.parquet")["speed"].null_count == results.summary["extinct"][0] > 0


def test_a_report_ignores_the_users_matplotlib_settings_and_leaves_them(plain, tmp_path):
    with matplotlib.rc_context({"text.usetex": True, "text.latex.preamble": "\\nonsense"}):
        run(plain(generations=3), output=tmp_path, workers=1)
        assert matplotlib.rcParams["text.usetex"]
    assert (tmp_path / "figures/paths.png").exists()


def test_figures_load_beside_a_backend_that_is_not_installed():
    script = "from analysis.plots import style; style.panels()"
    subprocess.run([sys.executable, "-c", script], env={**os.environ, "MPLBACKEND": "absent"}, check=True)


def test_a_tilde_is_the_home_folder(patchwave, plain, tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path))
    run(plain(generations=3), output="~/x", report=False)
    assert len(open_run("~/x").speeds) == 10
    assert patchwave("counts", "~/x/fronts.parquet", "-o", "~/y").returncode == 0
    assert not Path("~").exists() and Path("y/fronts.csv").exists()


def test_the_single_quotes_of_cmd_are_taken_off():
    typed = ["--where", "'T!=D'", "--time-columns='Day", "*", "S4'", "o'clock.csv", "'P*'", "'tis"]
    assert without_single_quotes(typed) == ["--where", "T!=D", "--time-columns=Day * S4", "o'clock.csv", "P*", "'tis"]
    assert as_typed(["compare", "my lab.csv", "P*", "gen<=4"]) == 'compare "my lab.csv" "P*" "gen<=4"'


def test_an_option_that_is_overruled_is_a_warning(patchwave):
    done = patchwave(
        *["theory", "microcosm", "--no-simulate", "-o", "a", "-o", "b", "--set", "seed=1", "--set", "seed=2"]
    )
    assert "--output is given 2 times" in done.stderr and "seed is set more than once" in done.stderr


@pytest.mark.parametrize("words", ["compare lab.csv microcosm", "fit microcosm-constant lab.csv"])
def test_swapped_arguments_are_called_that(words, patchwave):
    Path("lab.csv").write_text(TABLE)
    assert "Check the order" in patchwave(*words.split()).stderr


@pytest.mark.parametrize("fault", ["absent", "other version", "other code"])
def test_a_dask_worker_with_the_wrong_patchwave_is_blamed(fault, plain, monkeypatch):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp", "n_workers": 1}
    with distributed.LocalCluster(processes=False, **local) as cluster:
        if fault == "absent":
            monkeypatch.setitem(sys.modules, "analysis.engines", None)
        else:
            monkeypatch.setattr(sending, "version" if fault == "other version" else "engine_digest", lambda *_: "0")
        with pytest.raises(InputError, match=r"the worker tcp://127\.0\.0\.1.*Install the same"):
            run(plain(), scheduler=cluster.scheduler_address)
