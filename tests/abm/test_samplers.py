"""Each sampler against SciPy's distribution, from its body out to chances of a few in a million."""

import numpy as np
import pytest
from scipy import stats

from abm import Scenario
from abm.arrays import Floats
from abm.fast.by_count import DrawsByCount, halves
from abm.fast.chance import alias, generator
from abm.fast.chance.alias import new_tables
from abm.fast.chance.laws import POISSON
from abm.fast.chance.poisson import PoissonDraws
from abm.fast.records import Record, method
from abm.fast.shortcuts.tabled import Leavers, Survivors
from abm.fast.world import World, new_world
from abm.rules import responses
from abm.rules.formula import Formula
from abm.rules.native import pack

DRAWS = 3_000_000
TAILS = np.array([4e-6, 3e-5, 3e-4, 3e-3, 0.02])
ANY = Scenario.from_dict(
    {"generations": 1, "start": {"kind": "source"}, "growth": {"kind": "linear", "rate": 1}}, {"landscape.capacity": 1}
)


class Sampler(Record):
    """Each method turns `out`, which holds a distribution's first parameter, into draws."""

    world: World
    out: Floats
    second: Floats

    @method
    def seed(self) -> None:
        generator.seed(self.world.rng, np.uint64(7), np.uint64(11), 3)

    @method
    def poissons(self, draws: PoissonDraws) -> None:
        draws.replace(self.world.rng, self.out)

    @method
    def tabled(self, draws: DrawsByCount) -> None:
        draws.draw(self.world, self.out, self.out)

    @method
    def poisson_block(self) -> None:
        for begin in range(0, len(self.out), generator.BLOCK):
            block = self.out[begin : begin + generator.BLOCK]
            self.world.rng.block(True, block, block, block)

    @method
    def binomial_block(self) -> None:
        for begin in range(0, len(self.out), generator.BLOCK):
            block = self.out[begin : begin + generator.BLOCK]
            self.world.rng.block(False, block, self.second[generator.BLOCK :], block)

    @method
    def poisson(self) -> None:
        for i in range(len(self.out)):
            self.out[i] = self.world.rng.count(POISSON, self.out[i])

    @method
    def singly(self, draws: DrawsByCount) -> None:
        for i in range(len(self.out)):
            draws.draw(self.world, self.out[i : i + 1], self.out[i : i + 1])

    @method
    def directly(self, draws: DrawsByCount) -> None:
        draws.draw_directly(self.world, self.out, self.out)

    @method
    def binomial(self) -> None:
        for i in range(len(self.out)):
            self.out[i] = self.world.rng.binomial(self.out[i], self.second[-1])

    @method
    def gamma(self) -> None:
        for i in range(len(self.out)):
            self.out[i] = self.world.rng.gamma(self.out[i])

    @method
    def word(self) -> None:
        for i in range(len(self.out)):
            self.out[i] = generator.next_word(self.world.rng) >> np.uint64(11)

    @method
    def remainder(self, tables: alias.AliasTables) -> None:
        alias.build(tables.words, 0, self.second[0], self.second[-1])
        for i in range(len(self.out)):
            self.out[i] = alias.draw_remainder(self.world.rng, tables.words, 0, self.second[0], self.second[-1])


def seeded(first=0.0, second=0.0, count=0):
    both = np.repeat([float(first), float(second)], generator.BLOCK)
    sampler = Sampler(world=new_world(ANY, 0, 1), out=np.full(count, float(first)), second=both)
    sampler.seed()
    return sampler


def sample(how, first, second=0.0, count=DRAWS, using=None):
    if how == "poissons":
        using = using or PoissonDraws(wholes=new_tables(), fractions=new_tables())
    sampler = seeded(first, second, count)
    getattr(sampler, how.replace(" ", "_"))(*[using] * (using is not None))
    return sampler.out


