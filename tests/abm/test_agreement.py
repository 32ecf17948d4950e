"""The compiled engine against the Mesa model, in distribution, for every stage and every way of drawing it."""

import numpy as np
import pytest
from scipy import stats

from abm.fast.engine import simulate
from abm.fast.life_cycle import SHORTCUTS, life_cycle_of
from abm.lab import Lab
from abm.streams import stream_of

CROWDING = {"kind": "saturating", "half": 20}
TYPES = {"propensities": [0.2, 0.6, 1.0], "shares": [3, 2, 1]}
COMPETING = {"growth": {"kind": "linear", "rate": 4}, "competition.kind": "binomial"}
LONG = {"generations": 30, "landscape.patches": 3}  # long enough for tables of the run's own
VARYING = {"kind": "logistic", "low": 0.2, "high": 4, "midpoint": 20, "steepness": 0.3}

CASES = {
    "poisson births": {},
    "binomial births": {"growth.noise": "binomial"},
    "binomial births capped": {"growth": {"kind": "ricker", "rate": 2.6, "noise": "binomial"}},
    "negative-binomial births": {"growth.noise": "negative-binomial", "growth.shape": 2},
    "negative-binomial, crowding": {
        "growth.noise": "negative-binomial",
        "growth.shape": 0.7,
        "dispersal.propensity": CROWDING,
    },
    "allee threshold": {"growth.threshold": 6},
    "crowding": {"dispersal.propensity": CROWDING},
    "adult cue": {"dispersal.propensity": CROWDING, "dispersal.adult_weight": 1},
    "mixed cue": {"dispersal.propensity": CROWDING, "dispersal.adult_weight": 0.5},
    "disperse first": {"order": "disperse-first", "dispersal.propensity": CROWDING, "dispersal.mortality": 0.3},
    "mortality": {"dispersal.mortality": 0.4},
    "fractions": {"order": "disperse-first", "dispersal.noise": "none", "growth.noise": "binomial"},
    "fractions at the census": {"dispersal.noise": "none", "dispersal.kernel": {"kind": "table", "weights": [1, 1]}},
    "competition": COMPETING,
    "tables": {**COMPETING, **LONG, "dispersal.propensity": CROWDING},
    "tables, disperse first": {**LONG, "order": "disperse-first", "landscape.boundary": "absorbing"},
    "tables of steps": {
        **LONG,
        "landscape.patches": 15,
        "dispersal": {"propensity": CROWDING, "kernel": {"kind": "laplace", "variance": 5}},
        "landscape.boundary": "absorbing",
        "front.measure": "biomass",
    },
    "a long row of crowds": {
        **COMPETING,
        "start": {"kind": "block", "density": 30, "half_width": 9},
        "landscape.scale": 200,
        "dispersal.propensity": CROWDING,
        "generations": 1,
    },
    "table kernel": {"dispersal.kernel": {"kind": "table", "weights": [2, 0, 1]}, "order": "disperse-first"},
    "random walk, reflected": {"dispersal.kernel": {"kind": "random-walk", "steps": 9}, "landscape.patches": 4},
    "laplace, drawn": {"dispersal.kernel": {"kind": "laplace", "variance": 2}, "dispersal.propensity": CROWDING},
    "normal, absorbed": {
        "dispersal.kernel": {"kind": "normal", "variance": 1},
        "landscape": {"capacity": 30, "patches": 5, "boundary": "absorbing", "spacing": 0.5},
    },
    "varying variance": {"dispersal.kernel": {"kind": "laplace", "variance": VARYING}, "generations": 2},
    "cauchy": {"dispersal.kernel": {"kind": "cauchy", "scale": 0.5}, "landscape.patches": 9},
    "sorting": {"types": TYPES, "dispersal.mortality": [0, 0.2, 0.5]},
    "sorting, drawn": {"types": {**TYPES, "mutation": 0.2}, "dispersal.propensity": CROWDING, **COMPETING},
    "no sorting": {"types": {**TYPES, "inheritance": "uniform"}, "growth.noise": "binomial"},
    "source of types": {"types": TYPES, "start.kind": "source", "front.measure": "colonized"},
    "step": {"start.kind": "step", "front.measure": "biomass", "generations": 2},
    "gaussian start": {"start": {"kind": "gaussian", "mass": 40}, "landscape.scale": 2, "generations": 2},
    "changing propensity": {"environment.propensity_spread": 1.4},
    "patchy rates": {"environment.rate_spread": 2.8, "start": {"kind": "block", "density": 5, "half_width": 1}},
    "plane": {"landscape.patches": [5, 4]},
    "plane, drawn": {"landscape.patches": [3, 4], "landscape.boundary": "absorbing", "dispersal.propensity": CROWDING},
    "plane, source": {"landscape.patches": [3, 2], "start.kind": "source", "types": TYPES, **COMPETING},
    "a billion": {**COMPETING, "landscape.scale": 1e9 / 30, "dispersal.propensity": CROWDING},
    "one": {**COMPETING, "landscape.capacity": 1, "start.kind": "source", "generations": 5},
}

