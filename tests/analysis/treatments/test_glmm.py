import itertools
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from abm.errors import InputError
from analysis.tables.reading import read_counts
from analysis.treatments import mixed
from analysis.treatments.glmm import glmm
from analysis.treatments.permutation import least_p, permutation_p, replicate_speeds


def assert_matches_lme4(result, expected):
    for name, rows in expected.groupby("model"):
        model = getattr(result, name)
        assert model.converged and model.coefficients["term"].tolist() == rows["term"].tolist()
        assert (model.loglik, model.aic) == pytest.approx(tuple(rows.iloc[0][["loglik", "aic"]]), abs=0.01)
        np.testing.assert_allclose(model.coefficients["estimate"], rows["estimate"], atol=0.001)
        np.testing.assert_allclose(model.coefficients["se"], rows["se"], rtol=0.005)


@pytest.fixture
def lme4(root):
    return pd.read_csv(root / "tests/analysis/treatments/lme4/expected.csv", keep_default_na=False).set_index("table")


@pytest.mark.parametrize("name", ["alike", "unbalanced", "varied"])
def test_it_matches_lme4(name, root, lme4):
    table = f"simulated-{name}.csv"
    assert_matches_lme4(glmm(root / "tests/analysis/treatments/lme4" / table), lme4.loc[table])


def test_it_matches_lme4_on_the_beetles_without_blocks_or_sides(shared, lme4):
    result = glmm(read_counts(shared / "counts/beetles/data-counts.csv", count="CASTCOUNT"))
    assert_matches_lme4(result, lme4.loc["data-counts.csv"])
    assert list(result.null.variances) == ["replicate"]


def walks(speeds, replicates=12, generations=8, seed=0):
    """Fronts that advance by Poisson steps, with a mean for each treatment."""
    steps = np.random.default_rng(seed).poisson(list(speeds.values()), (generations, replicates, len(speeds)))
    index = [range(1, generations + 1), range(replicates), list(speeds)]
    index = pd.MultiIndex.from_product(index, names=["generation", "replicate", "treatment"])
    return pd.DataFrame({"position": steps.cumsum(axis=0).ravel()}, index).reset_index()


def test_three_treatments_with_their_speeds():
    truth = {"ant": 1.0, "Bee": 2.0, "=cat $x$": 1.0}
    result = glmm(walks(truth))
    assert result.alternative.coefficients["term"][2:].tolist() == [
        f"generation:treatment{one}" for one in ("ant", "Bee")
    ]
    assert result.permutation_p < 0.001 and result.likelihood_ratio_p < 0.001 and result.aic_weight > 0.99
    for row in result.speeds.itertuples():
        own = result.replicates["speed"][result.replicates["treatment"] == row.treatment]
        assert (row.speed_low, row.speed_high) == pytest.approx(stats.ttest_1samp(own, 0).confidence_interval())
        assert row.speed == pytest.approx(truth[row.treatment], abs=0.4)


def test_the_unit_of_time_scales_the_slopes_alone():
    table = walks({"A": 1, "B": 1.5})
    days, hours = glmm(table), glmm(table.assign(generation=24 * table["generation"]))
    assert hours.delta_aic == pytest.approx(days.delta_aic, abs=1e-4)
    np.testing.assert_allclose(hours.null.coefficients["se"] * [1, 24], days.null.coefficients["se"], rtol=1e-3)
    assert hours.null.variances["replicate"] * 24**2 == pytest.approx(days.null.variances["replicate"], rel=1e-3)


def test_extinct_populations_are_dropped_and_a_singular_fit_is_explained(lab):
    table = pd.concat([lab(replicates=6), lab(replicates=6, treatment="B")], ignore_index=True)
    doomed = table.eval("treatment == 'B' and replicate == 2")
    result = glmm(table.assign(count=table["count"].mask(doomed & (table["generation"] > 5), 0)))
    assert result.dropped == ["2 (treatment B)"] and result.null.loglik == glmm(table[~doomed]).null.loglik
    assert "singular" in result.notes[-1] and any("vary less than Poisson" in text for text in result.warnings)


