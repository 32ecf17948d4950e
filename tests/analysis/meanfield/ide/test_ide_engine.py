import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from abm.errors import InputError
from abm.rules.native import pack
from abm.scenario import Scenario
from analysis.engines import simulate
from analysis.meanfield.ide.growth_table import CELLS, growth_table, look_up
from experiments.bundled import load

LENGTH = math.sqrt(0.25 / 2)
KERNELS = {
    "laplace": ({"kind": "laplace", "variance": 0.25}, stats.laplace(scale=LENGTH)),
    "normal": ({"kind": "normal", "variance": 0.25}, stats.norm(scale=0.5)),
    "cauchy": ({"kind": "cauchy", "scale": 0.3}, stats.cauchy(scale=0.3)),
}
STEP = {
    "engine": "ide",
    "generations": 20,
    "landscape": {"capacity": 1},
    "start": {"kind": "step"},
    "growth": {"kind": "piecewise", "rate": 0, "threshold": 0.1},
    "dispersal": {"kernel": KERNELS["laplace"][0]},
    "front": {"burn_in": 5},
}
RELEASE = {"start": {"kind": "release", "density": 1}}
COMPENSATING = {"growth": {"kind": "beverton-holt", "rate": 2}}


def run(settings=None, keep="fronts", replicates=range(1), base=STEP):
    scenario = load(base, settings) if isinstance(base, str) else Scenario.from_dict(base, settings)
    return simulate(scenario, replicates, (1, 2), keep)


@pytest.mark.parametrize("kind", KERNELS)
@pytest.mark.parametrize(("threshold", "propensity"), [(0.02, 0.55), (0.3, 1), (0.7, 1)])
def test_step_growth_moves_at_the_speed_of_kot_and_others(kind, threshold, propensity):
    kernel, law = KERNELS[kind]
    dispersal = {"kernel": kernel, "propensity": propensity, "mortality": 0.1}
    outcome = run({"growth.threshold": threshold, "dispersal": dispersal})
    exact = law.isf(threshold / (0.9 * propensity))  # negative at the highest threshold: the front retreats
    assert outcome.speeds[0] == pytest.approx(exact, rel=1e-3)
    assert outcome.note == ""


def test_a_pinned_front_does_not_creep():
    outcome = run({"growth.threshold": 0.3, "dispersal.propensity": 0.4, "generations": 2000})
    assert abs(outcome.speeds[0]) < 1e-7 and not outcome.extinct[0]


@pytest.mark.parametrize("kind", ["laplace", "normal"])
@pytest.mark.parametrize("rate", [1.3, 20])
def test_a_pulled_front_nears_its_linear_speed_with_bramsons_delay(kind, rate):
    def speed(decay):
        spread = -math.log(1 - (decay * LENGTH) ** 2) if kind == "laplace" else decay**2 / 8
        return (math.log(rate) + spread) / decay

    best = optimize.minimize_scalar(speed, bounds=(0.01, 0.9999 / LENGTH if kind == "laplace" else 20))
    growth = {"kind": "beverton-holt", "rate": rate}
    outcome = run({"growth": growth, "dispersal.kernel": KERNELS[kind][0], "generations": 600, "front.burn_in": 400})
    assert outcome.speeds[0] == pytest.approx(best.fun - 1.5 / best.x * math.log(600 / 400) / 200, rel=1e-3)


def test_no_round_off_grows_ahead_of_a_pulled_front():
    outcome = run({"growth.threshold": 0}, base="fluctuating-growth")
    assert np.diff(outcome.positions[0, 1]).max() < 2
    assert outcome.speeds[0] == pytest.approx(1.64074, abs=1e-4)


