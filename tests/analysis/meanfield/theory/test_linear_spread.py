import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from abm.scenario import Scenario
from analysis.engines import simulate
from analysis.meanfield.theory.linear import linear_spread, sparse_growth
from analysis.meanfield.theory.speeds import predictions

BASE = {
    "engine": "meanfield",
    "generations": 600,
    "landscape": {"capacity": 1},
    "start": {"kind": "source"},
    "growth": {"kind": "beverton-holt", "rate": 2},
    "dispersal": {"propensity": 0.4},
    "front": {"measure": "biomass", "burn_in": 300},
}
WANG = {"growth": {"kind": "piecewise", "rate": 3.33, "threshold": 0.3}, "dispersal.propensity": 0.2}
TYPES = {"types.propensities": [0.3, 1.0], "dispersal.mortality": [0.0, 0.5]}
NORMAL = {"kind": "normal", "variance": 0.5}
LAPLACE = {"kind": "laplace", "variance": 0.25}


def schedule(of, *values, repeat=True):
    return {f"factor.{of}": {"of": of, "kind": "schedule", "values": values, "repeat": repeat}}


def weather(of, sd, by=("generation",)):
    return {"factor.weather": {"of": of, "kind": "random", "sd": sd, "by": by}}


def make(settings):
    return Scenario.from_dict(BASE, settings)


@pytest.mark.parametrize(
    ("settings", "speed"),
    [
        (WANG, 0.74492),
        (WANG | {"landscape.patches": [9, 9]}, 0.61120),
        ({"engine": "ide", "growth.rate": math.exp(0.9), "dispersal": {"kernel": LAPLACE}}, 0.78816),
        ({"engine": "ide", "dispersal": {"kernel": NORMAL}}, math.sqrt(math.log(2))),
        ({"growth.rate": 5, "landscape.spacing": 3}, 3.0),
    ],
)
def test_known_values(settings, speed):
    assert linear_spread(make(settings)).speed == pytest.approx(speed, abs=1e-5)


@pytest.mark.parametrize(
    "settings",
    [
        {"order": "disperse-first", "dispersal.mortality": 0.3},
        {"dispersal.kernel": {"kind": "table", "weights": [3, 0, 1]}, "landscape.spacing": 0.5},
        {"dispersal.kernel": {"kind": "random-walk", "steps": 1.5}},
        {"dispersal.kernel": NORMAL},
        {"dispersal.kernel": LAPLACE, "landscape.spacing": 0.5},
        TYPES,
        TYPES | {"types.shares": [1, 0]},
        TYPES | {"types.mutation": 0.2},
        TYPES | {"types.inheritance": "uniform"},
        {"dispersal.kernel": {"kind": "poisson", "mean": 0.8}},
        {"protocol.harvest": 0.2, "sexes.mate_half": 0, "growth.individual_shape": 1, "dispersal.concentration": 1},
        schedule("births", 0.5, 3) | schedule("survival", 0.8, 2, 1, 0.6) | schedule("capacity", 1, 2),
        schedule("propensity", 0, 2, repeat=False) | schedule("kernel", 3) | {"dispersal.kernel": NORMAL},
    ],
    ids=str,
)
def test_the_mean_field_lags_the_linear_speed_by_bramsons_logarithm(settings):
    scenario = make(settings | {"front.measure": "furthest", "generations": 2000, "front.burn_in": 1000})
    speed, decay, _ = linear_spread(scenario)
    simulated = simulate(scenario, range(1), (0, 0), "speeds").speeds[0]
    assert predictions(scenario)["linear"].standing == "exact"
    assert simulated == pytest.approx(speed - 1.5 * math.log(2) / decay / 1000, abs=0.0012)


def test_a_varying_propensity_is_averaged_in_the_logarithm():
    scenario = make({"environment.propensity_spread": 1.2})
    speeds = simulate(scenario, range(100), (1, 2), "speeds").speeds
    speed = linear_spread(scenario).speed
    assert speeds.mean() == pytest.approx(speed, abs=0.002 + 4.5 * speeds.std() / 10)
    assert speed < linear_spread(make({})).speed - 0.03


@pytest.mark.parametrize("engine", ["meanfield", "ide"])
@pytest.mark.parametrize("of", ["births", "survival"])
def test_random_weather_is_averaged_in_the_logarithm(engine, of):
    settings = {"engine": engine, "growth.rate": 3, "dispersal.kernel": NORMAL, "front.measure": "furthest"}
    scenario = make(settings | weather(of, 0.6) | {"front.threshold": 0.001})
    speeds = simulate(scenario, range(12 if engine == "ide" else 100), (1, 2), "speeds").speeds
    speed, decay, _ = linear_spread(scenario)
    lag = 1.5 * math.log(2) / decay / 300
    assert speeds.mean() == pytest.approx(speed - lag, abs=4.5 * speeds.std() / math.sqrt(len(speeds)))
    assert speed < linear_spread(make(settings)).speed - 0.05


