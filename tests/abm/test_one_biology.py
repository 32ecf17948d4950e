"""One scenario is one biology, on every engine."""

import functools
import math
import random

import numba
import numpy as np
import pytest
from pytest import approx

from abm import Expansion, InputError, Patch, Scenario
from abm.rules import growth, native
from abm.rules.formula import Formula
from analysis.engines import simulate
from experiments import load

ENGINES = ("mesa", "fast", "meanfield", "ide")
# So many that chance hardly shows, and level between two walls, so that patches and continuous space agree.
CROWD = {
    "generations": 3,
    "landscape": {"capacity": 1, "scale": 1e8, "patches": 5},
    "start": {"kind": "block", "density": 0.6, "half_width": 2.5},
    "growth": {"kind": "linear", "rate": 2},
    "dispersal": {"kernel": {"kind": "normal", "variance": 0.3}},
    "front": {"measure": "biomass"},
}
CROWDING = {"kind": "saturating", "half": 0.4}
CHOICES = {
    "order": ["grow-first", "disperse-first"],
    "growth": [
        {"kind": "beverton-holt", "rate": 2, "individual_shape": 2},
        {"kind": "linear", "rate": 1.7},
        {"kind": "ricker", "rate": 1.1, "noise": "negative-binomial", "shape": 1e9},
    ],
    "types": [
        None,
        {"propensities": [0.6], "fecundities": [0.6]},
        {"propensities": [0.6], "fecundities": [1.6], "mutation": 0.3},
        {"propensities": [0.2, 1], "fecundities": [0.6, 1.3], "shares": [1, 3], "mutation": 0.2},
        {"propensities": [0.2, 1], "fecundities": [0, 1.3], "inheritance": "uniform"},
    ],
    "sexes": [None, {"female_share": 0.3, "mate_half": 1e7}],
    "dispersal.propensity": [0.5, CROWDING],
    "dispersal.adult_weight": [0, 0.6],
    "dispersal.mortality": [0, 0.3],
    "competition.kind": ["none", "binomial"],
    "protocol": [None, {"harvest": 0.3}],
    "factor.plan": [None]
    + [{"of": of, "kind": "schedule", "values": [0.5, 1.3]} for of in ("births", "survival", "propensity")],
}


def growth_of_the_crowd(engine, settings):
    """The population in each generation, over that at the start."""
    path = simulate(Scenario.from_dict(CROWD, {**settings, "engine": engine}), range(1), (1, 2), "fronts").positions
    return path[0, -1, 1:] / path[0, -1, 0]


@pytest.mark.parametrize("seed", range(40))
def test_all_engines_grow_a_crowd_alike(seed):
    chooser = random.Random(seed)
    settings = {key: value for key, values in CHOICES.items() if (value := chooser.choice(values)) is not None}
    mesa, *others = (growth_of_the_crowd(engine, settings) for engine in ENGINES)
    assert others == [approx(mesa, rel=0.004)] * 3


@pytest.mark.parametrize("engine", ENGINES)
def test_a_single_type_has_its_fecundity(engine):
    types = {"propensities": [1], "fecundities": [0.6]}
    assert growth_of_the_crowd(engine, {"types": types}) == approx([1.2, 1.2**2, 1.2**3], rel=0.002)


@pytest.mark.parametrize("engine", ENGINES[:3])
def test_fecundity_can_make_growth_unbounded(engine):
    with pytest.raises(InputError, match="without bound"):
        growth_of_the_crowd(engine, {"generations": 1, "types": {"propensities": [1, 1], "fecundities": [1, 1e9]}})


@pytest.mark.parametrize(
    "settings",
    [
        {"growth.individual_shape": 1e308},
        {"growth.shape": 5e-324, "growth.noise": "negative-binomial"},
        {"sexes.female_share": 5e-324},
        {"landscape.spacing": 1e308},
        {"types.shares": [1e308, 1e308], "types.propensities": [1, 1]},
        {"dispersal.kernel.weights": [1e308, 1e308], "dispersal.kernel.kind": "table"},
    ],
    ids=lambda settings: next(iter(settings)),
)
def test_a_number_that_would_overflow_is_refused(settings, small):
    with pytest.raises(InputError, match=rf"{next(iter(settings))}.* at (most 1e\+100|least 1e-100)"):
        small(settings)


@pytest.mark.parametrize("engine", ENGINES[:2])
def test_mothers_at_the_limit_are_equal(engine):
    assert growth_of_the_crowd(engine, {"growth.individual_shape": 1e100}) == approx([2, 4, 8], rel=0.002)


