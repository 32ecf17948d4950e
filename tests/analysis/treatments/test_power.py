import numpy as np
import pytest
from statsmodels.stats.power import TTestIndPower

from abm.errors import InputError
from analysis.treatments.power import _detections, power, two_treatments
from experiments.bundled import load

LARGE = {"large": {"landscape.capacity": 400}}


def test_on_normal_speeds_the_power_is_that_of_students_test():
    generator = np.random.default_rng(1)
    speeds = generator.normal([[[0]], [[1]]], 1, (2, 14, 3000))
    speeds[0, 3:5] = speeds[1, :2] = np.nan  # the extinct
    assert _detections(speeds, 1, 0.05, generator) / 3000 == pytest.approx(TTestIndPower().power(1, 12, 0.05), abs=0.05)


def test_treatments_that_are_alike_are_told_apart_at_the_level_of_the_test():
    alike = {"same": {"landscape.capacity": 200}}
    table = power(load("microcosm"), treatments=alike, replicates=[15], generations=[10], workers=1)
    assert table["power"][0] == pytest.approx(0.05, abs=0.025)


def test_power_rises_with_replicates_and_generations_whatever_the_workers():
    design = {"replicates": [5, 20], "generations": [8, 11], "experiments": 200}
    table = power(load("microcosm"), treatments=LARGE, workers=1, **design)
    grid = table.pivot(index="replicates", columns="generations", values="power").to_numpy()
    assert grid[0, 0] < grid[0, 1] < grid[1, 1] and grid[1, 1] > 0.9 and (table["difference"] > 0).all()
    assert power(load("microcosm"), treatments=LARGE, workers=2, **design).equals(table)
    swept = power(load("microcosm", {"sweep.landscape.capacity": [200, 400]}), workers=1, **design)
    np.testing.assert_allclose(swept["difference"], table["difference"], atol=0.005)


def test_blocks_that_share_their_weather_cost_no_power_and_keep_the_level():
    design = {"replicates": [12], "generations": [10], "experiments": 300, "blocks": 3, "workers": 1}
    weather = {"of": "propensity", "kind": "random", "sd": 0.6}
    own, shared = (load("microcosm", {"factor.f": weather | {"shared": who}}) for who in ("replicate", "block"))
    assert (
        power(own, treatments=LARGE, **design)["power"][0]
        < power(shared, treatments=LARGE, **design)["power"][0] - 0.25
    )
    alike = power(shared, treatments={"same": {"landscape.capacity": 200}}, **design)
    assert alike["power"][0] < 0.09
    assert power(shared, treatments={"same": {"landscape.capacity": 200}}, **design | {"workers": 2}).equals(alike)


@pytest.mark.parametrize(
    ("options", "message"),
    [({}, "needs two treatments"), ({"treatments": LARGE, "replicates": [1]}, "replicates= must be from 2")],
)
def test_what_has_no_power_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        power(load("microcosm"), **options)


def test_a_setting_for_one_of_two_treatments_keeps_both_names():
    named = load("microcosm", {"treatments": {"warm": {"growth.rate": 3}, "cold": {"growth.rate": 2}}})
    arms = two_treatments(named, {"cold": {"landscape.capacity": 50}})
    assert {name: arm.growth.rate for name, arm in arms.items()} == {"warm": 3, "cold": 2}
    swept = two_treatments(load("microcosm", {"sweep.landscape.capacity": [80, 400]}), {400: {"growth.rate": 3}})
    assert {name: arm.capacity for name, arm in swept.items()} == {"80": 80, "400": 400}


def test_a_treatment_with_no_keys_of_its_own_keeps_its_name(tmp_path):
    path = tmp_path / "s.toml"
    path.write_text(load("microcosm", {"treatments": {"warm": {"growth.rate": 3}, "cold": {}}}).to_toml())
    assert list(two_treatments(load(path))) == ["warm", "cold"]