SEXES = {"sexes": {"female_share": 0.3, "mate_half": 2}}
WALK = {"dispersal.kernel": {"kind": "random-walk", "steps": 2}}
PLANE = {"landscape.patches": [4, 3]}


def weather(of, *by, sd=0.7, **more):
    return {f"factor.{of}": {"of": of, "kind": "random", "sd": sd, "by": by, **more}}


def schedule(of, *values, **more):
    return {f"factor.planned_{of}": {"of": of, "kind": "schedule", "values": values, **more}}


EVERYTHING = {
    **COMPETING,
    **SEXES,
    "growth": {"kind": "ricker", "rate": 1.8, "noise": "negative-binomial", "shape": 9, "individual_shape": 2},
    "start": {"kind": "given", "densities": [25, 0, 14]},
    "types": {**TYPES, "mutation": 0.1},
    "dispersal": {"propensity": CROWDING, "concentration": 3, "mortality": [0, 0.1, 0.2], "adult_weight": 0.5},
    "protocol.harvest": 0.25,
    "census": {"detection": 0.8, "error": 0.2},
    **weather("births", "generation", sd=0.3),
    **weather("capacity", "patch", sd=0.3),
    **schedule("propensity", 2, 0.5, repeat=True),
    **schedule("survival", 1, 0.9),
}
CASES |= {
    "sexes": {"sexes.female_share": 0.3},
    "mates": SEXES,
    "one male is enough": {"sexes.mate_half": 0, "start.density": 4},
    "mates of any type": {**SEXES, "types": {**TYPES, "mutation": 0.2}, "order": "disperse-first"},
    "unequal mothers": {"growth.individual_shape": 0.3},
    "unequal mothers by type": {"growth.individual_shape": 0.2, "types": TYPES},
    "very unequal mothers": {"growth.individual_shape": 0.01, "start.density": 100, "generations": 1},
    "clumps": {"dispersal.concentration": 2, "dispersal.mortality": 0.3},
    "one clump": {"dispersal.concentration": 0.01, **WALK},
    "many clumps": {"dispersal.concentration": 60, "landscape.scale": 300, **WALK, "landscape.patches": 5},
    "few large clumps": {"dispersal.concentration": 1, "landscape.scale": 1e6, **WALK},
    "clumps by type": {"dispersal.concentration": 4, "types": TYPES, "dispersal.propensity": CROWDING, **WALK},
    "cauchy clumps": {
        "dispersal.concentration": 5,
        "dispersal.kernel": {"kind": "cauchy", "scale": 1},
        "landscape.patches": 9,
    },
    "clumps on a plane": {"dispersal.concentration": 3, **PLANE, "landscape.boundary": "absorbing"},
    "poisson distances": {"dispersal.kernel": {"kind": "poisson", "mean": 1.5}},
    "responding distances": {"dispersal.kernel": {"kind": "poisson", "mean": VARYING}},
    "responding steps": {**WALK, "dispersal.kernel.steps": {"kind": "exponential", "base": 0.2, "slope": 0.06}},
    "given start": {"start": {"kind": "given", "densities": [0, 9, 0, 20], "at": "edge"}},
    "harvest": {"protocol.harvest": 0.5},
    "harvest of types": {"protocol.harvest": 0.7, "types": TYPES, "start.kind": "source"},
    "detection": {"census.detection": 0.3, "types": TYPES},
    "census error": {"census.error": 0.5, "front.threshold": 0.3},
    "census on a plane": {"census": {"detection": 0.5, "error": 0.3}, **PLANE},
    "births by generation": weather("births", "generation", autocorrelation=-0.8),
    "births by patch": {**weather("births", "patch"), "growth.noise": "binomial"},
    "births once": weather("births"),
    "capacity in growth": weather("capacity", "patch", "generation"),
    "capacity in places": {**weather("capacity", "generation"), "growth.noise": "binomial", "growth.rate": 9},
    "capacity in competition": {**weather("capacity", "patch"), **COMPETING, "types": TYPES},
    "propensity by weather": weather("propensity", "patch", "generation", autocorrelation=0.9),
    "crowding by weather": {**weather("propensity", "generation"), "dispersal.propensity": CROWDING},
    "steps by weather": {**weather("kernel", "generation"), **WALK},
    "variance by patch": {**weather("kernel", "patch"), "dispersal.kernel": {"kind": "normal", "variance": 1}},
    "survival by weather": {**weather("survival", "patch", "generation"), "types": TYPES},
    "weather on a plane": {**weather("births", "patch"), **weather("survival", "patch", "generation"), **PLANE},
    "schedules": {
        **WALK,
        **COMPETING,
        **schedule("births", 2, 0.5),
        **schedule("capacity", 0.5, 2, 0.7),
        **schedule("propensity", 0, 3),
        **schedule("kernel", 1, 0, 2),
        **schedule("survival", 0.6, 5, repeat=True),
    },
    "weather behind a step": {"start.kind": "step", "generations": 2, **weather("births", "patch")},
    "everything in a row": {**EVERYTHING, **WALK, **weather("kernel", "patch", "generation")},
    "everything on a plane": {**EVERYTHING, "landscape.patches": [5, 3]},
}


