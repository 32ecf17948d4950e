import numpy as np
import pandas as pd
import pytest

from abm.errors import InputError
from abm.streams import stream_of
from analysis.designs.design import design_of
from analysis.designs.envelope import envelope_ps
from analysis.inference.comparison import compare
from analysis.tables.reading import read_counts
from experiments.bundled import load

QUICK = {"experiments": 400, "workers": 1}


def verdicts(result, treatment="A"):
    return result.verdicts[result.verdicts["treatment"] == treatment].set_index("check")


def test_the_envelope_test_keeps_its_level_on_correlated_curves_with_ties():
    walks = np.random.default_rng(1).poisson(0.7, (400, 150, 12)).cumsum(axis=2).astype(float)
    p = np.array([envelope_ps(curves[0], curves[1:])[0] for curves in walks])
    assert 0.02 < (p <= 0.05).mean() < 0.08 and 0.42 < (p <= 0.5).mean() < 0.58


def test_each_treatment_is_judged_by_its_own_settings(lab):
    large = {"landscape.capacity": 600}
    table = pd.concat([lab(), lab(settings=large, treatment="B")])
    assert "disagrees" not in set(
        compare(load("microcosm"), table, treatments={"B": large}, **QUICK).verdicts["verdict"]
    )
    result = compare(load("microcosm"), table, **QUICK)
    assert verdicts(result)["verdict"]["mean"] != "disagrees"
    assert (
        verdicts(result, "B")["verdict"]["mean"] == "disagrees" and "ahead of" in verdicts(result, "B")["text"]["mean"]
    )


def test_replicates_that_differ_show_in_the_spread(lab):
    slow, fast = (lab(settings={"dispersal.propensity.half": half}, replicates=10, seed=half) for half in (20000, 900))
    result = compare(load("microcosm"), pd.concat([slow, fast.assign(replicate=fast["replicate"] + 10)]), **QUICK)
    assert verdicts(result)["verdict"]["spread"] == "disagrees" and "wider" in verdicts(result)["text"]["spread"]


def test_a_missing_census_is_missing_in_the_simulations_too(lab):
    table = lab("beetles", patches=range(16))
    gaps = table.assign(count=table["count"].mask(table.eval("generation == 4 and replicate >= 5")))
    whole, gappy = (compare(load("beetles"), one, experiments=1000, workers=1).fronts for one in (table, gaps))
    assert gappy["observed"][4] == read_counts(table).paths()[:5, 1, 4].mean()
    widening = (gappy["simulated_high"] - gappy["simulated_low"]) / (whole["simulated_high"] - whole["simulated_low"])
    assert widening[4] == pytest.approx(2, abs=0.3) and widening[3] == 1  # a quarter of the replicates


@pytest.mark.parametrize(
    ("settings", "options"),
    [
        ({"front.measure": "furthest", "front.threshold": 0.1}, {}),
        ({"front.measure": "biomass", "landscape.spacing": 2.5, "landscape.scale": 3}, {}),
        ({"start.density": 1, "landscape.patches": "open"}, {"origin": 0}),
        ({}, {"threshold": 30}),
    ],
)
def test_data_and_simulations_are_measured_alike(settings, options, lab):
    """The table is the very experiment that the design simulates again."""
    seen = read_counts(lab(settings=settings, patches=range(-5, 6)), **options)
    design = design_of(seen, "A", load("microcosm", settings))
    again = design.simulate(range(1), stream_of(0, {"lab": "A"}))
    for name in ("fronts", "counts", "extinct"):
        np.testing.assert_allclose(getattr(again, name), getattr(design.observed, name))


def test_extinctions_are_counted_and_left_out_of_the_fronts(lab):
    table = lab()
    table.loc[table.eval("replicate < 6 and generation > 2"), "count"] = 0
    result = compare(load("microcosm"), table, **QUICK)
    assert verdicts(result)["verdict"]["extinct"] == "disagrees"
    assert result.fronts["observed"].iloc[-1] == pytest.approx(read_counts(table).paths("colonized")[6:, :, -1].mean())
    dying = compare(load("microcosm", {"growth.rate": 0.1}), lab(), **QUICK)
    assert verdicts(dying)["verdict"][["mean", "extinct"]].tolist() == ["not judged", "disagrees"]


def test_results_depend_on_neither_workers_nor_the_end_of_release_nor_empty_patches(lab):
    table = lab("beetles", patches=range(16), replicates=8)
    result = compare(load("beetles"), table, **QUICK)
    assert any("reach the landscape's end" in warning for warning in result.warnings)
    for other in (table.assign(patch=20 - table["patch"]), table[table["count"] > 0]):
        again = compare(load("beetles"), other, experiments=400, workers=2)
        pd.testing.assert_frame_equal(again.fronts, result.fronts)
        assert again.warnings == result.warnings


def test_front_positions_alone_can_be_compared(lab):
    seen = read_counts(lab())
    from_counts, from_fronts = (compare(load("microcosm"), one, **QUICK) for one in (seen, seen.fronts))
    pd.testing.assert_frame_equal(from_fronts.fronts, from_counts.fronts)
    assert from_fronts.counts.empty


def test_with_a_continuous_kernel_the_three_solutions_stand_together(lab):
    settings = {
        "generations": 6,
        "start": {"kind": "block", "density": 1, "half_width": 1},
        "landscape": {"capacity": 1, "scale": 2000, "spacing": 0.2},
        "growth": {"kind": "beverton-holt", "rate": 2.5},
        "dispersal": {"kernel": {"kind": "laplace", "variance": 0.5}},
        "competition.kind": "none",
        "front": {"threshold": 0.1},
    }
    table = read_counts(lab(settings=settings, replicates=2, patches=range(-60, 61)), origin=0)
    last = compare(load("microcosm", settings), table, experiments=200, workers=1).fronts.iloc[-1]
    assert last["ide"] > 4
    assert last[["observed", "simulated", "meanfield"]].tolist() == pytest.approx([last["ide"]] * 3, abs=0.3)


def test_a_scenario_of_another_design_is_pointed_out(lab):
    warnings = compare(load("microcosm", {"start.density": 20, "landscape.patches": 21}), lab(), **QUICK).warnings
    assert "11 patches in the table" in warnings[0] and "50 founders" in warnings[1]


@pytest.mark.parametrize(
    ("settings", "options", "message"),
    [
        ({"start.at": "edge"}, {}, "spreads both ways"),
        ({"sweep.growth.rate": [1, 2]}, {}, 'settings={"growth.rate": VALUE}'),
        ({"landscape.patches": [5, 5]}, {}, "two dimensions"),
        ({}, {"treatments": {"a": {"growth.rate": 2}}}, "there is no treatment 'a'"),
        ({}, {"treatments": {"A": {"growth.rate": -2}}}, "treatment A.*growth.rate"),
        ({}, {"experiments": 10}, "experiments= must be from 200"),
    ],
)
def test_what_cannot_be_compared_is_refused(settings, options, message, lab):
    with pytest.raises(InputError, match=message):
        compare(load("microcosm", settings), lab(), **options)
