"""The estimator, on random walks whose diffusion constant is known."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from abm.scenario import Scenario
from analysis.fronts.diffusion_constants import diffusion_exponent, front_diffusion
from analysis.fronts.estimate import estimate_diffusion
from analysis.fronts.lags import Ladder
from analysis.fronts.memory import with_memory_fitted
from analysis.fronts.paths import Paths

DF = 0.004


def walks(seed, replicates=50, generations=1000, *, diffusion=DF, shape=0.1, memory=3, speed=0.4):
    keeps = math.exp(-1 / memory)
    steps, shocks = np.random.default_rng(seed).standard_normal((2, replicates, 1, generations + 1))
    shocks[:, :, 1:] *= math.sqrt(1 - keeps**2)
    return np.cumsum(speed + math.sqrt(2 * diffusion) * steps, axis=2) + lfilter([shape**0.5], [1, -keeps], shocks)


def leaping(seed, replicates=50, generations=2400, *, memory=120):
    """Fronts that take `memory` generations to follow each of their rare leaps, as large pulled fronts do."""
    generator, keeps, chance = np.random.default_rng(seed), math.exp(-1 / memory), 0.005
    size = (replicates, 1, 5 * memory + generations + 1)
    leaps = (generator.random(size) < chance) * generator.exponential(math.sqrt(DF / chance), size)
    followed = lfilter([1 - keeps], [1, -keeps], leaps)[:, :, 5 * memory :].cumsum(axis=2)
    return followed + walks(seed + 1000, replicates, generations, diffusion=0, shape=0.3, memory=10)


def table_of(positions, times=None):
    replicate, _, time = np.nonzero(np.isfinite(positions))
    generation = time if times is None else times[time]
    return pd.DataFrame({"replicate": replicate, "generation": generation, "position": positions[replicate, 0, time]})


def covers(row, truth=DF):
    return row.diffusion_low <= truth <= row.diffusion_high


def test_is_four_times_as_accurate_as_the_variance_slope_and_covers():
    found = [estimate_diffusion(Paths(walks(seed, 50, 3000))) for seed in range(100)]
    found = [one for one in found if one.status == "ok"]
    ours, theirs = np.std([(one.diffusion, one.variance_slope) for one in found], axis=0, mean=DF)
    assert len(found) >= 98
    assert theirs > 4 * ours
    assert np.mean([covers(one) for one in found]) >= 0.89


def test_an_exponential_memory_is_fitted_and_a_periodic_one_is_not():
    """The fit reaches Df from lags at which the ladder is far off."""
    x = walks(1, 400, 3000, memory=10)
    ladder = Ladder.of(Paths(x))
    rung = int(np.searchsorted(ladder.lags, 11))
    assert ladder.estimates[rung] > 1.2 * DF
    assert with_memory_fitted(ladder, rung, 1.0).estimates[0] == pytest.approx(DF, rel=0.06)
    ringing = x + 0.5 * np.sin(np.arange(3001) / 2 + np.arange(400)[:, None, None])
    assert with_memory_fitted(Ladder.of(Paths(ringing)), rung, 1.0) is None


def test_a_short_run_gives_only_an_upper_bound():
    found = [estimate_diffusion(Paths(walks(seed, 15, 60, diffusion=0.002, memory=10))) for seed in range(30)]
    given = [one for one in found if one.diffusion >= 0]
    assert len(given) > 5 and all(one.status == "rough" and covers(one, 0.002) for one in given)


def test_the_ladder_is_the_slope_of_the_variance_of_advances():
    x = walks(1, 12, 200)
    ladder, lags = Ladder.of(Paths(x)), np.arange(8, 17)
    variances = [(x[:, 0, lag:] - x[:, 0, :-lag]).var(axis=0, ddof=1).mean() for lag in lags]
    slope = np.polyfit(lags, variances, 1, w=np.sqrt(201 - lags))[0]
    assert ladder.estimates[list(ladder.lags).index(8)] == pytest.approx(slope / 2)


def test_a_longer_memory_gets_a_longer_lag():
    short, long = (estimate_diffusion(Paths(walks(2, 50, 3000, memory=memory))) for memory in (1, 15))
    assert long.lag > 3 * short.lag


def test_lingering_leaps_are_covered_and_not_taken_for_lasting_speeds():
    found = [estimate_diffusion(Paths(leaping(seed))) for seed in range(40)]
    given = [one for one in found if one.diffusion >= 0]
    assert len(given) >= 36
    assert sum(one.status == "superlinear" for one in found) <= 1
    assert np.mean([covers(one) for one in given]) >= 0.9
    assert np.mean([one.diffusion for one in given]) == pytest.approx(DF, rel=0.1)


def test_a_slowly_growing_pulled_front_in_large_patches():
    tables = {
        "generations": 3000,
        "replicates": 50,
        "landscape": {"capacity": 1_000_000, "window": 80},
        "start": {"kind": "source"},
        "growth": {"kind": "beverton-holt", "rate": 1.05},
        "dispersal": {"propensity": 0.5},
        "front": {"burn_in": 600},
    }
    found = [front_diffusion(Scenario.from_dict(tables), seed=seed, workers=1).iloc[0] for seed in range(1, 7)]
    assert sum(covers(row, 0.0026) and row["lag"] > 200 for row in found) >= 5


@given(st.floats(0.01, 100), st.floats(0.01, 100), st.floats(-5, 5))
def test_units_and_a_shared_path_change_nothing_else(metres, days, bend):
    x = walks(3, 12, 300)
    plain = estimate_diffusion(Paths(x), arrival=math.inf)
    moved = metres * (x + bend * np.sqrt(np.arange(301)))
    scaled = estimate_diffusion(Paths(moved, 7.0, days), arrival=math.inf)
    assert scaled.diffusion == pytest.approx(plain.diffusion * metres**2 / days)


def test_a_second_front_that_mirrors_the_first_adds_no_confidence():
    x = walks(4)
    one, both = estimate_diffusion(Paths(x)), estimate_diffusion(Paths(np.concatenate([x, x], axis=1)))
    assert (both.diffusion_low, both.diffusion_high) == pytest.approx((one.diffusion_low, one.diffusion_high))


def test_missing_censuses_and_dropouts_leave_no_bias():
    found = []
    for seed in range(20):
        x, generator = walks(seed, 20), np.random.default_rng(seed)
        x[generator.random(x.shape) < 0.3] = np.nan
        x[np.arange(1001) > generator.integers(400, 1500, (20, 1, 1))] = np.nan
        found.append(estimate_diffusion(Paths(x)).diffusion)
    assert np.nanmean(found) == pytest.approx(DF, rel=0.1)


@pytest.mark.parametrize("schedule", ["weekly", "own days", "real times"])
def test_uneven_times(schedule):
    x, generator = walks(5, 40, 4000), np.random.default_rng(5)
    if schedule == "weekly":
        x[:, :, ~np.isin(np.arange(4001) % 7, (0, 2, 4))] = np.nan
    else:
        x[np.broadcast_to(generator.random((40 if schedule == "own days" else 1, 1, 4001)) < 0.9, x.shape)] = np.nan
    unit = math.pi if schedule == "real times" else 1
    times = np.arange(4001) * unit + (generator.uniform(0, 0.01, 4001) if unit > 1 else 0)
    row = front_diffusion(table_of(x, times)).iloc[0]
    assert row["diffusion"] == pytest.approx(DF / unit, rel=0.2)
    assert row["speed"] == pytest.approx(0.4 / unit, rel=0.01)


def test_one_long_replicate_is_enough():
    assert covers(estimate_diffusion(Paths(walks(6, 1, 40_000))))


def test_shape_noise_alone_is_nil():
    estimate = estimate_diffusion(Paths(walks(7, diffusion=0)))
    assert (estimate.status, estimate.diffusion_low) == ("nil", 0)
    assert estimate.diffusion_high < DF / 100


def test_rare_slips_are_not_nil():
    slips = np.random.default_rng(8).random((100, 1, 2001)) < 2e-4
    estimate = estimate_diffusion(Paths(np.floor((np.arange(2001) + slips.cumsum(axis=2)) / 3)))
    assert estimate.status != "nil"
    assert covers(estimate, slips.mean() / 9 / 2)


@pytest.mark.parametrize(
    ("positions", "status"),
    [
        (walks(9, 200, 8), "too short"),
        (walks(9, 50, 60, memory=10, diffusion=0.002), "too short"),
        (np.minimum(walks(9), 8), "wall"),
        (walks(9, speed=np.linspace(0.39, 0.41, 50)[:, None, None]), "superlinear"),
        (leaping(9) + np.linspace(-0.006, 0.006, 50)[:, None, None] * np.arange(2401), "superlinear"),
        (leaping(9, 200, 400), "too short"),
    ],
)
def test_gives_no_number_where_the_data_cannot(positions, status):
    estimate = estimate_diffusion(Paths(positions))
    assert estimate.status == status
    assert estimate.note
    assert np.isnan([estimate.diffusion, estimate.diffusion_high, estimate.variance_slope]).all()


def test_a_late_wall_is_cut_off():
    estimate = estimate_diffusion(Paths(np.minimum(walks(10), 300)))
    assert "wall" in estimate.note
    assert covers(estimate)


def test_a_changing_speed_is_rough():
    paths = Paths(walks(11))
    assert estimate_diffusion(replace(paths, positions=paths.positions + 2e-4 * paths.times**2)).status == "rough"


def test_treatments_are_apart_and_the_burn_in_is_left_out():
    fast = walks(12, diffusion=4 * DF)
    fast[:, :, :100] += np.random.default_rng(0).normal(0, 30, (50, 1, 100))
    table = pd.concat([table_of(walks(13)).assign(treatment="calm"), table_of(fast).assign(treatment="wild")])
    found = front_diffusion(table, burn_in=100).set_index("treatment")["diffusion"]
    assert found.to_dict() == pytest.approx({"calm": DF, "wild": 4 * DF}, rel=0.15)


def test_the_exponent_against_population_size():
    rows = [
        {"landscape.scale": size} | estimate_diffusion(Paths(walks(size, diffusion=size**-0.5 / 10))).row()
        for size in (10, 30, 100, 300)
    ]
    fit = diffusion_exponent(pd.DataFrame(rows)).iloc[0]
    assert -0.56 < fit["exponent_low"] < -0.5 < fit["exponent_high"] < -0.44
    assert np.isnan(diffusion_exponent(pd.DataFrame(rows[:2]))["exponent"].iloc[0])
