import json
import subprocess
import sys

import pandas as pd
import pytest

from experiments import bundled_scenarios, open_run
from experiments.output import write_csv

QUICK = ["--set", "generations=20", "--set", "replicates=6", "--set", "front.burn_in=0"]


def test_a_run_writes_its_files_and_its_manifest_repeats_it(patchwave, tmp_path):
    steep = 'dispersal.propensity={kind="logistic",low=0.1,midpoint=9,steepness=inf}'
    note = 'description="<script>alert(1)</script>"'
    done = patchwave(
        "run", "sorting-patches", *QUICK, "--set", steep, "--set", note, "--set", "record=counts", "-o", "a"
    )
    assert done.returncode == 0
    assert "of disk" in done.stderr
    assert "\r" not in done.stderr  # No progress bar off a terminal.
    page = (tmp_path / "a" / "report.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;" in page
    assert "<script" not in page
    assert "mean field" in page
    for figure in ("speed", "paths", "space-time", "type-shares"):
        assert all((tmp_path / "a" / "figures" / f"{figure}.{kind}").stat().st_size > 1000 for kind in ("png", "pdf"))
    assert {"replicate", "generation", "patch", "type", "count"} <= set(
        pd.read_parquet(tmp_path / "a" / "counts.parquet")
    )
    assert json.loads((tmp_path / "a" / "manifest.json").read_text())["format_version"] == 1
    assert patchwave("run", "a/manifest.json", "-o", "b").returncode == 0
    for name in ("summary.csv", "counts.parquet"):
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()


@pytest.mark.parametrize(
    ("words", "told"),
    [
        (["capacity-sweep"], ""),
        (["plane", "--set", "landscape.patches=[21,15]"], "landscape's end"),
        (["microcosm", "--set", "growth.rate=0"], "6 of 6 runs went extinct"),
        (["capacity-null", "--set", "landscape.window=30", "--set", "landscape.capacity=1"], "gave way"),
        (["locking"], ""),
        (
            [
                "fluctuating-growth",
                "--engine",
                "fast",
                "--set",
                "landscape.scale=200",
                "--set",
                "landscape.spacing=0.2",
            ],
            "",
        ),
    ],
)
def test_each_kind_of_run_gets_a_report(patchwave, tmp_path, words, told):
    done = patchwave("run", *words, *QUICK, "-o", "out")
    assert done.returncode == 0
    assert told in done.stderr
    assert (tmp_path / "out" / "figures" / "paths.png").exists()


@pytest.mark.parametrize(
    ("words", "told"),
    [
        (["capacity-nul"], "Did you mean capacity-null?"),
        (["missing.toml"], "missing.toml: it cannot be read"),
        (["microcosm", "--set", "growth.rate"], "key=value"),
        (["microcosm", "--set", "growth.rate=nan"], "growth.rate must be a finite number"),
        (["microcosm", "--workers", "0"], "workers must be"),
        (["capacity-null", "--set", "competition.kind=none"], "grows without bound"),
    ],
)
def test_bad_input_exits_with_2_and_leaves_nothing(patchwave, tmp_path, words, told):
    done = patchwave("run", *words, "-o", "out")
    assert done.returncode == 2
    assert told in done.stderr
    assert not (tmp_path / "out").exists()


def test_a_failing_point_sets_the_exit_status(patchwave):
    done = patchwave("run", "microcosm", *QUICK, "--set", "sweep.landscape.scale=[1, 0.001]", "-o", "out")
    assert done.returncode == 1
    assert "Failed at landscape.scale = 0.001" in done.stderr


def test_other_results_are_replaced_only_by_force_and_a_user_s_files_never(patchwave, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "notes.txt").write_text("mine")
    (tmp_path / "out" / "summary.csv").write_text("mine")
    assert patchwave("run", "microcosm", *QUICK, "-o", "out").returncode == 2
    assert (tmp_path / "out" / "summary.csv").read_text() == "mine"
    assert patchwave("run", "microcosm", *QUICK, "-o", "out", "--force").returncode == 0
    other = ["run", "microcosm", *QUICK, "--set", "record=speeds", "-o", "out"]
    assert "differ in record" in patchwave(*other).stderr
    assert patchwave(*other, "--force").returncode == 0
    assert not (tmp_path / "out" / "fronts.parquet").exists()
    assert (tmp_path / "out" / "notes.txt").read_text() == "mine"


def test_new_writes_a_scenario_that_runs_and_overwrites_nothing(patchwave, tmp_path):
    assert patchwave("new", "mine.toml").returncode == 0
    assert patchwave("new", "mine.toml").returncode == 2
    text = (tmp_path / "mine.toml").read_text(encoding="utf-8")
    offered = [
        line[2:] if line.startswith("# ") and ("= " in line or line[2] == "[") else line for line in text.splitlines()
    ]
    (tmp_path / "mine.toml").write_text("\n".join(offered), encoding="utf-8")
    assert patchwave("run", "mine.toml", *QUICK, "-o", "out").returncode == 0
    assert len(open_run(tmp_path / "out").summary) == 12


def test_list_names_every_bundled_scenario(patchwave):
    assert [line.split()[0] for line in patchwave("list").stdout.splitlines()] == list(bundled_scenarios())


def test_help_loads_no_heavy_library():
    code = "import sys; from experiments.cli import application; application(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "pandas", "numba", "matplotlib", "mesa", "pydantic"} & set(loaded)


def test_labels_cannot_run_in_a_spreadsheet(tmp_path):
    write_csv(pd.DataFrame({"label": ["=1+1", "@x", "-3", "a"], "value": [-1, 2, 3, 4]}), tmp_path / "table.csv")
    assert (tmp_path / "table.csv").read_text().split() == ["label,value", "'=1+1,-1", "'@x,2", "-3,3", "a,4"]
