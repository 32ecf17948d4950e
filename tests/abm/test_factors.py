"""Factors: their values, who shares them, and what they multiply."""

import numpy as np
import pytest
from numba.core import event
from scipy import stats

from abm import InputError
from abm.fast.row import layout
from abm.fast.row.window import window_objection
from abm.lab import Lab
from abm.streams import stream_of
from analysis.engines import simulate

ENGINES = pytest.mark.parametrize("engine", ["fast", "mesa", "meanfield"])
# Nobody moves, and each patch grows by its factor alone.
STILL = {
    "engine": "meanfield",
    "generations": 4,
    "growth": {"kind": "linear", "rate": 1},
    "dispersal.propensity": 0,
    "start": {"kind": "given", "densities": [1, 1], "at": "edge"},
}
RANDOM = {"of": "births", "kind": "random", "sd": 0.5}


@pytest.fixture
def log_factors(small):
    """`[replicate, generation − 1, patch]`."""

    def found(factor, replicates, settings=None, stream=(1, 2), lab=None):
        scenario = small({**STILL, "factor.f": RANDOM | factor, **(settings or {})})
        return np.diff(np.log(simulate(scenario, replicates, stream, "counts", lab=lab).counts.dense(0, 1)), axis=1)

    return found


@pytest.mark.parametrize(
    ("factor", "between_patches", "between_generations"),
    [
        ({}, 1, 1),
        ({"by": ["patch"]}, 0, 1),
        ({"by": ["generation"]}, 1, 0),
        ({"by": ["generation"], "autocorrelation": 0.7}, 1, 0.7),
        ({"by": ["patch", "generation"], "autocorrelation": -0.5}, 0, -0.5),
    ],
)
def test_a_random_factor_is_a_stationary_lognormal(log_factors, factor, between_patches, between_generations):
    logs = log_factors(factor, range(20_000))
    for generation in (0, 3):
        assert stats.kstest(logs[:, generation, 1], stats.norm(-0.125, 0.5).cdf).pvalue > 1e-4
    expected = np.kron(
        between_generations ** abs(np.subtract.outer(range(4), range(4))), [[1, between_patches], [between_patches, 1]]
    )
    assert np.corrcoef(logs.reshape(-1, 8).T) == pytest.approx(expected, abs=0.035)


@pytest.mark.parametrize("engine", ["fast", "mesa"])
def test_agents_have_the_very_weather_of_the_mean_field(log_factors, engine):
    factor = {"by": ["patch", "generation"], "autocorrelation": 0.6}
    agents = log_factors(factor, range(3), {"engine": engine, "landscape": {"capacity": 1, "scale": 1e10}})
    assert agents == pytest.approx(log_factors(factor, range(3)), abs=1e-3)


@pytest.mark.parametrize(("shared", "groups"), [("replicate", 16), ("block", 4), ("experiment", 2)])
def test_who_shares_weather(log_factors, shared, groups):
    lab = Lab((5, 6), np.repeat([0, 1], 4), np.tile([0, 0, 1, 1], 2))
    treatments = [log_factors({"shared": shared}, range(8), stream=stream, lab=lab) for stream in ((1, 2), (3, 4))]
    assert len(np.unique(np.concatenate(treatments)[:, 0, 0])) == groups
    assert len(np.unique(log_factors({"shared": shared}, range(8))[:, 0, 0])) == 8  # without a lab


def test_factors_are_independent_and_keep_their_draws_when_another_is_added(log_factors):
    alone, both = log_factors({}, range(4000)), log_factors({}, range(4000), {"factor.other": RANDOM})
    assert abs(np.corrcoef(alone[:, 0, 0], (both - alone)[:, 0, 0])[0, 1]) < 0.07


@pytest.mark.parametrize(("repeat", "values"), [(False, [2, 0.5, 3, 3]), (True, [2, 0.5, 3, 2])])
def test_a_schedule_holds_or_repeats(small, repeat, values):
    factor = {"of": "births", "kind": "schedule", "values": [2, 0.5, 3], "repeat": repeat}
    counts = simulate(small({**STILL, "factor.f": factor}), range(1), (0, 0), "counts").counts.dense(0, 0)
    assert counts[0, 1:, 0] == pytest.approx(np.cumprod(values))


@ENGINES
@pytest.mark.parametrize(
    ("of", "value", "same"),
    [
        ("births", 2, {"growth.rate": 6}),
        ("capacity", 0.5, {"landscape.capacity": 15}),
        ("propensity", 0.5, {"dispersal.propensity": 0.25}),
        ("propensity", 9, {"dispersal.propensity": 1}),
        ("kernel", 3, {"dispersal.kernel.steps": 6}),
        ("survival", 7, {}),
    ],
)
def test_a_constant_factor_is_a_change_of_its_key(outcome, last_census, engine, of, value, same):
    settings = {"engine": engine, "growth": {"kind": "linear", "rate": 3}, "competition.kind": "binomial"}
    settings |= {"dispersal.kernel": {"kind": "random-walk", "steps": 2}, "landscape.scale": 1e8}
    multiplied = outcome({**settings, "factor.f": {"of": of, "kind": "schedule", "values": [value]}})
    assert last_census(multiplied) / 1e8 == pytest.approx(last_census(outcome({**settings, **same})) / 1e8, abs=0.01)


