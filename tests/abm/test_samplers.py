"""Each sampler against SciPy's distribution, from its body out to chances of a few in a million."""

import numba
import numpy as np
import pytest
from scipy import stats

from abm import Scenario
from abm.fast.chance import alias, draws, generator, samplers
from abm.fast.plan import PLAN, make_plan

DRAWS = 3_000_000
TAILS = np.array([4e-6, 3e-5, 3e-4, 3e-3, 0.02])


@numba.njit
def _sample(how, first, second, out, dice, tables, plans):
    generator.seed(dice, np.array([7, 11], dtype=np.uint64), 3)
    if how == "poissons":
        out[:] = first
        draws.draw_poissons(dice, tables, out)
    elif how == "tabled":
        out[:] = first
        draws.draw_by_count(plans[0], dice, tables, int(second), out, out)
    for begin in range(0, len(out) * how.endswith("block"), generator.BLOCK):
        block = out[begin : begin + generator.BLOCK]
        if how == "poisson block":
            samplers.poissons(dice, np.full(len(block), first), block)
        else:
            samplers.binomials(dice, np.full(len(block), first), np.full(len(block), second), block)
    for i in range(len(out)):
        if how == "binomial":
            out[i] = samplers.binomial(dice, first, second)
        elif how == "gamma":
            out[i] = samplers.gamma(dice, first)
        elif how == "word":
            out[i] = generator.next_word(dice) >> np.uint64(11)
        elif how == "remainder":
            alias.build(tables[0], 0, first, second) if i == 0 else None
            out[i] = alias.draw_remainder(dice, tables[0], 0, first, second)


def sample(how, first, second=0.0, count=DRAWS, propensity=0.5, capacity=100, tables=None):
    scenario = Scenario.from_dict(
        {"generations": 100, "start": {"kind": "source"}, "growth": {"kind": "linear", "rate": 1}},
        {"landscape.capacity": capacity, "dispersal.propensity": propensity},
    )
    tables = np.zeros((draws.FAMILIES, alias.FAMILY_SIZE), dtype=np.uint32) if tables is None else tables
    out = np.zeros(count)
    _sample(how, float(first), float(second), out, generator.new_dice(), tables, make_plan(scenario)[0])
    return out


def fits(values, law):
    """Whether every bin holds its share, by a chi-square over all and by each bin alone."""
    cuts = np.unique(law.ppf(np.concatenate([TAILS, np.linspace(0.05, 0.95, 37), 1 - TAILS])))
    chances = np.diff([0, *law.cdf(cuts), 1])
    seen = np.bincount(np.searchsorted(cuts, values), minlength=len(chances))
    alone = np.minimum(stats.binom.cdf(seen, len(values), chances), stats.binom.sf(seen - 1, len(values), chances))
    big = chances * len(values) > 5
    misfit = np.sum((seen - chances * len(values))[big] ** 2 / (chances * len(values))[big])
    return alone.min() > 1e-6 and stats.chi2.sf(misfit, big.sum() - 1) > 1e-4


def test_the_check_notices_a_normal_approximation_and_a_missing_tail():
    rng = np.random.default_rng(1)
    assert not fits(rng.normal(1000, 1000**0.5, DRAWS).round(), stats.poisson(1000))
    assert not fits(np.minimum(rng.poisson(1000, DRAWS), 1120), stats.poisson(1000))


def test_the_generator_is_xoshiro256_plus_plus():
    def turn_left(word, bits):
        return (word << bits | word >> (64 - bits)) % 2**64

    dice = generator.new_dice()
    _sample("none", 0.0, 0.0, np.zeros(0), dice, np.zeros((1, 1), np.uint32), np.zeros(1, dtype=PLAN))
    state, expected = [int(word) for word in dice["state"][:4]], []
    for _ in range(50):
        expected.append(((turn_left((state[0] + state[3]) % 2**64, 23) + state[0]) % 2**64) >> 11)
        shifted = (state[1] << 17) % 2**64
        for target, source in ((2, 0), (3, 1), (1, 2), (0, 3)):
            state[target] ^= state[source]
        state[2], state[3] = state[2] ^ shifted, turn_left(state[3], 45)
    assert sample("word", 0, count=50).tolist() == expected


