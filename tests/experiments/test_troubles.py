"""No command harms its input, and a passing trouble costs no finished work."""

import io
import os
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import matplotlib
import pandas as pd
import pyarrow.parquet as pq
import pytest

from abm import Patch
from abm.errors import InputError
from analysis import cluster as sending
from analysis.plots.paper import PaperFigure, paper_style
from analysis.tables.extinctions import extinct_rows
from experiments import open_run, run
from experiments.cli.app import without_single_quotes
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


@pytest.mark.parametrize("later", [{"growth__rate": 9}, {"replicates": 20}, None])
def test_a_run_gives_nothing_of_a_later_one(later, plain, tmp_path):
    options = {"output": tmp_path / "out", "report": False, "force": True, "workers": 1}
    first = run(plain(), **options)
    shutil.rmtree(first.folder) if later is None else run(plain(**later), **options)
    uses = [lambda name=name: getattr(first, name) for name in ("summary", "speeds", "fronts", "failures")]
    for use in (*uses, first.plot, lambda: next(first.paths()), lambda: first.save(tmp_path / "copy")):
        with pytest.raises(InputError, match="no longer holds"):
            use()


def test_a_run_outlives_its_own_repeat_and_a_change_of_directory(plain, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, again = (run(plain(), output="out", report=False, force=True, workers=1) for _ in range(2))
    monkeypatch.chdir("out")
    assert first.speeds.equals(again.speeds)


def test_stored_fronts_tell_which_replicates_died_out(plain, tmp_path):
    keys = {"start": {"kind": "release", "density": 1}, "sweep": {"growth.rate": [1.2, 2]}, "generations": 8}
    found = run(plain(**keys), output=tmp_path, report=False, workers=1)
    speeds, path = found.speeds, tmp_path / "fronts.parquet"
    assert 0 < speeds["extinct"].sum() < len(speeds)
    for table in (found.fronts.query("generation > 0"), pd.read_parquet(path), shutil.copy(path, tmp_path / "copy")):
        assert (extinct_rows(table, speeds["point"], speeds["replicate"]) == speeds["extinct"]).all()


@pytest.mark.parametrize("minus", [True, False])
def test_a_font_that_lacks_signs_leaves_no_boxes(minus):
    with matplotlib.rc_context({"font.sans-serif": ["cmss10"], "axes.unicode_minus": minus}), paper_style():
        axes = (figure := PaperFigure()).add_subplot(xlim=(-2, 2), title="2p(1 − p)")
        with warnings.catch_warnings(action="error"):
            figure.savefig(io.BytesIO(), format="pdf")
        assert axes.get_xticklabels()[0].get_text()[0] == ("−" if minus else "-")