@pytest.mark.parametrize(
    ("name", "settings", "speed", "within"),
    [
        ("fluctuating-growth", {}, 0.21265, 0.004),
        ("fluctuating-growth", {"growth.rate": 1.5}, 0.0985, 0.001),
        ("fluctuating-propensity", {}, 0.15661, 0.002),
        ("fluctuating-distance", {}, 0.27559, 0.01),
        ("fluctuating-distance", {"dispersal.kernel.variance.steepness": -50}, 0.62044, 0.006),
        ("sorting-continuous", {}, 0.44602, 0.003),
        ("sorting-continuous", {"dispersal.mortality": 0.2, "growth.threshold": 0.05}, 0.09056, 0.003),
    ],
)
def test_the_papers_models_give_the_speeds_of_a_separate_implementation(name, settings, speed, within):
    assert run(settings, base=name).speeds[0] == pytest.approx(speed, abs=within)


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("fluctuating-growth", {"growth.rate": 1.5}),
        ("fluctuating-growth", {"growth.rate": 1.5, "growth.threshold": 0.52}),
        ("fluctuating-propensity", {"dispersal.propensity.steepness": -math.inf}),
        ("fluctuating-distance", {"dispersal.kernel.variance.steepness": 2, "generations": 60, "front.burn_in": 40}),
        ("sorting-continuous", {"dispersal.mortality": 0.2, "growth.threshold": 0.05}),
    ],
)
def test_the_error_estimate_covers_a_much_finer_grid(name, settings):
    usual, fine = run(settings, base=name), run({**settings, "solver.refine": 6}, base=name)
    error = usual.extras["speed_error"][0]
    assert 0 < error <= 0.002 * usual.speeds[0]
    assert abs(usual.speeds[0] - fine.speeds[0]) < max(error, 5e-4 * fine.speeds[0])


@given(
    kind=st.sampled_from(list(KERNELS)),
    patches=st.integers(1, 9),
    spacing=st.floats(0.1, 3),
    at=st.sampled_from(["centre", "edge"]),
    propensity=st.floats(0.05, 1),
)
def test_dispersal_between_reflecting_walls_loses_nobody(kind, patches, spacing, at, propensity):
    settings = {
        "start": {"kind": "release", "density": 1, "at": at},
        "growth": {"kind": "linear", "rate": 1},
        "landscape": {"capacity": 1, "patches": patches, "spacing": spacing},
        "dispersal": {"kernel": KERNELS[kind][0], "propensity": propensity},
        "front": {"measure": "biomass", "threshold": 1e-6},
        "generations": 3,
    }
    last = run(settings, "pictures").profiles[-1]
    assert np.trapezoid(last.density[:, 0], last.x) == pytest.approx(spacing, rel=1e-6)
    assert last.density.min() >= 0


@pytest.mark.parametrize("kind", KERNELS)
def test_a_step_fills_the_landscape_up_to_its_wall(kind):
    outcome = run({"landscape.patches": 4, "dispersal.kernel": KERNELS[kind][0]}, "counts")
    assert outcome.at_wall[0] and outcome.positions[0, 0, -1] == pytest.approx(3.5)
    assert outcome.counts.dense(0, 3)[0, -1] == pytest.approx(1, rel=1e-4)


@pytest.mark.parametrize("measure", ["colonized", "biomass"])
@pytest.mark.parametrize("start", [{}, RELEASE])
def test_the_level_bulk_that_is_not_stepped_still_counts(measure, start):
    outcome = run({"front.measure": measure, "generations": 3000, **start})
    assert outcome.speeds[0] == pytest.approx(LENGTH * math.log(5), rel=1e-3)


def test_an_accelerating_front_is_called_so():
    outcome = run({**RELEASE, **COMPENSATING, "dispersal.kernel": KERNELS["cauchy"][0], "generations": 60})
    assert outcome.note == "accelerating" and math.isnan(outcome.speeds[0]) and not outcome.extinct[0]
    path = outcome.positions[0, 1]
    known = path[np.isfinite(path)]
    assert np.isnan(path[len(known) :]).all() and 10 < len(known) < 60
    # The tail grows as rate^t / x², so in the end the range grows by √rate each generation.
    assert known[-1] / known[-2] == pytest.approx(math.sqrt(2), rel=0.03)