@ENGINES
def test_a_source_and_the_fronts_threshold_keep_the_plain_capacity(outcome, engine):
    settings = {"engine": engine, "start.kind": "source", "front.threshold": 0.5, "landscape.scale": 100}
    run = outcome({**settings, "factor.f": {"of": "capacity", "kind": "schedule", "values": [0.2, 0.2, 0]}})
    counts = run.counts.dense(0, 1)[0]
    assert (counts[:, 0] == 3000).all() and counts[2, 1] > 100 and counts[3, 1] == 0
    assert not run.positions.any()


@pytest.mark.parametrize(
    "settings",
    [
        {"factor.f": {"of": "capacity", "kind": "random", "sd": 0.3, "by": ["generation"]}},
        {"factor.f": {"of": "kernel", "kind": "schedule", "values": [0.2, 3], "repeat": True}},
        {"protocol.harvest": 0.1, "census.detection": 0.5, "sexes.mate_half": 0.2},
    ],
)
def test_leaving_a_quiet_bulk_behind_changes_nothing(outcome, monkeypatch, settings):
    step = {"engine": "meanfield", "generations": 25, "start.kind": "step", "front.measure": "colonized"}
    settings = {**step, "front.threshold": 0.1, "dispersal.kernel": {"kind": "random-walk", "steps": 1}, **settings}
    short = outcome(settings, 2)
    monkeypatch.setattr(layout, "has_quiet_bulk", lambda _: False)
    whole = outcome(settings, 2)
    assert (short.positions == whole.positions).all() and short.positions[0, 0, -1] > 3
    assert short.counts.dense(-9, 40) == pytest.approx(whole.counts.dense(-9, 40), abs=1e-9)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"factor.f": RANDOM}, "a factor"),
        ({"census.detection": 0.9}, "census"),
        ({"census.error": 0.1}, "census"),
        ({"start": {"kind": "given", "densities": [9, 0, 9]}}, "founders"),
        ({"dispersal.concentration": 0.5}, "gaps"),
        ({"growth.individual_shape": 0.01}, "gaps"),
    ],
)
def test_the_window_gives_way(small, settings, reason):
    windowed = {"landscape": {"capacity": 300, "window": 30}, "sexes": {}, "protocol.harvest": 0.1}
    assert window_objection(small(windowed)) is None
    assert reason in window_objection(small({**windowed, **settings}))


@pytest.mark.parametrize("engine", ["fast", "mesa"])
def test_a_replicate_does_not_depend_on_its_company_or_on_what_is_kept(small, engine):
    factor = RANDOM | {"by": ["patch", "generation"], "autocorrelation": 0.5}
    scenario = small(
        {"engine": engine, "generations": 12, "factor.f": factor, "census.error": 0.3, "front.measure": "biomass"}
    )
    whole = simulate(scenario, range(4), stream_of(5), "counts").speeds
    assert len(set(whole)) == 4
    assert (simulate(scenario, range(2, 4), stream_of(5), "speeds").speeds == whole[2:]).all()


def test_changing_a_number_compiles_nothing(outcome):
    plain = {"factor.f": RANDOM | {"sd": 0}, "sexes": {}, "census": {}, "protocol": {}, "dispersal.concentration": 1}
    numbers = {"factor.f.sd": 1, "sexes.mate_half": 2, "census.error": 1, "census.detection": 0.5, "generations": 40}
    numbers |= {"protocol.harvest": 0.5, "dispersal.mortality": 0.1, "environment.rate_spread": 1}
    outcome(plain)
    with event.install_recorder("numba:compile") as compilations:
        outcome(plain | numbers)
    assert not compilations.buffer


@pytest.mark.parametrize(
    ("factor", "settings", "message"),
    [
        ({"of": "births", "kind": "schedule", "values": []}, {}, "factor.f.values is empty"),
        ({"of": "births", "kind": "schedule", "values": [1, -1]}, {}, r"factor.f.values\[2\] must be at least 0"),
        ({"of": "births", "kind": "schedule", "values": [1], "sd": 1}, {}, "factor.f.sd is not used by kind"),
        ({"of": "births", "kind": "random"}, {}, "factor.f.sd is missing"),
        (RANDOM | {"of": "birth"}, {}, "Did you mean births"),
        (RANDOM | {"autocorrelation": 0.5}, {}, 'needs "generation" in by'),
        (RANDOM | {"shard": "block"}, {}, "Did you mean shared"),
        (RANDOM | {"of": "kernel"}, {}, "'neighbour' has none"),
        (RANDOM | {"of": "capacity"}, {"growth": {"kind": "linear", "rate": 2}}, "does not read"),
        (
            RANDOM | {"by": ["patch"]},
            {"engine": "ide", "dispersal.kernel": {"kind": "normal", "variance": 1}},
            "drawn for each patch",
        ),
        (RANDOM, {"engine": "ide", "dispersal.kernel": {"kind": "cauchy", "scale": 1}}, "must know beforehand"),
    ],
)
def test_nonsense_is_refused_with_its_cause(small, factor, settings, message):
    with pytest.raises(InputError, match=message):
        small({"factor.f": factor, **settings})
