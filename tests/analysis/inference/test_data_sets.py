"""One fit to several tables. The assays are simulated here, by other code than the engine's."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from abm import Scenario
from abm.errors import InputError
from abm.streams import stream_of
from analysis import compare, fit
from analysis.assays.agreement import agreements
from analysis.assays.design import assay_of
from analysis.engines import simulate
from analysis.inference.checker import AssayChecker
from analysis.inference.exact import log_chances_of
from analysis.inference.steps import Steps
from analysis.tables.datasets import read_data_set

TABLES = {"generations": 5, "front": {"threshold": 0}, "landscape": {"capacity": 80}}
TABLES |= {"start": {"kind": "release", "density": 20, "at": "edge"}, "growth": {"kind": "beverton-holt", "rate": 3}}
TABLES |= {"dispersal": {"kernel": {"kind": "random-walk", "steps": 0.8}}}
TRUE = Scenario.from_dict(TABLES)
ENDS = {"growth.rate": (1.5, 6), "landscape.capacity": (30, 200), "dispersal.kernel.steps": (0.2, 4)}
UNKNOWN = TRUE.with_settings({f"prior.{key}": {"kind": "uniform", "low": a, "high": b} for key, (a, b) in ENDS.items()})
QUICK = {"simulations": 2000, "workers": 1, "seed": 1}


def young(parents, generator, others=0):
    return generator.poisson(3 * parents / (1 + 2 * (parents + others) / 80))


def pairs(seed=0):
    parents = np.repeat([4, 10, 30, 80, 160], 10)
    table = pd.DataFrame({"parents": parents, "offspring": young(parents, np.random.default_rng(seed))})
    return table, 'kind = "pairs"\nbefore = "parents"\nafter = "offspring"'


def closed(seed=0):
    counts, generator = [np.repeat([4, 120], 8)], np.random.default_rng(seed)
    for _ in range(4):
        counts.append(young(counts[-1], generator))
    return pd.DataFrame(np.transpose(counts)).add_prefix("gen").reset_index(names="replicate"), 'kind = "closed"'


def releases(steps=0.8, seed=0):
    ends = np.subtract(*np.random.default_rng(seed).poisson(steps / 2, (2, 20, 40)))
    table = pd.DataFrame({"replicate": np.repeat(range(20), 40), "patch": ends.ravel()})
    return table.value_counts().reset_index(name="count"), 'kind = "dispersal"'


def spread(keys=None, replicates=6):
    counts = simulate(TRUE.at(keys or {}), range(replicates), (5, 1), "counts").counts
    table = dict(zip(("replicate", "generation", "patch"), counts.cells(), strict=False))
    return pd.DataFrame({**table, "count": counts.values.sum(axis=1).astype(int)}).query("count > 0"), ""


@pytest.fixture
def data_set(tmp_path):
    def write(more="", **tables):
        for name, (table, _) in tables.items():
            table.to_csv(tmp_path / f"{name}.csv", index=False)
        text = "".join(f'[table.{name}]\nfile = "{name}.csv"\n{keys}\n' for name, (_, keys) in tables.items())
        (tmp_path / "set.toml").write_text(text + more)
        return tmp_path / "set.toml"

    return write


def design(path, scenario=TRUE):
    (table,) = read_data_set(path).assays
    return assay_of(table, table.entry.name, scenario)


@pytest.mark.parametrize("order", ["grow-first", "disperse-first"])
def test_a_release_moves_once_with_no_births_harvest_or_habitat(data_set, order):
    keys = {"order": order, "protocol.harvest": 0.5, "competition.kind": "binomial", "landscape.capacity": 5}
    keys["factor.wall"] = {"of": "kernel", "kind": "schedule", "values": [4]}
    own = design(data_set(moves=releases()), TRUE.at(keys))
    counts = own.simulate(range(50), stream_of(1), keys).counts[:, :, 0]
    assert (counts.sum(axis=2) == 40).all()
    chances = stats.skellam.pmf(own.patches, 0.4, 0.4)
    assert counts.mean(axis=(0, 1)) / 40 == approx(chances, abs=4.5 * 0.5 / 200)


def test_the_exact_likelihoods_of_assays(data_set):
    own = design(data_set(moves=releases()))
    counts, chances = own.observed.counts[0, :, 0], stats.skellam.pmf(own.patches, 0.4, 0.4)
    chances /= chances.sum()
    assert log_chances_of(Steps.of(own), own.scenario) == approx(
        stats.multinomial.logpmf(counts, 40, chances), rel=1e-5
    )
    right = stats.dirichlet_multinomial.logpmf(counts, 7 * chances, 40)
    assert log_chances_of(Steps.of(own), own.scenario_at({"dispersal.concentration": 7})) == approx(right, rel=1e-5)
    own, counts = design(data_set(boxes=closed())), closed()[0].to_numpy()[:, 1:]
    right = stats.poisson.logpmf(counts[:, 1:], 3 * counts[:, :-1] / (1 + counts[:, :-1] / 40)).sum()
    assert log_chances_of(Steps.of(own), own.scenario).sum() == approx(right)
    assert log_chances_of(Steps.of(own), own.scenario_at({"competition.kind": "binomial"})) is None


@pytest.mark.parametrize(
    ("table", "wrong", "words"),
    [
        (pairs, {"growth.rate": 2}, "growth from"),
        (pairs, {"growth.individual_shape": 0.2}, "lower"),
        (closed, {"landscape.capacity": 65}, "higher"),
        (releases, {"dispersal.kernel.steps": 1.2}, "lower"),
        (releases, {"dispersal.concentration": 10}, "scatter between"),
    ],
)
def test_an_assays_check_spares_the_right_model_and_rejects_a_wrong_one(data_set, table, wrong, words):
    def verdict(keys):
        checker = AssayChecker(design(data_set(mine=table()), TRUE.at(keys)), 1)
        return checker.judge([checker.simulate(range(600))])[0][0]

    assert verdict({}).p > 0.01 >= (found := verdict(wrong)).p and words in found.text


def test_agreement_is_calibrated_and_names_the_effect_that_differs():
    generator, tables = np.random.default_rng(1), np.repeat([0, 1, 2], 8)
    felt = np.repeat([[1, 1, 1, 0], [1, 1, 0, 0], [0, 0, 0, 1]], 8, axis=0)
    slopes = 10 * generator.standard_normal((24, 4)) * felt

    def tried(shift):
        gaps = slopes @ generator.standard_normal(4) + generator.standard_normal(24)
        return agreements(gaps + shift * slopes[:, 1] * (tables == 1), slopes, np.eye(24), tables, np.eye(4))

    ps = np.array([[one.p for one in tried(0)] for _ in range(400)])
    assert ((ps[:, :2] < 0.05).mean(axis=0) < 0.08).all() and (ps[:, :2] < 0.5).mean() > 0.35 and (ps[:, 2] == 1).all()
    first, second, third = tried(0.5)
    assert max(first.p, second.p) < 0.001 and second.pulls.argmax() == first.pulls.argmin() == 1 and not third.overlap


@pytest.mark.long
@pytest.mark.newest
def test_assays_alone_give_the_values_and_a_forecast_on_any_number_of_workers(data_set):
    result = fit(path := data_set(boxes=closed(), moves=releases()), UNKNOWN, **QUICK)
    for row, true in zip(result.estimates.itertuples(), (3, 80, 0.8), strict=True):
        assert row.median == approx(true, abs=row.high - row.low) and row.high < 1.5 * row.low
    assert set(result.predictions["status"]) == {"rough"} and result.forecast["generation"].max() == 10
    assert result.models["loglik"].notna().all() and (result.tables["agreement_p"] > 0.01).all()
    assert fit(path, UNKNOWN, **QUICK | {"workers": 2}).posterior.equals(result.posterior)


@pytest.mark.long
def test_a_clash_is_said_with_its_key_and_ends_when_that_is_set_apart(data_set):
    tables = {"main": spread(), "growth": pairs(), "moves": releases(2)}
    result = fit(data_set(**tables), UNKNOWN, **QUICK)
    found = result.tables.set_index("table")
    assert (found["agreement_p"] <= 0.01).tolist() == [True, False, True]
    assert "higher dispersal.kernel.steps" in found["note"]["moves"] and "tables clash" in result.warnings[0]
    assert "ok" not in set(result.predictions["status"])
    mended = fit(data_set('set = { "dispersal.kernel.steps" = 2 }', **tables), UNKNOWN, **QUICK)
    assert (mended.tables[["fit_p", "agreement_p"]] > 0.01).all(axis=None)
    steps = mended.estimates.iloc[2]
    assert steps["median"] == approx(0.8, abs=steps["high"] - steps["low"]) and steps["high"] < 1.5 * steps["low"]


def test_a_tables_own_keys_hold_in_compare(data_set):
    def least(more):
        found = compare(
            TRUE, data_set(more, main=spread({"protocol.harvest": 0.3})), experiments=300, seed=1, workers=1
        )
        return found.verdicts["p"].min()

    assert least("") <= 0.01 < least('set = { "protocol.harvest" = 0.3 }')


@pytest.mark.long
@pytest.mark.newest
def test_closed_patches_of_two_species_give_how_one_crowds_the_other(data_set):
    own, other, generator = np.tile([10, 40, 20, 0], 12), np.tile([0, 20, 80, 30], 12), np.random.default_rng(1)
    table = pd.DataFrame({"a": own, "b": young(own, generator, 0.5 * other), "c": other})
    table["d"] = young(other, generator, own)
    keys = 'kind = "pairs"\nbefore = "a"\nafter = "b"\ncompetitor_before = "c"\ncompetitor_after = "d"'
    rival = {"competitor": {"capacity": 80, "growth": TABLES["growth"]}}
    rival |= {f"prior.competitor.{key}": {"kind": "uniform", "low": 0, "high": 2} for key in ("crowds", "crowded_by")}
    result = fit(path := data_set(both=(table, keys)), TRUE.with_settings(rival), **QUICK)
    for row, true in zip(result.estimates.itertuples(), (0.5, 1), strict=True):
        assert row.median == approx(true, abs=row.high - row.low) and row.high - row.low < true
    with pytest.raises(InputError, match="counts a competitor, and the model has none"):
        fit(path, UNKNOWN, **QUICK)


@pytest.mark.long
@pytest.mark.newest
def test_a_search_on_releases_alone_gives_no_speed(data_set, patchwave):
    done = patchwave("fit", data_set(moves=releases()), "--simulations", 2000, "--workers", 1, "--seed", 1, "-o", "out")
    assert "nothing measures growth" in done.stdout and "Allee" not in done.stdout
    chances = pd.read_csv("out/mechanisms.csv").set_index("mechanism")["probability"]
    assert chances["neighbour"] < 0.01 and "ricker" not in chances


def test_a_data_set_of_one_table_of_pairs_has_its_row(data_set, patchwave):
    told = ["--with", "beverton-holt", "--without", "sexes", "--without", "unequal-mothers", "--workers", 1]
    done = patchwave("fit", data_set(growth=pairs()), *told, "--simulations", 2000, "--seed", 1, "-o", "out")
    assert done.returncode == 0, done.stderr
    (row,) = pd.read_csv("out/tables.csv").itertuples()
    assert (row.table, row.kind, row.agreement_p) == ("growth", "pairs", 1) and row.fit_p > 0.01
