"""Normal and log-normal priors, cut to their keys' ranges."""

import pickle
import tomllib

import numpy as np
import pandas as pd
import pytest
from scipy.stats import truncnorm

from abm import Scenario
from abm.errors import InputError
from abm.scenario.edits import parse_setting
from abm.scenario.setting import Prior
from analysis.plots.predictions import plot_posteriors

TABLES = {
    "generations": 5,
    "landscape": {"capacity": 100},
    "start": {"kind": "source"},
    "growth": {"kind": "beverton-holt", "rate": 3},
}
INF = np.inf


def normal(mean, sd, **more):
    return {"kind": "normal", "mean": mean, "sd": sd, **more}


def log_normal(median, sd, **more):
    return {"kind": "log-normal", "median": median, "sd": sd, **more}


def having(key, prior, **tables):
    return Scenario.from_dict(TABLES | tables, {f"prior.{key}": prior})


CUT = [
    ("dispersal.propensity", normal(0.8, 0.5), 0, 1),
    ("dispersal.propensity", normal(-0.2, 0.1), 0, 1),
    ("dispersal.propensity", log_normal(0.5, 1), 0, 1),
    ("growth.rate", normal(1.2, 1), 1, INF),
    ("growth.rate", log_normal(0.8, 0.5, high=4), 1, 4),
    ("dispersal.concentration", normal(1, 3), 0, INF),
    ("environment.propensity_spread", normal(1.5, 1), 0, 2),
    ("landscape.capacity", normal(20, 30, low=1), 1, INF),
    ("landscape.capacity", log_normal(200, 0.3), 0, INF),
]


@pytest.mark.parametrize(("key", "written", "low", "high"), CUT)
def test_draws_follow_the_truncated_distribution_and_make_valid_scenarios(key, written, low, high):
    scenario = having(key, written)
    prior, quantiles = scenario.prior[key], np.random.default_rng(1).random(30)
    scale = (lambda x: np.log(np.maximum(x, 1e-300))) if prior.logarithmic else np.asarray
    centre, sd = scale(written.get("mean", written.get("median"))), written["sd"]
    exact = truncnorm((scale(low) - centre) / sd, (scale(high) - centre) / sd, centre, sd)
    values = prior.value_at(quantiles)
    assert scale(values) == pytest.approx(exact.ppf(quantiles), abs=1e-7)
    assert scale(prior.median) == pytest.approx(exact.median())
    assert prior.quantile_at(values) == pytest.approx(quantiles)
    assert prior.quantile_at(np.array([-5, 1e9])).tolist() == [0, 1]
    for value in (*values, prior.value_at(0), prior.value_at(1)):
        scenario.with_settings({key: value})


@pytest.mark.parametrize(("key", "written"), [one[:2] for one in CUT])
def test_a_prior_is_stored_as_written_and_keeps_its_cut(key, written):
    scenario = having(key, written, treatments={"a": {"generations": 6}})
    prior = scenario.prior[key]
    assert scenario.to_dict()["prior"] == {key: written} and prior.model_dump() == written
    for copy in (
        Scenario.from_dict(tomllib.loads(scenario.to_toml())),
        pickle.loads(pickle.dumps(scenario)),
        scenario.with_settings({"seed": 1}),
        scenario.for_treatment("a"),
    ):
        assert {copy.prior[key]} == {prior} and copy.prior[key].ends == prior.ends


def test_the_cut_follows_the_kind_of_growth():
    scenario = Scenario.from_dict(TABLES, dict([parse_setting('prior.growth.rate={kind="normal",mean=3,sd=20}')]))
    assert scenario.prior["growth.rate"].ends == (1, 163)
    assert scenario.with_settings({"growth.kind": "ricker"}).prior["growth.rate"].ends == pytest.approx((0, 100))


def test_keys_named_like_a_priors_own_can_be_nested():
    prior = {"dispersal": {"kernel": {"mean": normal(1, 1)}}}
    scenario = Scenario.from_dict(TABLES | {"dispersal": {"kernel": {"kind": "poisson"}}, "prior": prior})
    assert scenario.prior["dispersal.kernel.mean"].ends == (0, 9)


