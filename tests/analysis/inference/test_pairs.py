"""Tables of closed patches."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from abm import Scenario
from abm.errors import InputError
from analysis import fit
from analysis.assays.likelihood import draw_offspring, log_chances
from analysis.engines import simulate
from experiments import load

CLOSED = {"generations": 1, "landscape": {"capacity": 250, "patches": 1}, "start": {"kind": "release", "density": 9}}
CLOSED |= {"growth": {"kind": "ricker", "rate": 1}}
MOTHERS, PATCHES = {"growth.individual_shape": 1.2}, {"growth.noise": "negative-binomial", "growth.shape": 25}
SEXES = {"sexes.female_share": 0.5}
NOISES = [one | two | three for one, two, three in product(({}, SEXES), ({}, PATCHES), ({}, MOTHERS))]
PRIORS = {
    "growth.rate": (0.1, 3),
    "landscape.capacity": (50, 2000),
    "growth.shape": (1, 999),
    "growth.individual_shape": (0.01, 50),
}
QUICK = {"simulations": 2000, "workers": 1, "seed": 1}


def with_priors(keys):
    free = [key for key in PRIORS if key in keys or "shape" not in key]
    priors = {key: dict(zip(("kind", "low", "high"), ("log-uniform", *PRIORS[key]), strict=True)) for key in free}
    return Scenario.from_dict(Scenario.from_dict(CLOSED, keys).to_dict() | {"prior": priors})


@pytest.mark.parametrize("parents", [3, 400])
@pytest.mark.parametrize("keys", [*NOISES, {"sexes": {"female_share": 0.3, "mate_half": 2}} | MOTHERS | PATCHES])
def test_the_likelihood_is_the_distribution_of_the_agents(keys, parents):
    scenario, young = Scenario.from_dict(CLOSED, keys | {"start.density": parents}), np.arange(1200.0)
    chances = np.exp(log_chances(scenario, np.full(1200, float(parents)), young))
    assert chances.sum() == approx(1, abs=1e-4)
    agents = simulate(scenario, range(20_000), (0, 0), "counts").counts.dense(0, 0)[:, 1, 0]
    for drawn in (agents, draw_offspring(scenario, np.array([float(parents)]), 20_000, np.random.default_rng(0))[:, 0]):
        found = np.bincount(drawn.astype(int), minlength=1200)[:1200] / 20_000
        assert np.abs(np.cumsum(found - chances)).max() < 2.5 / 20_000**0.5  # Kolmogorov's bound, for p = 10⁻⁵


def test_the_eight_models_of_melbourne_and_hastings(shared):
    scenarios = {str(number): with_priors(keys) for number, keys in enumerate(NOISES)}
    result = fit(shared / "counts/ricker/ricker_data.csv", scenarios, before="At", after="Atp1", **QUICK)
    right = [-406.52, -246.29, -265.35, -238.71, -282.00, -245.85, -242.57, -236.18]
    assert list(result.models["loglik"]) == approx(right, abs=0.02)
    assert result.best == "7" and result.models["aic"][7] == approx(8 + 2 * 236.18, abs=0.04)
    assert not result.models["fits"][0] and result.models["fits"][7]


@pytest.fixture
def pairs():
    parents, generator = np.repeat([4.0, 10, 30, 100, 250, 600], 6), np.random.default_rng(3)
    tables = [
        {
            "food": food,
            "adults": parents,
            "young": draw_offspring(Scenario.from_dict(CLOSED, PATCHES | {"growth.rate": rate}), parents, 1, generator)[
                0
            ],
        }
        for food, rate in (("poor", 1), ("rich", 1.5))
    ]
    return pd.concat(map(pd.DataFrame, tables))


@pytest.mark.long
def test_with_no_scenario_the_command_finds_the_model_and_the_treatments_effect(pairs, patchwave):
    pairs.to_csv("pairs.csv", index=False)
    words = "--before adults --after young --treatment food --vary growth.rate --simulations 2000 --workers 1 --seed 1"
    assert patchwave("fit", "pairs.csv", *words.split(), "-o", "out").returncode == 0
    fitted, best = load("out/fitted.toml"), pd.read_csv("out/models.csv")["scenario"][0]
    assert (fitted.growth.kind, fitted.growth.noise) == ("ricker", "negative-binomial")
    row = pd.read_csv("out/differences.csv").set_index("scenario").loc[best]
    assert (
        row.difference == approx(0.5, abs=4.5 * (row.difference_high - row.difference_low) / 4)
        and row.difference_low > 0
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"after": None}, "both before= and after="),
        ({"after": "adults"}, "the same column"),
        ({"origin": 1}, "origin= has no meaning"),
        ({"forecast": 5}, "forecast= is for a spreading population"),
        ({"where": "adults=4"}, "at least 3 numbers of parents, and the table has 1"),
        ({"scenarios": "microcosm-saturating"}, "competition has no place"),
    ],
)
def test_what_makes_no_sense_for_pairs_is_refused(options, message, pairs):
    with pytest.raises(InputError, match=message):
        fit(pairs, **{"before": "adults", "after": "young", **QUICK, **options})


def test_a_model_is_never_below_one_that_it_contains():
    """Three vials failed. Unequal mothers explain the scatter on a mode that is 12 below that of unequal patches."""
    generator = np.random.default_rng(0)
    parents = generator.integers(2, 100, 100)
    young = generator.poisson(7 * parents * generator.gamma(1.8, 1 / 1.8, 100).clip(0, 2.4) * np.exp(-parents / 170))
    young[parents.argsort()[[0, 2, -15]]] = 0
    table, options = pd.DataFrame({"a": parents, "b": young}), {"before": "a", "after": "b", **QUICK}
    both = with_priors(PATCHES | MOTHERS)
    models = fit(table, {"patches": with_priors(PATCHES), "both": both}, **options).models
    assert models["loglik"][1] > models["loglik"][0] - 0.1 and models["probability"][1] > 0.05
    assert fit(table, both, **options).models["loglik"][0] == approx(models["loglik"][1], abs=0.02)


def test_a_threshold_that_may_be_nil_never_lowers_the_likelihood(pairs):
    """Nearly all of this prior is impossible, since four parents had offspring."""
    plain = with_priors(PATCHES)
    allee = plain.with_settings({"prior.growth.threshold": {"kind": "uniform", "low": 0, "high": 2000}})
    models = fit(pairs, {"plain": plain, "allee": allee}, before="adults", after="young", **QUICK).models
    assert models["loglik"][1] == approx(models["loglik"][0], abs=0.02)
