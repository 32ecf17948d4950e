"""The engines against theory, and their invariants."""

import gc
import weakref

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from abm import Expansion, InputError, Patch
from abm.fast.life_cycle import life_cycle_of
from abm.fast.row import layout
from abm.fast.row.window import window_objection, window_of
from abm.streams import stream_of
from analysis.engines import simulate
from experiments import load

KERNELS = st.one_of(
    st.just({"kind": "neighbour"}),
    st.builds(lambda w: {"kind": "table", "weights": [*w, 1]}, st.lists(st.floats(0, 5), max_size=6)),
    st.builds(lambda steps: {"kind": "random-walk", "steps": steps}, st.floats(0, 30)),
    st.builds(
        lambda kind, v: {"kind": kind, "variance": v}, st.sampled_from(["laplace", "normal"]), st.floats(0.01, 9)
    ),
    st.just({"kind": "laplace", "variance": {"kind": "saturating", "half": 1}}),
    st.just({"kind": "cauchy", "scale": 3}),
)


@given(
    KERNELS,
    st.integers(1, 12),
    st.sampled_from([1, 7, 5000, 10**9]),
    st.floats(0, 1),
    st.sampled_from(["fast", "mesa", "meanfield"]),
)
def test_dispersal_conserves_individuals(outcome, kernel, patches, founders, propensity, engine):
    """Binomial births that fill a patch give a known number of dispersers."""
    founders = min(founders, 5000) if engine == "mesa" and kernel["kind"] == "cauchy" else founders
    settings = {
        "engine": engine,
        "generations": 1,
        "landscape": {"capacity": founders, "patches": patches},
        "growth": {"kind": "piecewise", "rate": 0, "noise": "binomial"},
        "dispersal": {"propensity": propensity, "kernel": kernel},
        "types.propensities": [1, 0.5],
    }
    after = outcome(settings).counts.dense(-6, 6)[0, 1]
    assert after.min() >= 0
    assert after.sum() == (pytest.approx(founders, rel=1e-12) if engine == "meanfield" else founders)


@pytest.mark.parametrize("engine", ["fast", "mesa", "meanfield"])
def test_a_plane_conserves_individuals_and_splits_them_four_ways(outcome, last_census, engine):
    filled = {"kind": "piecewise", "rate": 0, "noise": "binomial"}
    settings = {"engine": engine, "generations": 1, "growth": filled, "landscape.capacity": 8e6}
    after = last_census(outcome({**settings, "landscape.patches": [3, 2]}), 1)[0, :, :, 0]
    assert after.sum() == 8e6
    assert after / 1e6 == pytest.approx(np.array([[0, 0, 0], [1, 5, 1], [0, 1, 0]]), abs=0.01)


@pytest.mark.parametrize("engine", ["fast", "mesa"])
def test_a_step_off_the_end_lands_in_the_end_patch_and_two_in_its_neighbour(outcome, engine):
    settings = {
        "engine": engine,
        "generations": 1,
        "start.at": "edge",
        "growth": {"kind": "piecewise", "rate": 0, "noise": "binomial"},
        "dispersal": {"noise": "none", "kernel": {"kind": "table", "weights": [2, 1]}},
    }
    assert outcome(settings).counts.dense(0, 3)[0, 1] == pytest.approx([10, 15, 5, 0])
    assert outcome({**settings, "landscape.boundary": "absorbing"}).counts.dense(0, 3)[0, 1] == pytest.approx(
        [0, 10, 5, 0]
    )


def test_the_mean_field_is_the_plain_map(outcome):
    settings = {
        "engine": "meanfield",
        "generations": 6,
        "growth": {"kind": "linear", "rate": 3},
        "competition.kind": "binomial",
        "types": {"propensities": [0.4, 1], "mutation": 0.1, "shares": [3, 1]},
        "dispersal": {"propensity": {"kind": "saturating", "half": 9}, "mortality": [0.1, 0.3], "adult_weight": 0.25},
    }
    counts = np.zeros((2, 13))
    counts[:, 6] = 9, 3
    for _ in range(6):
        young = 3 * (0.9 * counts + 0.05 * counts.sum(axis=0))
        cue = 0.25 * counts.sum(axis=0) + 0.75 * young.sum(axis=0)
        leaving = young * [[0.4], [1]] * cue / (9 + cue)
        moving = leaving * [[0.9], [0.7]] / 2
        counts = young - leaving + np.roll(moving, 1, axis=1) + np.roll(moving, -1, axis=1)
        counts *= 30 / np.maximum(counts.sum(axis=0), 30)
    assert outcome(settings, keep="pictures").profiles[-1].density == pytest.approx(counts.T, rel=1e-12)


