"""The compiled engine against the Mesa model, in distribution, for every stage and every way of drawing it."""

import numpy as np
import pytest
from scipy import stats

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


@pytest.fixture
def disagreement(outcome, last_census):
    """The smallest p-value, over cells, fronts and totals, of a test of the mean and one of the whole distribution."""

    def measures(settings, replicates):
        run = outcome(settings, replicates)
        cells = last_census(run).reshape(replicates, -1)
        return np.column_stack([cells, cells.sum(axis=1), run.positions[:, :, -1]]).round(9)

    def smallest(settings, for_fast=None):
        mesa = measures({**settings, "engine": "mesa"}, 400 if settings.get("generations") == 30 else 800)
        fast = measures({**settings, **(for_fast or {})}, 8000)
        assert (np.ptp(mesa, axis=0)[np.ptp(fast, axis=0) == 0] == 0).all()
        varied = (fast != np.median(fast, axis=0)).mean(axis=0) > 0.05
        assert varied.sum() >= 3
        fast, mesa = fast[:, varied], mesa[:, varied]
        centre = fast.mean(axis=0)
        return min(
            stats.ttest_ind(fast, mesa).pvalue.min(),
            stats.ttest_ind(abs(fast - centre), abs(mesa - centre)).pvalue.min(),
            stats.ks_2samp(fast, mesa, method="asymp").pvalue.min(),
        )

    return smallest


@pytest.mark.parametrize("settings", CASES.values(), ids=CASES)
def test_fast_and_mesa_agree(settings, disagreement):
    assert disagreement(settings) > 1e-5  # There are about 1,500 such tests in all.


@pytest.mark.parametrize(
    "wrong", [{"dispersal.mortality": 0.05}, {"growth.noise": "negative-binomial", "growth.shape": 30}]
)
def test_the_comparison_notices_small_differences(wrong, disagreement):
    assert disagreement({}, wrong) < 1e-5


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
