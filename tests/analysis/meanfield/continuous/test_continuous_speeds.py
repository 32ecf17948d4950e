"""Each equation against its closed form, or else against the speeds of a separate plain implementation."""

import math

import numpy as np
import pytest

from analysis.engines import simulate
from analysis.meanfield.theory.linear import linear_spread
from analysis.meanfield.theory.reaction_diffusion import reaction_diffusion
from experiments.bundled import load


def solve(name, settings=None, keep="fronts"):
    scenario = load(name, settings)
    return scenario, simulate(scenario, range(1), (0, 0), keep)


def crowded(intercept, slope):
    return {
        "growth.kind": "logistic",
        "diffusion.coefficient": {"kind": "linear", "intercept": intercept, "slope": slope},
    }


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"growth.threshold": 70, "generations": 30, "front.burn_in": 15},
        {"growth.kind": "cubic", "growth.rate": 0.02},
        {"growth.kind": "cubic-relative", "growth.threshold": -5, "growth.rate": 2, "front.measure": "biomass"},
        {"start": {"kind": "source"}, "front.measure": "colonized"},
        {"start": {"kind": "block", "density": 100, "half_width": 3}, "front.measure": "biomass"},
        crowded(0.05, 0.01) | {"generations": 40, "front.burn_in": 20},
    ],
)
def test_a_pushed_wave_has_its_exact_speed_within_the_stated_error(settings):
    scenario, outcome = solve("reaction-diffusion", settings)
    exact, error = reaction_diffusion(scenario).speed, outcome.extras["speed_error"][0]
    assert abs(outcome.speeds[0] - exact) < error < 0.003 * abs(exact)


def test_diffusion_in_proportion_to_density_gives_the_root_of_capacity():
    _, outcome = solve("reaction-diffusion", crowded(0, 0.0025) | {"generations": 20, "front.burn_in": 10})
    assert abs(outcome.speeds[0] - math.sqrt(0.0025 * 100)) < outcome.extras["speed_error"][0] < 0.005


def test_the_cubic_wave_has_its_exact_shape():
    scenario, outcome = solve("reaction-diffusion", keep="pictures")
    last, width = outcome.profiles[-1], math.sqrt(2 * 0.25 / 4) * 80 / 100
    exact = scenario.capacity / (1 + np.exp((last.x - outcome.positions[0, 0, -1]) / width))
    assert last.density[:, 0] == pytest.approx(exact, abs=0.05)


@pytest.mark.parametrize("engine", ["pde", "ode"])
def test_a_pulled_front_lags_its_linear_speed_by_bramsons_logarithm(engine):
    """Round-off that grew ahead of the front would make it faster, and a cutoff slower."""
    settings = {"engine": engine, "growth.kind": "logistic", "generations": 160, "front.burn_in": 80}
    scenario, outcome = solve("reaction-diffusion", settings | {"front.measure": "biomass"})
    speed, decay, _ = linear_spread(scenario)
    lag = 1.5 * math.log(2) / decay / 80
    assert 0.65 * lag < speed - outcome.speeds[0] < lag


def test_refining_brings_the_speed_nearer():
    errors = []
    for refine in (0.5, 2):
        scenario, outcome = solve("reaction-diffusion", {"solver.refine": refine})
        errors.append(abs(outcome.speeds[0] - reaction_diffusion(scenario).speed))
    assert errors[1] < errors[0] / 10


def test_patches_pin_a_front_that_continuous_space_lets_through():
    _, patches = solve("pinning", {"diffusion.coefficient": 0.01})
    scenario, space = solve("pinning", {"diffusion.coefficient": 0.01, "engine": "pde"})
    assert abs(patches.speeds[0]) < 1e-9
    assert not patches.extinct[0]
    assert space.speeds[0] == pytest.approx(reaction_diffusion(scenario).speed, rel=0.002)


def test_narrow_patches_are_continuous_space():
    scenario, outcome = solve(
        "reaction-diffusion", {"engine": "ode", "landscape.spacing": 0.04, "front.measure": "biomass"}
    )
    assert outcome.speeds[0] == pytest.approx(reaction_diffusion(scenario).speed, rel=0.001)


@pytest.mark.parametrize(("coefficient", "wavelengths_a_year"), [(0.02, 0.5), (0.08, 1)])
def test_seasons_lock_the_wave(coefficient, wavelengths_a_year):
    _, outcome = solve("seasons", {"diffusion.coefficient": coefficient, "solver.refine": 0.5})
    assert outcome.speeds[0] == pytest.approx(wavelengths_a_year * 20 / 160, rel=1e-4)


def test_a_bulk_that_regrows_every_summer_is_still_left_behind():
    """Regrowth magnifies any asymmetry in it. The speed lies between the two plateaus."""
    _, outcome = solve("seasons", {"diffusion.coefficient": 0.04, "solver.refine": 0.5, "front.burn_in": 960})
    assert 0.5 < outcome.speeds[0] * 160 / 20 < 1


def test_a_delay_and_an_allee_effect_make_the_speed_swing():
    _, outcome = solve("delay-fluctuating", {"solver.refine": 0.5})
    advances = np.diff(outcome.positions[0, 1, 50:])
    assert outcome.speeds[0] == pytest.approx(0.082, abs=0.005)  # The run ends part of the way through a swing.
    assert advances.min() == pytest.approx(0, abs=0.005)
    assert advances.max() == pytest.approx(0.31, abs=0.03)


@pytest.mark.parametrize(("name", "speed", "digit"), [("delay-steady", 0.745, 0.002), ("delay-pulled", 0.059, 0.0005)])
def test_the_other_delay_equations_are_steady(name, speed, digit):
    _, outcome = solve(name)
    assert outcome.speeds[0] == pytest.approx(speed, abs=digit)
    assert outcome.amplitudes[0] < 0.04 * speed


def test_a_delay_far_below_the_time_step_is_no_delay():
    settings = {"generations": 60, "front.burn_in": 30}
    short, none = (solve("delay-pulled", settings | {"growth.delay": delay})[1].speeds[0] for delay in (1e-6, 0))
    assert short == pytest.approx(none, rel=0.002)