def test_a_cauchy_tail_that_dies_on_the_way_does_not_accelerate():
    outcome = run({**RELEASE, **COMPENSATING, "dispersal": {"kernel": KERNELS["cauchy"][0], "mortality": 0.6}})
    assert outcome.note == "" and outcome.extinct[0]


def test_a_cauchy_kernel_that_nobody_uses_moves_no_front():
    outcome = run({**RELEASE, **COMPENSATING, "dispersal": {"kernel": KERNELS["cauchy"][0], "propensity": 0}})
    assert outcome.note == "" and outcome.speeds[0] == pytest.approx(0, abs=1e-6)


def test_a_chaotic_fronts_error_is_no_smaller_than_the_grids_parting():
    settings = {"growth.threshold": 0.5}
    usual, coarse = (run({**settings, "solver.refine": refine}, base="fluctuating-growth") for refine in (1, 0.5))
    parting = (usual.positions - coarse.positions)[0, 1, 150:]
    assert usual.extras["speed_error"][0] == pytest.approx(np.ptp(parting) / 50)


@pytest.mark.parametrize("kind", KERNELS)
@pytest.mark.parametrize("start", [RELEASE, {"start": {"kind": "source"}}])
def test_an_open_landscape_is_like_a_very_long_one(kind, start):
    settings = {**start, **COMPENSATING, "growth.threshold": 0.05, "dispersal.kernel": KERNELS[kind][0]}
    # An even number of patches has no mirror, so the whole line is stepped.
    assert run(settings).positions == pytest.approx(run({**settings, "landscape.patches": 2000}).positions, abs=0.01)


def test_growth_without_bound_per_head_is_called_accelerating():
    outcome = run({"growth.threshold": 0})
    assert outcome.note == "accelerating" and math.isnan(outcome.speeds[0])


@pytest.mark.parametrize("settings", [{"growth.threshold": 0.6}, {**COMPENSATING, "dispersal.mortality": 0.6}])
def test_extinction_is_called_extinction(settings):
    outcome = run({**RELEASE, **settings})
    assert outcome.extinct[0] and math.isnan(outcome.speeds[0]) and outcome.positions[0, 1, -1] == 0


def test_a_very_sparse_start_still_takes_off():
    outcome = run({**COMPENSATING, "start": {"kind": "release", "density": 1e-40}, "generations": 200})
    assert outcome.positions[0, 1, -1] > 50


def test_counts_are_density_times_scale_at_the_patches_centres():
    settings = {**RELEASE, "growth": {"kind": "linear", "rate": 1}, "landscape.scale": 50, "landscape.spacing": 0.4}
    counts, x = run(settings, "counts").counts.dense(-3, 3)[0], 0.4 * np.arange(-3, 4)
    law = KERNELS["laplace"][1]
    assert counts[0].tolist() == [0, 0, 0, 50, 0, 0, 0]
    assert counts[1] == pytest.approx(50 * (law.cdf(x + 0.2) - law.cdf(x - 0.2)), rel=3e-3)


def test_a_shifting_propensity_gives_the_mean_of_each_generations_advance():
    settings = {"dispersal.propensity": 0.6, "environment.propensity_spread": 0.6, "generations": 105}
    outcome = run(settings, replicates=range(20))
    advances = LENGTH * np.log(np.linspace(0.3, 0.9, 1001) / 0.2)
    assert outcome.speeds.mean() == pytest.approx(advances.mean(), abs=4.5 * advances.std() / math.sqrt(2000))
    assert run(settings, replicates=range(3, 5)).speeds.tolist() == outcome.speeds[3:5].tolist()
    assert outcome.extras["speed_error"].max() < 0.003