@pytest.mark.parametrize(
    "settings",
    [
        {"dispersal.propensity": {"kind": "saturating", "half": 40}, "competition.kind": "binomial"},
        {"types.propensities": [0.3, 1], "dispersal.kernel": {"kind": "laplace", "variance": 1}},
        {"landscape.patches": [7, 7], "order": "disperse-first"},
        {"landscape.patches": 7, "dispersal.kernel": {"kind": "cauchy", "scale": 1}},
    ],
)
def test_agents_approach_the_mean_field_as_the_inverse_root_of_scale(outcome, last_census, settings):
    expected = last_census(outcome({**settings, "engine": "meanfield"}))
    errors = []
    for scale in (10, 1e3, 1e7):
        densities = last_census(outcome({**settings, "landscape.scale": scale}, 100)) / scale
        errors.append(np.sqrt(((densities - expected) ** 2).sum(axis=(1, 2, 3)).mean() * scale))
    assert errors[0] > 3 and errors == pytest.approx([errors[0]] * 3, rel=0.15)


def test_a_lone_founder_dies_out_as_a_branching_process_does(outcome):
    settings = {"growth": {"kind": "linear", "rate": 1.3}, "start.density": 1, "generations": 8}
    gone = 0.0
    for _ in range(8):
        gone = np.exp(1.3 * (gone - 1))
    run = outcome(settings, 40_000, "speeds")
    assert run.extinct.mean() == pytest.approx(gone, abs=4 * 0.5 / 200)
    assert (np.isnan(run.speeds) == run.extinct).all()


@pytest.mark.parametrize(
    ("name", "settings", "speed", "tolerance"),
    [
        ("capacity-null", {"landscape.capacity": 5}, 0.75997, 0.0064),
        ("capacity-allee", {}, 0.73147, 0.0018),
        ("capacity-crowding", {"landscape.capacity": 500}, 0.94396, 0.0014),
        ("wasp-netlogo", {}, 0.794, 0.015),  # Dahirel et al. 2021, in NetLogo
        ("sorting-patches", {"types.mutation": 0.05}, 0.74903, 0.01),
        ("locking", {}, 1 / 6, 1e-6),
        ("locking", {"growth.rate": 3.33, "growth.threshold": 0.3, "dispersal.propensity": 0.2}, 0.74492, 0.0005),
        ("locking-noisy", {"generations": 2000}, 0.43979, 0.0012),
        ("plane", {}, 0.2, 0.004),
    ],
)
def test_speeds_match_independent_implementations(name, settings, speed, tolerance):
    scenario = load(name, settings)
    speeds = simulate(scenario, range(scenario.replicates), stream_of(1), "speeds").speeds
    assert speeds.mean() == pytest.approx(speed, abs=tolerance)


@pytest.mark.parametrize("engine", ["fast", "mesa"])
def test_a_replicate_does_not_depend_on_its_company_or_on_what_is_kept(small, engine):
    scenario = small({"engine": engine, "generations": 35, "environment.rate_spread": 1, "front.measure": "biomass"})
    whole = simulate(scenario, range(4), stream_of(5), "counts").speeds
    assert len(set(whole)) == 4
    assert (simulate(scenario, range(2, 4), stream_of(5), "speeds").speeds == whole[2:]).all()


def test_tables_of_an_earlier_scenario_are_not_used():
    def speeds(settings):
        return simulate(
            load("capacity-crowding", {"generations": 40, **settings}), range(9), (1, 1), "fronts"
        ).positions

    first = speeds({})
    for other in ({"landscape.capacity": 90}, {"dispersal.propensity.half": 50}, {"landscape.scale": 2}):
        assert (speeds(other) != first).any()
        assert (speeds({}) == first).all()


def stepped(scenario, keep):
    """One replicate's positions, and the number of cells that it still steps at the end."""
    run = layout.run_on_row(scenario, life_cycle_of(scenario), range(1), (0, 0), keep)
    return run.log.positions, len(layout.final_counts(run)[1])


@pytest.mark.parametrize("measure", ["furthest", "colonized", "biomass"])
@pytest.mark.parametrize(
    "growth", [{"kind": "ricker", "rate": 2.2}, {"kind": "piecewise", "rate": 0.9, "threshold": 0.2}]
)
def test_leaving_a_quiet_bulk_behind_changes_nothing(monkeypatch, growth, measure):
    settings = {"generations": 80, "front.burn_in": 0, "front.measure": measure, "growth": growth}
    scenario = load("locking", {**settings, "dispersal.propensity": 0.5, "dispersal.mortality": 0.1})
    short, few = stepped(scenario, "fronts")
    monkeypatch.setattr(layout, "has_quiet_bulk", lambda _: False)
    whole, many = stepped(scenario, "fronts")
    assert short == pytest.approx(whole, abs=1e-9)
    assert few < many


@pytest.mark.parametrize("name", ["locking", "locking-noisy"])
def test_a_step_s_stepped_range_does_not_grow(name):
    cells = [stepped(load(name, {"generations": generations}), "speeds")[1] for generations in (3000, 30000)]
    assert cells[1] < cells[0] + 30


@pytest.mark.parametrize("engine", ["meanfield", "fast", "mesa"])
def test_a_step_s_front_can_retreat_past_the_origin(engine):
    settings = {"engine": engine, "generations": 30, "front": {"measure": "furthest", "threshold": 0.9}}
    scenario = load(
        "locking-noisy", {**settings, "growth.rate": 0, "growth.threshold": 0.8, "dispersal.propensity": 0.5}
    )
    assert simulate(scenario, range(1), (0, 0), "speeds").speeds[0] == -1


