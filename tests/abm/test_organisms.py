"""Sexes, unequal mothers, clumps, harvests and censuses, against their exact distributions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from abm import InputError
from abm.rules.life_cycle import harvested

SIZES = {"fast": 100_000, "mesa": 3000}
AGENTS = pytest.mark.parametrize("engine", SIZES)
ALONE = {"generations": 1, "landscape.patches": 1, "growth": {"kind": "linear", "rate": 3}, "dispersal.propensity": 0}
FILLING = {"generations": 1, "growth": {"kind": "piecewise", "rate": 0, "noise": "binomial"}}  # exactly K offspring


def assert_moments(sample, mean, variance):
    squares = (sample - mean) ** 2
    assert sample.mean() == pytest.approx(mean, abs=4.5 * np.sqrt(variance / len(sample)))
    assert squares.mean() == pytest.approx(variance, abs=4.5 * stats.sem(squares))


@AGENTS
@pytest.mark.parametrize(
    ("share", "mothers", "patches", "half"),
    [(0.5, None, None, None), (0.2, 0.5, 4, None), (0.6, 2, None, 3), (0.5, None, None, 0), (1, 0.01, None, None)],
)
def test_births_have_the_moments_of_their_mixture(outcome, engine, share, mothers, patches, half):
    females = np.arange(7)
    chances, males = stats.binom.pmf(females, 6, share), 6 - females
    each = 3 / share * (1.0 if half is None else males / np.maximum(half + males, 1e-9))
    mean = chances @ (each * females)
    square = chances @ (each**2 * (females**2 + females / (mothers or np.inf))) * (1 + 1 / (patches or np.inf))
    settings = {"sexes.female_share": share, "sexes.mate_half": half, "growth.individual_shape": mothers}
    settings |= {"growth.noise": "negative-binomial", "growth.shape": patches} if patches else {}
    run = outcome({**ALONE, "engine": engine, "start.density": 6, **settings}, SIZES[engine])
    assert_moments(run.counts.dense(0, 0)[:, 1, 0], mean, mean + square - mean**2)


@pytest.mark.parametrize("engine", ["meanfield", "ide"])
def test_chance_with_a_mean_of_one_leaves_expected_values_as_they_are(outcome, engine):
    plain = {"engine": engine, "dispersal.kernel": {"kind": "laplace", "variance": 1}}
    chance = {"sexes": {}, "growth.individual_shape": 0.1, "dispersal.concentration": 0.1, "census.error": 1}
    assert np.array_equal(outcome(plain | chance).counts.values, outcome(plain).counts.values)


def test_the_mean_field_mates_at_the_expected_number_of_males(outcome):
    settings = {**ALONE, "engine": "meanfield", "landscape.scale": 2, "sexes": {"female_share": 0.75, "mate_half": 4}}
    assert outcome(settings).counts.dense(0, 0)[0, 1, 0] == pytest.approx(3 * 24 * 6 / (4 + 6))


@AGENTS
@pytest.mark.parametrize(("count", "concentration"), [(20, 0.01), (20, 3), (20, 1e9), (10**6, 2), (10**6, 500)])
def test_clumps_are_dirichlet_multinomial(outcome, engine, count, concentration):
    dispersal = {"propensity": 0.8, "mortality": 0.25, "kernel": {"kind": "table", "weights": [2, 1]}}
    settings = {"landscape.capacity": count, "dispersal": dispersal, "dispersal.concentration": concentration}
    landed = outcome({**FILLING, "engine": engine, **settings}, SIZES[engine]).counts.dense(-2, 2)[:, 1]
    # A sum of outcomes is again beta-binomial, which also tests how they vary together.
    for patches, chance in (([0], 0.1), ([2], 0.2), ([3], 0.2), ([1, 3], 0.4), ([3, 4], 0.3), (range(5), 0.8)):
        variance = count * chance * (1 - chance) * (count + concentration) / (1 + concentration)
        assert_moments(landed[:, patches].sum(axis=1), count * chance, variance)


@given(
    st.sampled_from([1e-300, 0.01, 1, 1e9, 1e300]),
    st.sampled_from([1, 7, 5000, 10**9]),
    st.sampled_from([0, 1e-9, 0.5, 1]),
    st.sampled_from([1, 6, [3, 2]]),
    st.sampled_from(["fast", "mesa"]),
)
def test_clumps_conserve_individuals(outcome, last_census, concentration, count, propensity, patches, engine):
    kernel = {"kind": "neighbour"} if isinstance(patches, list) else {"kind": "poisson", "mean": 4}
    dispersal = {"propensity": propensity, "concentration": concentration, "kernel": kernel}
    settings = {"landscape": {"capacity": count, "patches": patches}, "types.propensities": [0, 0.5, 1]}
    after = last_census(outcome({**FILLING, "engine": engine, **settings, "dispersal": dispersal}, 3))
    assert after.min() >= 0 and (after.sum(axis=(1, 2, 3)) == count).all()


@pytest.mark.parametrize("width", [0.01, 1.7, 900])
def test_discrete_kernels_are_scipys(small, width):
    for kernel, either_way in (
        ({"kind": "poisson", "mean": width}, stats.poisson(width).sf),
        ({"kind": "random-walk", "steps": width}, lambda far: 2 * stats.skellam(width / 2, width / 2).sf(far)),
    ):
        tails = small({"dispersal.kernel": kernel}).focal.kernel.tails()
        assert tails == pytest.approx(either_way(np.arange(len(tails))), rel=1e-7, abs=1e-14)


def test_a_harvest_rounds_a_half_to_the_even_number():
    cases = [(1, 0.5), (3, 0.5), (5, 0.5), (7, 0.5), (150, 0.07), (50, 0.07), (9, 0.3), (9, 1), (9, 0)]
    assert [harvested(*case) for case in cases] == [0, 2, 2, 4, 10, 4, 3, 9, 0]


@pytest.mark.parametrize("engine", ["fast", "mesa", "meanfield"])
def test_a_harvest_follows_each_census_but_that_of_the_founders(outcome, engine):
    settings = {**ALONE, "engine": engine, "generations": 3, "landscape.scale": 1e8, "protocol.harvest": 0.5}
    assert outcome(settings).counts.dense(0, 0)[0, :, 0] / 1e8 == pytest.approx([12, 36, 54, 81], rel=1e-3)


@AGENTS
def test_a_harvest_takes_types_hypergeometrically(outcome, engine):
    """The few that are left found a large generation, whose types show theirs."""
    growth = {"kind": "piecewise", "rate": 0, "noise": "binomial"}
    settings = {**ALONE, "engine": engine, "generations": 2, "growth": growth, "types.propensities": [1, 1]}
    settings |= {"landscape.capacity": 1e6, "protocol.harvest": 1 - 4e-6}
    run = outcome(settings, SIZES[engine])
    left = (run.counts.values[2::3, 0] / 1e6 * 4).round()
    founders = run.counts.values[1::3, 0] / 1e6
    assert_moments(left - 4 * founders, 0, (4 * founders * (1 - founders)).mean())


@AGENTS
def test_a_census_is_binomial_times_lognormal(outcome, engine):
    settings = {**ALONE, **FILLING, "engine": engine, "census": {"detection": 0.4, "error": 0.3}}
    counted = outcome(settings, SIZES[engine]).counts.dense(0, 0)[:, 1, 0]
    assert_moments(counted, 12, (12**2 + 12 * 0.6) * np.exp(0.09) - 12**2)
    assert (counted % 1 != 0).mean() > 0.99


@AGENTS
@pytest.mark.parametrize("patches", ["open", [5, 4]])
def test_a_census_moves_the_recorded_front_and_never_the_population(outcome, engine, patches):
    settings = {"engine": engine, "generations": 6, "start.density": 1, "landscape.patches": patches}
    true, seen = outcome(settings, 60), outcome({**settings, "census.detection": 0.3}, 60)
    assert (true.extinct == seen.extinct).all() and (true.at_wall == seen.at_wall).all() and true.extinct.any()
    assert (seen.counts.values <= true.counts.values).all()
    assert (seen.positions <= true.positions).all() and seen.positions.sum() < true.positions.sum()


@pytest.mark.parametrize("engine", ["fast", "mesa", "meanfield"])
def test_given_densities_lie_from_the_origin_to_the_right(outcome, engine):
    start = {"kind": "given", "densities": [2, 0, 1.5]}
    run = outcome({"engine": engine, "start": start, "landscape.scale": 2, "landscape.spacing": 0.1})
    assert run.counts.dense(-1, 3)[0, 0].tolist() == [0, 4, 0, 3, 0]
    assert run.positions[0, :, 0] == pytest.approx([0, 0.2])


@AGENTS
def test_binomial_births_keep_their_mean_at_a_fractional_capacity(outcome, engine):
    settings = {**ALONE, "engine": engine, "landscape.capacity": 2.5, "start.density": 1, "growth.rate": 1.5}
    run = outcome({**settings, "growth.noise": "binomial"}, SIZES[engine])
    assert_moments(run.counts.dense(0, 0)[:, 1, 0], 1.5, 0.75)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sexes": {}, "growth.noise": "binomial"}, "sexes needs births that add up"),
        ({"growth.individual_shape": 1, "growth.noise": "binomial"}, "growth.individual_shape needs births"),
        ({"dispersal.concentration": 2, "dispersal.noise": "none"}, "dispersal.concentration makes"),
        ({"dispersal.concentration": 0}, "dispersal.concentration must be above 0"),
        ({"sexes.female_share": 1.2}, "sexes.female_share must be at most 1"),
        ({"sexes": {"female_share": 1, "mate_half": 2}}, "leaves no males"),
        ({"protocol.harvest": 1.5}, "protocol.harvest must be at most 1"),
        ({"census.detection": 0}, "census.detection must be above 0"),
        ({"census.detection": 0.5, "dispersal.noise": "none"}, "census.detection cannot draw"),
        ({"start": {"kind": "given", "densities": []}}, "start.densities holds nobody"),
        ({"start": {"kind": "given", "densities": [1, 1, 1]}, "landscape.patches": 3}, "start.densities has 3"),
        ({"start": {"kind": "observed"}}, "it is for compare and fit"),
        (
            {
                "engine": "pde",
                "growth": {"kind": "logistic", "rate": 1},
                "diffusion.coefficient": 1,
                "dispersal": {},
                "sexes": {},
            },
            "sexes belongs",
        ),
    ],
)
def test_nonsense_is_refused_with_its_cause(outcome, settings, message):
    with pytest.raises(InputError, match=message):
        outcome(settings)


@pytest.mark.parametrize("engine", ["fast", "mesa", "meanfield"])
def test_a_kernel_that_density_widens_without_end_stops_with_its_cause(outcome, engine):
    steps = {"kind": "exponential", "base": 0.1, "slope": 0.1}
    with pytest.raises(InputError, match=r"dispersal\.kernel\.steps made the kernel more than"):
        outcome(
            {
                **ALONE,
                "engine": engine,
                "growth.rate": 90,
                "dispersal.propensity": 1,
                "dispersal.kernel": {"kind": "random-walk", "steps": steps},
            }
        )