def test_each_patch_keeps_its_own_growth_rate():
    settings = {
        "start": {"kind": "block", "density": 1, "half_width": 200.5},
        "growth": {"kind": "linear", "rate": 2},
        "dispersal.propensity": 0,
        "environment.rate_spread": 1,
        "generations": 2,
        "front.burn_in": 0,
    }
    counts = run(settings, "counts", range(2)).counts.dense(-200, 200)
    assert counts[:, 2] == pytest.approx(counts[:, 1] ** 2)
    assert stats.kstest(counts[:, 1].ravel(), stats.uniform(1.5, 1).cdf).pvalue > 0.001
    assert abs(np.corrcoef([counts[0, 1], counts[1, 1], counts[0, 1, ::-1]])[0, 1:]).max() < 0.25


def test_agents_and_the_lattice_converge_to_it():
    base = {**STEP, "growth": {"kind": "ricker-allee", "rate": 1.5, "threshold": 0.1}, "generations": 25}
    base["front"] = {"measure": "biomass", "burn_in": 5}
    limit = run(base=base).speeds[0]
    lattice = [run({"engine": "meanfield", "landscape.spacing": gap}, base=base).speeds[0] for gap in (0.5, 0.25, 0.05)]
    gaps = abs(np.array(lattice) / limit - 1)
    assert gaps[0] > 2 * gaps[1] > 4 * gaps[2] and gaps[2] < 0.002
    settings = {"engine": "fast", "landscape.spacing": 0.25}
    agents = [run({**settings, "landscape.scale": n}, "speeds", range(20), base).speeds for n in (5, 100, 10_000)]
    misses = [np.sqrt(np.mean((speeds / lattice[1] - 1) ** 2)) for speeds in agents]
    assert misses[0] > 2 * misses[1] > 4 * misses[2] and misses[2] < 0.01


def broken(n):
    return math.nan if 0.3 < n < 0.6 else min(2 * n, 1.0)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"growth": {"kind": "linear", "rate": 10}}, "without bound.*generation 14"),
        ({"growth": {"kind": "custom", "function": broken}}, "^growth failed"),
        ({"dispersal.propensity": {"kind": "custom", "function": broken}, "dispersal.adult_weight": 1}, "propensity"),
        ({"start": {"kind": "block", "density": 1, "half_width": 1e6}}, "5,000,000 nodes"),
        ({"start": {"kind": "block", "density": 1, "half_width": 0}}, "start.half_width"),
        ({"start": {"kind": "source"}, "dispersal.mortality": 0.1, "generations": 1_000_000}, "5,000,000 nodes"),
        ({"dispersal.kernel": KERNELS["cauchy"][0], "growth.threshold": 1e-7}, "1,048,576 nodes"),
        ({**COMPENSATING, "dispersal.kernel": KERNELS["cauchy"][0], "environment.rate_spread": 1}, "rate_spread"),
    ],
)
def test_what_cannot_be_solved_is_refused_with_the_cause(settings, words):
    with pytest.raises(InputError, match=words):
        run(settings)


@pytest.mark.parametrize(
    "growth",
    [
        {"kind": "ricker", "rate": 3, "threshold": 0.4},
        {"kind": "ricker-allee", "rate": 2, "threshold": 0.1},
        {"kind": "piecewise", "rate": 0.9, "threshold": 0.22},
        {"kind": "hill", "maximum": 2, "constant": 0.01, "exponent": 8},
    ],
)
def test_the_table_of_growth_holds_the_maps_own_values_or_none(growth):
    offspring = load("fluctuating-growth", {"growth": growth}).offspring
    table = growth_table(pack(offspring), 2.0)
    densities = np.random.default_rng(0).uniform(0, 2.2, 5000)
    found = np.array([look_up.py_func(table, CELLS / 2.0, density) for density in densities])
    held = ~np.isnan(found)
    assert held.mean() > 0.5 and not held[densities > 2].any()
    assert found[held] == pytest.approx([offspring(density) for density in densities[held]], rel=1e-9)