def test_a_fit_that_finds_no_maximum_says_so(monkeypatch):
    monkeypatch.setattr(mixed, "_covariance", lambda model: (model.vcov(), False))
    assert any("did not converge" in text for text in glmm(walks({"A": 1, "B": 1}, replicates=4)).warnings)


def test_treatments_that_never_share_a_block_have_no_permutation_test():
    table = walks({"A": 1, "B": 2})
    result = glmm(table.assign(block=table["treatment"]))
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["permutation_p"] is None
    assert any("No block holds two treatments" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda table: table[table["treatment"] == "A"], "one treatment"),
        (lambda table: table[table["generation"] == 3], "too few censuses"),
        (lambda table: table.assign(position=0), "no population left its origin"),
    ],
)
def test_what_cannot_be_tested_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        glmm(change(walks({"A": 1, "B": 1})))


def test_a_speed_is_the_slope_over_the_censuses_made():
    paths = np.array([[[0, 1, np.nan, 4, 9], [0, 2, 4, 8, 16]], [[0, 1, np.nan, np.nan, np.nan], [np.nan] * 5]])
    speeds = replicate_speeds(paths, np.array([0, 1, 2, 4, 8]))
    np.testing.assert_allclose(speeds, [(np.polyfit([1, 4, 8], [1, 4, 9], 1)[0] + 2) / 2, np.nan])


def test_the_permutation_test_agrees_with_listing_every_arrangement_within_blocks():
    speeds, treatments = np.array([1.0, 1.4, 1.4, 2.0, 11.0, 11.9, 11.2]), np.array([0, 0, 1, 1, 0, 1, 1])
    blocks = np.array([0, 0, 0, 0, 1, 1, 1])

    def residual(labels):
        return np.linalg.lstsq(np.c_[blocks, 1 - blocks, labels], speeds)[1][0]

    ways = itertools.product(*(set(itertools.permutations(treatments[blocks == block])) for block in (0, 1)))
    exact = np.mean([residual(one + other) <= residual(treatments) + 1e-9 for one, other in ways])
    assert permutation_p(speeds[None], treatments, blocks, 20_000, np.random.default_rng(1))[0] == pytest.approx(
        exact, abs=0.012
    )
    assert least_p(treatments, blocks) == pytest.approx(1 / 18)
    assert least_p(treatments[:4], blocks[:4]) == pytest.approx(2 / 6)


@pytest.mark.parametrize(
    ("time", "times", "paces", "scale"),
    [
        ("generation", range(5), {"a": [0, 0, 0, 0], "b": [1, 2, 1, 2]}, 1),
        ("day", (0, 4), {"a": [1, 2, 2, 3], "b": [5, 6, 6, 7]}, 1),
        ("year", range(2010, 2014), {"a": [1, 2, 2, 3], "b": [4, 5, 5, 6]}, 1),
        ("year", range(2001, 2004), {"a": [1, 2, 2, 3], "b": [4, 5, 5, 6]}, 1),
        ("day", range(6), {"a": [1, 2, 2, 3], "b": [4, 5, 5, 6]}, 1.25),
    ],
    ids=["pinned", "start and end", "years", "three years", "decimals"],
)
def test_ordinary_designs_give_speeds_and_the_permutation_test(time, times, paces, scale, patchwave):
    """Of the 70 ways to share out eight replicates, 2 differ as much as these."""
    rows = [(t, r, at, scale * v * (at - times[0])) for t in paces for r, v in enumerate(paces[t]) for at in times]
    pd.DataFrame(rows, columns=["treatment", "replicate", time, "position"]).to_csv("lab.csv", index=False)
    done = patchwave("glmm", "lab.csv", "-o", "out")
    found = json.loads(Path("out/glmm.json").read_text())
    assert [one["speed"] for one in found["speeds"]] == pytest.approx([scale * np.mean(v) for v in paces.values()])
    assert found["permutation_p"] == pytest.approx(2 / 70, abs=0.008)
    assert ("cannot be fitted" in done.stderr) == (found["alternative"] is None)
