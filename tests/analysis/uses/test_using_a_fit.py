"""A fit is saved, opened, and carried with all its doubt into what follows from it."""

import json
import math
import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text

import patchwave as pw
from analysis.inference.changes import Change, changed
from analysis.inference.ensemble import Ensemble
from analysis.meanfield.theory.linear import linear_spread
from analysis.uses import explanation, whatif

pytestmark = pytest.mark.filterwarnings("ignore::patchwave.Doubt")
ONE = {"workers": 1}
TRUTH = {"generations": 6, "dispersal.propensity": 0.4, "growth": {"kind": "beverton-holt", "rate": 2.5}}
TRUTH |= {"competition.kind": "none", "landscape.patches": 15, "landscape.capacity": 2000}
PRIORS = {"prior.growth.rate": {"kind": "uniform", "low": 1.5, "high": 4}}
PRIORS |= {"prior.landscape.capacity": {"kind": "log-uniform", "low": 300, "high": 30_000}}
LABELS = ["=2", "10"]  # a spreadsheet's formula, and a number


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    for module, name, value in (
        *((whatif, "_DRAWS", 40), (whatif, "_EFFORT", 0.05), (whatif, "_EXPERIMENTS", 40)),
        *((explanation, "_DRAWS", 10), (explanation, "_EFFORTS", (0.05, 0.05))),
    ):
        monkeypatch.setattr(module, name, value)


@pytest.fixture(scope="module")
def counts(lab):
    return pd.concat(lab("microcosm", TRUTH, replicates=5, patches=range(-7, 8), treatment=name) for name in LABELS)


@pytest.fixture(scope="module")
def fit(counts):
    return pw.fit(counts, pw.load("microcosm", TRUTH | PRIORS), simulations=2000, seed=1, order=LABELS, **ONE)


@pytest.fixture(scope="module")
def folder(fit, tmp_path_factory):
    return fit.save(tmp_path_factory.mktemp("fit"))


def with_rates(fit, low, high):
    """As if the counts had left the growth rate so open."""
    draws = fit.ensemble.draws.assign(**{"growth.rate": np.linspace(low, high, len(fit.ensemble))})
    return replace(fit, ensemble=replace(fit.ensemble, draws=draws))


def speed_of(table):
    return table.query("quantity == 'speed'").iloc[0]


def test_a_saved_fit_opens_as_it_was(fit, folder):
    opened = pw.open_fit(folder)
    for name, table in vars(fit).items():
        if isinstance(table, pd.DataFrame):
            pd.testing.assert_frame_equal(getattr(opened, name), table, check_dtype=False, obj=name)
    assert (str(opened), opened.figures, opened.methods) == (str(fit), fit.figures, fit.methods)
    assert opened.fitted == fit.fitted and opened.warnings == fit.warnings
    ours, theirs = (pw.predict(one, times={"growth.rate": 0.9}, **ONE) for one in (fit, folder))
    assert ours.changes.equals(theirs.changes) and ours.forecast.equals(theirs.forecast)
    assert list(ours["treatment"].unique()) == list(fit.forecast["treatment"].unique()) == LABELS


def test_the_methods_say_what_was_done(fit, folder):
    text = (folder / "methods.md").read_text(encoding="utf-8")
    for words in ("10 spreading populations (5 in treatment =2 and 5 in treatment 10)", "seed 1", "budget of 2,000)"):
        assert words in text
    assert "uniform from 1.5 to 4" in text and f"patchwave {pw.__version__}" in text and "Wood, S. N. (2010)" in text
    assert f"{speed_of(fit.predictions)['median']:#.3g} patches per generation" in text
    assert "chance of leaving, 0.4" in text and "from 300 to 30,000" in text and "all models" not in text
    assert "searched" not in text and "Presanis" not in text


def test_panels_get_letters_and_a_lone_one_does_not(fit, plain):
    def letters(figure):
        return [text.get_text() for text in figure.findobj(Text) if text.get_weight() == "bold"]

    assert letters(fit.plot("posterior-1")) == list("abcd") and letters(fit.plot("forecast")) == list("ab")
    assert not letters(pw.follow(plain()).plot("space-time"))


def test_no_change_makes_no_difference_and_gives_the_fit_again(fit):
    found = pw.predict(fit, **ONE)
    assert not found.changes[["median", "low", "high"]].to_numpy().any() and not found.forecast["change"].any()
    assert speed_of(found.predictions)["median"] == pytest.approx(speed_of(fit.predictions)["median"], rel=0.01)
    assert found.forecast["front"].to_numpy() == pytest.approx(fit.forecast["front"].to_numpy(), abs=0.2)