def leavers(propensity):
    response = pack(Formula(responses.constant, (float(propensity),)))
    return Leavers(tables=new_tables(), response=response, scale=1.0, propensity=1.0)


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

    state, expected = [int(word) for word in seeded().world.rng.state], []
    for _ in range(50):
        expected.append(((turn_left((state[0] + state[3]) % 2**64, 23) + state[0]) % 2**64) >> 11)
        shifted = (state[1] << 17) % 2**64
        for target, source in ((2, 0), (3, 1), (1, 2), (0, 3)):
            state[target] ^= state[source]
        state[2], state[3] = state[2] ^ shifted, turn_left(state[3], 45)
    assert sample("word", 0, count=50).tolist() == expected


@pytest.mark.parametrize("how", ["poisson block", "poissons", "poisson"])
@pytest.mark.parametrize(
    "mean", [0.003, 0.0077, 0.7, 2.718, 4.99, 5.01, 9.99, 10, 57.3, 1359.14, 4095.999, 4096, 1e5, 2.7e9]
)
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


@pytest.mark.parametrize("how", ["singly", "directly"])
@pytest.mark.parametrize(("trials", "chance"), [(1, 0.3), (19, 0.6), (21, 0.5), (300, 0.01), (300, 0.7), (5000, 0.999)])
def test_the_draws_of_short_rows(how, trials, chance):
    assert fits(sample(how, trials, using=leavers(chance)), stats.binom(trials, chance))


@pytest.mark.parametrize("trials", [1, 2, 7, 64, 101, 272, 1359, 4095, 4096])
def test_tabled_binomials(trials):
    assert fits(sample("tabled", trials, using=halves()), stats.binom(trials, 0.5))
    for propensity in (0.004, 0.97):
        assert fits(sample("tabled", trials, using=leavers(propensity)), stats.binom(trials, propensity))
    survivors = sample("tabled", trials, using=Survivors(tables=new_tables(), capacity=100.0))
    assert fits(survivors, stats.binom(trials, 100 / trials)) if trials > 100 else (survivors == trials).all()


@pytest.mark.parametrize("shape", [0.2, 1, 15, 1e6])
def test_gamma(shape):
    assert fits(sample("gamma", shape), stats.gamma(shape, scale=1 / shape))


def test_certain_outcomes():
    assert not sample("poissons", 0, count=200_000).any()
    assert not sample("tabled", 50, count=200_000, using=leavers(0)).any()
    assert (sample("tabled", 50, count=200_000, using=leavers(1)) == 50).all()


@pytest.mark.parametrize(("trials", "chance"), [(POISSON, 70.0), (1100, 0.27)])
def test_a_table_and_its_remainder_make_up_the_whole_distribution(trials, chance):
    """The remainder is too rare to test by waiting for it, so it is drawn on its own."""
    tables = new_tables()
    drawn = sample("remainder", trials, chance, count=60_000, using=tables).astype(int)
    offset, header = tables.words[2:4].astype(int)
    lowest, slots = header >> 10, (header & 1023) + 1
    entries = tables.words[offset : offset + slots].astype(np.int64)
    kept = (entries >> 10) / 2**22
    tabled = (kept + np.bincount(entries & 1023, 1 - kept, minlength=slots)) / slots
    counts = np.arange(1500)
    rest = (stats.poisson(chance) if trials < 0 else stats.binom(trials, chance)).pmf(counts)
    rest[lowest : lowest + slots - 1] -= tabled[:-1]
    assert rest.min() >= 0
    assert rest.sum() == pytest.approx(tabled[-1], abs=1e-11)
    assert fits(drawn, stats.rv_discrete(values=(counts, rest / rest.sum())))


def test_draws_do_not_depend_on_which_tables_exist():
    draws = PoissonDraws(wholes=new_tables(), fractions=new_tables())
    first = sample("poissons", 33.3, count=10_000, using=draws)
    assert (sample("poissons", 33.3, count=10_000, using=draws) == first).all()
