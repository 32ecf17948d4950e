"""Fronts that meet a wall, retreat, accelerate or cannot be seen are never passed off as ordinary ones."""

import pytest
from pytest import approx

from analysis import front_diffusion, front_regimes, theory
from experiments import load, run
from experiments.reports.run_warnings import warnings_of

WALL = {"landscape__patches": 30, "landscape__boundary": "absorbing", "front__threshold": 0.5}
NORMAL = {"dispersal__kernel": {"kind": "normal", "variance": 1}}
CONTINUOUS = {"dispersal": None, "growth": {"kind": "logistic", "rate": 0.05}, "diffusion__coefficient": 0.25}
RELEASE = {"start": {"kind": "release", "density": 1000}, "landscape__patches": 59}


def summary(scenario):
    return run(scenario, workers=1).summary.iloc[0]


@pytest.mark.parametrize(
    "keys",
    [
        {"engine": "fast"},
        {"engine": "fast", "landscape__window": 10, **RELEASE},
        {"engine": "mesa", "replicates": 1},
        {"engine": "meanfield"},
        {"engine": "meanfield", "landscape__patches": [30, 21]},
        {"engine": "ide", **NORMAL, "growth__rate": 1.04},
        {"engine": "ide", **NORMAL, **RELEASE},
        {"engine": "pde", **CONTINUOUS},
        {"engine": "ode", **CONTINUOUS},
    ],
    ids=str,
)
def test_an_absorbing_wall_is_noticed_once_it_holds_the_front_back(keys, plain):
    keys = {**WALL, "growth__rate": 1.05, **keys}
    if "growth" in keys:
        del keys["growth__rate"]
    early, late = (summary(plain(**keys, generations=generations)) for generations in (20, 400))
    assert (early.at_wall, late.at_wall) == (0, late.replicates)


@pytest.mark.parametrize("burn_in", [0, 1000])
def test_a_front_that_stands_at_an_absorbing_wall_has_no_nil_diffusion(burn_in, plain):
    scenario = plain(**WALL, generations=3000, growth__rate=1.02, dispersal__propensity=0.8, front__burn_in=burn_in)
    row = front_diffusion(scenario, workers=1).iloc[0]
    assert row.status == "wall" or (row.status != "nil" and row.speed > 0.06)


@pytest.mark.parametrize("measure", ["biomass", "colonized", "furthest"])
@pytest.mark.parametrize(("threshold", "note"), [(0.3, ""), (0.7, "retreating")])
def test_a_step_that_retreats_has_its_negative_speed(measure, threshold, note, plain):
    growth = {"kind": "cubic", "rate": 1, "threshold": threshold}
    keys = {**CONTINUOUS, "growth": growth, "diffusion__coefficient": 1, "landscape__capacity": 1}
    row = summary(
        plain(**keys, engine="pde", generations=60, start__kind="step", front={"measure": measure, "burn_in": 20})
    )
    assert (row.speed, row.note) == (approx((1 - 2 * threshold) / 2**0.5, abs=0.01), note)


@pytest.mark.parametrize(
    ("keys", "note"),
    [
        ({"dispersal__kernel": {"kind": "cauchy", "scale": 0.1}}, "accelerating"),
        ({"dispersal__kernel": {"kind": "cauchy", "scale": 0.1}, "sexes__mate_half": 3}, "may accelerate"),
        ({"engine": "meanfield", **NORMAL, "growth": lambda n: (20 * n) ** 0.5}, "accelerating"),
        ({"engine": "meanfield", **NORMAL}, ""),
    ],
)
def test_a_front_on_patches_that_accelerates_says_so(keys, note, plain):
    assert summary(plain(**keys, generations=10, landscape__capacity=20)).note == note


@pytest.mark.parametrize(
    ("keys", "hidden"),
    [
        ({}, False),
        ({"census__detection": 0.5}, False),
        ({"census__detection": 0.08}, True),
        ({"factor__food": {"of": "capacity", "kind": "schedule", "values": [0.05]}}, True),
        ({"protocol__harvest": 0.32, "landscape__capacity": 10_000}, True),
        ({"dispersal__mortality": 0.4, "front__threshold": 0.6, "engine": "fast"}, True),
    ],
)
def test_a_bulk_below_the_threshold_is_a_warning_and_gives_no_diffusion(keys, hidden, plain):
    scenario = plain(**keys, generations=100)
    assert any("Lower front.threshold" in text for text in warnings_of(run(scenario, workers=1))) == hidden
    assert (front_diffusion(scenario, workers=1)["status"][0] == "no front") == hidden


def test_a_pulled_fronts_quick_start_is_not_taken_for_pushing(plain):
    keys = {"generations": 300, "landscape__capacity": 100_000, "growth__rate": 1.2, "front__threshold": 0}
    slight = {"kind": "linear", "intercept": 0.5, "slope": 1e-9}  # Theory alone cannot call this pulled.
    for more in ({}, {"dispersal__propensity": slight}):
        found = {front_regimes(plain(**keys, **more, seed=seed), workers=1)["regime"][0] for seed in range(8)}
        assert "pulled" in found and found <= {"pulled", "undecided"}
    crowding = {"kind": "linear", "intercept": 0.02, "slope": 0.004}
    keys |= {"generations": 1000, "replicates": 60, "landscape__capacity": 200, "front__threshold": 0.1}
    assert front_regimes(plain(**keys, dispersal__propensity=crowding), workers=1)["regime"][0] == "pushed"


def test_a_front_that_only_its_source_keeps_up_has_no_regime(plain):
    scenario = plain(landscape__capacity=2, front__threshold=0, generations=400, growth__rate=2)
    assert front_regimes(scenario, workers=1)["regime"][0] in ("undecided", "pinned", "extinct")


def test_biomass_is_kept_where_the_bulk_stays_exactly_full(plain):
    growth = {"kind": "ricker-allee", "rate": 0.3, "threshold": 0.2, "noise": "binomial"}
    keys = {"generations": 2500, "replicates": 40, "order": "disperse-first", "start__kind": "step", "growth": growth}
    keys |= {"landscape": {"capacity": 1, "scale": 1e6}, "front": {"measure": "biomass", "burn_in": 300}}
    row = front_diffusion(plain(**keys, dispersal__noise="none"), workers=1).iloc[0]
    assert row.status in ("ok", "rough") and row.diffusion == approx(4.4e-7, rel=0.3)


@pytest.mark.parametrize(("width", "boundary", "speed"), [(2, "absorbing", 0.3971), (2, "reflecting", 0.4600)])
def test_the_linear_speed_on_a_strip_allows_for_its_sides(width, boundary, speed, plain):
    """The least of ln(1.5·(1/2 + (cosh κ + cos(π/3))/4))/κ, with 1 for the cosine where nobody is lost."""
    strip = plain(engine="meanfield", landscape__patches=[401, width], landscape__boundary=boundary, generations=600)
    row = theory(strip).iloc[0]
    assert (row.standing, row.speed) == ("exact", approx(speed, abs=5e-4))
    assert summary(strip.with_settings({"front.burn_in": 300})).speed == approx(speed, abs=0.01)


@pytest.mark.parametrize("name", ["microcosm", "beetles", "real-beetles", "real-sexes", "wasp-netlogo", "plane"])
def test_bundled_scenarios_keep_their_bulk_above_the_threshold(name):
    assert not any("front.threshold" in text for text in warnings_of(run(load(name, {"replicates": 1}), workers=1)))
