"""Linear speeds with ages or a competitor, against published values and against the engines."""

import pytest
from pytest import approx

from abm import Scenario
from analysis.engines import simulate
from analysis.meanfield.theory.speeds import predictions

NORMAL, GROWTH = {"kind": "normal", "variance": 1}, {"kind": "beverton-holt", "rate": 2}
BASE = {
    "generations": 300,
    "engine": "meanfield",
    "landscape": {"capacity": 1, "scale": 1e6},
    "start": {"kind": "source"},
}
BASE |= {"growth": GROWTH, "dispersal": {"kernel": NORMAL}, "front": {"burn_in": 150}}
RIVAL = {"capacity": 1, "growth": GROWTH, "dispersal": {"kernel": NORMAL}, "crowds": 0.5, "crowded_by": 0.5}
AGES = {"transitions": [[0.3, 0], [0.4, 0.6]], "fecundities": [0, 1], "newborn_mobility": 0, "mobility": [0, 1]}
WALK = {"growth.rate": 3, "dispersal.kernel": {"kind": "random-walk", "steps": 1.5}}
LOWER = {"kind": "schedule", "values": [0.8]}


def both(settings):
    scenario = Scenario.from_dict(BASE, settings)
    return predictions(scenario)["linear"], lambda: simulate(scenario, range(1), (0, 0), "speeds").speeds[0]


@pytest.mark.parametrize(
    ("crowds", "crowded_by", "standing", "linear", "speed"),
    [(0.5, 0.5, "exact", 0.7585, 0.75), (0.9, 5, "lower bound", 0.3203, 0.499)],
)
def test_an_invader_may_outrun_its_linear_speed(crowds, crowded_by, standing, linear, speed):
    found, run = both({"engine": "ide", "competitor": {**RIVAL, "crowds": crowds, "crowded_by": crowded_by}})
    assert (found.standing, found.speed, run()) == (standing, approx(linear, abs=1e-4), approx(speed, abs=0.002))


def test_the_speeds_of_the_reference_cases():
    assert both({**WALK, "ages": AGES})[0].speed == approx(0.9238, abs=1e-4)
    resident = {"capacity": 1.25, "growth": {"kind": "ricker", "rate": 1.1}, "crowds": 0.5, "crowded_by": 0.9}
    assert both({**WALK, "dispersal.kernel.steps": 1.2, "competitor": resident})[0].speed == approx(0.8465, abs=1e-4)


@pytest.mark.parametrize(
    "settings",
    [
        {"ages": AGES, "engine": "ide", "protocol.harvest": 0.1, "factor.f": {**LOWER, "of": "births"}},
        {"ages": {**AGES, "newborn_mobility": None}, "order": "disperse-first", "dispersal.mortality": 0.2},
        {"ages": {"transitions": 0.7}, "growth": {"kind": "linear", "rate": 0.6}, "competition.kind": "binomial"},
        {
            "ages": {**AGES, "transitions": [[0, 0], [1, 0]]},
            "growth.rate": 9,
            "ages.founders": [1, 1],
            "dispersal.kernel": {"kind": "neighbour"},
        },
        {"competitor": {**RIVAL, "crowded_by": 0}, "protocol.harvest": 0.2, "competitor.dispersal.mortality": 0.1},
        {"competitor": {**RIVAL, "crowded_by": 0}, "factor.f": {**LOWER, "of": "capacity", "on": "focal"}},
        {
            "competitor": {**RIVAL, "crowds": 1.3, "crowded_by": 0},
            "growth": {"kind": "linear", "rate": 3},
            "competition.kind": "binomial",
        },
        {"competitor": {**RIVAL, "growth": {"kind": "linear", "rate": 0.5}}},
        {
            "competitor": {**RIVAL, "crowded_by": 0},
            "dispersal.propensity": {"kind": "linear", "intercept": 0.9, "slope": -0.1},
            "dispersal.competitor_weight": 5,
        },
    ],
)
def test_a_pulled_front_nears_its_linear_speed(settings):
    found, run = both(settings)
    assert 0.97 * found.speed < run() < 1.005 * found.speed


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        (
            {"engine": "fast", "landscape.scale": 10, "trait": {"of": "kernel", "sd": 0.5, "heritability": 0.4}},
            "no settled speed",
        ),
        ({"competitor": {**RIVAL, "crowds": 1.2}}, "does not grow among the competitor"),
        ({"competitor": {**RIVAL, "growth": {"kind": "ricker", "rate": 2.4}}}, "does not settle"),
        (
            {"competitor": RIVAL, "factor.f": {"of": "births", "kind": "random", "sd": 0.3, "by": ["generation"]}},
            "factor.f",
        ),
        ({"ages": AGES, "factor.f": {"of": "births", "kind": "pattern", "values": [1, 2]}}, "ages together with"),
        ({"ages": AGES, "growth": {"kind": "linear", "rate": 0.5}}, "does not grow"),
        (
            {
                "ages": {
                    "transitions": [[0, 0], [0.5, 0]],
                    "fecundities": [1, 0],
                    "founders": [1, 0],
                    "mobility": [0, 1],
                    "newborn_mobility": 0,
                }
            },
            "Nobody moves",
        ),
    ],
)
def test_where_there_is_no_such_speed_none_is_given(settings, reason):
    found = predictions(Scenario.from_dict(BASE, settings))
    assert reason in found["linear"].reason and not any(one.applies for one in found.values())


def test_a_competitor_that_ends_gives_no_exact_speed():
    still = {key: value for key, value in RIVAL.items() if key != "dispersal"} | {"crowded_by": 0}
    predicted, speed = both({"competitor": still | {"start": {"to": 20}}})
    assert predicted.standing == "approximation" and speed() > 1.3 * predicted.speed
    assert both({"competitor": still | {"start": {"from": 20}}})[0].standing == "exact"