@pytest.mark.parametrize("start", [{"kind": "source"}, {"kind": "release", "density": 50}, {"kind": "step"}])
@pytest.mark.parametrize("name", ["capacity-null", "capacity-crowding"])
def test_a_window_gives_the_same_speeds(name, start):
    settings = {"generations": 150, "start": start}
    exact, windowed = load(name, settings), load(name, {**settings, "landscape.window": 30})
    assert window_of(windowed)[0] == 30
    first, second = (simulate(scenario, range(600), (1, 2), "speeds").speeds for scenario in (exact, windowed))
    assert (first != second).any()
    assert abs(first.mean() - second.mean()) < 4 * first.std() * np.sqrt(2 / 600)
    assert second.std() == pytest.approx(first.std(), rel=0.17)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"landscape.capacity": 1}, "gaps"),
        ({"landscape.capacity": 2}, "gaps"),
        ({"growth": {"kind": "ricker", "rate": 2.7}, "competition.kind": "none"}, "cycles"),
        ({"types.propensities": [0.5, 1]}, "types"),
        ({"record": "counts"}, "counts"),
        ({"front.measure": "biomass"}, "biomass"),
    ],
)
def test_a_window_gives_way_where_it_would_be_wrong(settings, reason):
    exact, windowed = (load("capacity-null", {**settings, "landscape.window": window}) for window in ("off", 30))
    assert reason in window_objection(windowed)
    first, second = (simulate(scenario, range(5), (1, 2), "fronts").positions for scenario in (exact, windowed))
    assert (first == second).all()


@pytest.mark.parametrize("engine", ["fast", "mesa", "meanfield"])
def test_growth_without_bound_stops_with_its_cause(outcome, engine):
    with pytest.raises(InputError, match=r"grows without bound.*generation \d\d\."):
        outcome({"engine": engine, "generations": 10**6, "growth": {"kind": "linear", "rate": 3}}, keep="speeds")


def test_a_declining_mean_field_is_extinct_and_a_pinned_one_is_not(outcome):
    assert outcome({"engine": "meanfield", "generations": 50, "growth": {"kind": "linear", "rate": 0.8}}).extinct[0]
    pinned = simulate(load("locking", {"dispersal.propensity": 0.01}), range(1), (0, 0), "speeds")
    assert not pinned.extinct[0]
    assert pinned.speeds[0] == pytest.approx(0, abs=1e-12)


def test_a_cauchy_mean_field_on_an_open_landscape_is_that_of_a_far_wider_box(outcome):
    settings = {"engine": "meanfield", "generations": 5, "dispersal.kernel": {"kind": "cauchy", "scale": 1}}
    wide = outcome({**settings, "landscape.patches": 3001, "landscape.boundary": "absorbing"}, keep="fronts")
    assert (outcome(settings, keep="fronts").positions == wide.positions).all()


def own_map(n, capacity, rate):
    return rate * n / (1 + (rate - 1) * n / capacity)


def uncompilable(cue):
    return {"half": 20.0, "other": "text"}["half"] * 0 + cue / (20 + cue)


@pytest.mark.parametrize("engine", ["fast", "mesa", "meanfield"])
def test_a_user_s_own_functions_run_like_ours(outcome, engine):
    ours = {"engine": engine, "dispersal.propensity": {"kind": "saturating", "half": 20}}
    theirs = {
        "engine": engine,
        "growth": {"kind": "custom", "function": own_map, "rate": 2.5},
        "dispersal.propensity": uncompilable,
    }
    assert (outcome(theirs, 3).counts.values == outcome(ours, 3).counts.values).all()


@pytest.mark.parametrize("engine", ["fast", "mesa"])
@pytest.mark.parametrize("key", ["growth", "dispersal.propensity"])
def test_a_function_that_gives_no_number_is_named(outcome, engine, key):
    with pytest.raises(InputError, match=f"{key} failed"):
        outcome({"engine": engine, key: no_number})


def no_number(n):
    return n * np.nan


def test_the_mesa_model_steps_by_hand_and_is_freed_after_a_run(small):
    model = Expansion(small(), rng=1)
    model.run_model()
    assert model.generation == 3
    assert len(model.agents) == len(model.patches) == 7

    models = []

    class Noting(Patch):
        def settle(self):
            models.append(weakref.ref(self.model))
            super().settle()

    simulate(small({"patch": Noting}), range(3), (0, 0), "speeds")
    gc.collect()
    assert models
    assert models[0]() is None


def test_a_function_follows_the_variables_that_it_reads(outcome):
    def growth(n):
        return rate * n

    for rate in (2.0, 3.0):
        counts = outcome({"engine": "meanfield", "generations": 1, "growth": growth}).counts.dense(-1, 1)
        assert counts[0, 1].sum() == 12 * rate
