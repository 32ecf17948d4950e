"""Regimes, Df and formulas beside simulations, with a competitor, ages or a trait."""

import numpy as np
import pytest
from pytest import approx

import patchwave as pw
from analysis.engines import acceleration_note
from analysis.fronts.stops import decline_note, find_stop

pytestmark = pytest.mark.filterwarnings("ignore::patchwave.Doubt")
QUIET = {"workers": 1, "progress": False}
OPEN = {"replicates": 10, "generations": 150, "landscape.patches": "open"}
CALM = {"landscape.patches": "open", "engine": "meanfield", "generations": 2000, "front.threshold": 0.1}
LINEAR = {"growth.kind": "linear", "competition.kind": "binomial"}
SPECIES = {"growth": {"kind": "beverton-holt", "rate": 2}, "dispersal": {"kernel": {"kind": "normal", "variance": 1}}}


def row(verb, name, settings):
    return verb(name, settings=settings, **QUIET).table.iloc[0]


@pytest.mark.parametrize(
    ("crowds", "crowded_by", "regime", "speed"), [(0.5, 0.5, "pulled", 0.7585), (0.9, 5, "pushed", 0.499)]
)
def test_the_invasions_of_lewis_li_and_weinberger(crowds, crowded_by, regime, speed):
    resident = {"capacity": 1, "crowds": crowds, "crowded_by": crowded_by, "start": {"from": 1}, **SPECIES}
    tables = {"engine": "ide", "generations": 500, "landscape": {"capacity": 1}, "start": {"kind": "step"}, **SPECIES}
    found = row(pw.front_regimes, pw.Scenario.from_dict({**tables, "competitor": resident}), {})
    assert (found.regime, found.speed) == (regime, approx(speed, abs=0.002))


@pytest.mark.parametrize(
    ("name", "settings", "regime", "speed"),
    [
        ("aged", {}, "pulled", 0.9238),
        ("contest", {"competitor.start.from": 40}, "pulled", 0.8465),
        ("contest", {"competitor.crowds": 2}, "extinct", float("nan")),
        ("contest", {"competitor.start.from": 900, "generations": 200}, "undecided", float("nan")),
        ("contest", {"competitor.start.to": 20}, "undecided", float("nan")),
    ],
)
def test_regimes_on_patches(name, settings, regime, speed):
    found = row(pw.front_regimes, name, CALM | settings)
    assert (found.regime, found.speed) == (regime, approx(speed, abs=0.002, nan_ok=True))


def test_a_schedule_on_the_competitor_leaves_the_invader_alone():
    poor = {"factor.poor": {"kind": "schedule", "of": "births", "on": "competitor", "values": [0.1]}}
    alone = pw.meanfield.linear_spread(pw.load("contest", {"competitor": None}))
    assert row(pw.front_regimes, "contest", CALM | poor).speed == approx(alone.speed)
    assert not decline_note(pw.load("contest", poor))


def test_df_is_that_of_the_front_among_the_competitor():
    inside = row(pw.front_diffusion, "contest", OPEN)
    for other in ({"competitor.start.from": 80}, {"start.at": "centre"}, {"competitor.start.to": 60}):
        assert row(pw.front_diffusion, "contest", OPEN | other).speed == approx(inside.speed, rel=0.1)
    assert row(pw.front_diffusion, "contest", OPEN | {"competitor.start.density": 0}).speed > 1.5 * inside.speed
    assert "among the competitor" in row(pw.front_diffusion, "contest", OPEN | {"competitor.start.from": 900}).note


def test_a_competitor_can_stop_a_front():
    wall = {"competitor.crowds": 50, "competitor.crowded_by": 0, "competitor.dispersal": None, "front.threshold": 0.3}
    assert row(pw.front_diffusion, "contest", OPEN | wall).status == "stopped"
    assert "stopped" in " ".join(pw.theory("contest", settings=OPEN | wall, **QUIET).warnings)


def test_survivors_keep_a_population_that_has_under_one_birth_a_head():
    """An adult lives 2.5 steps, and 4 in 7 of the young mature, so 0.7 births replace it."""
    lasting, dying = (pw.load("aged", LINEAR | {"growth.rate": rate}) for rate in (0.71, 0.69))
    assert not decline_note(lasting) and decline_note(dying)
    cauchy = {"dispersal.kernel": {"kind": "cauchy", "scale": 1}}
    notes = [acceleration_note(one.with_settings(cauchy)) for one in (lasting, dying)]
    assert notes == ["accelerating", "may accelerate"]
    assert row(pw.front_diffusion, pw.run("aged", settings=OPEN, **QUIET), {}).diffusion > 0


def test_a_trait_of_births_may_keep_a_population():
    """Its mean multiplier is exp(0.18) = 1.197."""
    births = LINEAR | {"trait.of": "births", "trait.heritability": 0, "growth.rate": 0.82}
    assert decline_note(pw.load("heritable", births))
    for change in ({"growth.rate": 0.85}, {"trait.heritability": 0.4}):
        assert not decline_note(pw.load("heritable", births | change))


@pytest.mark.parametrize("verb", [pw.theory, pw.front_regimes, pw.front_diffusion])
def test_a_trait_that_keeps_evolving_has_no_speed(verb):
    found = verb("heritable", settings=OPEN | {"sweep.trait.heritability": [0, 0.4]}, **QUIET)
    table = found.simulated if verb is pw.theory else found.table
    assert table.speed.isna().tolist() == [False, True] and "keeps evolving" in " ".join(found.warnings)


@pytest.mark.parametrize("name", ["contest", "aged", "heritable"])
def test_what_cannot_take_them_says_so(name):
    with pytest.raises(pw.InputError, match="diversity labels one species"):
        pw.diversity(name, **QUIET)
    with pytest.raises(pw.InputError, match="A mutant is a second type"):
        pw.fronts.mutant_share(pw.load(name), propensity=0.5)
    if name != "aged":
        with pytest.raises(pw.InputError, match="one species with no trait"):
            pw.fronts.front_advance(pw.load(name))


def test_the_advance_is_a_distance_where_the_bulk_is_not_at_capacity(plain):
    for scenario in (pw.load("aged", CALM | {"generations": 500}), plain(generations=500, protocol__harvest=0.1)):
        advance = pw.fronts.front_advance(scenario, generations=100).advance.mean()
        assert advance == approx(pw.meanfield.linear_spread(scenario).speed, rel=0.01)


def test_a_cycling_resident_is_named_and_no_longer_run_is_advised():
    found = row(pw.front_regimes, "contest", CALM | {"competitor.growth.rate": 2.4, "generations": 100})
    assert found.regime == "undecided" and "does not settle" in found.note and "Raise generations" not in found.note


@pytest.mark.parametrize("back", [0, 1])
def test_a_front_that_is_driven_back_is_told_from_one_that_stands(back):
    path = np.r_[np.arange(20.0), 20 - back * np.arange(15)]
    note = find_stop(pw.load("contest"), path[None, None], 0).note
    assert "from about generation 20" in note and ("about 14 has been lost" in note) == bool(back)
