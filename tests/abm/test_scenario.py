import math
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from abm import InputError, Scenario, load_scenario
from abm.scenario.edits import parse_setting
from abm.scenario.messages import dotted_keys
from abm.streams import stream_of
from experiments import bundled_scenarios, load


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"growth.rat": 1}, "growth.rat is not a key. Did you mean rate?"),
        ({"capacity": 3}, "Did you mean landscape.capacity?"),
        ({"growth.kind": "riker"}, "Did you mean ricker?"),
        ({"landscape.capacity": math.nan}, "landscape.capacity must be a finite number"),
        ({"landscape.capacity": None}, "landscape.capacity is missing"),
        ({"landscape.capacity": True}, "landscape.capacity must be a number"),
        ({"landscape.capacity": 1e11}, "the limit is 1e+10"),
        ({"landscape.capacity": 0.2}, "less than one"),
        ({"landscape.patches": [9000, 9000]}, "landscape.patches makes 81,000,000"),
        ({"generations": 2.5}, "generations must be a whole number"),
        ({"generations": 10**9}, "generations must be at most 1,000,000"),
        ({"dispersal.propensity": 1.2}, "dispersal.propensity must be at most 1"),
        ({"dispersal.mortality": [0.1, 0.2]}, "dispersal.mortality has 2 numbers for 1"),
        ({"dispersal.kernel": {"kind": "table", "weights": [0]}}, "dispersal.kernel.weights are all 0"),
        ({"dispersal.kernel": {"kind": "laplace", "variance": 1e9}}, "patches wide"),
        ({"growth.half": 3}, "growth.half is not used by kind"),
        ({"growth.noise": "negative-binomial"}, "growth.shape is missing"),
        ({"growth.rate": 0.5}, "growth.rate must be at least 1"),
        ({"environment.rate_spread": 4}, "environment.rate_spread takes growth.rate to 0.5"),
        ({"front.burn_in": 3}, "front.burn_in (3) must be below"),
        ({"engine": "ide"}, "dispersal.kernel.kind 'neighbour'"),
        ({"engine": "pde"}, "growth.kind 'beverton-holt' is a map"),
        ({"dispersal.noise": "none", "competition.kind": "binomial"}, "fractions of individuals"),
        ({"types": {"propensities": [1, 1], "shares": [1]}}, "types.shares needs 2"),
        ({"sweep.landscape.capacity": [9, -2]}, "sweep.landscape.capacity: landscape.capacity must be above 0"),
        ({"sweep.growth.rate": [2, 2.0]}, "twice"),
        ({"sweep.growth.rate": {"from": 3, "to": 1, "step": 1}}, "does not lead"),
        ({"sweep.growth.rate": {"from": 1, "to": 2, "step": 1e-9}}, "the limit"),
        ({"sweep.replicates": [1, 2]}, "cannot be swept"),
        ({"prior.growth.rate": {"kind": "uniform", "low": 3, "high": 2}}, "high must be above low"),
    ],
)
def test_bad_input_names_its_key(small, settings, message):
    with pytest.raises(InputError) as refusal:
        small(settings)
    assert message in str(refusal.value)


