"""A competitor, ages and a trait, against what can be worked out by hand."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import stats

from abm import Expansion, InputError, Patch, Scenario, limits
from abm.rules.traits import poisson_quantile

ENGINES = ("mesa", "fast", "meanfield", "ide")
# So many that chance hardly shows, and level between two walls, so that patches and continuous space agree.
CROWD = {
    "generations": 1,
    "landscape": {"capacity": 1, "scale": 1e8, "patches": 3},
    "start": {"kind": "block", "density": 0.4, "half_width": 1.5},
    "dispersal": {"kernel": {"kind": "normal", "variance": 0.3}},
}
RIVAL = {
    "capacity": 2,
    "growth": {"kind": "ricker", "rate": 1},
    "crowds": 0.5,
    "crowded_by": 3,
    "start": {"density": 1},
}
AGES = {"transitions": [[0.3, 0.1], [0.4, 0.6]], "fecundities": [0, 2], "founders": [1, 3], "crowding": [0.5, 1]}
TRAIT = {"of": "propensity", "sd": 0.6, "heritability": 0.4}


@pytest.fixture
def densities(outcome):
    """In the origin after the last generation: of each age, and then of any competitor."""

    def run(engine, settings):
        counts = outcome({**CROWD, "engine": engine, **settings}).counts
        _, generation, patch, _ = counts.cells()
        (cell,) = np.flatnonzero((generation == generation.max()) & (patch == 0))
        return np.append(counts.values[cell], [] if counts.competitor is None else counts.competitor[cell]) / 1e8

    return run


FOCAL, OTHER = 0.4 * 2.5 / (1 + 1.5 * 0.9), math.exp(1 - 2.2 / 2)  # at the crowds 0.4 + 0.5 × 1, and 1 + 3 × 0.4
HALVED = {"of": "births", "kind": "schedule", "values": [0.5]}


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("settings", "right"),
    [
        ({}, [FOCAL, OTHER]),
        ({"growth.threshold": 0.5}, [0, OTHER]),  # The crowd is above it, but its own kind are not.
        ({"growth.threshold": 0.3}, [FOCAL, OTHER]),
        ({"growth": {"kind": "allee-ramp", "rate": 2, "threshold": 0.4}}, [0.4, OTHER]),
        ({"sexes.mate_half": 0.2e8}, [FOCAL / 2, OTHER]),
        ({"competitor.start.density": 0}, [1 / 1.6, 0]),
        ({"factor.f": HALVED}, [FOCAL / 2, OTHER / 2]),
        ({"factor.f": {**HALVED, "on": "competitor"}}, [FOCAL, OTHER / 2]),
        ({"factor.f": {**HALVED, "of": "survival", "on": "focal"}}, [FOCAL / 2, OTHER]),
        (
            {"growth": {"kind": "linear", "rate": 3}, "competition.kind": "binomial"},
            [1.2 / (1.2 + OTHER / 2), 2 * OTHER / (OTHER + 3.6)],
        ),
        (
            {
                "dispersal.propensity": {"kind": "saturating", "half": 2},
                "dispersal.competitor_weight": 4,
                "dispersal.mortality": 1,
            },
            [FOCAL * 2 / (2 + FOCAL + 4 * OTHER), OTHER],
        ),
    ],
)
def test_two_species_breed_move_and_compete_at_once(settings, right, engine, densities):
    assert densities(engine, {"competitor": RIVAL, **settings}) == approx(right, rel=0.002)


BORN = 0.3 * 2 * 2.5 / (1 + 1.5 * 0.35)  # to the adults, at the crowd 0.5 × 0.1 + 0.3
YOUNG, OLD = 0.3 * 0.1 + 0.1 * 0.3, 0.4 * 0.1 + 0.6 * 0.3


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("settings", "right"),
    [
        ({}, [BORN + YOUNG, OLD]),
        (
            {"ages.newborn": [1, 4], "ages.counted": [0.5, 1], "census.detection": 0.8},
            [0.4 * (BORN / 5 + YOUNG), 0.8 * (0.8 * BORN + OLD)],
        ),
        (
            {"dispersal.mortality": 1, "ages.mobility": [0.5, 0], "ages.newborn_mobility": 0.25},
            [0.75 * BORN + YOUNG / 2, OLD],
        ),
        ({"sexes.mate_half": 0.15e8}, [BORN / 2 + YOUNG, OLD]),  # Only males of an age that breeds are mates.
        ({"ages": {"transitions": 0.7}}, [1 / 1.6 + 0.28]),
        ({"ages.crowding": [0, 0]}, [1.5 + YOUNG, OLD]),
        (
            {"ages.crowding": [2, 1], "growth": {"kind": "linear", "rate": 1}, "competition.kind": "binomial"},
            np.array([0.66, OLD]) / (1.32 + OLD),
        ),
    ],
)
def test_ages_follow_their_projection_matrix(settings, right, engine, densities):
    assert densities(engine, {"ages": AGES, **settings}) == approx(right, rel=0.002)


@pytest.mark.parametrize("engine", ENGINES)
def test_fronts_and_extinction_are_the_focal_species_own(engine, outcome):
    barren = {"factor.f": {**HALVED, "values": [0], "on": "focal"}, "generations": 2, "front.threshold": 0.1}
    found = outcome({**CROWD, "engine": engine, "competitor": RIVAL, **barren, "landscape.patches": 9})
    assert found.extinct[0] and not found.positions[0, :, -1].any() and not found.at_wall[0]
    assert found.counts.dense(-4, 4, competitor=True)[0, -1].min() > 1e8


@pytest.mark.parametrize("engine", ENGINES[:2])
def test_ages_that_are_not_counted_keep_a_population_alive(engine, outcome):
    ages = {"transitions": [[1, 0], [0, 0]], "fecundities": [0, 1], "counted": [0, 1]}
    found = outcome({"engine": engine, "ages": ages})
    assert not found.extinct[0] and not found.counts.dense(-3, 3)[0, -1].any()


@pytest.mark.parametrize("engine", ENGINES[:2])
@pytest.mark.parametrize("inheritance", ["sexual", "clonal"])
def test_selection_follows_the_breeders_equation(engine, inheritance, outcome):
    """Births of exp(β·z) shift the mothers' mean g by β·h²·sd², and that of sexual offspring by half. Its sd stays."""
    keys = {
        "engine": engine,
        "generations": 1,
        "start.density": 4000,
        "landscape.capacity": 4000,
        "dispersal.propensity": 0,
    }
    trait = {**TRAIT, "of": "births", "cost": 0.2, "inheritance": inheritance}
    found = outcome({**keys, "trait": trait}, 20)
    shift, sd = 0.8 * 0.4 * 0.6**2 / (2 if inheritance == "sexual" else 1), 0.6 * 0.4**0.5
    assert found.traits[:, :, 2:].mean(axis=0) == approx(np.array([[0, sd], [shift, sd]]), abs=0.008)
    assert found.counts.dense(0, 0)[:, 1].mean() == approx(4000 * math.exp((0.8 * 0.6) ** 2 / 2), rel=0.02)