def test_a_difference_is_that_of_theory_and_far_surer_than_either_speed(fit):
    found = pw.predict(with_rates(fit, 2, 3), settings={"protocol.harvest": 0.2}, **ONE)
    speeds = [linear_spread(fit.scenario.at({"growth.rate": rate})).speed for rate in (2.5, 2.5 * 0.8)]
    change, speed = speed_of(found.changes), speed_of(found.predictions)
    assert change["median"] == pytest.approx(speeds[1] - speeds[0], rel=0.12)
    assert change["high"] - change["low"] < 0.3 * (speed["high"] - speed["low"])
    assert (found.forecast.query("generation == 8")["change"] < 0).all()
    assert list(found.forecast["front"] - found.forecast["change"]) == pytest.approx(list(found.unchanged["front"]))


def test_it_says_when_a_wall_hides_the_change_in_the_forecast(fit):
    early, late = (" ".join(pw.predict(fit, forecast=last, **ONE).warnings) for last in (4, 20))
    assert "end of the row" in late and "end of the row" not in early


def test_predictions_are_the_same_on_any_number_of_workers(fit):
    one, two = (pw.predict(fit, times={"landscape.capacity": 0.5}, workers=count) for count in (1, 2))
    assert one.changes.equals(two.changes) and one.forecast.equals(two.forecast)


def test_a_population_that_would_die_out_gets_no_speed(fit):
    found = pw.predict(fit, settings={"protocol.harvest": 0.8}, **ONE)
    assert set(found["status"]) == {"unsupported"} and "dies out" in found["note"][0]
    assert found["median"].isna().all() and found.changes["median"].isna().all()


@pytest.mark.parametrize("status", ["ok", "rough", "unsupported"])
def test_the_fits_status_is_inherited(fit, status):
    sure = fit.estimates.assign(identified=True)
    doubted = replace(fit, predictions=fit.predictions.assign(status=status, note="Because."), estimates=sure)
    found = pw.predict(doubted, times={"growth.rate": 1.1}, **ONE)
    row = speed_of(found.predictions)
    assert (row["status"], row["note"], math.isnan(row["median"])) == (status, "Because.", status == "unsupported")
    assert any("Because." in text for text in found.warnings) == (status != "ok")
    if status == "unsupported":
        with pytest.raises(pw.InputError, match=r"no speed or Df to explain\. Because"):
            pw.explain(doubted)


def test_it_warns_where_a_change_leans_on_what_was_not_identified_and_not_elsewhere(fit):
    def leans(key, **change):
        vague = replace(with_rates(fit, 1.6, 4), estimates=fit.estimates.assign(identified=fit.estimates["key"] != key))
        return f"leans on {key}" in " ".join(pw.predict(vague, **change, **ONE).warnings)

    assert leans("landscape.capacity", times={"landscape.capacity": 2})
    assert leans("growth.rate", settings={"protocol.harvest": 0.25})
    assert not leans("landscape.capacity", settings={"protocol.harvest": 0.25})


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--times", "sexes.mate_half=2"], "the fitted model has no such number"),
        (["--set", "growth.rat=2"], "Did you mean rate?"),
        (["--times", "dispersal.propensity=3"], "with dispersal.propensity × 3, the fitted model cannot be run"),
        (["--times", "growth.rate"], "write KEY=FACTOR"),
        (["--times", "growth.rate=nan"], "must be a number"),
        (["--times", "dispersal.mortality=2"], "would stay so"),
        (["--set", "replicates=5"], "plays no part"),
        (["--set", "growth.rate=2", "--times", "growth.rate=2"], "both --set and --times"),
        (["--set", "growth.kind=ricker"], "would change its meaning"),
        (["--set", "landscape.spacing=5"], "unit of distance"),
        (["--order", "3"], "no treatment '3'"),
    ],
)
def test_a_change_that_cannot_be_made_gets_one_message(folder, patchwave, tmp_path, words, message):
    done = patchwave("predict", folder, *words, "-o", "out")
    assert done.returncode == 2 and message in done.stderr and done.stderr.count("\n") == 1
    assert not (tmp_path / "out").exists()


def test_a_change_that_spoils_only_some_draws_is_refused_too(fit):
    with pytest.raises(pw.InputError, match=r"250 of the fit's 1,000 draws cannot be run.*growth\.rate"):
        pw.predict(with_rates(fit, 1.5, 3.5), times={"growth.rate": 0.5})


def test_what_is_no_fit_or_is_spoilt_is_refused(folder, patchwave, tmp_path):
    patchwave("run", "microcosm", "--set", "replicates=2", "-o", "run")
    for name in ("lost", "cut", "resaved"):
        shutil.copytree(folder, name)
    (tmp_path / "lost/fit.json").unlink()
    (tmp_path / "cut/fit.json").write_text("{")
    (tmp_path / "resaved/draws.csv").write_text((folder / "draws.csv").read_text().replace(",", ";"))
    for name, message in (
        *(("run", "results of `run`, not of a fit"), ("none", "does not exist"), (folder / "fitted.toml", "is a file")),
        *(("lost", "has lost its fit.json"), ("cut", "has been changed")),
    ):
        done = patchwave("predict", name)
        assert done.returncode == 2 and message in done.stderr
    assert pw.open_fit("resaved").ensemble.draws.equals(pw.open_fit(folder).ensemble.draws)
    done = patchwave("predict", folder, "-o", folder, "--force")
    assert done.returncode == 2 and json.loads((folder / "manifest.json").read_text())["command"] == "fit"


