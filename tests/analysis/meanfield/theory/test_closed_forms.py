import math

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from abm.errors import InputError
from analysis.engines import simulate
from analysis.meanfield.theory.plateau import half_plateau
from analysis.meanfield.theory.sorting import sorted_front, sorting_recursion, step_speed
from analysis.meanfield.theory.speeds import known_speeds, predictions
from experiments.bundled import load

STEP = {"growth": {"kind": "piecewise", "rate": 0, "threshold": 0.02}, "dispersal.mortality": 0.2}
PAIR = STEP | {"types.propensities": [0.6, 0.7]}
UNSORTED = {"types.inheritance": "uniform"}


def shaw(settings):
    return load("sorting-continuous", settings)


def speed_of(scenario):
    return simulate(scenario, range(1), (0, 0), "speeds").speeds[0]


@pytest.mark.parametrize(
    ("settings", "speed"),
    [(STEP | UNSORTED, 0.8478), (PAIR | UNSORTED, 0.9068), (PAIR | UNSORTED | {"growth.threshold": 0.05}, 0.5829)],
)
def test_step_growth_without_sorting(settings, speed):
    assert step_speed(shaw(settings)).speed == pytest.approx(speed, abs=1e-4)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"dispersal.kernel": {"kind": "normal", "variance": 2}, "landscape.capacity": 3}, "advances"),
        ({"dispersal.kernel": {"kind": "cauchy", "scale": 0.1}, "growth.threshold": 0.1}, "advances"),
        ({"growth.threshold": 0.5}, "pinned"),  # Fewer than the threshold stay, and the paper has it retreat.
        ({"growth.threshold": 0.8}, "retreats"),
    ],
)
def test_step_growth_matches_the_integrodifference_equation(settings, words):
    short = {"start": {"kind": "step"}, "generations": 12, "front.burn_in": 4, "order": "disperse-first"}
    scenario = shaw(STEP | PAIR | UNSORTED | short | settings)
    found = step_speed(scenario)
    assert words in found.note
    assert found.speed == pytest.approx(speed_of(scenario), rel=0.002, abs=1e-4)


@pytest.mark.parametrize(("threshold", "speed", "share"), [(0.02, 0.9046, 0.4965), (0.05, 0.5546, 0)])
def test_step_growth_with_sorting(threshold, speed, share):
    found = sorted_front(shaw(PAIR | {"growth.threshold": threshold}))
    assert (found.speed, found.share) == pytest.approx((speed, share), abs=1e-4)


@given(st.floats(0.01, 0.9), st.floats(0.02, 0.6), st.floats(0, 0.6), st.floats(0.002, 0.15))
def test_the_mended_recursion_ends_at_the_fixed_point(low, more, mortality, threshold):
    settings = {"types.propensities": [min(low + more, 1), low], "dispersal.mortality": [mortality, 0.1]}
    scenario = shaw(STEP | settings | {"growth.threshold": threshold})
    advances, shares = sorting_recursion(scenario, generations=3000)
    assume(abs(shares[-1] - shares[-2]) < 1e-10)
    found = sorted_front(scenario)
    assert (advances[-1], shares[-1]) == pytest.approx((found.speed, found.share), abs=1e-6)


def test_the_recursion_says_why_it_does_not_apply():
    with pytest.raises(InputError, match="two types"):
        sorting_recursion(shaw(STEP))


@pytest.mark.parametrize(
    ("rate", "threshold", "bounds"),
    [(0.93, 0.22, (0.250, 0.388)), (1.1, 0.3, (0.316, 0.481)), (0.5, 0.2, (0.294, 0.387))],
)
def test_the_plateau_has_the_bounds_of_a_scan_in_steps_of_two_thousandths(rate, threshold, bounds):
    assert half_plateau(rate, threshold) == pytest.approx(bounds, abs=0.002)


@pytest.mark.parametrize(("rate", "threshold"), [(0.93, 0.22), (0.3, 0.45), (1, 0.4), (1.1, 0.5)])
def test_the_mean_field_is_locked_inside_the_bounds_and_not_outside(rate, threshold):
    low, high = half_plateau(rate, threshold)
    for propensity, side in [(low - 1e-5, -1), (low + 1e-5, 0), (high - 1e-5, 0), (high + 1e-5, 1)]:
        settings = {"growth.rate": rate, "growth.threshold": threshold, "dispersal.propensity": propensity}
        scenario = load("locking", settings)
        excess = speed_of(scenario) - 0.5
        assert (abs(excess) < 1e-6) if side == 0 else (side * excess > 1e-3)
        assert ("plateau of 1/2" in known_speeds(scenario)) == (side == 0)


def test_under_a_weak_allee_effect_the_plateau_ends_where_the_linear_speed_overtakes_it():
    settings = {"growth.rate": 1.5, "growth.threshold": 0.3, "dispersal.propensity": half_plateau(1.5, 0.3)[1]}
    assert predictions(load("locking", settings))["linear"].speed == pytest.approx(0.5, abs=1e-9)


@pytest.mark.parametrize(("rate", "threshold"), [(0, 0.2), (4, 0.3), (1.1, 0.7), (3, 0.3), (0.5, 1.5)])
def test_some_maps_have_no_plateau(rate, threshold):
    assert all(map(math.isnan, half_plateau(rate, threshold)))


@pytest.mark.parametrize(
    ("name", "speed"),
    [
        ("capacity-null", 1.0),
        ("capacity-allee", math.sqrt(0.5) * 60 / 80),
        ("capacity-crowding", math.sqrt(math.e / 10)),
    ],
)
def test_haonds_formulas_are_only_an_analogy_for_agents(name, speed):
    scenario = load(name)
    found = predictions(scenario)["reaction-diffusion"]
    assert (found.standing, found.speed) == ("analogy", pytest.approx(speed))
    assert "reaction-diffusion" not in known_speeds(scenario)