def habitat(of, kind, **keys):
    return {f"factor.{kind}_{of}": {"of": of, "kind": kind, **keys}}


def kernel(kind, width):
    key = {"random-walk": "steps", "cauchy": "scale"}.get(kind, "variance")
    return {"dispersal.kernel": {"kind": kind, key: width}}


def on_map(of):
    rows = [[1, 0.2, 2, 1, 0], [0.5, 1, float("nan"), 1.5, 1], [1, 0, 1, 0.3, 1], [2, 1, 0.6, 1, 1]]
    return {**habitat(of, "map", file="rows"), "maps": {"rows": rows}, "start.cell": [1, 1], "generations": 2}


ZONE = {"from": -1, "to": 0.5, "speed": 0.75, "outside": 0.3}
UNEQUAL = {"types": {**TYPES, "fecundities": [1.5, 1, 0.3]}}
CASES |= {
    "patterns": {**habitat("births", "pattern", values=[1, 0.2, 2]), **habitat("propensity", "pattern", values=[2, 1])},
    "a moving zone": {**habitat("capacity", "zone", **ZONE), **habitat("kernel", "zone", **ZONE), **COMPETING, **WALK},
    "stripes behind a step": {
        "start.kind": "step",
        "generations": 2,
        **habitat("survival", "pattern", values=[1, 0.4]),
    },
    "a map of births": {**on_map("births"), **WALK},
    "a map of capacity": {**on_map("capacity"), **kernel("laplace", 2), **COMPETING, "landscape.boundary": "absorbing"},
    "a map of survival": {**on_map("survival"), **kernel("normal", 1), "dispersal.propensity": CROWDING},
    "a map of steps": {**on_map("kernel"), **WALK},
    "a map of jumps, in clumps": {**on_map("kernel"), **kernel("cauchy", 0.7), "dispersal.concentration": 3},
    "a map of fractions": {**on_map("kernel"), **kernel("normal", 0.2), "dispersal.noise": "none", "generations": 1},
    "many clumps on a plane": {
        **PLANE,
        **kernel("laplace", 0.5),
        "dispersal.concentration": 40,
        "landscape.scale": 20,
        "generations": 1,
    },
    "fecundities": {**UNEQUAL, "types.mutation": 0.1, "growth.individual_shape": 2},
    "fecundities in places": {**UNEQUAL, "growth.noise": "binomial"},
    "shuffle": {**UNEQUAL, "protocol": {"shuffle": True, "harvest": 0.3}},
    "shuffle on a plane": {"types": TYPES, "protocol.shuffle": True, **PLANE},
    "redraw": {**UNEQUAL, "protocol.redraw": True},
}

