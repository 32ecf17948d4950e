"""A competitor, ages and a trait in compare and fit."""

import math

import numpy as np
import pandas as pd
import pytest

from abm.errors import InputError
from abm.lab import Lab, Starts
from abm.scenario import Scenario
from abm.streams import stream_of
from analysis.assays.likelihood import check_closed
from analysis.engines import simulate
from analysis.fronts.settled import Settled, settled_front
from analysis.fronts.settling import EVOLVES, STALLS, obstacle, on_open_row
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
    return table_of(CONTEST)


def table_of(scenario):
    counts = simulate(scenario, range(12), stream_of(7), "counts").counts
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


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"count": "count", "with_": "competitor"}, "counts no competitor"),
        ({"count": "count", "settings": {"competitor.crowds": 0.5}}, "counts no competitor"),
        ({"competitor": "rival", "without": "competitor"}, "every model has the competitor"),
        ({"competitor": "rival", "with_": "evolving"}, "no ages, trait or types"),
        ({"count": "count", "with_": "ricker", "without": "ricker"}, "both with_= and without="),
        ({"count": "count", "without": "evolving", "settings": {"trait.cost": 0.2}}, "no model has a trait"),
        ({"count": "count", "with_": ["evolving", "survivors"]}, "Evolving goes with neither"),
    ],
)
def test_a_search_refuses_what_cannot_go_together(table, given, words):
    with pytest.raises(InputError, match=words):
        fit(table, workers=1, **given)


@pytest.mark.long
def test_a_fit_finds_the_crowding_and_the_speed_into_a_competitor():
    truth = CONTEST.with_settings({"competitor.start": {"from": 2}, "competitor.crowds": 0.4})
    prior = {"prior": {"competitor.crowds": {"kind": "uniform", "low": 0.05, "high": 1.5}}}
    found = fit(table_of(truth), truth.with_settings(prior), competitor="rival", simulations=2000, workers=1)
    assert found.estimates["median"].item() == pytest.approx(0.4, abs=0.08) and "loglik" not in found.models
    speed = found.predictions.iloc[0]  # An interval reaches about 2 standard errors.
    assert abs(speed["median"] - long_run(truth).speed) < 3.5 * (speed["high"] - speed["low"]) / 4
    assert speed["high"] < long_run(truth.alone(0)).speed
    assert any("at its own equilibrium" in text for text in found.findings)


def long_run(scenario):
    """On one row, which is not moved."""
    long = scenario.at({"landscape.patches": "open", "generations": 300, "start": {"kind": "source"}})
    advances = np.diff(simulate(long, range(200), stream_of(2), "fronts").positions[:, 0, [100, 300]])
    return Settled(speed=advances.mean() / 200, diffusion=advances.var() / 400)


@pytest.mark.parametrize(
    "keys",
    [
        {"factor.mine": {"of": "births", "kind": "pattern", "values": [1.3, 0.8, 1]}},
        {
            "dispersal.propensity": {"kind": "linear", "intercept": 0.4, "slope": -0.002},
            "dispersal.competitor_weight": 1,
        },
    ],
)
def test_a_row_that_is_moved_under_the_front_gives_what_a_whole_row_does(keys):
    scenario = CONTEST.with_settings({"competitor.start": {"from": 2}, "competitor.crowds": 0.3} | keys)
    front, whole = settled_front(scenario, stream_of(1), 0.3), long_run(scenario)
    assert front.speed == pytest.approx(whole.speed, rel=0.03)
    assert front.diffusion == pytest.approx(whole.diffusion, rel=0.4)
    assert front.speed < 0.8 * settled_front(scenario.alone(0), stream_of(1), 0.05).speed


def test_a_front_that_drives_its_competitor_back_is_pushed_and_one_that_cannot_enter_has_no_speed():
    """Lewis, Li and Weinberger (2002): the linear speed is then only a lower bound."""
    keys = {"competitor.capacity": 60, "competitor.crowds": 0.9, "competitor.crowded_by": 5}
    assert settled_front(CONTEST.with_settings(keys), stream_of(1), 0.05).pushed == 1
    assert settled_front(CONTEST.with_settings({"competitor.crowds": 0.3}), stream_of(1), 0.05).pushed == 0
    weak = CONTEST.with_settings({"competitor.crowds": 2, "competitor.crowded_by": 0.3})
    assert settled_front(weak, stream_of(1), 0.05).problem == STALLS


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


@pytest.mark.parametrize(
    "keys", [{"trait": TRAIT}, {"ages": {"transitions": [[0, 0], [1, 0.5]], "fecundities": [0, 1], "counted": [0, 1]}}]
)
def test_both_engines_give_those_in_a_first_census_the_ages_and_traits_of_founders(keys):
    released, means = WALKING.with_settings(keys | {"generations": 3}), []
    starts = Starts(0, np.full((150, 1), 30.0), np.zeros(150, dtype=np.int64))
    lab = Lab((1, 1), np.zeros(150, dtype=int), np.zeros(150, dtype=int), starts)
    for engine, own in (("fast", None), ("fast", lab), ("mesa", lab)):
        scenario = released.at({"engine": engine} | ({"start": {"kind": "observed", "at": "edge"}} if own else {}))
        counts = simulate(scenario, range(150), stream_of(len(means)), "counts", lab=own).counts.dense(0, 3)[:, 3]
        means.append((counts.mean(axis=0), counts.var(axis=0) / 150))
    for mean, variance in means[1:]:
        assert np.abs((mean - means[0][0]) / np.sqrt(variance + means[0][1] + 1e-9)).max() < 4
