import pandas as pd
import pytest

from abm.errors import InputError
from analysis.inference.comparison import compare
from analysis.inference.fitting import fit
from analysis.tables.reading import read_counts
from experiments.bundled import load

QUICK = {"simulations": 2000, "workers": 1}
SHORT = {"generations": 5}


def test_it_finds_saturating_dispersal_and_its_values(root):
    seen = read_counts(root / "tests/analysis/treatments/lme4/simulated-alike.csv", where={"treatment": "S"})
    result = fit(seen, {name: load(f"microcosm-{name}") for name in ("constant", "saturating")}, **QUICK)
    models = result.models.set_index("scenario")
    assert models["probability"]["saturating"] > 0.95 and models["fits"].tolist() == [False, True]
    fitted = result.fitted["saturating"]
    assert fitted.growth.rate == pytest.approx(2.2, rel=0.08) and not fitted.prior
    assert fitted.dispersal.propensity.half == pytest.approx(4000, rel=0.2)
    assert result.posterior.groupby("scenario")["weight"].sum().tolist() == pytest.approx([1, 1])
    assert not any("No model fits" in warning for warning in result.warnings)


def test_a_table_of_fronts_alone_is_fitted(root):
    counts = read_counts(root / "data/simulated-microcosm.csv", where="generation<=6")
    fronts = counts.fronts[["block", "replicate", "generation", "side", "furthest"]].rename(
        columns={"furthest": "position"}
    )
    keys = {"front.threshold": 0, "prior.growth.rate": {"kind": "uniform", "low": 1, "high": 4}}
    result, true = fit(fronts, load("microcosm", keys), seed=1, **QUICK), load("microcosm").growth.rate
    (row,) = result.estimates.itertuples()
    assert row.low < true < row.high < row.low + 0.5 and set(result.predictions["status"]) == {"rough"}


@pytest.mark.long
@pytest.mark.newest
def test_it_finds_constant_dispersal_and_how_often_it_would(lab):
    table = lab("microcosm-constant", {**SHORT, "dispersal.propensity": 0.2}, replicates=8)
    fixed = {"constant": load("microcosm-constant", {"growth.rate": 1.6}), "saturating": load("microcosm")}
    result = fit(table, fixed, validate=1, **QUICK)
    assert result.models["probability"][0] > 0.95 and result.validation["share"].tolist() == [1, 0, 0, 1]
    # One 95% interval may miss. benchmarks/fit_coverage.py measures how often they do.
    median, low, high = result.estimates.loc[0, ["median", "low", "high"]]
    error = (high - low) / (2 * 1.96)
    assert error < 0.015 and median == pytest.approx(0.2, abs=4.5 * error)


@pytest.mark.long
@pytest.mark.newest
def test_it_warns_of_a_key_without_effect_and_does_not_depend_on_the_workers(lab):
    idle = {"prior.landscape.capacity": {"kind": "uniform", "low": 5000, "high": 9000}}  # never reached
    table, scenario = (
        lab(settings={**SHORT, "landscape.capacity": 7000}, replicates=8),
        load("microcosm-saturating", idle),
    )
    result = fit(table, scenario, **QUICK)
    assert result.estimates["identified"].tolist() == [True, True, False]
    assert any("landscape.capacity is not identified" in warning for warning in result.warnings)
    pd.testing.assert_frame_equal(fit(table, scenario, simulations=2000, workers=2).posterior, result.posterior)


def test_it_warns_when_no_model_fits(lab):
    result = fit(lab(settings={**SHORT, "landscape.capacity": 70}), load("microcosm-saturating"), **QUICK)
    assert result.warnings[0].startswith("No model fits") and "count in each patch" in result.warnings[1]


def test_a_miss_that_the_summaries_hide_is_still_a_misfit(lab):
    """They pool the two sides, so they are blind to a wind that blows everyone one way."""
    table = lab(settings=SHORT)
    mirrored = table.assign(patch=table["patch"].abs()).groupby(list(table.columns[:4]), as_index=False).sum()
    blown = pd.concat([mirrored, table.query("patch < 0").assign(count=0)])
    near = pd.concat([blown.query("abs(patch) == 1"), table.query("abs(patch) != 1")])
    assert not fit(near, load("microcosm-saturating"), **QUICK).models["fits"][0]


@pytest.mark.parametrize(
    ("settings", "options", "message"),
    [
        ({"prior": {}}, {}, r"has no \[prior\]"),
        ({"prior.front.threshold": {"kind": "uniform", "low": 0, "high": 1}}, {}, "describes the measurement"),
        (
            {"competition.kind": "none", "prior.growth.rate": {"kind": "uniform", "low": 90, "high": 99}},
            {},
            "without bound",
        ),
        ({}, {"treatments": {"A": {"growth.rate": 2}}}, "every treatment has its own value"),
        ({}, {"validate": 5}, "two or more scenarios"),
        ({}, {"simulations": 10**7}, "simulations= must be"),
    ],
)
def test_what_cannot_be_fitted_is_refused(settings, options, message, lab):
    with pytest.raises(InputError, match=message):
        fit(lab(), load("microcosm-saturating", settings), **options)


@pytest.mark.long
def test_a_key_that_varies_gets_each_treatments_value_here_and_on_dask(lab):
    distributed = pytest.importorskip("distributed")
    rates = {"A": 1.6, "B": 2.2}
    table = pd.concat(
        lab(settings={**SHORT, "growth.rate": rate}, replicates=8, treatment=name) for name, rate in rates.items()
    )
    scenario = load("microcosm", {"prior.growth.rate": {"kind": "uniform", "low": 1, "high": 4}})
    result = fit(table, scenario, vary=["growth.rate"], **QUICK)
    assert dict(result.estimates[["treatment", "median"]].to_numpy()) == pytest.approx(rates, rel=0.06)
    assert result.differences["difference"][0] == pytest.approx(0.6, abs=0.15)
    own = {row.treatment: {"growth.rate": float(f"{row.median:.6g}")} for row in result.estimates.itertuples()}
    by_hand = compare("microcosm", table, treatments=own, experiments=200, workers=1)
    assert compare(result.fitted["scenario"], table, experiments=200, workers=1).fronts.equals(by_hand.fronts)
    local = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp", "n_workers": 1, "threads_per_worker": 2}
    with distributed.LocalCluster(processes=False, **local) as cluster:
        again = fit(table, scenario, vary=["growth.rate"], simulations=2000, scheduler=cluster.scheduler_address)
    assert again.posterior.equals(result.posterior) and again.predictions.equals(result.predictions)
