"""Speeds on varied habitat and with evolving types: published values, and formulas against the engines."""

import numpy as np
import pytest

from abm import Scenario
from analysis.engines import simulate
from analysis.meanfield import linear_spread
from analysis.meanfield.theory.speeds import predictions

PLAIN = {"generations": 300, "engine": "meanfield", "landscape": {"capacity": 60}, "front": {"burn_in": 150}}
PLAIN |= {"start": {"kind": "release", "density": 30, "at": "edge"}, "growth": {"kind": "beverton-holt", "rate": 2.5}}
PLAIN |= {"dispersal": {"propensity": 0.7, "kernel": {"kind": "random-walk", "steps": 1.5}}}
LAPLACE = {"engine": "ide", "dispersal": {"kernel": {"kind": "laplace", "variance": 2}}}
NORMAL = {"dispersal": {"kernel": {"kind": "normal", "variance": 1}}, "growth.rate": 2}
TYPES = {"types": {"propensities": [0.1, 0.4, 0.9], "fecundities": [1.3, 1, 0.7], "shares": [1, 2, 1]}}


def pattern(of, *values):
    return {f"factor.{of}": {"of": of, "kind": "pattern", "values": values}}


def zone(of="births", **keys):
    return {"factor.zone": {"of": of, "kind": "zone", "from": -2, "to": 2, **keys}}


def made(keys):
    return Scenario.from_dict(PLAIN, keys)


@pytest.mark.parametrize(
    ("keys", "formula", "speed"),
    [
        ({}, "linear", 1.5471),
        (pattern("survival", 1, 1, 0), "linear", 1.2154),
        ({"factor.f": {"of": "births", "kind": "random", "sd": 0.6, "by": ["generation"]}}, "linear", 1.3651),
        ({**LAPLACE, "growth.rate": 4, **pattern("births", 1, 0)}, "linear", 1.9675),
        ({**NORMAL, "engine": "ide", **zone()}, "shift", 1.0089),
    ],
)
def test_reference_values(keys, formula, speed):
    assert predictions(made(keys))[formula].speed == pytest.approx(speed, abs=3e-4)


@pytest.mark.parametrize(
    "keys",
    [
        {**pattern("births", 2, 0.5, 0.1), **pattern("propensity", 0.3, 2), **pattern("kernel", 1, 3, 0.2)},
        {**pattern("capacity", 1, 0, 0.5), "order": "disperse-first", "dispersal.mortality": 0.2},
        {**pattern("births", 1, 0.3), "start": {"kind": "source"}, "landscape.patches": [330, 2]},
        {**LAPLACE, "growth.rate": 4, **pattern("births", 1, 0)},
        {**LAPLACE, "dispersal.propensity": 0.4, **pattern("survival", 1, 0.5), **pattern("propensity", 1, 2, 0.5)},
        {**LAPLACE, "landscape.spacing": 2, **pattern("kernel", 1, 0.4), **pattern("capacity", 1, 0.2)},
        TYPES,
        {**TYPES, "types.mutation": 0.2},
        {**TYPES, "types.inheritance": "uniform", **pattern("births", 1, 0.5)},
        {**TYPES, "protocol.redraw": True, "types.mutation": 0.3},
        {**TYPES, "protocol.redraw": True, "order": "disperse-first", **LAPLACE},
        {**TYPES, **LAPLACE},
    ],
)
def test_a_pulled_front_lags_the_linear_speed_as_it_should(keys):
    """By 3 / (2κt), which over the second half of the run averages 3·ln 2 / (κ·generations)."""
    scenario = made(keys)
    spread, path = linear_spread(scenario), simulate(scenario, range(1), (0, 0), "fronts").positions[0, 0, 150:]
    speed = np.polyfit(np.arange(len(path)), path, 1)[0]
    assert speed == pytest.approx(spread.speed - 2.08 / spread.decay / 300, abs=0.004)


def test_a_gap_that_nobody_crosses_has_no_speed():
    blocked = made({"dispersal.kernel": {"kind": "neighbour"}, **pattern("survival", 1, 1, 0)})
    assert "Nobody can cross" in linear_spread(blocked).reason
    assert "depends on where it is" in linear_spread(made(zone())).reason


@pytest.mark.parametrize(
    "keys",
    [
        zone(),
        {**zone("capacity"), "competition.kind": "binomial"},
        {**zone("survival", outside=0.2), "order": "disperse-first"},
        {**NORMAL, "engine": "ide", **zone()},
        {**LAPLACE, "dispersal.propensity": 0.6, **zone(outside=0.1)},
    ],
)
def test_a_population_follows_a_zone_up_to_the_fastest_shift(keys):
    fastest = predictions(made(keys))["shift"].speed
    for share, dies in ((0.96, False), (1.04, True)):
        scenario = made({**keys, "factor.zone.speed": share * fastest, "generations": 600, "front.threshold": 1e-3})
        assert simulate(scenario, range(1), (0, 0), "speeds").extinct[0] == dies


@pytest.mark.parametrize("of", ["births", "capacity", "propensity", "kernel", "survival"])
def test_continuous_space_agrees_with_narrow_patches_at_a_barrier(of):
    keys = {**NORMAL, "generations": 25, "front": {"measure": "biomass"}, "dispersal.propensity": 0.6}
    keys |= {"start": {"kind": "block", "density": 60, "half_width": 1.025}, "landscape.spacing": 0.05}
    keys |= {**zone(of, inside=0.2, outside=1), "factor.zone.from": 3.025, "factor.zone.to": 7.025}
    paths = [
        simulate(made({**keys, "engine": one}), range(1), (0, 0), "fronts").positions for one in ("ide", "meanfield")
    ]
    assert paths[0] == pytest.approx(paths[1], abs=0.06) and paths[0][0, 0, -1] > paths[0][0, 1, -1] + 1