RIVAL = {"capacity": 40, "growth": {"kind": "ricker", "rate": 1.2}, "crowds": 0.6, "crowded_by": 1.4}
RIVAL |= {"start": {"from": 1, "to": 3, "density": 15}, "dispersal": {"propensity": 0.3}}
AGES = {"transitions": [[0.2, 0, 0], [0.5, 0.1, 0.1], [0.1, 0.6, 0.4]], "fecundities": [0, 1, 0.5]}
AGES |= {"newborn": [3, 1, 0], "founders": [1, 1, 2], "mobility": [0, 0.5, 1], "crowding": [0.3, 1, 2]}
ALL_ELSE = {key: value for key, value in EVERYTHING.items() if key != "types"} | {"dispersal.mortality": 0.1}
CASES |= {
    "a competitor": {"competitor": RIVAL, **WALK, "growth.threshold": 3},
    "a competitor that stays, without end": {
        "competitor": {**RIVAL, "start": {}, "dispersal": None},
        "start.kind": "source",
        "environment.propensity_spread": 1,
        "generations": 2,
    },
    "a competitor in the cue, and in places": {
        **COMPETING,
        "competitor": {**RIVAL, "growth": {"kind": "ricker", "rate": 2, "noise": "binomial"}},
        "competitor.dispersal": {"propensity": CROWDING, "competitor_weight": 3},
        "dispersal": {"propensity": CROWDING, "competitor_weight": 2},
        "order": "disperse-first",
    },
    "a competitor before a step": {"competitor": RIVAL, "start.kind": "step", "generations": 2},
    "a competitor with everything, on a plane": {
        **ALL_ELSE,
        "competitor": {**RIVAL, "sexes": {"mate_half": 1}, "start": {"from": -1}},
        "competitor.dispersal": {"concentration": 2, "kernel": {"kind": "normal", "variance": 0.5}},
        "factor.births.on": "competitor",
        "factor.planned_survival.on": "focal",
        "landscape.patches": [5, 2],
        "generations": 2,
    },
    "ages": {"ages": {**AGES, "newborn_mobility": 0.4, "counted": [0, 0.5, 1]}, **WALK},
    "one age, from a source": {"ages.transitions": 0.6, "start.kind": "source", "growth.noise": "binomial"},
    "ages, moving first": {"ages": AGES, "order": "disperse-first", "dispersal.propensity": CROWDING, **COMPETING},
    "ages with everything, on a plane": {
        **ALL_ELSE,
        "ages": AGES,
        "landscape.patches": [5, 2],
        "protocol.shuffle": True,
    },
}


def trait(of, **more):
    return {"trait": {"of": of, "sd": 0.8, "heritability": 0.6, **more}}