def test_a_trait_sorts_to_the_edge_unless_it_is_shuffled(outcome):
    keys = {"generations": 25, "dispersal.propensity": 0.3, "trait": TRAIT}
    free, shuffled = (outcome({**keys, "protocol.shuffle": one}, 300, "fronts") for one in (False, True))
    assert free.traits[:, -1, 0].mean() > free.traits[:, -1, 2].mean() + 0.2
    assert abs(shuffled.traits[:, -1, 0].mean()) < 0.1 and free.speeds.mean() > 1.1 * shuffled.speeds.mean()


def test_a_subclass_that_changes_counts_works_with_a_trait(small):
    class Halved(Patch):
        def compete(self):
            self.counts = [self.counts[0] // 2]

    model = Expansion(small({"trait": TRAIT, "growth.rate": 6}), rng=1, patch=Halved)
    model.run_model()
    assert model.population > 0 and all(len(one.individuals) == one.total for one in model.agents)


@given(st.floats(0, 1e6), st.floats(1e-9, 1 - 1e-9))
def test_the_poisson_quantile_is_exact(mean, below):
    count = poisson_quantile(mean, below)
    assert stats.poisson.cdf(count - 1, mean) - 1e-7 <= below <= stats.poisson.cdf(count, mean) + 1e-7


@pytest.mark.parametrize("engine", ENGINES[:2])
def test_a_population_that_outgrows_its_list_is_stopped(engine, outcome, monkeypatch):
    monkeypatch.setattr(limits, "INDIVIDUALS", 1000)
    with pytest.raises(InputError, match="passed 1,000 individuals in generation 3"):
        outcome({"engine": engine, "trait": TRAIT, "growth": {"kind": "linear", "rate": 6}})


def test_a_scenario_without_them_stores_none_of_their_keys(small):
    stored = small({"factor.f": HALVED}).to_toml()
    assert not any(word in stored for word in ("competitor", "ages", "trait", "on ="))
    for settings in ({"competitor": RIVAL}, {"ages": AGES}, {"trait": TRAIT}):
        assert Scenario.from_dict(small(settings).to_dict()) == small(settings)
        assert small(settings).with_settings({next(iter(settings)): "off"}) == small()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"ages.transitions": [[0.5, 0], [0.6, 0.1]]}, "ages.transitions has a column 1 that sums to 1.1"),
        ({"ages.transitions": [[0.5, 0], [0.1]]}, "ages.transitions must be square"),
        ({"ages": AGES, "ages.mobility": [1]}, "ages.mobility has a length of 1, but ages.transitions has 2 ages"),
        ({"ages": AGES, "ages.counted": [0, 0]}, "ages.counted are all 0"),
        ({"ages": AGES, "ages.newborn_mobility": 1, "order": "disperse-first"}, "ages.newborn_mobility has no effect"),
        ({"ages": AGES, "dispersal.noise": "none"}, r"dispersal.noise 'none' .* \[ages\]"),
        ({"ages": AGES, "trait": TRAIT}, r"\[ages\] and \[trait\] cannot be combined"),
        ({"competitor": RIVAL, "types.propensities": [1]}, r"\[competitor\] and \[types\] cannot be combined"),
        ({"competitor": RIVAL, "competitor.start.from": 6, "landscape.patches": 11}, r"start.from \(6\) lies outside"),
        ({"competitor": RIVAL, "competitor.start.to": -1, "start.at": "edge"}, "begins at patch 0"),
        ({"competitor": RIVAL, "competitor.start": {"from": 2, "to": 1}}, "competitor.start.to must be at least from"),
        ({"competitor": RIVAL, "competitor.start.density": 0.1}, "competitor.start.density .* 0.1 individuals"),
        ({"competitor": {**RIVAL, "capacity": None}}, "competitor.capacity is missing"),
        (
            {"competitor": RIVAL, "competitor.growth.kind": "logistic"},
            "competitor.growth.kind describes continuous time",
        ),
        ({"competitor": RIVAL, "competitor.growth.rate": -1}, "competitor.growth.rate must be at least 0"),
        ({"competitor": RIVAL, "dispersal.kernel": {"kind": "cauchy", "scale": 1}}, "competitor.start has no end"),
        ({"competitor": RIVAL, "dispersal.competitor_weight": 1}, "competitor_weight adds to a response's cue"),
        ({"competitor": RIVAL, "factor.f": {**HALVED, "of": "propensity", "on": "competitor"}}, "but it stays put"),
        ({"dispersal.competitor_weight": 1}, "weighs a competitor, and there is none"),
        ({"factor.f": {**HALVED, "on": "competitor"}}, "factor.f.on is the competitor, and there is none"),
        ({"trait": {**TRAIT, "heritability": 1.2}}, "trait.heritability must be at most 1, not 1.2"),
        ({"trait": {**TRAIT, "of": "kernel"}}, "trait.of multiplies the kernel's parameter"),
        ({"trait": TRAIT, "engine": "meanfield"}, "engine 'meanfield' has no individuals"),
        ({"trait": TRAIT, "landscape.capacity": 1e6}, "may hold 5,000,000"),
        ({**CROWD, "ages": AGES, "engine": "ide", "growth.noise": "binomial"}, r"'ide' takes \[ages\] neither"),
    ],
)
def test_nonsense_is_refused_with_its_key_and_cause(settings, message, small):
    with pytest.raises(InputError, match=message):
        small(settings)


def test_one_entry_of_an_age_table_is_set_swept_or_refused():
    keys = {"ages.transitions": [[0, 0], [0.5, 0.2]], "ages.mobility": [1, 1], "growth": {"kind": "ricker", "rate": 1}}
    aged = Scenario.from_dict(CROWD, keys)
    changed = aged.with_settings({"ages.transitions.2.1": 0.9, "ages.mobility.1": 0.3})
    assert (changed.ages.matrix, changed.ages.mobility) == (((0, 0), (0.9, 0.2)), (0.3, 1))
    swept = aged.with_settings({"sweep.ages.transitions.2.2": [0.1, 0.4]})
    assert [swept.at(point).ages.matrix[1][1] for point in swept.points] == [0.1, 0.4]
    for key, words in (("ages.mobility.0", "has 2 entries, numbered from 1"), ("ages.counted.1", "is no list here")):
        with pytest.raises(InputError, match=words):
            aged.with_settings({key: 0.5})
