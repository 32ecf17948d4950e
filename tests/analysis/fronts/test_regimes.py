import numpy as np
import pytest

from abm.errors import InputError
from analysis.fronts.regimes import front_regimes
from analysis.fronts.verdict import motion_of
from analysis.meanfield.theory.plateau import half_plateau
from experiments.bundled import load

CHAOTIC = {"growth": {"kind": "ricker", "rate": 3}, "start.kind": "source"}


def verdict(name, settings=None, **options):
    return front_regimes(load(name, settings), workers=1, **options).iloc[0]


def piecewise(rate, threshold, propensity):
    return {"growth.rate": rate, "growth.threshold": threshold, "dispersal.propensity": propensity}


@pytest.mark.parametrize(
    ("values", "fraction"),
    [
        ((0.93, 0.22, 0.11), (1, 6)),
        ((1.1, 0.5, 0.4), (1, 3)),
        ((1.096, 0.3, 0.068), (1, 7)),
        ((1.1, 0.3, 0.29), (2, 5)),
    ],
)
def test_locked_fronts_give_their_fraction(values, fraction):
    row = verdict("locking", piecewise(*values))
    assert (row["regime"], row["motion"], row["p"], row["q"], row["period"]) == (
        "locked",
        "periodic",
        *fraction,
        fraction[1],
    )


@pytest.mark.parametrize(
    ("name", "settings", "regime", "motion"),
    [
        ("locking", piecewise(0.5, 0.3, 0.02), "pinned", "steady"),
        ("locking", piecewise(1.52, 0.3, 0.1432), "pushed", "aperiodic"),
        ("locking", piecewise(3.33, 0.3, 0.2), "pulled", "aperiodic"),
        ("locking", piecewise(3.22, 0.3, 0.009) | {"generations": 8192}, "pulled", "aperiodic"),  # just under 1/3
        ("locking", piecewise(6, 0.1, 0.5), "pulled", "steady"),
        ("locking", piecewise(0.2, 0.9, 0.5), "extinct", "undecided"),
        ("locking", {"start": {"kind": "release", "density": 0.1}}, "extinct", "undecided"),
        ("locking", {"generations": 12, "front.burn_in": 0}, "undecided", "undecided"),
        ("locking", {"landscape.patches": 10, "landscape.spacing": 2.5}, "locked", "periodic"),
        ("locking", CHAOTIC | {"dispersal.propensity": 0.05}, "pulled", "aperiodic"),
        ("locking", CHAOTIC | {"dispersal.propensity": 0.11}, "pulled", "steady"),  # e³·0.11/2 > 1: a patch each time
        ("fluctuating-growth", {"growth.rate": 0.9, "growth.threshold": 0}, "pulled", "steady"),
        ("fluctuating-growth", {"growth.rate": 1.5, "growth.threshold": 0.4}, "pushed", "steady"),
        ("fluctuating-growth", {"growth.rate": 1.5, "growth.threshold": 0.9}, "extinct", "undecided"),
        ("fluctuating-growth", {"generations": 1000}, "pushed", "aperiodic"),
        ("fluctuating-propensity", {}, "pushed", "periodic"),
        ("pinning", {"diffusion.coefficient": 0.005}, "pinned", "steady"),
        ("pinning", {"diffusion.coefficient": 0.1}, "pushed", "periodic"),
        ("reaction-diffusion", {}, "pushed", "steady"),
        ("seasons", {"solver.refine": 0.5}, "locked", "periodic"),
    ],
)
def test_each_kind_of_front(name, settings, regime, motion):
    row = verdict(name, settings)
    assert (row["regime"], row["motion"]) == (regime, motion)


def test_the_cubic_is_pushed_above_a_threshold_of_minus_one_half():
    settings = {"engine": "pde", "generations": 200, "sweep": {"growth.threshold": [-1, -0.3]}, "front.burn_in": 0}
    table = front_regimes(load("pinning", settings), workers=1)
    assert list(table["regime"]) == ["pulled", "pushed"]
    assert list(table["speed"]) == pytest.approx([2 * np.sqrt(0.11), np.sqrt(0.22) * 0.8], rel=0.005)


