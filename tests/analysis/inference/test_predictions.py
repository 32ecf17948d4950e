"""A fit gives a speed, a Df and a kind of front only where the model has them."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from abm import Scenario
from analysis import fit
from analysis.engines import simulate
from analysis.fronts.settled import settled_front
from analysis.fronts.settling import on_open_row
from analysis.inference.predictions import _interval
from analysis.uses.paired import interval_over
from experiments import load

TABLES = {"generations": 5, "front": {"threshold": 0}, "landscape": {"capacity": 60}, "dispersal": {"propensity": 0.5}}
TABLES |= {"start": {"kind": "release", "density": 20, "at": "edge"}, "growth": {"kind": "beverton-holt", "rate": 3}}
SATURATING = {"dispersal.propensity": {"kind": "saturating", "half": 100}}
RISING = {"dispersal.propensity": {"kind": "linear", "intercept": 0.02, "slope": 0.015}}
FALLING = {"dispersal.propensity": {"kind": "linear", "intercept": 0.6, "slope": -0.005}}


def factor(of, kind, **keys):
    return {"factor.mine": {"of": of, "kind": kind, **keys}}


def zone(first, last, inside, outside=1, of="births", **keys):
    return factor(of, "zone", **{"from": first}, to=last, inside=inside, outside=outside, **keys)


def linear(rate):
    return {"growth": {"kind": "linear", "rate": rate}, "competition.kind": "binomial", "landscape.capacity": 500}


def front(keys):
    return settled_front(Scenario.from_dict(TABLES, keys), (1, 2), 0.05)


def fitted(keys, key, low, high, seed=0, simulations=2000):
    """To counts from the scenario itself, with one key unknown."""
    scenario = Scenario.from_dict(TABLES, keys)
    counts = simulate(scenario, range(6), (seed, 1), "counts").counts
    table = dict(zip(("replicate", "generation", "patch"), counts.cells(), strict=False))
    table = pd.DataFrame({**table, "count": counts.values.sum(axis=1).astype(int)})
    prior = {f"prior.{key}": {"kind": "uniform", "low": low, "high": high}}
    return fit(table, scenario, settings=prior, simulations=simulations, workers=1, seed=1)


PATTERN, PATCHY = factor("births", "pattern", values=[1, 0.6, 0.8]), factor("births", "random", sd=0.5, by=["patch"])


@pytest.mark.parametrize(
    ("keys", "pushed"),
    [
        (zone(3, 4, 0.9), 0),
        (zone(3, 4, 0.9) | FALLING, 0),
        (zone(3, 4, 0.9) | RISING, 1),
        (PATTERN | FALLING, 0),
        (PATTERN | RISING, 1),
        (factor("births", "pattern", values=np.linspace(1, 0.8, 450).tolist()), 0),
        (factor("births", "pattern", values=[4, 1]) | linear(0.8), 0),
        (factor("propensity", "schedule", values=[1, 0.5], repeat=True), 0),
        (factor("births", "schedule", values=[1, 0.5, 2, 0.3, 1, 1, 1], repeat=True) | FALLING, 0),
        (PATCHY, 0),
        (PATCHY | SATURATING, 1),
        ({"protocol.shuffle": True} | FALLING, 0),
        ({"protocol.shuffle": True, "types.propensities": [0.4, 1]}, 0),
        ({"growth.threshold": 0.5}, 0),
        ({"growth.threshold": 8}, 1),
    ],
)
def test_only_a_crowd_that_helps_pushes_a_front(keys, pushed):
    assert front(keys).pushed == pushed


@pytest.mark.parametrize("keys", [PATCHY, factor("propensity", "schedule", values=[1, 0.5], repeat=True)])
def test_with_no_linear_speed_to_beat_the_verdict_is_withheld(keys):
    found = front(keys | FALLING)
    assert found.speed > 0 and math.isnan(found.pushed) and "factor.mine" in found.undecided


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        (linear(0.995), "cannot grow"),
        (linear(1), "cannot grow"),
        (linear(1.1) | {"dispersal.mortality": 0.19}, "cannot grow"),
        (linear(0.995) | SATURATING, "cannot grow"),
        ({"protocol.harvest": 0.75}, "cannot grow"),
        (factor("births", "random", sd=1.6, by=["generation"]), "cannot grow"),
        (factor("births", "schedule", values=[1, 1, 0.2]), "cannot grow"),
        (factor("survival", "schedule", values=[1] * 30 + [0], repeat=True), "population dies out"),
        ({"landscape.capacity": 2, "growth.rate": 1.2}, "population dies out"),
        ({"growth.threshold": 50}, "population dies out"),
        ({"growth.threshold": 25, "dispersal.propensity": 0.1}, "stands still"),
        (factor("survival", "pattern", values=[1, 1, 0]), "stands still"),
        (zone(3, 8, 0, of="survival"), "does not get past factor.mine"),
        (zone(-5, 5, 1, outside=0), "does not get past factor.mine"),
        (zone(-5, 5, 1, outside=0, speed=0.1), "factor.mine moves"),
    ],
)
def test_a_front_that_does_not_settle_has_no_numbers_and_a_reason(keys, problem):
    found = front(keys)
    assert np.isnan([found.speed, found.diffusion, found.pushed]).all() and problem in found.problem


@pytest.mark.parametrize("keys", [linear(1.05), {"landscape.capacity": 3}, {"dispersal.propensity": 0.001}])
def test_a_slow_front_has_its_numbers(keys):
    found = front(keys)
    assert found.speed > 0 and not found.failing


def test_only_the_crowd_that_moves_lengthens_its_moves():
    keys = linear(25) | {"dispersal.kernel": {"kind": "laplace", "variance": {"kind": "exponential"}}}
    keys["dispersal.kernel"]["variance"] |= {"base": 0.3, "slope": 0.001}
    assert "crowding lengthens" in front(keys).problem
    assert front(keys | {"order": "disperse-first"}).speed > 0


def test_the_settled_speed_is_that_of_the_ground_beyond_a_zone():
    assert front(zone(3, 300, 0.6)).speed == approx(front({}).speed, rel=0.02)
    assert front(zone(300, math.inf, 0.6)).speed == approx(front(factor("births", "schedule", values=[0.6])).speed)


def test_a_fit_under_a_zone_says_pulled_and_on_what_ground():
    found = fitted(zone(3, 4, 0.9), "growth.rate", 2, 4)
    assert "? Pulled" in found.findings[0] and "factor.mine" in found.findings[1] and not found.warnings


def test_a_fit_gives_no_number_where_many_draws_die_out():
    found = fitted(linear(1.0), "growth.rate", 0.9, 1.1)
    assert found.predictions[["median", "low", "high"]].isna().all(axis=None) and not found.findings
    assert any(text.startswith("No speed or Df") and "% of the fitted" in text for text in found.warnings)


@pytest.mark.long
@pytest.mark.newest
def test_a_fit_says_what_its_numbers_assume_where_bad_weather_kills_a_few_populations():
    """About 6% die, and it takes the draws of a full fit to tell that from 2.5% and from 10%."""
    found = fitted(factor("births", "random", sd=0.95, by=["generation"]), "growth.rate", 2.9, 3.1, 1, 16_000)
    assert found.predictions["median"].notna().all() and "only if the population lasts" in found.warnings[-1]


def test_a_fit_says_when_the_founders_seldom_establish_themselves():
    found = fitted({"start.density": 2, "sexes.mate_half": 2}, "dispersal.propensity", 0.4, 0.6)
    assert found.predictions["median"].notna().all() and "has established itself" in found.warnings[-1]


@pytest.mark.parametrize("capacity", [390, 400, 410, 800])
def test_a_small_df_does_not_depend_on_where_its_lag_falls_between_whole_patches(capacity):
    """Such a front strays by under a patch in a lag. Over 2,000 generations the rounding is lost in its wandering."""
    keys = {"landscape.capacity": capacity, "growth.rate": 1.9, "dispersal.propensity.half": 2500}
    scenario = on_open_row(load("microcosm", keys))
    long = scenario.at({"generations": 2200, "landscape.window": 12})
    ends = simulate(long, range(300), (3, 4), "fronts").positions[:, 0]
    true = ((ends[:, 2200] - ends[:, 200]).var() - 1 / 6) / 4000
    assert settled_front(scenario, (1, 2), 1, raced=False).diffusion == pytest.approx(true, rel=0.25)


@pytest.mark.parametrize("interval", [lambda *both: _interval(*both, 0.5), interval_over])
def test_one_draw_that_leaps_wildly_does_not_move_an_interval(interval):
    generator = np.random.default_rng(1)
    true = generator.normal(0.4, 0.04, 2000) ** 2
    values, variances = generator.normal(true, 0.02), np.full(2000, 0.02**2)
    values[0], variances[0] = 800, 6e5
    assert interval(values, variances) == approx(np.array([0.4, 0.4 - 1.96 * 0.04, 0.4 + 1.96 * 0.04]) ** 2, rel=0.08)