ROOM = 100
UNLIKE_IN_NUMBA = {
    "a whole number to a negative power": lambda n: 2 * n / (1 + n * ROOM**-1),
    "a whole number that wraps round": lambda n: n * ROOM**10 / 1e20,
    "one that wraps only in a crowd": lambda n: int(n) ** 6 / (1 + n**5),
    "one that wraps far above the capacity": lambda n: int(n) ** 3 / (1 + n**2),
    "a branch that few densities take": lambda n: n * (ROOM**-1 if n == 37 else 2),
    "one that Numba has wrapped": numba.njit(lambda n: 2 * n / (1 + n * ROOM**-1)),
}


@pytest.mark.parametrize("function", UNLIKE_IN_NUMBA.values(), ids=UNLIKE_IN_NUMBA)
def test_an_own_rule_gives_pythons_values(function):
    formula, densities = Formula.bind(function, {"capacity": 100}), [0.5, 3, 37, 100, 1500, 3e6, 1e12]
    meant = [getattr(function, "py_func", function)(float(n)) for n in densities]
    assert native.tabulate(native.pack(formula), np.array(densities)).tolist() == approx(meant, rel=1e-12, abs=0)
    assert [formula(float(n)) for n in densities] == meant


def test_a_rule_is_checked_for_each_of_its_parameters_and_runs_compiled_where_it_agrees():
    def rule(n, rate):
        return n * (rate if rate < 3 else ROOM**-1)

    low, high = (native.pack(Formula.bind(rule, {"capacity": 100, "rate": rate})) for rate in (2, 4))
    assert [native.tabulate(one, np.array([50.0]))[0] for one in (low, high)] == [100, 0.5]
    assert low[0] != high[0], "only one of them runs in Python"


def test_a_wrapper_of_a_built_in_rule_is_the_users_own():
    rates = [2.0]
    wrapper = functools.wraps(growth.linear)(lambda n, rate: rates[0] * n)
    for rates[0] in (2.0, 3.0):
        assert native.tabulate(native.pack(Formula(wrapper, (1.0,))), np.ones(1))[0] == rates[0]


@pytest.mark.parametrize("engine", ENGINES[:3])
def test_an_error_that_machine_code_would_hide_is_reported(engine, outcome):
    with pytest.raises(InputError, match="raised ValueError"):
        outcome({"engine": engine, "growth": lambda n: max(0.0, 9 * n * math.sqrt(1 - n / 20))})


def test_an_overflow_in_a_steep_response_is_not_taken_for_a_high_value(outcome):
    """Far below its midpoint nobody leaves."""
    steep = {"dispersal.propensity": lambda n: 1 / (1 + math.exp(-5 * (n - 500)))}
    assert not outcome(steep).positions.any()
    with pytest.raises(InputError, match="raised OverflowError"):
        outcome({**steep, "engine": "mesa"})


def test_off_removes_in_python_what_it_removes_in_a_shell():
    scenario = load("real-beetles", {"factor.weather": "off"}).with_settings({"dispersal.concentration": "off"})
    assert "weather" not in (scenario.factor or ()) and scenario.dispersal.concentration is None


@pytest.mark.parametrize("stage", ["reproduce", "disperse", "settle", "compete"])
@pytest.mark.parametrize(("start", "place"), [("release", 1), ("source", 0)])
def test_a_removed_patch_loses_its_population_and_is_founded_again(stage, start, place, small):
    removed = []

    def flood(self):
        getattr(Patch, stage)(self)
        if self.x == place and self.model.generation == 3 and not removed:
            removed.append(self)
            self.remove()

    scenario = small({"generations": 5, "start.kind": start, "growth.rate": 6})
    model = Expansion(scenario, rng=1, patch=type("Flooded", (Patch,), {stage: flood}))
    grid = model.grid
    while model.running:
        model.step()
        assert model.population == sum(patch.total for patch in model.agents) == grid.count.data.sum()
        assert set(model.agents) == set(model.patches.values()) == set(grid.agents)
    assert removed[0].total == 0 < model.patches[place, 0].total


def test_with_all_agents_removed_the_population_is_extinct(small):
    model = Expansion(small(), rng=1)
    model.step()
    model.remove_all_agents()
    model.step()
    assert model.extinct and set(model.fronts().values()) == {0}


def test_a_patch_made_by_hand_is_part_of_the_landscape(small):
    model = Expansion(small({"dispersal.propensity": 0, "landscape.patches": 11}), rng=1)
    Patch(model, 4).counts = [20]
    model.step()
    assert model.fronts()["right"] == 4
    for x, problem in ((0, "has a patch already"), (6, "outside the landscape")):
        with pytest.raises(InputError, match=problem):
            Patch(model, x)
    assert set(model.agents) == set(model.patches.values()) and model.patches[0, 0].total > 0
