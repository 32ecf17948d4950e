"""Results that a release stored must open whole in every later one."""

from pathlib import Path

import pandas as pd
import pytest

import patchwave as pw
from abm.scenario.files import FORMAT_VERSION
from experiments import load, open_run

STORED = Path(__file__).with_name("stored")


def test_there_is_a_stored_run_of_every_format():
    assert {path.name for path in STORED.glob("format-?")} == {f"format-{one + 1}" for one in range(FORMAT_VERSION)}


def test_format_1_opens_whole():
    run = open_run(STORED / "format-1")
    assert run.scenario == load(STORED / "format-1/manifest.json")
    assert (run.scenario.seed, run.scenario.type_propensities, run.scenario.growth.rate) == (1, (0.5, 1), 1.6)
    assert list(run.scenario.points) == [
        {"dispersal.propensity": one} for one in (0.3, {"kind": "saturating", "half": 100})
    ]
    assert list(run.summary["speed"]) == pytest.approx([3 / 4, 2 / 3])
    assert list(run.speeds["speed"]) == pytest.approx([5 / 6, 2 / 3, 2 / 3, 2 / 3])
    assert list(run.fronts["position"][:8]) == [0, 1, 2, 3, 0, 1, 2, 2]
    assert [positions.shape for _, positions, _ in run.paths()] == [(2, 2, 4)] * 2
    assert list(run.counts) == ["dispersal.propensity", "point", "replicate", "generation", "patch", "type", "count"]
    assert (len(run.counts), run.counts["count"].sum(), len(run.failures)) == (352, 1968, 0)


def test_the_commands_take_format_1(patchwave):
    assert patchwave("diffusion", STORED / "format-1", "-o", "diffusion").returncode == 0
    assert patchwave("counts", STORED / "format-1/counts.parquet", "-o", "counts").returncode == 0
    assert patchwave("run", STORED / "format-1/manifest.json", "-o", "again").returncode == 0


def test_a_rerun_of_an_older_manifest_says_that_its_numbers_may_differ(patchwave, root):
    old = root / "tests/experiments/stored/format-1/manifest.json"
    assert "another release" in patchwave("run", old, "-o", "first").stderr
    again = patchwave("run", "first/manifest.json", "-o", "second")
    assert again.returncode == 0 and "another release" not in again.stderr


@pytest.mark.filterwarnings("ignore::patchwave.Doubt")
def test_a_fit_of_format_1_opens_and_can_be_used_but_is_never_ok(tmp_path, monkeypatch):
    fit = pw.open_fit(STORED / "format-1-fit")
    assert (fit.best, fit.seed, len(fit.fitted)) == ("ceiling+neighbour+saturating", 1, 5)
    pd.testing.assert_frame_equal(fit.predictions, pd.read_csv(STORED / "format-1-fit/predictions.csv"))
    assert (
        "Of 114 models tried" in str(fit) and "Assumed: Every individual" in str(fit) and "earlier release" in str(fit)
    )
    assert fit.figures == ["forecast", "predictions", "posterior-1"]
    assert (fit.ensemble.draws["scenario"] == fit.best).mean() == pytest.approx(0.744, abs=0.01)
    monkeypatch.setattr("analysis.uses.whatif._DRAWS", 12)
    found = pw.predict(fit, times={"growth.rate": 1.1}, workers=1)
    assert set(found["status"]) == {"rough"} and found.changes["low"][0] > 0
    assert pw.open_fit(fit.save(tmp_path)).findings == fit.findings