@pytest.mark.parametrize("how", ["poisson block", "poissons"])
@pytest.mark.parametrize("mean", [0.003, 0.0077, 0.7, 2.718, 9.99, 10, 57.3, 1359.14, 4095.999, 4096, 1e5, 2.7e9])
def test_poisson(how, mean):
    assert fits(sample(how, mean), stats.poisson(mean))


@pytest.mark.parametrize(
    ("trials", "chance"),
    [
        (1, 0.3),
        (5, 0.5),
        (19, 0.51),
        (20, 0.5),
        (100, 0.1),
        (300, 0.98),
        (4000, 0.37),
        (1e9, 3e-9),
        (1e9, 2e-8),
        (3e9, 0.6),
    ],
)
@pytest.mark.parametrize("how", ["binomial", "binomial block"])
def test_binomial(how, trials, chance):
    assert fits(sample(how, trials, chance), stats.binom(int(trials), chance))


@pytest.mark.parametrize("trials", [1, 2, 7, 64, 101, 272, 1359, 4095, 4096])
def test_tabled_binomials(trials):
    assert fits(sample("tabled", trials, draws.HALVES), stats.binom(trials, 0.5))
    for propensity in (0.004, 0.97):
        assert fits(sample("tabled", trials, draws.LEAVERS, propensity=propensity), stats.binom(trials, propensity))
    survivors = sample("tabled", trials, draws.SURVIVORS, capacity=100)
    assert fits(survivors, stats.binom(trials, 100 / trials)) if trials > 100 else (survivors == trials).all()


@pytest.mark.parametrize("shape", [0.2, 1, 15, 1e6])
def test_gamma(shape):
    assert fits(sample("gamma", shape), stats.gamma(shape, scale=1 / shape))


def test_certain_outcomes():
    assert not sample("poissons", 0, count=200_000).any()
    assert not sample("tabled", 50, draws.LEAVERS, count=200_000, propensity=0).any()
    assert (sample("tabled", 50, draws.LEAVERS, count=200_000, propensity=1) == 50).all()


@pytest.mark.parametrize(("trials", "chance"), [(alias.POISSON, 70.0), (1100, 0.27)])
def test_a_table_and_its_remainder_make_up_the_whole_distribution(trials, chance):
    """The remainder is too rare to test by waiting for it, so it is drawn on its own."""
    tables = np.zeros((draws.FAMILIES, alias.FAMILY_SIZE), dtype=np.uint32)
    drawn = sample("remainder", trials, chance, count=60_000, tables=tables).astype(int)
    offset, header = tables[0, 2:4].astype(int)
    lowest, slots = header >> 10, (header & 1023) + 1
    entries = tables[0, offset : offset + slots].astype(np.int64)
    kept = (entries >> 10) / 2**22
    tabled = (kept + np.bincount(entries & 1023, 1 - kept, minlength=slots)) / slots
    counts = np.arange(1500)
    rest = (stats.poisson(chance) if trials < 0 else stats.binom(trials, chance)).pmf(counts)
    rest[lowest : lowest + slots - 1] -= tabled[:-1]
    assert rest.min() >= 0
    assert rest.sum() == pytest.approx(tabled[-1], abs=1e-11)
    assert fits(drawn, stats.rv_discrete(values=(counts, rest / rest.sum())))


def test_draws_do_not_depend_on_which_tables_exist():
    tables = np.zeros((draws.FAMILIES, alias.FAMILY_SIZE), dtype=np.uint32)
    first = sample("poissons", 33.3, count=10_000, tables=tables)
    assert (sample("poissons", 33.3, count=10_000, tables=tables) == first).all()
