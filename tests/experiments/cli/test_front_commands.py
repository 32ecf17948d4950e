import numpy as np
import pandas as pd
import pytest

SMALL = ("--set", "generations=1500", "--set", "replicates=30")


def test_diffusion_over_population_size(patchwave, tmp_path):
    sweep = ("--set", "sweep.landscape.scale=[500,1000,2000]")
    assert patchwave("run", "locking-noisy", *SMALL, *sweep, "--workers", 1, "-o", "run").returncode == 0
    assert patchwave("diffusion", "run", "-o", "out").returncode == 0
    table = pd.read_csv(tmp_path / "out/diffusion.csv")
    assert list(table.columns[:4]) == ["landscape.scale", "diffusion", "diffusion_low", "diffusion_high"]
    assert pd.read_csv(tmp_path / "out/exponent.csv")["exponent_high"][0] < 0
    assert {path.stem for path in tmp_path.glob("out/figures/*.png")} == {"sweep", "scaling", "evidence"}
    assert patchwave("diffusion", "run", "--burn-in", 900, "-o", "out").returncode == 2


def test_diffusion_of_positions_keeps_labels_as_text(patchwave, tmp_path):
    positions = np.random.default_rng(1).normal(1, 0.2, (40, 200)).cumsum(axis=1)
    replicate, generation = np.indices(positions.shape).reshape(2, -1)
    table = pd.DataFrame({"replicate": replicate, "generation": generation, "position": positions.ravel()})
    table.assign(treatment=np.where(replicate < 20, "=$a_{<b>$", "b")).to_csv(tmp_path / "walks.csv", index=False)
    assert patchwave("diffusion", "walks.csv", "-o", "out").returncode == 0
    found = pd.read_csv(tmp_path / "out/diffusion.csv")
    assert list(found["treatment"]) == ["'=$a_{<b>$", "b"]
    assert list(found["diffusion"]) == pytest.approx([0.02, 0.02], rel=0.2)
    assert "<b>" not in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def test_regimes_draws_the_phase_diagram_and_the_staircase(patchwave, tmp_path):
    sweep = ("--set", "sweep.growth.rate=[0.2,1.1,3.5]", "--set", "sweep.dispersal.propensity=[0.05,0.38]")
    assert patchwave("regimes", "locking-phases", *sweep, "-o", "out").returncode == 0
    table = pd.read_csv(tmp_path / "out/regimes.csv")
    assert list(table["regime"][[0, 3, 5]]) == ["pinned", "locked", "pulled"]
    assert {path.stem for path in tmp_path.glob("out/figures/*.png")} == {"regime", "motion", "staircase"}


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (("diffusion", "absent.csv"), "absent.csv"),
        (("diffusion", "."), "manifest.json"),
        (("diffusion", "locking-noisy", "--count", "n"), "--count"),
        (("diffusion", "locking-noisy", "--burn-in", "nan"), "burn-in"),
        (("regimes", "locking", "--longest-period", 0), "longest period"),
    ],
)
def test_bad_input_is_named(patchwave, words, cause):
    done = patchwave(*words, "-o", "out")
    assert done.returncode == 2
    assert cause in done.stderr