JUNK = st.recursive(
    st.floats() | st.integers() | st.booleans() | st.sampled_from(["", "open", "linear", "custom", "logistic", "inf"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(["kind", "from", "to", "step"]), inner),
    max_leaves=4,
)


@given(st.sampled_from(["", "sweep.", "prior."]), JUNK)
def test_any_value_for_any_key_is_taken_or_refused_in_words(small, prefix, value):
    for key in dotted_keys(Scenario):
        try:
            scenario = small({prefix + key: value})
        except InputError as refusal:
            assert "\n" not in str(refusal)
        else:
            assert Scenario.from_dict(scenario.to_dict()).to_dict() == scenario.to_dict()


@pytest.mark.parametrize("name", bundled_scenarios())
def test_a_bundled_scenario_survives_being_written_out(name, tmp_path):
    scenario = load(name)
    (tmp_path / "again.toml").write_text(scenario.to_toml(), encoding="utf-8")
    assert load_scenario(tmp_path / "again.toml").to_dict() == scenario.to_dict()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_file_saved_on_windows_reads_the_same(small, tmp_path, encoding):
    text = "# café\n" + small().to_toml()
    (tmp_path / "saved.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_scenario(tmp_path / "saved.toml").to_dict() == small().to_dict()


def test_a_description_in_a_legacy_code_page_is_refused_not_garbled(small, tmp_path):
    (tmp_path / "saved.toml").write_bytes(small({"description": "café"}).to_toml().encode("cp1252"))
    with pytest.raises(InputError, match="description has letters that are not UTF-8"):
        load_scenario(tmp_path / "saved.toml")


def test_a_sweep_includes_its_ends_in_decimal_and_a_setting_takes_a_key_out(small):
    scenario = small(
        {"sweep": {"dispersal": {"propensity": {"from": 0.1, "to": 0.3, "step": 0.1}}, "growth.rate": [2, 3]}}
    )
    assert [tuple(point.values()) for point in scenario.points][-3:] == [(0.2, 3), (0.3, 2), (0.3, 3)]
    assert list(scenario.with_settings({"dispersal.propensity": 1}).points) == [{"growth.rate": 2}, {"growth.rate": 3}]


def test_a_new_kind_drops_the_keys_of_the_old(small):
    assert small({"growth.threshold": 2}).with_settings({"growth.kind": "linear"}).growth.threshold is None


def test_settings_are_toml_or_else_words():
    assert parse_setting("a.b = 1e3") == ("a.b", 1000)
    assert parse_setting("engine=mesa") == ("engine", "mesa")
    assert parse_setting('p={kind="x",steepness=-inf}') == ("p", {"kind": "x", "steepness": -math.inf})


def test_streams_follow_values_not_their_spelling():
    assert stream_of(1, {"a": 100, "b": {"x": 1, "y": 2}}) == stream_of(1, {"b": {"y": 2.0, "x": 1}, "a": 100.0})
    assert len({stream_of(1), stream_of(2), stream_of(1, {"a": 1}), stream_of(1, {"a": 2})}) == 4


@pytest.mark.parametrize(
    ("growth", "values"),
    [
        ({"kind": "linear", "rate": 2}, [4, 10, 40]),
        ({"kind": "allee-ramp", "rate": 2, "threshold": 5}, [0.8, 5, 40]),
        ({"kind": "ricker", "rate": 3, "threshold": 5}, [0, 0, 20 * math.e]),
        ({"kind": "ricker-allee", "rate": 3, "threshold": 5}, [2 * math.exp(-4.2), 5, 20 * math.exp(0.75)]),
        ({"kind": "piecewise", "rate": 2, "threshold": 5}, [4, 30, 30]),
        ({"kind": "beverton-holt", "rate": 4, "threshold": 5}, [0, 40 / 3, 80 / 3]),
        ({"kind": "beverton-holt-offset", "maximum": 8, "half": 1, "threshold": 5}, [0, 0, 7.5]),
        ({"kind": "hill", "maximum": 10, "constant": 4, "exponent": 2}, [5, 250 / 29, 4000 / 404]),
    ],
)
def test_growth_maps_at_2_5_and_20(small, growth, values):
    assert [small({"growth": growth}).offspring(n) for n in (2, 5, 20)] == pytest.approx(values)


def test_capacity_defaults_to_the_upper_fixed_point_at_each_sweep_point(small):
    hill = {"kind": "hill", "constant": 4, "exponent": 2}
    scenario = small({"growth": hill, "landscape.capacity": None, "sweep.growth.maximum": [5, 8.5]})
    assert [scenario.at(point).capacity for point in scenario.points] == pytest.approx([4, 8])


def test_an_infinitely_steep_response_is_a_step(small):
    step = small({"dispersal.propensity": {"kind": "logistic", "midpoint": 3, "steepness": -math.inf}}).propensity
    assert [step(cue) for cue in (2, 3, 4)] == [1, 0.5, 0]


def test_a_count_at_the_threshold_is_not_above_it(small):
    assert small({"landscape.capacity": 100, "front.threshold": 0.29}).front_count == 29


@pytest.mark.parametrize(
    ("kernel", "beyond"),
    [
        ({"kind": "laplace", "variance": 2}, lambda patches: stats.laplace(scale=1).sf((patches + 0.5) / 2)),
        ({"kind": "normal", "variance": 4}, lambda patches: stats.norm(scale=2).sf((patches + 0.5) / 2)),
        ({"kind": "random-walk", "steps": 1.4}, stats.skellam(0.7, 0.7).sf),
    ],
)
def test_kernels_are_integrated_over_patches(small, kernel, beyond):
    tails = small({"dispersal.kernel": kernel, "landscape.spacing": 0.5}).focal.kernel.tails()
    assert tails[:8] == pytest.approx(2 * beyond(np.arange(8)), rel=1e-8)


def test_a_treatments_keys_are_checked_stored_and_overruled_by_a_setting(plain):
    own = {"big": {"landscape": {"capacity": 4000}, "growth.rate": 2, "sexes": "off"}}
    scenario = Scenario.from_dict(tomllib.loads(plain(treatments=own, sexes__mate_half=2).to_toml()))
    big = scenario.for_treatment("big")
    assert (big.capacity, big.growth.rate, big.sexes, scenario.for_treatment("other").capacity) == (4000, 2, None, 1000)
    assert scenario.with_settings({"growth.rate": 3}).for_treatment("big").growth.rate == 3
    with pytest.raises(InputError, match=r"treatments\.big: growth\.rat is not a key"):
        plain(treatments={"big": {"growth.rat": 2}})


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("factor.weather=off", None),
        ("sexes=none", None),
        ("competition.kind=none", "none"),
        ("x=[patch, generation]", ["patch", "generation"]),
    ],
)
def test_settings_that_remove_a_key_or_have_lost_their_quotes(text, value):
    assert parse_setting(text)[1] == value
