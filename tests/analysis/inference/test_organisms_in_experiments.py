"""A competitor, ages and a trait in compare and fit."""

import math

import pandas as pd
import pytest

from abm.errors import InputError
from abm.scenario import Scenario
from abm.streams import stream_of
from analysis.assays.likelihood import check_closed
from analysis.engines import simulate
from analysis.fronts.settled import settled_front
from analysis.fronts.settling import EVOLVES, obstacle, on_open_row
from analysis.inference import exact
from analysis.inference.comparison import compare
from analysis.inference.fitting import fit
from analysis.meanfield.theory.linear import linear_spread

GROWTH = {"kind": "beverton-holt", "rate": 2}
ALONE = Scenario.from_dict(
    {
        "generations": 5,
        "seed": 1,
        "landscape": {"capacity": 60, "patches": 14},
        "start": {"kind": "release", "density": 30, "at": "edge"},
        "growth": GROWTH,
        "dispersal": {"propensity": 0.4},
        "front": {"threshold": 0},
    }
)
RIVAL = {"capacity": 80, "growth": GROWTH, "dispersal": {"propensity": 0.3}, "start": {"density": 20, "from": 8}}
CONTEST = ALONE.with_settings({"competitor": RIVAL})
TRAIT = {"of": "kernel", "sd": 0.5, "heritability": 0.5}
WALKING = ALONE.with_settings({"dispersal": {"kernel": {"kind": "random-walk", "steps": 1}}})
QUICK = {"experiments": 300, "workers": 1}
CHECKS = {"competitor front", "competitor size", "competitor counts"}


@pytest.fixture(scope="module")
def table():
    counts = simulate(CONTEST, range(12), stream_of(7), "counts").counts
    ours, theirs = (counts.dense(0, 13, competitor=which) for which in (False, True))
    index = pd.MultiIndex.from_product(map(range, ours.shape), names=["replicate", "generation", "patch"])
    return pd.DataFrame({"count": ours.ravel(), "rival": theirs.ravel()}, index).reset_index()


def rejected(table, settings, **reading):
    result = compare(CONTEST.with_settings(settings), table, competitor="rival", **reading, **QUICK)
    assert set(result.verdicts.query("species == 'competitor'")["check"]) == CHECKS and not result.warnings
    return set(result.verdicts.query("verdict == 'disagrees'")["check"])


@pytest.mark.parametrize(
    ("settings", "checks"),
    [
        ({}, set()),
        ({"competitor.dispersal.propensity": 0.05}, {"competitor front", "competitor counts"}),
        ({"competitor.capacity": 100}, {"competitor size", "competitor counts"}),
    ],
)
def test_the_checks_spare_the_right_competitor_and_reject_a_wrong_one(table, settings, checks):
    found = rejected(table, settings)
    assert checks <= found <= CHECKS and bool(found) == bool(checks)


def test_an_observed_start_takes_both_species(table):
    misplaced = {"competitor.start.from": 11}
    assert rejected(table, misplaced) == CHECKS
    assert not rejected(table, misplaced | {"start": {"kind": "observed"}}, where="generation>=2")
    lacking = table.assign(rival=table["rival"].mask(table.index == 9))
    with pytest.raises(InputError, match="lacks some counts of the competitor in 0"):
        rejected(lacking, {"start": {"kind": "observed"}})


def test_a_competitor_on_one_side_only_is_named(table):
    for scenario, reading, words in (
        (ALONE, {"competitor": "rival"}, "no [competitor]"),
        (CONTEST, {"count": "count"}, "name their column with --competitor"),
    ):
        result = compare(scenario, table, **reading, **QUICK)
        assert words in result.warnings[0] and result.competitor_counts.empty
        assert list(result.verdicts) == ["treatment", "check", "p", "verdict", "text"] and len(result.verdicts) == 9
    with pytest.raises(InputError, match="the search knows only models of one species"):
        fit(table, competitor="rival", workers=1)


def test_a_fit_withholds_the_speed_into_a_competitor(table):
    prior = {"prior": {"growth.rate": {"kind": "uniform", "low": 1.2, "high": 4}}, "start": {"kind": "observed"}}
    found = fit(table, CONTEST.with_settings(prior), competitor="rival", simulations=2000, workers=1)
    assert found.estimates["median"].item() == pytest.approx(2, abs=0.25)
    assert found.predictions["median"].isna().all() and "loglik" not in found.models
    assert all(any(words in text for text in found.warnings) for words in ("own equilibrium", "only the first census"))


@pytest.mark.parametrize("settings", [{"competitor": RIVAL}, {"ages.transitions": 0.5}, {"trait": TRAIT}])
def test_the_exact_likelihoods_know_only_one_plain_species(settings):
    assert exact._has_poisson_counts(WALKING) and not exact._has_poisson_counts(WALKING.with_settings(settings))
    with pytest.raises(InputError, match="no place in the likelihood of pairs"):
        check_closed(WALKING.with_settings(settings))


def test_a_trait_that_keeps_evolving_has_no_settled_front():
    front = settled_front(WALKING.with_settings({"trait": TRAIT}), stream_of(1), 0.05)
    assert front.problem == EVOLVES and math.isnan(front.speed)


def test_survivors_let_a_population_with_few_births_spread():
    sparse = ALONE.with_settings({"growth": {"kind": "linear", "rate": 0.7}, "competition.kind": "binomial"})
    assert "cannot grow" in obstacle(on_open_row(sparse.with_settings({"ages.transitions": 0.2})), stream_of(1))
    lasting = sparse.with_settings({"ages.transitions": 0.8})
    limit = linear_spread(on_open_row(lasting)).speed
    assert 0.7 * limit < settled_front(lasting, stream_of(1), 0.05).speed < limit