def test_random_births_act_as_their_geometric_mean():
    calm = linear_spread(make({"growth.rate": 2 * math.exp(-0.18)})).speed
    assert linear_spread(make(weather("births", 0.6))).speed == pytest.approx(calm, rel=1e-9)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"sexes.mate_half": 0.1}, "does not grow"),
        ({"protocol.harvest": 0.5}, "does not grow"),
        (weather("births", 1.2), "does not grow"),
        (weather("births", 0.3, by=()), "a speed of its own"),
        (weather("survival", 0.3, by=["patch"]), "between patches"),
        (weather("propensity", 0.3), "keeps changing"),
        (schedule("births", 1, 0), "wipes the front out"),
    ],
)
def test_what_the_formulas_cannot_take_is_said(settings, reason):
    assert reason in linear_spread(make(settings)).reason
    on_plateau = {"growth": {"kind": "piecewise", "rate": 1.1, "threshold": 0.3}}
    assert predictions(make(on_plateau))["plateau"].applies
    assert not predictions(make(on_plateau | settings))["plateau"].applies


def test_the_diagonal_matches_the_plane():
    plane = {"landscape.patches": [161, 161], "start": {"kind": "release", "density": 1}, "front.measure": "furthest"}
    scenario = make(plane | {"generations": 120, "front.burn_in": 40})
    outcome, found = simulate(scenario, range(1), (0, 0), "speeds"), predictions(scenario)["linear"]
    assert outcome.speeds[0] == pytest.approx(found.speed, abs=0.025)
    assert outcome.extras["speed_diagonal"][0] == pytest.approx(found.speed_diagonal, abs=0.025)


@given(st.floats(1.001, 50), st.floats(0.001, 1))
def test_it_is_the_least_speed_of_any_tail(rate, propensity):
    found = linear_spread(make({"growth.rate": rate, "dispersal.propensity": propensity}))
    decay = np.geomspace(1e-3, 500, 20_000)
    speeds = np.log(rate * (1 + propensity * (np.cosh(decay) - 1))) / decay
    assert found.speed == pytest.approx(min(speeds.min(), 1), rel=1e-6)


@pytest.mark.parametrize("kernel", [NORMAL, LAPLACE])
def test_narrow_patches_are_continuous_space(kernel):
    patches, space = (
        linear_spread(make({"dispersal.kernel": kernel, "landscape.spacing": 0.005, "engine": engine}))
        for engine in ("meanfield", "ide")
    )
    assert patches[:2] == pytest.approx(space[:2], rel=1e-4)


@pytest.mark.parametrize(
    ("growth", "limit"),
    [
        ({"kind": "hill", "maximum": 5, "constant": 2, "exponent": 1}, 2.5),
        ({"kind": "hill", "maximum": 5, "constant": 2, "exponent": 1.001}, 0),
        ({"kind": "hill", "maximum": 5, "constant": 2, "exponent": 0.999}, math.inf),
        ({"kind": "ricker", "rate": 1, "threshold": 1e-12}, 0),
        (lambda n: 1 - math.exp(-3 * n), 3),
    ],
)
def test_growth_at_low_density(growth, limit):
    assert sparse_growth(make({"growth": growth})) == pytest.approx(limit, rel=1e-6)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"growth.threshold": 0.01}, "does not grow"),
        ({"dispersal.propensity": {"kind": "saturating", "half": 2}}, "Nobody moves"),
        ({"dispersal.kernel": {"kind": "normal", "variance": 1e-9}}, "Nobody moves"),
        ({"dispersal.propensity": 1, "dispersal.mortality": 0.5}, "Deaths on the way"),
        ({"dispersal.kernel": {"kind": "cauchy", "scale": 1}}, "accelerates"),
        ({"environment.rate_spread": 0.5}, "differs between patches"),
        (TYPES | {"types.mutation": 0.1, "environment.propensity_spread": 0.1}, "no formula covers both"),
    ],
)
def test_it_says_why_it_does_not_apply(settings, words):
    found = linear_spread(make(settings))
    assert words in found.reason
    assert math.isnan(found.speed)


@pytest.mark.parametrize(
    "settings", [WANG, {"dispersal.propensity": {"kind": "linear", "intercept": 0.1, "slope": 0.8}}]
)
def test_it_is_only_a_bound_where_crowds_can_push(settings):
    assert predictions(make(settings))["linear"].standing == "lower bound"
