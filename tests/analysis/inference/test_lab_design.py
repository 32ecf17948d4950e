"""Simulations take the lab's blocks, units and first censuses."""

import numpy as np
import pandas as pd
import pytest

from abm.errors import InputError
from analysis.designs.design import design_of
from analysis.inference.candidates import candidates_of
from analysis.inference.comparison import compare
from analysis.inference.fitting import fit
from analysis.tables.datasets import DataSet
from analysis.tables.reading import read_counts
from experiments import load, run

QUICK = {"experiments": 300, "workers": 1}
WEATHER = {"factor.weather": {"of": "births", "kind": "random", "sd": 0.3, "by": ["generation"], "shared": "block"}}
OBSERVED = {"start": {"kind": "observed"}}


def test_the_real_beetles_agree_with_their_model(shared):
    seen = read_counts(shared / "counts/beetles/data-counts.csv", count="CASTCOUNT", where={"TREATMENT": "A"})
    result = compare(load("real-beetles"), seen, workers=1)
    assert len(result.verdicts) == 9 and "disagrees" not in set(result.verdicts["verdict"][:5])
    assert any("taken as one block" in warning for warning in result.warnings)
    orderly = load("real-beetles", {"factor": None, "dispersal.concentration": None})
    assert "disagrees" in set(compare(orderly, seen, workers=1).verdicts["verdict"])


def test_a_fit_gives_a_block_the_same_weather_in_all_treatments(lab):
    table = pd.concat([lab(replicates=4, treatment=name) for name in "AB"])
    table["block"] = np.where((table["replicate"] < 2) == (table["treatment"] == "A"), "May", "June")
    large = {"landscape.scale": 1e6, "prior.factor.weather.sd": {"kind": "uniform", "low": 0.2, "high": 0.4}}
    (candidate,) = candidates_of(DataSet.of(read_counts(table)), {"one": load("microcosm", WEATHER | large)}, None)
    blocks = np.concatenate([design.blocks for design in candidate.designs])
    sizes = [
        np.concatenate(
            [
                one.counts[0, :, 0].sum(axis=1)
                for one in candidate.experiments(0, np.full(1, 0.5), (1, 2), range(number, number + 1))
            ]
        )
        for number in (0, 1)
    ]
    assert np.array_equal(np.isclose(sizes[0][:, None], sizes[0], rtol=0.002), blocks[:, None] == blocks)
    assert not np.isclose(sizes[0], sizes[1], rtol=0.002).any()


def test_shared_weather_widens_the_band_of_the_mean_whatever_the_workers(lab):
    table, scenario = lab(), load("microcosm", WEATHER)
    together, apart = (compare(scenario, one, **QUICK) for one in (table, table.assign(block=table["replicate"])))
    widths = [(one.counts["simulated_high"] - one.counts["simulated_low"]).sum() for one in (together, apart)]
    assert widths[0] > 2.5 * widths[1]
    assert not any("one block" in warning for warning in apart.warnings)
    assert compare(scenario, table, experiments=300, workers=2).counts.equals(together.counts)


def test_a_table_in_other_units_gives_the_same_verdicts_in_those_units(lab):
    table = lab()
    plain = compare(load("microcosm"), read_counts(table, threshold=9), **QUICK)
    shares = read_counts(table.assign(count=table["count"] / 450), threshold=0.02)
    scaled = compare(load("microcosm", {"census.unit": 450}), shares, **QUICK)
    assert scaled.verdicts["p"].equals(plain.verdicts["p"]) and scaled.fronts.equals(plain.fronts)
    assert scaled.warnings == plain.warnings
    for column in ("observed", "simulated", "simulated_high", "meanfield"):
        np.testing.assert_allclose(scaled.counts[column] * 450, plain.counts[column])


def test_a_run_stores_its_counts_in_the_labs_units():
    settings = {"record": "counts", "replicates": 2, "generations": 2}
    plain, scaled = (run(load("microcosm", settings | more), workers=1).counts for more in ({}, {"census.unit": 8}))
    assert plain["count"].dtype == np.int64 and (scaled["count"] * 8 == plain["count"]).all()
    swept = run(load("microcosm", settings | {"sweep.census.error": {"from": 0, "to": 1, "step": 1}}), workers=1).counts
    assert (swept["count"] % 1 != 0).groupby(swept["census.error"]).any().tolist() == [False, True]


@pytest.mark.parametrize("engine", ["fast", "mesa"])
def test_each_replicate_starts_from_its_own_first_census(small, engine):
    table = small[small["treatment"] == "café"].query("replicate == 2 or generation > 0")
    still = {"engine": engine, "growth": {"kind": "linear", "rate": 2}, "dispersal.propensity": 0, "competition": {}}
    scenario = load("microcosm", still | OBSERVED | {"census.detection": 0.5, "landscape.patches": 5})
    design = design_of(read_counts(table, origin=3), "café", scenario)
    means = design.simulate(range(300), (1, 2)).counts.mean(axis=0)  # [replicate, generations 1 and 2, patch]
    assert means[0, 0].tolist() == [0, 2.5, 8, 0, 0]
    assert means[0, 1] == pytest.approx([0, 5, 16, 0, 0], rel=0.1)
    assert means[1] == pytest.approx(np.array([[0, 0, 18, 0, 0], [0, 0, 36, 0, 0]]), rel=0.1)


def test_founders_that_differ_are_compared_and_fitted_from_their_own_numbers(lab):
    parts = [lab(settings={"start.density": density}, replicates=10, seed=density) for density in (5, 200)]
    table = pd.concat([parts[0], parts[1].assign(replicate=parts[1]["replicate"] + 10)])
    assert "disagrees" in set(compare(load("microcosm", {"start.density": 102}), table, **QUICK).verdicts["verdict"])
    result = compare(load("microcosm", OBSERVED), table, **QUICK)
    assert "disagrees" not in set(result.verdicts["verdict"])
    assert result.counts["meanfield"].sum() == pytest.approx(result.counts["simulated"].sum(), rel=0.05)
    prior = {"prior.growth.rate": {"kind": "uniform", "low": 1, "high": 4}}
    (estimate,) = fit(table, load("microcosm", OBSERVED | prior), simulations=2000, workers=1).estimates.itertuples()
    error = (estimate.high - estimate.low) / 4
    assert estimate.median == pytest.approx(load("microcosm").growth.rate, abs=4.5 * error) and error < 0.02


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        ("generation > 0", {"landscape.patches": 1}, "reaches beyond the scenario's landscape in 1"),
        ("generation == 2", {}, "no later one"),
    ],
)
def test_a_first_census_that_cannot_start_a_replicate_is_refused(small, change, settings, message):
    with pytest.raises(InputError, match=message):
        design_of(read_counts(small.query(change), origin=3), "café", load("microcosm", OBSERVED | settings))


def test_a_first_census_with_a_gap_is_refused(small):
    gappy = small.assign(count=small["count"].mask(small.eval("generation == 0 and patch == 2 and replicate == 2")))
    with pytest.raises(InputError, match="lacks some counts in 2"):
        design_of(read_counts(gappy), "café", load("microcosm", OBSERVED))