def test_the_plateau_ends_where_the_exact_solution_does():
    low, high = half_plateau(1.1, 0.3)
    near = [low - 1e-4, low + 1e-4, high - 1e-4, high + 1e-4]
    table = front_regimes(load("locking-staircase", {"sweep.dispersal.propensity": near}), workers=1)
    assert list((table["regime"] == "locked") & (table["speed"] == 0.5)) == [False, True, True, False]


def test_a_pulled_front_at_a_simple_fraction_is_not_locked():
    decay = np.log(3)  # With m = 0.3 the speed is least here, and is 1/3.
    row = verdict("locking", piecewise(np.exp(decay / 3) / 1.2, 1.2 / np.exp(decay / 3), 0.3))
    assert row["linear_speed"] == pytest.approx(1 / 3)
    assert row["regime"] == "pulled"


def test_a_decided_point_stops_early():
    assert verdict("locking", {"generations": 1_000_000})["generations"] < 500


def test_a_long_period_is_found_on_request():
    row = verdict("locking", piecewise(1.52, 0.3, 0.1432) | {"generations": 30_000}, longest_period=400)
    assert (row["p"], row["q"]) == (131, 348)


def test_noisy_fronts_come_with_their_evidence():
    points = {"generations": 2000, "replicates": 30, "sweep.dispersal.propensity": [0.01, 0.25, 0.32]}
    table = front_regimes(load("locking-noisy", points), workers=2)
    assert list(table["regime"]) == ["pinned", "pushed", "locked"]
    assert list(table["diffusion_low"] > 0) == [False, True, False]
    pulled = verdict("locking-noisy", piecewise(3.33, 0.3, 0.2) | {"generations": 2000, "replicates": 30})
    assert pulled["regime"] == "pulled"
    assert pulled["speed_high"] < pulled["linear_speed"]


def test_rows_follow_the_sweep_and_a_failed_point_spoils_no_other():
    sweep = {"front.burn_in": [0, 5000], "dispersal.propensity": [0.32, 0.11]}
    table = front_regimes(load("locking", {"sweep": sweep}), workers=1)
    assert list(table["regime"]) == ["locked", "locked", "failed", "failed"]
    assert table[["dispersal.propensity", "q"]][:2].to_numpy().tolist() == [[0.32, 2], [0.11, 6]]


def test_two_dimensions_are_refused():
    with pytest.raises(InputError, match="two dimensions"):
        verdict("plane")


def test_motion():
    times = np.arange(600)
    assert motion_of(times + 0.3 * (times % 5 == 0), 64) == ("periodic", 5)
    assert motion_of(times + 0.3 * np.random.default_rng(1).random(600), 64)[0] == "aperiodic"
    assert motion_of(times + 0.3 * np.cos(times) * 0.997**times, 64)[0] == "undecided"


def schedule(*values, repeat=False):
    return {"factor.f": {"of": "births", "kind": "schedule", "values": values, "repeat": repeat}}


@pytest.mark.parametrize(
    ("settings", "regime", "note"),
    [
        ({"protocol.harvest": 0.3, "census.detection": 0.01}, "pulled", ""),
        ({"sexes.mate_half": 1}, "pushed", ""),
        (schedule(0.5, 0.5, 1), "pulled", "last values"),
        (schedule(1, 0, 1), "extinct", ""),
        (schedule(0.5, 2, repeat=True), "undecided", "repeats its schedule"),
    ],
)
def test_a_regime_follows_the_life_cycle(settings, regime, note):
    organism = {"sweep": {}, "sexes": {}, "engine": "meanfield", "generations": 8192, "dispersal.propensity": 0.3}
    found = verdict("mate-finding", organism | settings)
    assert found["regime"] == regime and note in found["note"]


def test_weather_leaves_a_pulled_front_pulled():
    found = verdict("real-beetles", {"generations": 400, "replicates": 20})
    assert (found["regime"], found["meanfield"]) == ("pulled", "pulled") and found["speed"] < found["linear_speed"]