TRAITS = {
    "a heritable kernel": {**trait("kernel"), **WALK, "landscape.patches": 7},
    "a clonal propensity with a cost": {**trait("propensity", inheritance="clonal", cost=0.5), **COMPETING},
    "heritable births, from a source": {**trait("births"), "start.kind": "source", "sexes.female_share": 0.8},
    "a shuffled trait": {
        **trait("kernel"),
        **kernel("laplace", 1),
        "protocol.shuffle": True,
        **weather("kernel", "patch"),
    },
    "a redrawn trait": {
        **trait("births"),
        "protocol.redraw": True,
        "order": "disperse-first",
        "growth.noise": "binomial",
    },
    "a trait with everything, on a plane": {
        **ALL_ELSE,
        **trait("kernel", cost=0.3),
        **WALK,
        "landscape": {"capacity": 30, "patches": [5, 2], "boundary": "absorbing"},
        "protocol.shuffle": True,
    },
}


def measures(run, last_census):
    cells = last_census(run).reshape(len(run.speeds), -1)
    traits = [] if run.traits is None else [np.nan_to_num(run.traits[:, -1])]
    return np.column_stack([cells, cells.sum(axis=1), run.positions[:, :, -1], *traits]).round(9)


def smallest_p(many, few):
    """Over cells, fronts and totals, of tests of the mean, of the spread and of the whole distribution."""
    varied = (many != np.median(many, axis=0)).mean(axis=0) > 0.05
    assert varied.sum() >= 3
    many, few = many[:, varied], few[:, varied]
    centre = many.mean(axis=0)
    return min(
        stats.ttest_ind(many, few).pvalue.min(),
        stats.ttest_ind(abs(many - centre), abs(few - centre)).pvalue.min(),
        stats.kstwo.sf(max(map(widest_gap, many.T, few.T)), round(len(many) * len(few) / (len(many) + len(few)))),
    )


def widest_gap(first, second):
    """Kolmogorov and Smirnov's statistic. Only the widest needs its p, which is slow to find."""
    first, second = np.sort(first), np.sort(second)
    values = np.union1d(first, second)
    return abs(
        first.searchsorted(values, "right") / len(first) - second.searchsorted(values, "right") / len(second)
    ).max()


# The cases in which no shortcut applies.
PLAIN = ["fractions", "fractions at the census", "schedules", "everything in a row", "everything on a plane"]
PLAIN += ["a map of fractions", "a competitor in the cue, and in places", "a competitor with everything, on a plane"]
PLAIN += ["one age, from a source", "ages, moving first", "ages with everything, on a plane"]


@pytest.fixture
def disagreement(outcome, last_census):
    def between_engines(settings, for_fast=None):
        mesa = outcome({**settings, "engine": "mesa"}, 400 if settings.get("generations") == 30 else 800)
        fast = outcome({**settings, **(for_fast or {})}, 8000, seed=2)  # One seed would give both the same weather.
        fast, mesa = measures(fast, last_census), measures(mesa, last_census)
        assert (np.ptp(mesa, axis=0)[np.ptp(fast, axis=0) == 0] == 0).all()
        return smallest_p(fast, mesa)

    return between_engines


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.newest] * ("everything" not in name)) for name in CASES | TRAITS]
)
def test_fast_and_mesa_agree(name, disagreement):
    assert disagreement((CASES | TRAITS)[name]) > 1e-5  # There are about 4,000 such tests in all.


def shortcuts_in(scenario):
    """Those without which its stages would be of other kinds."""

    def kinds(shortcuts):
        return [type(stage) for stage in life_cycle_of(scenario, shortcuts).stages]

    return {one for place, one in enumerate(SHORTCUTS) if kinds(SHORTCUTS[:place]) != kinds(SHORTCUTS[: place + 1])}


def test_every_shortcut_is_tried_and_the_plain_cases_have_none(small):
    found = {name: shortcuts_in(small(settings)) for name, settings in CASES.items()}
    assert set().union(*found.values()) == set(SHORTCUTS)
    assert [name for name, own in found.items() if not own] == PLAIN


