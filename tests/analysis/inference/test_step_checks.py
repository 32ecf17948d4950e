"""The checks place, time, density and leaps reject a wrong model and spare a right one, and the status follows."""

import numpy as np
import pandas as pd
import pytest

from abm import Scenario
from abm.lab import Lab
from analysis import compare, fit
from analysis.engines import simulate
from analysis.inference.status import status_of
from analysis.inference.verdicts import Verdict
from experiments import load

WEATHER = {"of": "births", "kind": "random", "sd": 0.3, "by": ["generation"], "shared": "block"}
TABLES = {"generations": 8, "front": {"threshold": 0}, "landscape": {"capacity": 100}, "factor": {"weather": WEATHER}}
TABLES |= {"start": {"kind": "release", "density": 30, "at": "edge"}, "growth": {"kind": "beverton-holt", "rate": 3}}
TABLES |= {"dispersal": {"kernel": {"kind": "random-walk", "steps": 1}}}
MODEL = Scenario.from_dict(TABLES)
STEPS = ["place", "time", "density", "leaps"]
GRADIENT = {"factor.mine": {"of": "births", "kind": "pattern", "values": (0.92 ** np.arange(40)).tolist()}}
WARMING = {"factor.mine": {"of": "kernel", "kind": "schedule", "values": np.linspace(0.6, 1.6, 8).tolist()}}


def experiment(keys, seed=0, replicates=12):
    """In one block, whose shared weather widens every band of a whole experiment."""
    lab = Lab((seed, 2), *np.zeros((2, replicates), dtype=int))
    counts = simulate(MODEL.with_settings(keys), range(replicates), (seed, 1), "counts", lab=lab).counts
    table = dict(zip(("replicate", "generation", "patch"), counts.cells(), strict=False))
    return pd.DataFrame({**table, "count": counts.values.sum(axis=1).round()}).query("count > 0")


def with_stray(table):
    """The table numbers its patches from 1."""
    front = table.query("replicate == 3 and generation == 4")["patch"].max()
    table = pd.concat([table, pd.DataFrame([[3, 5, front + 11, 1]], columns=table.columns)])
    return table.assign(patch=table["patch"] + 1), f"replicate 3, generation 5, patch {front + 12} (11 ahead"


def checked(table, model=MODEL, seed=1, **reading):
    return compare(model, table, experiments=200, workers=1, seed=seed, **reading).verdicts.set_index("check")


@pytest.mark.parametrize(
    ("keys", "check", "words"),
    [
        (GRADIENT, "place", r"counts are \d+% lower in patch \d+ than in patch 0"),
        (WARMING, "time", r"are \d+% longer in generation 8 than in generation 1"),
        ({"ages.transitions": 0.7, "ages.mobility": [0]}, "time", "tends to last"),
        ({"census.error": 0.3}, "time", "errors of counting"),
        ({"sexes.mate_half": 4}, "density", r"counts of 0 to \S+ growth is \d+% lower"),
        ({"dispersal.concentration": 5}, "density", r"scatter is \d+% wider"),
        ({"dispersal.kernel": {"kind": "table", "weights": [100, 20] + [0.1] * 6}}, "leaps", "can hardly give"),
    ],
)
def test_each_check_rejects_what_it_is_for_and_says_how_much_and_where(keys, check, words):
    found = checked(experiment(keys)).loc[[check]]
    assert found["verdict"].item() == "disagrees" and found["text"].str.contains(words).item()


@pytest.mark.parametrize("keys", [GRADIENT, WARMING])
def test_a_model_that_has_the_change_is_spared(keys):
    assert "disagrees" not in set(checked(experiment(keys), MODEL.with_settings(keys))["verdict"][STEPS])


def test_the_checks_keep_their_level():
    """Of 120 uniform p-values, 6 are expected under 0.05, and more than 14 come once in a thousand times."""
    short = {"generations": 5}
    ps = np.array([checked(experiment(short, seed, 5), seed=seed)["p"][STEPS] for seed in range(30)])
    assert (ps <= 0.05).sum() <= 14 and np.all(np.abs(ps.mean(axis=0) - 0.5) < 0.2)


def test_an_odd_count_is_named_by_the_tables_own_numbers():
    table, name = with_stray(experiment({}))
    assert name in checked(table)["text"]["leaps"]


def test_place_rejects_one_species_on_even_ground_where_the_beetles_met_a_competitor(shared):
    reading = {"count": "CASTCOUNT", "where": {"TREATMENT": "D"}}
    found = checked(shared / "counts/beetles/data-counts.csv", load("real-beetles"), **reading)
    assert found["p"]["place"] <= 0.01 and "lower" in found["text"]["place"]


def test_a_fit_is_unsupported_under_a_change_and_rough_with_an_odd_count():
    model = MODEL.with_settings({"prior.growth.rate": {"kind": "uniform", "low": 1.5, "high": 6}, "factor": "off"})
    calm = {"factor.weather": "off"}
    table, name = with_stray(experiment(calm))
    right, changing, odd = (
        fit(one, model, simulations=2000, workers=1, seed=1)
        for one in (experiment(calm), experiment(calm | GRADIENT), table)
    )
    assert set(right.predictions["status"]) == {"ok"} and set(changing.predictions["status"]) == {"unsupported"}
    assert changing.predictions[["median", "low", "high"]].isna().all(axis=None) and len(changing.forecast)
    assert changing.predictions["note"].str.contains("change with place").all()
    assert odd.predictions["status"][1] == "rough" and name in odd.predictions["note"][1]


@pytest.mark.parametrize(
    ("p", "sizes", "ends", "status"),
    [
        (0.001, (0.03, 0.06, 0.03, 0.02), (0.95, 1.05), "ok"),  # sure, and too small to matter
        (0.001, (0.08, 0.16, 0.08, 0.05), (0.95, 1.05), "rough"),
        (0.001, (0.3, 0.6, 0.3, 0.2), (0.95, 1.05), "unsupported"),
        (0.03, (0.3, 0.6, 0.3, 0.05), (0.95, 1.05), "rough"),
        (0.3, (0.3, 0.6, 0.3, 0.0), (0.95, 1.05), "ok"),
        (0.3, (0, 0), (0.8, 1.25), "rough"),
    ],
)
def test_a_miss_is_judged_by_what_it_would_do_to_the_number(p, sizes, ends, status):
    row = pd.Series({"quantity": "speed", "median": 1.0, "low": ends[0], "high": ends[1], "note": ""})
    assert status_of(row, [Verdict("place", np.array([p]), "It misses.", *sizes)], [])[0] == status