def test_a_change_reaches_only_the_models_in_which_its_key_means_the_same(plain):
    walk = {"kind": "random-walk", "steps": 1}
    models = {
        "best": plain(dispersal__kernel=walk),
        "crowded": plain(dispersal__kernel={**walk, "steps": {"kind": "exponential", "base": 1, "slope": 1e-4}}),
        "other": plain(growth={"kind": "ricker", "rate": 1}, dispersal__kernel={"kind": "laplace", "variance": 1}),
    }
    widths = ["dispersal.kernel.steps", "dispersal.kernel.steps.base", "dispersal.kernel.variance"]
    rows = [{"scenario": name, key: 2.0, "growth.rate": 1.2} for name, key in zip(models, widths, strict=True)]
    ensemble = Ensemble({name: one.to_dict() for name, one in models.items()}, "best", pd.DataFrame(rows * 10))
    for key in ("dispersal.kernel.steps", "growth.rate"):
        found = changed(ensemble, {"all": Change(times={key: 3})})
        assert len(found.rows) == 20 and "33% of the fit's draws" in found.warnings[0]
    made = models["best"].at({widths[0]: 3})
    crowded = made.at(changed(ensemble, {"all": Change(times={widths[0]: 3})}).after["all"][1]).dispersal.kernel.steps
    assert (crowded.base, crowded.slope) == (6, 1e-4)
    assert len(changed(ensemble, {"all": Change({"protocol.harvest": 0.1})}).rows) == 30


def test_a_rate_is_set_only_where_it_is_all_of_growth_and_is_multiplied_everywhere(plain):
    models = {"best": plain().to_dict(), "lasting": plain(ages={"transitions": 0.5}).to_dict()}
    ensemble = Ensemble(models, "best", pd.DataFrame({"scenario": [*models] * 10, "growth.rate": [1.6, 1.1] * 10}))
    assert changed(ensemble, {"all": Change({"growth.rate": 1.2})}).rows == list(range(0, 20, 2))
    assert len(changed(ensemble, {"all": Change(times={"growth.rate": 1.2})}).rows) == 20


def test_compare_carries_the_whole_posterior(fit, lab):
    """A second experiment with another rate is within the doubt of a vague fit, and beyond that of a sure one."""
    second = lab("microcosm", TRUTH | {"growth.rate": 3}, patches=range(-7, 8), seed=5)
    ps = [
        pw.compare(one, second, experiments=400, seed=1, **ONE).verdicts.set_index("check")["p"]["counts"]
        for one in (with_rates(fit, 1.8, 3.4), fit, fit.scenario)
    ]
    assert ps[0] > 0.05 and max(ps[1:]) <= 0.01


def test_power_carries_the_whole_posterior(fit):
    """Against a rate of 2.5, a control of 2.5 shows nothing, and one that may lie anywhere mostly differs."""
    plan = {"treatments": {"new": {"growth.rate": 2.5}}, "replicates": 12, "generations": 7, "experiments": 200}
    sure, vague = (pw.power(with_rates(fit, *ends), **plan, seed=1, **ONE) for ends in ((2.5, 2.5), (1.2, 4)))
    assert sure["power"][0] < 0.1 and vague["power"][0] > 0.4


def test_a_fits_elasticities_span_those_of_its_draws(fit):
    found = pw.explain(with_rates(fit, 1.4, 4), order=LABELS[::-1], **ONE)
    row = found.sensitivity.query("key == 'growth.rate' and quantity == 'speed'").iloc[0]

    def theory(rate):
        up, down = (linear_spread(fit.scenario.at({"growth.rate": rate * by})).speed for by in (1.001, 1 / 1.001))
        return math.log(up / down) / 2e-3

    assert row["treatment"] == "10"
    assert list(row[["elasticity", "low", "high"]]) == pytest.approx(
        [theory(2.7), theory(3.87), theory(1.53)], rel=0.25
    )


def test_treatments_that_are_a_sweeps_points_keep_their_values(fit):
    swept = fit.scenario.with_settings({"sweep.dispersal.propensity": [0.1, 0.6]})
    ensemble = Ensemble.of_listed({fit.best: swept}, fit.best, fit.posterior, fit.models)
    assert [ensemble.tables(0, name)["dispersal"]["propensity"] for name in ("0.1", "0.6")] == [0.1, 0.6]
