"""Fitting with no scenario."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from abm import Scenario
from abm.errors import InputError
from analysis import compare, fit, front_diffusion, read_counts
from analysis.designs.design import design_of
from analysis.engines import simulate
from analysis.inference.climbing import climb, sample_posterior
from analysis.inference.family.emulator import log_variance_slopes
from analysis.inference.family.experiment import experiment_of
from analysis.inference.family.findings import choose
from analysis.inference.predictions import settled_front
from analysis.inference.transitions import count_grid, expectations, rules_of
from experiments import load

TABLES = {"generations": 6, "front": {"threshold": 0}, "landscape": {"capacity": 80}}
TABLES |= {"start": {"kind": "release", "density": 20, "at": "edge"}, "growth": {"kind": "beverton-holt", "rate": 3}}
WALK = {"dispersal.kernel": {"kind": "random-walk", "steps": 0.8}}
CROWDED = {"dispersal.propensity": {"kind": "saturating", "half": 100}}
QUICK = {"simulations": 2000, "workers": 1, "seed": 1}


def experiment(keys, replicates=12, seed=0):
    counts = simulate(Scenario.from_dict(TABLES, keys), range(replicates), (seed, 1), "counts").counts
    table = dict(zip(("replicate", "generation", "patch"), counts.cells(), strict=False))
    return pd.DataFrame({**table, "count": counts.values.sum(axis=1).astype(int)}).query("count > 0")


@pytest.mark.long
def test_one_command_gives_the_model_its_speed_and_its_diffusion(patchwave, tmp_path):
    (table := experiment(WALK)).to_csv("lab.csv", index=False)
    done = patchwave("fit", "lab.csv", "--simulations", 4000, "--workers", 1, "--seed", 1, "-o", "out")
    assert done.returncode == 0 and "Pulled" in done.stdout and "rest on the model" in done.stdout
    fitted = load("out/fitted.toml")
    assert (fitted.growth.kind, fitted.dispersal.kernel.kind, fitted.start.density) == (
        "beverton-holt",
        "random-walk",
        20,
    )
    assert (fitted.growth.rate, fitted.capacity) == approx((3, 80), rel=0.1)
    assert "disagrees" not in set(compare(fitted, table, experiments=400, workers=1, seed=2).verdicts["verdict"])
    long = {"start": {"kind": "source"}, "generations": 300, "front.burn_in": 50, "replicates": 200, "seed": 1}
    truth = front_diffusion(Scenario.from_dict(TABLES, WALK | long), workers=1).iloc[0]
    for row in pd.read_csv("out/predictions.csv").itertuples():  # An interval reaches about 2 standard errors.
        assert row.median == approx(truth[row.quantity], abs=4.5 * (row.high - row.low) / 4)
        assert row.high - row.low < {"speed": 0.25, "diffusion": 1.5}[row.quantity] * row.median
    forecast, later = pd.read_csv("out/forecast.csv").iloc[-1], experiment(WALK | {"generations": 12}, 400, seed=5)
    fronts = later.query("generation == 12").groupby("replicate")["patch"].max()
    assert (
        forecast.generation == 12 and forecast.replicate_low < forecast.front_low < fronts.mean() < forecast.front_high
    )
    assert pd.read_csv("out/models.csv")["aic"].notna().any()
    assert "patchwave fit" in patchwave("diffusion", "lab.csv").stderr


@pytest.mark.long
def test_it_finds_what_a_treatment_changed_on_any_number_of_workers():
    sizes = {"small": 60, "large": 120}
    table = pd.concat(
        experiment(CROWDED | {"landscape.capacity": k}, 6, k).assign(treatment=t) for t, k in sizes.items()
    )
    result = fit(table, vary="landscape.capacity", **QUICK)
    (row,) = result.differences.query("scenario == @result.best").itertuples()
    assert (
        row.difference == approx(-60, abs=4.5 * (row.difference_high - row.difference_low) / 4)
        and row.difference_high < 0
    )
    own = result.fitted[result.best].treatments
    assert {name: own[name]["landscape.capacity"] for name in sizes} == approx(sizes, rel=0.15)
    assert "Does crowding change dispersal? Yes" in " ".join(result.findings)
    again = fit(table, vary="landscape.capacity", **QUICK | {"workers": 2})
    assert again.predictions.equals(result.predictions) and again.posterior.equals(result.posterior)


@pytest.mark.long
def test_the_search_is_the_same_in_any_unit_of_distance_and_time():
    table = experiment({"dispersal.kernel": {"kind": "laplace", "variance": 2}, "generations": 4}, 8)
    plain = fit(table, **QUICK)
    hours = table.assign(hour=lambda rows: 168 * rows.pop("generation"))
    wide = fit(hours, settings={"landscape.spacing": 50, "units.distance": "mm"}, **QUICK)
    assert wide.best == plain.best and "laplace" in wide.best and wide.models.equals(plain.models)
    ends = ["median", "low", "high"]
    assert wide.predictions[ends].to_numpy() == approx(plain.predictions[ends].to_numpy() * [[50], [2500]])
    assert wide.forecast["front_high"].to_numpy() == approx(50 * plain.forecast["front_high"].to_numpy())
    times = np.where(plain.estimates["key"].str.contains(r"variance(?:\.base)?$"), 2500, 1)
    assert wide.estimates[ends].to_numpy() == approx(plain.estimates[ends].to_numpy() * times[:, None])
    fitted = wide.fitted[wide.best]
    assert (fitted.landscape.spacing, fitted.units.distance) == (50, "mm")
    assert fitted.kernel_width(1) == approx(2500 * plain.fitted[plain.best].kernel_width(1))


def test_times_of_no_known_unit_that_come_in_sevens_are_questioned():
    table = experiment(WALK).assign(time=lambda rows: 7 * rows.pop("generation"))
    assert "census.interval=7" in experiment_of(read_counts(table), {}, None).warnings[0]
    told = experiment_of(read_counts(table), {"census.interval": 7}, None)
    assert told.tables["generations"] == 6 and not told.warnings


@pytest.mark.long
def test_it_says_first_when_no_model_fits():
    """A wind blows everyone to the right."""
    table = experiment({"dispersal.propensity": 0.6, "start.at": "centre", "generations": 4})
    near = table.query("patch >= -1")
    result = fit(near.assign(count=np.where(near["patch"] < 0, 1, near["count"])), **QUICK)
    assert result.findings[0].startswith("No model fits") and result.warnings[0] == result.findings[0]
    assert "count in each patch" in result.findings[0]


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda table: table.query("replicate == 0"), {}, "at least 3 replicates"),
        (lambda table: table.query("generation < 2"), {}, "3 censuses"),
        (
            lambda table: table.assign(
                count=20 * table["count"] / table.groupby(["replicate", "generation"])["count"].transform("sum")
            ),
            {},
            "do not grow",
        ),
        (lambda table: table.query("patch == 0"), {}, "no front ever advances"),
        (
            lambda table: table.groupby(["replicate", "generation"])["patch"].max().rename("position"),
            {},
            "positions alone",
        ),
        (lambda table: table, {"settings": {"growth.rate": 2}}, "for the search to find"),
        (lambda table: table, {"vary": "growth.rate"}, "two or more treatments"),
        (lambda table: table.assign(treatment=table["replicate"] % 2), {"vary": "growth.rat"}, "mean growth.rate"),
        (lambda table: table, {"forecast": 0}, "--forecast must be"),
    ],
)
def test_what_cannot_be_fitted_gets_a_message(change, options, message):
    with pytest.raises(InputError, match=message):
        fit(pd.DataFrame(change(experiment(WALK))), **QUICK, **options)


def test_a_census_interval_is_one_step_and_the_first_census_the_start():
    table = experiment(WALK).query("generation > 0").assign(day=lambda rows: 7 * rows.pop("generation"))
    found = experiment_of(read_counts(table), {}, None)
    assert (found.tables["census"], found.tables["start"]["kind"], found.tables["generations"]) == (
        {"interval": 7},
        "observed",
        6,
    )
    assert "one step in 7 days" in found.assumptions[0]
    weekly = Scenario.from_dict(TABLES, WALK | {"census.interval": 7})
    assert list(compare(weekly, table, experiments=200, workers=1, seed=1).fronts["generation"]) == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(
    "keys",
    [
        WALK,
        WALK | {"dispersal.concentration": 3, "landscape.patches": 4},
        WALK | {"sexes.mate_half": 4, "growth.individual_shape": 1},
        CROWDED | {"growth.noise": "negative-binomial", "growth.shape": 30},
    ],
)
def test_what_is_expected_of_a_census_is_what_the_agents_do(keys):
    """From patches of 20 and 5 parents, so that no one patch decides the total."""
    start = {"start": {"kind": "given", "densities": [20, 5, 20, 5], "at": "edge"}, "generations": 1}
    scenario = Scenario.from_dict(TABLES, keys | start)
    design = design_of(read_counts(experiment(keys | start)), "all", scenario, whole=True)
    before = np.zeros((1, len(design.patches)))
    before[0, :4] = [20, 5, 20, 5]
    mean, _, total_extra = expectations(scenario, rules_of(scenario, design, count_grid(50)), before, np.ones(1, int))
    drawn = simulate(scenario, range(20_000), (0, 0), "counts").counts.dense(0, len(design.patches) - 1)[:, 1]
    assert mean[0, :4] == approx(drawn.mean(axis=0)[:4], rel=0.02)
    assert mean.sum() + total_extra[0] == approx(
        drawn.sum(axis=1).var(), rel=0.1 if "sexes.mate_half" not in keys else 0.3
    )


def test_competition_caps_what_is_expected_of_a_census():
    keys = WALK | {"growth.kind": "linear", "competition.kind": "binomial", "landscape.capacity": 40, "generations": 1}
    keys |= {"start": {"kind": "given", "densities": [40, 12, 2], "at": "edge"}}
    scenario = Scenario.from_dict(TABLES, keys)
    design = design_of(read_counts(experiment(keys)), "all", scenario, whole=True)
    before = np.pad([[40.0, 12, 2]], ((0, 0), (0, len(design.patches) - 3)))
    mean, _, _ = expectations(scenario, rules_of(scenario, design, count_grid(50)), before, np.ones(1, int))
    drawn = simulate(scenario, range(20_000), (0, 0), "counts").counts.dense(0, 3)[:, 1]
    assert mean[0, :4] == approx(drawn.mean(axis=0), rel=0.02) and mean[0, 0] == approx(40)


def test_a_kernel_that_crowding_would_widen_without_bound_is_cut_to_the_landscape():
    steep = {"dispersal.kernel": {"kind": "random-walk", "steps": {"kind": "exponential", "base": 1, "slope": 0.01}}}
    scenario = Scenario.from_dict(TABLES, steep | {"growth.kind": "linear", "competition.kind": "binomial"})
    design = design_of(read_counts(experiment(WALK)), "all", scenario, whole=True)
    moves = rules_of(scenario, design, count_grid(2000)).moves
    assert np.sqrt(moves[-1] @ np.arange(moves.shape[1]) ** 2) == approx(len(design.patches), rel=1e-4)


def test_the_scatter_of_summaries_follows_the_effects_that_change_it_and_no_others():
    generator = np.random.default_rng(0)
    terms = np.c_[np.ones(4000), generator.normal(size=(4000, 2))]
    squares = generator.chisquare(1, (4000, 20)) * np.exp(0.6 * terms[:, 1:2] - 0.18)
    slopes = log_variance_slopes(terms, squares)
    assert slopes[1] == approx(0.6, abs=4.5 * (2 / 4000) ** 0.5)
    assert slopes[2].std() < (2 / 4000) ** 0.5 / 2


def test_the_exact_likelihood_of_poisson_counts():
    table = experiment({"dispersal.propensity": 0.4, "landscape.patches": 4}, replicates=4)
    counts = (
        table.pivot(index=["replicate", "generation"], columns="patch", values="count")
        .fillna(0)
        .to_numpy()
        .reshape(4, 7, 4)
    )
    young = np.pad(3 * counts[:, :-1] / (1 + 2 * counts[:, :-1] / 80), ((0, 0), (0, 0), (1, 1)), "edge")
    right = stats.poisson.logpmf(counts[:, 1:], 0.6 * young[..., 1:-1] + 0.2 * (young[..., 2:] + young[..., :-2])).sum()
    known = Scenario.from_dict(TABLES, {"dispersal.propensity": 0.4, "landscape.patches": 4})
    free = known.with_settings({"prior.growth.rate": {"kind": "uniform", "low": 1.5, "high": 6}})
    uneven = known.with_settings({"growth.individual_shape": 2})
    models = fit(table, {"known": known, "free": free, "uneven": uneven}, **QUICK).models
    assert models["loglik"][0] == approx(right, abs=1e-6) and 0 <= models["loglik"][1] - right < 10.2  # 4.5² / 2
    assert models["aic"][1] == 2 - 2 * models["loglik"][1] and np.isnan(models["loglik"][2])


def test_a_normal_likelihood_gives_its_known_posterior_and_evidence():
    data = np.random.default_rng(0).normal(0.7, 1, 24)
    right = stats.multivariate_normal.logpdf(data, cov=np.eye(24) + 1)
    mode = climb(lambda scores: stats.norm.logpdf(data, scores), np.zeros(1))
    assert (mode.scores[0], mode.covariance[0, 0], mode.evidence) == approx((data.sum() / 25, 1 / 25, right), abs=0.01)
    drawn = sample_posterior(
        lambda draws: stats.norm.logpdf(data, draws).sum(axis=1), np.zeros(1), np.eye(1), 4000, np.random.default_rng(1)
    )
    assert (drawn[1] @ drawn[0][:, 0], drawn[2]) == approx((data.sum() / 25, right), abs=0.02)


@pytest.mark.parametrize(
    ("keys", "pushed"),
    [
        (CROWDED, True),
        (
            WALK
            | {
                "dispersal.concentration": 3,
                "factor.weather": {"of": "births", "kind": "random", "sd": 0.3, "by": ["generation"]},
            },
            False,
        ),
    ],
)
def test_a_prediction_is_what_diffusion_measures_with_lasting_factors_held(keys, pushed):
    long = {"start": {"kind": "source"}, "generations": 250, "front.burn_in": 50, "replicates": 100, "seed": 1}
    truth = front_diffusion(Scenario.from_dict(TABLES, keys | long), workers=1).iloc[0]
    lasting = {"factor.replicate": {"of": "births", "kind": "random", "sd": 0.5}}
    found = settled_front(Scenario.from_dict(TABLES, keys | lasting), (3, 4), 2)
    for name in ("speed", "diffusion"):
        error = np.hypot((truth[f"{name}_high"] - truth[f"{name}_low"]) / 4, getattr(found, f"{name}_variance") ** 0.5)
        assert getattr(found, name) == approx(truth[name], abs=4.5 * error) and error < 0.12 * truth[name]
    assert found.pushed == pushed


@pytest.mark.parametrize(
    ("probability", "fit_p", "chosen"),
    [
        ([0.6, 0.3, 0.1], [0.5, 0.5, 0.5], 2),
        ([0.6, 0.39, 0.01], [0.5, 0.5, 0.5], 1),
        ([0.6, 0.3, 0.1], [0.5, 0.2, 0.05], 1),
        ([0.9, 0.09, 0.01], [0.001, 0.001, 0.03], 2),
        ([0.6, 0.3, 0.1], [0.001, 0.001, 0.005], 0),
    ],
)
def test_the_simplest_model_is_reported_that_is_likely_and_passes(probability, fit_p, chosen):
    models = pd.DataFrame({"probability": probability, "fit_p": fit_p, "fits": np.array(fit_p) > 0.01})
    assert choose(models, sizes=[6, 5, 4]) == chosen