def test_required_keys_take_the_medians_of_their_cut_priors():
    priors = {"growth.rate": normal(0.5, 1), "dispersal.propensity.half": normal(0, 50)}
    tables = {"growth": {"kind": "beverton-holt"}, "dispersal": {"propensity": {"kind": "saturating"}}}
    scenario = Scenario.from_dict(TABLES | tables | {"prior": priors})
    assert scenario.growth.rate == pytest.approx(truncnorm(0.5, INF, 0.5).median())
    assert scenario.dispersal.propensity.half == pytest.approx(truncnorm(0, INF, 0, 50).median())
    with pytest.raises(InputError, match=r"prior\.growth\.rate lies over 99% outside"):
        having("growth.rate", normal(0.1, 0.1), growth={"kind": "beverton-holt"})


@pytest.mark.parametrize(
    ("key", "written", "message"),
    [
        ("growth.rate", {"kind": "normal", "median": 3, "sd": 1}, "median is not used by kind 'normal'"),
        ("growth.rate", {"kind": "uniform", "low": 2, "high": 3, "sd": 1}, "sd is not used by kind 'uniform'"),
        ("growth.rate", {"kind": "uniform", "low": 2}, "high is missing"),
        ("growth.rate", {"kind": "uniform", "low": 0, "high": 3}, "prior.growth.rate: growth.rate must be at least 1"),
        ("growth.rate", {"mean": 3, "sd": 1}, "kind is missing"),
        ("growth.rate", normal(3, 0), "sd must be above 0"),
        ("growth.rate", log_normal(0, 1), r"rate\.median must be above 0"),
        ("growth.rate", normal(3, 1, low=9), "low .9. leaves less than 1%"),
        ("growth.rate", log_normal(3, 1, high=-1), "high .-1. leaves less than 1%"),
        ("growth.rat", normal(3, 1), "prior.growth.rat: growth.rat is not a key"),
        ("dispersal.propensity", normal(50, 5), "outside the key's range: .* at most 1, not 50"),
        ("dispersal.propensity", normal(1.25, 0.1), "outside the key's range"),
        ("generations", normal(30, 1), "must be a whole number"),
    ],
)
def test_a_prior_that_makes_no_sense_is_refused(key, written, message):
    with pytest.raises(InputError, match=message):
        having(key, written)


@pytest.mark.parametrize(
    "written",
    [normal(1, 2), log_normal(2, 1, high=9), *({"kind": k, "low": 2, "high": 8} for k in ("uniform", "log-uniform"))],
)
def test_a_scaled_prior_is_that_of_the_scaled_value(written):
    prior, quantiles = having("growth.rate", written).prior["growth.rate"], np.linspace(0, 1, 9)
    assert prior.scaled(2.5).value_at(quantiles) == pytest.approx(2.5 * prior.value_at(quantiles))
    assert prior.quantile_at(prior.value_at(quantiles)) == pytest.approx(quantiles)
    assert prior.flat == ("sd" not in written) == (prior == Prior(**written))
    assert prior.model_dump() == written


def test_a_posterior_far_in_the_tail_is_drawn_with_its_prior():
    scenario = having("growth.rate", normal(3, 0.2))
    posterior = pd.DataFrame({"growth.rate": np.random.default_rng(1).normal(5, 0.05, 200), "weight": 1 / 200})
    whole, close = plot_posteriors(posterior, scenario.prior, scenario).axes
    for panel in (whole, close):
        heights, edges, _ = panel.patches[0].get_data()
        assert heights @ np.diff(edges) == pytest.approx(0.2 * np.sqrt(2 * np.pi), rel=0.01)
    at, curve = whole.lines[0].get_data()
    assert curve == pytest.approx(np.exp(-(((at - 3) / 0.2) ** 2) / 2), abs=0.01)
