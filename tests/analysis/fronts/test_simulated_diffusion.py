import numpy as np
import pytest

from abm.errors import InputError
from analysis.fronts.diffusion_constants import front_diffusion
from experiments.bundled import load
from experiments.runner.study import run

POISSON = {"generations": 600, "replicates": 60, "seed": 3, "landscape.capacity": 30}


def test_a_front_wanders_except_on_its_plateau():
    scenario = load("locking-noisy", {"generations": 4500, "sweep.dispersal.propensity": [0.17, 0.25, 0.32, 0.4]})
    table = front_diffusion(scenario, workers=1)
    assert list(table["status"]) == ["ok", "ok", "nil", "ok"]
    assert list(table["diffusion"]) == pytest.approx([0.0014, 0.0035, 0, 0.0024], rel=0.12, abs=1e-7)


def test_the_noise_of_the_bulk_stays_out():
    runs = [run(load("capacity-null", POISSON | {"front.measure": one}), workers=1) for one in ("biomass", "furthest")]
    summed, local = (front_diffusion(one, workers=1).iloc[0] for one in runs)
    assert summed["diffusion"] == local["diffusion"] > 0
    assert "bulk" in summed["note"]


def test_a_run_without_paths_gives_what_its_scenario_gives():
    scenario = load("locking-noisy", {"generations": 1200, "replicates": 20})
    sources = scenario, run(scenario, workers=1), run(scenario.with_settings({"record": "speeds"}), workers=1)
    found = [front_diffusion(source, workers=workers)["diffusion"][0] for workers, source in enumerate(sources, 1)]
    assert found == pytest.approx([found[0]] * 3)


@pytest.mark.parametrize(
    ("name", "settings", "status"),
    [
        ("locking", {}, "deterministic"),
        ("capacity-null", POISSON | {"landscape.patches": 15}, "wall"),
        ("microcosm", {"growth.rate": 0.1, "generations": 40}, "extinct"),
    ],
)
def test_says_why_there_is_no_number(name, settings, status):
    table = front_diffusion(load(name, settings), seed=1, workers=1)
    assert set(table["status"]) == {status}
    assert np.isnan(table["diffusion"]).all()


def test_too_many_positions_are_refused_at_once():
    with pytest.raises(InputError, match="limit"):
        front_diffusion(load("locking-noisy", {"replicates": 1_000_000}))


def test_eight_generations_of_beetles_are_too_few(shared):
    table = front_diffusion(shared / "counts/beetles/data-counts.csv", replicate="REFERENCE_ID", count="CASTCOUNT")
    assert list(table["status"]) == ["too short"] * 2


def test_weather_by_generation_adds_to_df_and_a_lasting_factor_leaves_none():
    weather = {"of": "births", "kind": "random", "sd": 0.5}
    factors = [weather | {"sd": 0}, weather | {"by": ["generation"]}, weather]
    table = front_diffusion(load("capacity-null", POISSON | {"sweep.factor.f": factors}), workers=1)
    assert list(table["status"]) == ["ok", "ok", "superlinear"] and "factor.f is drawn once" in table["note"][2]
    assert table["diffusion_low"][1] > table["diffusion_high"][0]
