"""Fitting with no scenario."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from abm import Scenario
from abm.errors import InputError
from analysis import compare, fit, front_diffusion, read_counts
from analysis.designs.experiment import DataScales, experiment_of
from analysis.engines import simulate
from analysis.fronts.settled import settled_front
from analysis.inference.family.findings import findings_of, mechanisms_of, reported
from analysis.inference.family.known import Known
from analysis.inference.family.models import Model, every_model
from analysis.tables.datasets import DataSet
from experiments import load

TABLES = {"generations": 6, "front": {"threshold": 0}, "landscape": {"capacity": 80}}
TABLES |= {"start": {"kind": "release", "density": 20, "at": "edge"}, "growth": {"kind": "beverton-holt", "rate": 3}}
WALK = {"dispersal.kernel": {"kind": "random-walk", "steps": 0.8}}
CROWDED = {"dispersal.propensity": {"kind": "saturating", "half": 100}}
NORMAL = {"kind": "normal", "mean": 6, "sd": 0.2}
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
    assert done.stdout.index("Status: ok") < done.stdout.index("likeliest model")
    assert set(pd.read_csv("out/predictions.csv")["status"]) == {"ok"} and len(pd.read_csv("out/verdicts.csv")) == 9
    assert pd.read_csv("out/mechanisms.csv").set_index("mechanism")["probability"]["beverton-holt"] > 0.5
    assert pd.read_csv("out/mechanisms.csv", index_col=0)["probability"][["survivors", "evolving"]].max() < 0.7
    assert pd.read_csv("out/models.csv")["aic"].notna().any()
    assert "`fit` gives Df" in patchwave("diffusion", "lab.csv").stderr


@pytest.mark.long
@pytest.mark.newest
def test_survivors_are_found_and_are_not_taken_for_evolution():
    keys = WALK | {"ages.transitions": 0.7, "ages.newborn_mobility": 0, "generations": 8}
    result = fit(experiment(keys), **QUICK)
    chances = result.mechanisms.set_index("mechanism")["probability"]
    assert chances["survivors"] > 0.9 and chances["evolving"] < 0.1
    truth = settled_front(Scenario.from_dict(TABLES, keys), (1, 2), 0.3)
    assert result.predictions["median"][0] == approx(truth.speed, rel=0.1)


@pytest.mark.long
@pytest.mark.newest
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
@pytest.mark.newest
def test_the_search_is_the_same_in_any_unit_and_on_any_number_of_workers():
    table = experiment({"dispersal.kernel": {"kind": "laplace", "variance": 2}, "generations": 4}, 8)
    plain = fit(table, **QUICK)
    hours = table.assign(hour=lambda rows: 168 * rows.pop("generation"))
    wide = fit(hours, settings={"landscape.spacing": 50, "units.distance": "mm"}, **QUICK | {"workers": 2})
    assert wide.best == plain.best and "laplace" in wide.best and wide.models.equals(plain.models)
    assert wide.posterior["growth.rate"].equals(plain.posterior["growth.rate"])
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
    assert "census.interval=7" in experiment_of(DataSet.of(read_counts(table)), {}, ()).warnings[0]
    told = experiment_of(DataSet.of(read_counts(table)), {"census.interval": 7}, ())
    assert told.tables["generations"] == 6 and not told.warnings


@pytest.mark.long
@pytest.mark.newest
def test_it_says_first_when_no_model_fits():
    """A wind blows everyone to the right."""
    table = experiment({"dispersal.propensity": 0.6, "start.at": "centre", "generations": 4})
    near = table.query("patch >= -1")
    result = fit(near.assign(count=np.where(near["patch"] < 0, 1, near["count"])), **QUICK)
    assert result.findings[0].startswith("No model fits") and result.warnings[0] == result.findings[0]
    assert "count in each patch" in result.findings[0] and "ok" not in set(result.predictions["status"])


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
        (lambda table: table, {"settings": {"generations": 2}}, "cannot be set in a search"),
        (lambda table: table, {"settings": {"growth.rat": 2}}, "growth.rat"),
        (lambda table: table, {"settings": {"dispersal.kernel.kind": "normal"}}, "no model that is left"),
        (lambda table: table, {"settings": {"growth.rate": 2, "prior.growth.rate": NORMAL}}, "also given a value"),
        (lambda table: table, {"settings": {"prior.sexes.mate_half": NORMAL}, "without": "sexes"}, "has that key"),
        (lambda table: table, {"settings": {"growth.rate": 2}, "vary": "growth.rate"}, "also given a value"),
        (lambda table: table, {"settings": {"prior.growth.rate": 3}}, "must be a table, such as"),
        (lambda table: table, {"without": "ricker,ceiling"}, "one by one"),
        (lambda table: table, {"with_": "clump"}, "mean clumps"),
        (lambda table: table, {"with_": "mates", "without": "sexes"}, 'without="sexes": that leaves no model'),
        (lambda table: table, {"with_": "mates", "scenarios": "microcosm-constant"}, "narrow the search"),
        (lambda table: table, {"vary": "growth.rate"}, "two or more treatments"),
        (lambda table: table.assign(treatment=table["replicate"] % 2), {"vary": "growth.rat"}, "mean growth.rate"),
        (lambda table: table, {"forecast": 0}, "forecast= must be"),
    ],
)
def test_what_cannot_be_fitted_gets_a_message(change, options, message):
    with pytest.raises(InputError, match=message):
        fit(pd.DataFrame(change(experiment(WALK))), **QUICK, **options)


def test_a_census_interval_is_one_step_and_the_first_census_the_start():
    table = experiment(WALK).query("generation > 0").assign(day=lambda rows: 7 * rows.pop("generation"))
    found = experiment_of(DataSet.of(read_counts(table)), {}, ())
    assert (found.tables["census"], found.tables["start"]["kind"], found.tables["generations"]) == (
        {"interval": 7},
        "observed",
        6,
    )
    assert "one step in 7 days" in found.assumptions[0]
    weekly = Scenario.from_dict(TABLES, WALK | {"census.interval": 7})
    assert list(compare(weekly, table, experiments=200, workers=1, seed=1).fronts["generation"]) == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize(
    ("settings", "lists", "each_has", "none_has"),
    [
        ({"sexes.female_share": 0.6}, {}, {"sexes"}, set()),
        ({"sexes": "off"}, {}, set(), {"sexes", "mates"}),
        ({"dispersal.kernel": {"kind": "random-walk", "steps": 1}}, {}, {"random-walk"}, {"crowded-distance"}),
        ({"growth.noise": "poisson", "competition.kind": "binomial"}, {}, {"ceiling"}, {"unequal-patches"}),
        ({"dispersal.mortality": 0.1}, {"with": ["mates"], "without": ["crowded-dispersal"]}, {"sexes"}, {"linear"}),
        ({"ages.transitions": 0.5}, {}, {"survivors"}, {"maturing", "evolving"}),
        ({"growth.rate": 2}, {"with": ["survivors"]}, {"survivors"}, {"slow-breeding"}),
        ({"ages.fecundities": [0.2]}, {}, {"survivors", "slow-breeding"}, {"maturing"}),
        ({"trait.heritability": 0.3}, {}, {"evolving"}, {"survivors", "maturing"}),
        ({"trait": "off", "ages": "off"}, {}, set(), {"survivors", "maturing", "evolving"}),
    ],
)
def test_the_search_keeps_to_the_models_that_have_what_is_known(settings, lists, each_has, none_has):
    known = Known.of(settings, None, lists.get("with", ()), lists.get("without", ()), ())
    left = known.among(every_model()[::7], DataScales(100, 2))
    assert all(each_has <= one.mechanisms and not none_has & one.mechanisms for one in left)
    assert {"", "clumps"} == {one.clumps for one in left}


@pytest.mark.long
@pytest.mark.newest
def test_what_is_known_is_in_the_model_and_a_wrong_prior_is_said_to_be():
    keys = WALK | {"sexes.female_share": 0.6}
    table = pd.concat(
        experiment(keys | {"protocol.harvest": h}, 6, 3).assign(treatment=t) for t, h in enumerate((0, 0.3))
    )
    told = {"treatments": {"1": {"protocol.harvest": 0.3}}, "with_": "random-walk", "without": ["allee", "ricker"]}
    told["without"].append("crowded-dispersal")
    settings = {"sexes.female_share": 0.6, "landscape.capacity": 80}
    right = fit(table, settings=settings | {"prior.growth.rate": NORMAL | {"mean": 3}}, **told, **QUICK)
    fitted, chances = right.fitted[right.best], right.mechanisms.set_index("mechanism")["probability"]
    assert (fitted.sexes.female_share, fitted.capacity, fitted.for_treatment("1").harvest) == (0.6, 80, 0.3)
    assert chances[["sexes", "random-walk", "allee", "ricker"]].tolist() == [1, 1, 0, 0]
    assert "landscape.capacity" not in set(right.estimates["key"]) and "contradict" not in " ".join(right.warnings)
    assert any("Pulled" in text and "what you ruled out" in text for text in right.findings)
    wrong = fit(table, settings=settings | {"prior.growth.rate": NORMAL}, **told, **QUICK)
    assert "contradict your prior for growth.rate" in " ".join(wrong.warnings)
    assert "ok" not in set(wrong.predictions["status"])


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


def test_the_words_and_the_reported_model_follow_from_the_same_probabilities():
    """The likeliest single model lacks an Allee effect, though most of the probability lies on having one."""
    plain = {"kernel": "laplace", "sexes": "sexes"}
    chances = {Model(**plain): 0.26, Model(**plain, allee="mates"): 0.21, Model(**plain, allee="threshold"): 0.2}
    chances |= {
        Model(**plain, allee="mates", clumps="clumps"): 0.17,
        Model(**plain, allee="threshold", clumps="clumps"): 0.16,
    }
    mechanisms = mechanisms_of(chances, every_model(), every_model())
    known = mechanisms.set_index("mechanism")["probability"]
    assert known[["allee", "mates", "clumps", "laplace", "ricker"]].tolist() == approx([0.74, 0.38, 0.33, 1, 0])
    best = reported(chances, mechanisms)
    assert best == Model(**plain, allee="mates")
    findings = findings_of(chances, mechanisms, best, "")
    assert "find a mate (probability 38%)" in findings[0] and "Allee effect? Probably (probability 74%)" in findings[1]
    assert findings[-1].startswith(
        "The counts cannot tell mates (38%) from threshold (36%). To part them, measure: closed patches"
    )
    assert len(findings) == 6
    calm = mechanisms_of(
        {best: 1.0}, every_model(), [one for one in every_model() if "crowded-dispersal" not in one.mechanisms]
    )
    assert findings_of({best: 1.0}, calm, best, "")[2].endswith(
        "No, as you told the search. The counts were not asked."
    )
