"""Elasticities and the sources of Df, against what is known of pulled fronts."""

import math

import numpy as np
import pytest

import patchwave as pw
from analysis.meanfield.theory.linear import linear_spread
from analysis.uses import explanation
from analysis.uses.paired import interval_over
from analysis.uses.variants import keys_of, stencil_of

pytestmark = pytest.mark.filterwarnings("ignore::patchwave.Doubt")
NORMAL = {"dispersal": {"kernel": {"kind": "normal", "variance": 2}}, "growth__rate": 2}
WEATHER = {"of": "births", "kind": "random", "sd": 0.3, "by": ["generation"]}


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(explanation, "_DRAWS", 8)
    monkeypatch.setattr(explanation, "_EFFORTS", (0.15, 0.15))


def by_key(result, quantity):
    return result.sensitivity.query("quantity == @quantity").set_index("key")


def test_a_pulled_fronts_speed_has_the_elasticities_of_its_closed_form(plain):
    """c = √(2σ² ln R). A finite population falls short by a share π² / 2 ln² K, which moves them by under 0.02."""
    found = by_key(pw.explain(plain(**NORMAL, landscape__capacity=1e8), workers=1), "speed")["elasticity"]
    expected = {"landscape.capacity": 0, "growth.rate": 1 / (2 * math.log(2)), "dispersal.kernel.variance": 0.5}
    assert found.to_dict() == pytest.approx(expected, abs=0.03)


@pytest.mark.parametrize("keys", [{}, {"growth__rate": 1.1}, {"dispersal__propensity": 0.95}])
def test_the_steps_give_a_true_derivative_even_at_the_end_of_a_range(plain, keys):
    scenario = plain(**keys)
    for key, value in (("growth.rate", scenario.growth.rate), ("dispersal.propensity", scenario.dispersal.propensity)):
        up, down = (linear_spread(scenario.at({key: value * math.exp(step)})).speed for step in (1e-3, -1e-3))
        found = sum(weight * math.log(linear_spread(one).speed) for one, weight in stencil_of(scenario, key))
        assert found == pytest.approx(math.log(up / down) / 2e-3, rel=0.02)


def test_weather_makes_the_df_that_theory_gives_it_and_an_idle_source_makes_none(plain):
    """Each generation's growth moves a deep front by ln R / κ, so Df = sd² / 2κ².

    Its elasticity to sd is 2, and a little more since κ² falls with the mean of ln R, which is ln 1.5 − sd² / 2.
    """
    scenario = plain(landscape__capacity=1e6, factor={"weather": WEATHER}, growth__individual_shape=1e4)
    result = pw.explain(scenario, workers=1)
    sources, whole = result.sources.set_index("source"), result.fronts.set_index("quantity")["median"]["diffusion"]
    assert list(sources.index) == ["unequal-mothers", "weather", "all"]
    assert whole * sources["share"]["weather"] == pytest.approx(0.3**2 / 2 / linear_spread(plain()).decay ** 2, rel=0.3)
    assert sources["low"]["weather"] > 0.6 and sources["low"]["unequal-mothers"] < 0.03
    assert abs(sources["share"]["unequal-mothers"]) < 0.15
    assert sources["diffusion"]["weather"] == pytest.approx(whole * (1 - sources["share"]["weather"]), rel=0.1)
    of_sd = by_key(result, "diffusion").loc["factor.weather.sd"]
    assert of_sd["elasticity"] == pytest.approx((2 + 0.09 / 0.36) * sources["share"]["weather"], abs=0.4)
    assert "greatest is weather" in str(result) and "need not add" in str(result)
    assert result.figures == ["sensitivity", "sources"]


def test_the_numbers_are_the_same_on_any_number_of_workers(plain):
    one, two = (pw.explain(plain(landscape__capacity=30), workers=count) for count in (1, 2))
    assert one.sensitivity.equals(two.sensitivity) and one.sources.equals(two.sources)
    assert one.sources[["source", "share", "low", "high"]].to_numpy().tolist() == [["all", 0, 0, 0]]


def test_only_the_keys_that_a_settled_front_can_feel_are_tried():
    keys = {"factor.own": {**WEATHER, "by": []}, "census.detection": 0.5, "protocol.harvest": 0.1}
    keys |= {"ages": {"transitions": [[0, 0], [0.5, 0.6]], "founders": [1, 1]}}
    assert keys_of(pw.load("microcosm", keys)) == [
        *("landscape.capacity", "growth.rate", "dispersal.propensity.half"),
        *("protocol.harvest", "ages.transitions.2.1", "ages.transitions.2.2"),
    ]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"protocol__harvest": 0.6}, "no settled front to explain, since the population cannot grow"),
        ({"sweep__growth__rate": [2, 3]}, "sweeps growth.rate"),
        ({"trait": {"of": "propensity", "sd": 0.5, "heritability": 0.5}}, "keeps evolving"),
    ],
)
def test_what_has_no_one_front_is_refused(plain, keys, message):
    with pytest.raises(pw.InputError, match=message):
        pw.explain(plain(**keys), workers=1)


@pytest.mark.parametrize("spread", [0, 0.5, 3])
def test_an_interval_holds_the_true_values_and_not_the_simulations_noise(spread):
    generator = np.random.default_rng(1)
    ends = np.array([interval_over(generator.normal(0, math.hypot(spread, 1), 40), np.ones(40)) for _ in range(500)])
    true = generator.normal(0, spread, 500)
    assert ((ends[:, 1] <= true) & (true <= ends[:, 2])).mean() > 0.91
    # Forty normal values span 4.32 sd, and under half of the noise's sd may be left in that.
    assert 4.32 * spread < np.median(ends[:, 2] - ends[:, 1]) / 1.02 < 4.32 * math.hypot(1.02 * spread, 0.5)
