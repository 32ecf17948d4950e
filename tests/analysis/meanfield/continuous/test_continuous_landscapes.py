"""The moving window, the starts, the walls and the records, against solutions on a whole fixed landscape."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.special import erfc, ndtr

from abm.errors import InputError
from abm.fronts import MEASURES, front_position
from abm.scenario import Scenario
from abm.scenario.start import end_patches, start_density
from analysis.engines import simulate

BASE = {
    "engine": "ode",
    "generations": 60,
    "landscape": {"capacity": 2, "spacing": 0.5, "scale": 10},
    "start": {"kind": "step"},
    "growth": {"kind": "cubic-relative", "rate": 4, "threshold": 0.2},
    "diffusion": {"coefficient": 0.2},
}
STARTS = [
    {"kind": "step"},
    {"kind": "source"},
    {"kind": "release", "density": 3},
    {"kind": "release", "density": 3, "at": "edge"},
    {"kind": "block", "density": 1.5, "half_width": 1},
    {"kind": "gaussian", "mass": 4},
]
SEASONS = {"period": 7, "wavelength": 2, "diffusion": 0.05, "death": 0.1}


def solve(settings, keep="counts"):
    scenario = Scenario.from_dict(BASE, settings)
    return scenario, simulate(scenario, range(1), (0, 0), keep)


def plain_patches(scenario):
    """The patches, and density[generation, patch], with every patch stepped."""
    first, last = end_patches(scenario)
    patches = np.arange(-100 if first is None else first, (120 if last is None else last) + 1)
    spacing, seasons, absorbing = (
        scenario.landscape.spacing,
        scenario.seasons,
        scenario.landscape.boundary == "absorbing",
    )

    def change(time, n):
        padded = np.pad(n, 1, "edge")
        padded[[0, -1]] *= [not absorbing or first is None, not absorbing]
        summer, diffusion, death = 1, scenario.diffusion.coefficient, 0
        if seasons:
            summer, wave = 1 + np.cos(2 * np.pi * time / seasons.period), 2 * np.pi * spacing / seasons.wavelength
            faces = np.append(patches - 0.5, patches[-1] + 0.5)
            diffusion = summer * diffusion + (2 - summer) * seasons.diffusion * (1 + np.cos(wave * faces))
            death = (2 - summer) * seasons.death * (1 + np.cos(wave * patches))
        total = np.diff(diffusion * np.diff(padded)) / spacing**2 + summer * scenario.offspring(n) - death * n
        return total * (patches != 0) if scenario.start.kind == "source" else total

    times = np.arange(scenario.generations + 1)
    start = start_density(scenario, patches * spacing)
    return patches, solve_ivp(change, times[[0, -1]], start, t_eval=times, rtol=1e-8, atol=1e-11).y.T


@pytest.mark.parametrize("start", STARTS, ids=str)
@pytest.mark.parametrize(
    "landscape",
    [
        {"front.measure": "biomass"},
        {"front.measure": "biomass", "seasons": SEASONS},
        {"front.measure": "colonized", "landscape.patches": 41},
        {"front.measure": "furthest", "landscape.patches": 40, "landscape.boundary": "absorbing"},
    ],
    ids=["open", "seasons", "reflecting", "absorbing"],
)
def test_patches_match_a_plain_solution(start, landscape):
    scenario, outcome = solve({"start": start, **landscape})
    patches, density = plain_patches(scenario)
    shown = patches >= (0 if start["kind"] == "step" else -100)
    assert np.abs(outcome.counts.dense(patches[shown][0], patches[-1])[0] - 10 * density[:, shown]).max() < 0.002
    for side, positions in zip(scenario.sides, outcome.positions[0], strict=True):
        outward = density[:, patches > 0] if side == "right" else density[:, patches < 0][:, ::-1]
        expected = [0.5 * front_position(10 * row, MEASURES[scenario.front.measure], 2.0, 20.0) for row in outward]
        assert positions == pytest.approx(expected, abs=0.001)
    assert outcome.at_wall[0] == ("landscape.patches" in landscape)
    assert not outcome.extinct[0]


@pytest.mark.parametrize(
    ("start", "exact"),
    [
        ({"kind": "step"}, lambda x, sd: 2 * ndtr(-x / sd)),
        ({"kind": "source"}, lambda x, sd: 2 * np.minimum(erfc((x - 0.25) / sd / np.sqrt(2)), 1)),
        ({"kind": "release", "density": 30}, lambda x, sd: 30 * (ndtr((x + 0.25) / sd) - ndtr((x - 0.25) / sd))),
        (
            {"kind": "release", "density": 30, "at": "edge"},
            lambda x, sd: 30 * (ndtr((x + 0.75) / sd) - ndtr((x - 0.25) / sd)),
        ),
        ({"kind": "block", "density": 9, "half_width": 1}, lambda x, sd: 9 * (ndtr((x + 1) / sd) - ndtr((x - 1) / sd))),
        (
            {"kind": "gaussian", "mass": 20},
            lambda x, sd: 20 * np.exp(-(x**2) / (2 + 2 * sd**2)) / np.sqrt(2 * np.pi * (1 + sd**2)),
        ),
    ],
    ids=map(str, STARTS),
)
@pytest.mark.parametrize("delay", [0, 3])
def test_diffusion_alone_spreads_each_start_as_the_heat_equation_says(start, exact, delay):
    growth = {"kind": "delayed", "rate": 0, "exponent": 1, "crowding": 1, "death": 0, "delay": delay}
    _, outcome = solve({"engine": "pde", "start": start, "growth": growth})
    expected = 10 * exact(0.5 * np.arange(41), np.sqrt(2 * 0.2 * 60))
    assert outcome.counts.dense(0, 40)[0, -1] == pytest.approx(expected, abs=0.003 * expected.max())


@pytest.mark.parametrize("patches", [7, 8])
def test_reflecting_walls_keep_everybody(patches):
    settings = {"engine": "pde", "growth.rate": 0, "start": STARTS[2], "landscape.patches": patches}
    scenario, outcome = solve(settings | {"front.measure": "colonized"})
    first, last = end_patches(scenario)
    assert outcome.counts.dense(first, last)[0, -1] == pytest.approx(30 / patches, rel=1e-3)
    assert outcome.positions[0, :, -1] == pytest.approx([0.5 * (0.5 - first), 0.5 * (last + 0.5)])
    assert outcome.at_wall[0]


@pytest.mark.parametrize(("patches", "extinct"), [(5, True), (6, False)])
def test_a_habitat_between_absorbing_walls_needs_its_critical_size(patches, extinct):
    """That size is π√(D/r) = 2.81, between five patches and six."""
    settings = {"engine": "pde", "growth.kind": "logistic", "growth.rate": 0.25, "start": STARTS[2], "generations": 300}
    _, outcome = solve(settings | {"landscape.patches": patches, "landscape.boundary": "absorbing"}, "speeds")
    assert outcome.extinct[0] == extinct


@pytest.mark.parametrize("engine", ["pde", "ode"])
def test_founders_below_the_threshold_die_out(engine):
    _, outcome = solve({"engine": engine, "start": {"kind": "release", "density": 0.3}}, "pictures")
    assert outcome.extinct[0]
    assert np.isnan(outcome.speeds[0])
    assert len(outcome.profiles) == 61


def test_replicates_are_alike():
    outcome = simulate(Scenario.from_dict(BASE), range(3, 5), (0, 0), "counts")
    first, second = outcome.counts.dense(0, 50)
    assert outcome.speeds[0] == outcome.speeds[1] > 0
    assert np.array_equal(first, second)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"growth.rate": 1e6}, "fastest rate"),
        ({"diffusion.coefficient": {"kind": "linear", "intercept": 1, "slope": -1}}, "is negative"),
        ({"diffusion.coefficient": {"kind": "linear", "intercept": 1, "slope": -0.4}}, "falls as density rises"),
        ({"diffusion.coefficient": {"kind": "linear", "intercept": 0, "slope": 0}}, "is 0 at every density"),
        ({"start": {"kind": "block", "density": 1, "half_width": 0}}, "holds nobody"),
        ({"start": {"kind": "block", "density": 1, "half_width": 1e6}}, "cells"),
        ({"growth": lambda n: n}, "without bound"),
        (
            {"growth": {"kind": "delayed", "rate": 1, "exponent": 0.5, "crowding": 1, "death": 1, "delay": 1}},
            "no bound",
        ),
        ({"engine": "ode", "seasons": SEASONS | {"wavelength": np.pi}}, "never repeats"),
    ],
)
def test_an_equation_that_cannot_be_solved_is_refused(settings, words):
    with pytest.raises(InputError, match=words):
        solve({"engine": "pde", **settings})