@pytest.mark.parametrize("name", [name for name in CASES if name not in PLAIN])
def test_shortcuts_draw_as_the_plain_stages_do(name, small, last_census):
    settings = CASES[name]
    quick = simulate(small(settings), range(3000), stream_of(3), "counts")
    plain = simulate(small(settings), range(3000), stream_of(4), "counts", shortcuts=())
    assert smallest_p(measures(quick, last_census), measures(plain, last_census)) > 1e-5


@pytest.mark.parametrize("name", ["crowding", "competition", "disperse first", "a billion"])
def test_a_labs_experiments_draw_alike_without_tables(name, small, last_census):
    lab = Lab((0, 0), np.arange(8000), np.zeros(8000, dtype=int))
    direct, tabled = (simulate(small(CASES[name]), range(8000), stream_of(3), "counts", one) for one in (lab, None))
    assert smallest_p(measures(direct, last_census), measures(tabled, last_census)) > 1e-5


@pytest.mark.parametrize(
    ("settings", "wrong"),
    [
        ({}, {"dispersal.mortality": 0.05}),
        ({}, {"growth.noise": "negative-binomial", "growth.shape": 30}),
        # These leave one generation's mean as it is, and change its variance.
        ({"generations": 1, "sexes.female_share": 0.5}, {"sexes.female_share": 0.3}),
        ({"generations": 1, "growth.individual_shape": 1}, {"growth.individual_shape": 0.5}),
        ({"generations": 1, "dispersal.concentration": 8}, {"dispersal.concentration": 4}),
        ({"generations": 1, "census.error": 0.4}, {"census.error": 0.55}),
        ({"generations": 1, **weather("births", sd=0.4)}, weather("births", sd=0.55)),
        ({"competitor": RIVAL}, {"competitor.crowded_by": 1.1}),
        ({"ages": AGES}, {"ages.newborn_mobility": 0.8}),
        (trait("births"), {"trait.inheritance": "clonal"}),
    ],
)
def test_the_comparison_notices_small_differences(settings, wrong, disagreement):
    assert disagreement(settings, wrong) < 1e-5


@pytest.mark.parametrize(
    "settings",
    [
        {"dispersal.kernel": {"kind": "table", "weights": [2, 0, 1]}, "dispersal.mortality": 0.2, **SEXES},
        {"dispersal.kernel": {"kind": "poisson", "mean": VARYING}, "growth.individual_shape": 0.5},
        {
            **kernel("random-walk", 300),
            "landscape.patches": 41,
            "landscape.boundary": "absorbing",
            "landscape.scale": 9,
        },
        {**kernel("cauchy", 0.5), "landscape.patches": 9, "dispersal.concentration": 3},
        {**kernel("normal", 2), "landscape.spacing": 0.7, "dispersal.concentration": 1, "dispersal.mortality": 0.3},
        {**PLANE, "dispersal.concentration": 3},
        *({**PLANE, **kernel(kind, 1.5)} for kind in ("random-walk", "laplace", "cauchy")),
    ],
)
def test_individuals_who_are_all_alike_do_as_counts_do(settings, outcome, last_census):
    """The twins share their individuals' jumps, so those are set against the kernels and the Dirichlet draw."""
    alike = outcome({**settings, **trait("births", sd=0)}, 4000, seed=2)
    assert smallest_p(measures(outcome(settings, 4000), last_census), measures(alike, last_census)[:, :-4]) > 1e-5


def test_cauchy_steps_on_an_open_landscape_follow_the_kernel(outcome):
    settings = {
        "generations": 1,
        "order": "disperse-first",
        "growth": {"kind": "piecewise", "rate": 0, "noise": "binomial"},  # Marks each patch that was reached.
        "start.density": 1,
        "dispersal": {"kernel": {"kind": "cauchy", "scale": 2}},
    }
    for engine in ("fast", "mesa"):
        distances = outcome({**settings, "engine": engine}, 1500, "fronts").positions[:, :, -1].sum(axis=1)
        for far in (0, 2, 20):
            chance = 2 * stats.cauchy(scale=2).sf(far + 0.5)
            assert stats.binomtest(int((distances > far).sum()), 1500, chance).pvalue > 1e-4
