"""The chance of a closed patch's offspring given its parents (as in Melbourne and Hastings 2008), and of a release.

The first sums over the number of females. Given that, unequal mothers or unequal patches each make the count negative
binomial. With both, the patch's own fecundity is integrated out by quadrature around its likeliest value.
"""

from functools import lru_cache

import numpy as np
from scipy.special import gammaln, xlog1py, xlogy

from abm.arrays import Floats
from abm.errors import InputError
from abm.rules import life_cycle
from abm.scenario import Scenario
from abm.scenario.setting import Environment

_NODES, _WEIGHTS = np.polynomial.hermite_e.hermegauss(11)
_DEVIATIONS = 7  # of the number of females, beyond which only a model with no other noise looks
_MOST_TERMS = 2000  # for one patch


def uncovered(scenario: Scenario) -> str:
    """A key that the likelihood of closed patches has no place for, if there is one. Dispersal has no part in them."""
    used = {
        "competition": scenario.model.competes,
        "factor": scenario.factor,
        "types": scenario.focal.typed,
        "competitor": scenario.competitor,
        "ages": scenario.ages,
        "trait": scenario.trait,
        "environment": scenario.environment != Environment(),
        "protocol": scenario.harvest,
        "census": scenario.census,
        "dispersal.mortality": any(scenario.focal.classes.mortalities),
        "growth.noise 'binomial'": scenario.focal.binomial,
        "patch": scenario.patch,
    }
    return next((key for key, value in used.items() if value), "")


def check_closed(scenario: Scenario) -> None:
    if key := uncovered(scenario):
        raise InputError(
            f"{key} has no place in the likelihood of pairs, which covers [growth] and [sexes]. Remove it."
        )
    if not scenario.agents and scenario.engine in ("pde", "ode"):
        raise InputError("it runs in continuous time, but a pair is one generation. Use another scenario.")


def expected_offspring(scenario: Scenario, parents: Floats) -> Floats:
    scale, (counts, places) = scenario.landscape.scale, np.unique(parents, return_inverse=True)
    return np.array([scenario.focal.offspring(count / scale) * scale for count in counts.tolist()])[places]


def log_chances(scenario: Scenario, parents: Floats, young: Floats) -> Floats:
    focal, mean = scenario.focal, expected_offspring(scenario, parents)
    if not (share := focal.female_share):
        return _given_breeders(young, mean, parents, focal.mother_shape, focal.patch_shape)
    smooth = bool(focal.mother_shape or focal.patch_shape)
    row, starts, females, logs = _females(parents.astype(float).tobytes(), share, smooth)
    count = parents[row]
    mean = mean[row] * females / (share * count)
    if focal.mate_half is not None:
        mean *= _mated(count - females, focal.mate_half)
    logs = logs + _given_breeders(young[row], mean, females, focal.mother_shape, focal.patch_shape)
    top = np.maximum(np.maximum.reduceat(logs, starts), -1e300)
    return top + np.log(np.add.reduceat(np.exp(logs - top[row]), starts))


def _mated(males: Floats, half: float) -> Floats:
    counts, places = np.unique(males, return_inverse=True)
    return np.array([life_cycle.mating_chance(one, half) for one in counts.tolist()])[places].reshape(males.shape)


@lru_cache(16)
def _females(packed: bytes, share: float, smooth: bool) -> tuple[np.ndarray, np.ndarray, Floats, Floats]:
    """Each term's row, each row's first term, and each term's number of females with its log chance.

    A term may stand for several neighbouring numbers. A fit asks for the same `packed` parents thousands of times.
    """
    parents = np.frombuffer(packed)
    deviation = np.sqrt(parents * share * (1 - share))
    reach = _DEVIATIONS * deviation + 5 if smooth else np.maximum(30 * deviation, 100)
    low, high = np.maximum(np.floor(parents * share - reach), 0), np.minimum(np.ceil(parents * share + reach), parents)
    strides = np.maximum(
        np.floor(deviation / 2) * (low > 0) * (high < parents) if smooth else np.ceil((high - low) / _MOST_TERMS), 1
    )
    sizes = ((high - low) // strides + 1).astype(int)
    row = np.repeat(np.arange(len(parents)), sizes)
    starts, count = np.cumsum(sizes) - sizes, parents[row]
    females = low[row] + (np.arange(len(row)) - starts[row]) * strides[row]
    ways = gammaln(count + 1) - gammaln(females + 1) - gammaln(count - females + 1) + np.log(strides[row])
    return row, starts, females, ways + xlogy(females, share) + xlog1py(count - females, -share)


def _given_breeders(young: Floats, mean: Floats, breeders: Floats, each: float | None, patch: float | None) -> Floats:
    """`each` and `patch` are the shapes of the mothers' and the patch's gamma distributions."""
    barren, mean = ~(mean > 0), np.where(mean > 0, mean, 1.0)
    if not (each or patch):
        logs = xlogy(young, mean) - mean - gammaln(young + 1)
    else:
        size = each * np.maximum(breeders, 1) if each else np.full(len(young), patch)
        logs = gammaln(young + size) - gammaln(size) - gammaln(young + 1)
        odds = np.log(mean / size)
        logs += (
            _over_patches(young, size, odds, patch)
            if each and patch
            else young * odds - (young + size) * np.logaddexp(0, odds)
        )
    return np.where(barren, np.where(young == 0, 0.0, -np.inf), logs)


def _over_patches(young: Floats, size: Floats, odds: Floats, shape: float) -> Floats:
    """The integral over u, the log of the patch's fecundity. The integrand's one top is a quadratic's root."""
    ratio = np.exp(odds)
    linear = shape + ratio * (size - shape)
    top = 2 * (young + shape) / (linear + np.sqrt(linear**2 + 4 * shape * ratio * (young + shape)))
    width = 1 / np.sqrt(shape * top + (young + size) * ratio * top / (1 + ratio * top) ** 2)
    u = np.log(top) + width * _NODES[:, None]
    fecundity = np.exp(u)
    logs = (young + shape) * u - (young + size) * np.log1p(ratio * fecundity) - shape * fecundity
    logs += (_NODES**2 / 2 + np.log(_WEIGHTS))[:, None]
    peak = logs.max(axis=0)
    integral = peak + np.log(np.exp(logs - peak).sum(axis=0) * width)
    return integral + young * odds + shape * np.log(shape) - gammaln(shape)


def draw_offspring(scenario: Scenario, parents: Floats, times: int, generator: np.random.Generator) -> Floats:
    """`[time, patch]`, from the same distribution."""
    focal, mean, breeders = scenario.focal, expected_offspring(scenario, parents), np.tile(parents, (times, 1))
    if focal.female_share:
        breeders = generator.binomial(breeders.astype(np.int64), focal.female_share).astype(float)
        mean = mean / focal.female_share
        if focal.mate_half is not None:
            mean = mean * _mated(parents - breeders, focal.mate_half)
    if focal.mother_shape:
        breeders = generator.gamma(focal.mother_shape * breeders) / focal.mother_shape
    if focal.patch_shape:
        breeders = breeders * generator.gamma(focal.patch_shape, 1 / focal.patch_shape, breeders.shape)
    return generator.poisson(np.minimum(mean * breeders / parents, 1e15)).astype(float)


def moves_alike(scenario: Scenario) -> bool:
    """Whether all in a release have the same chances, and are counted."""
    varied = scenario.factors_of("kernel") or scenario.factors_of("propensity") or scenario.environment != Environment()
    return (
        not (varied or scenario.model.size > 1 or scenario.trait or scenario.census or scenario.patch)
        and scenario.whole
    )


def log_chances_of_moves(counts: Floats, chances: Floats, concentration: float | None) -> Floats:
    """Of each release's `counts[release, place]`: multinomial, or for moves in clumps Dirichlet-multinomial."""
    chances, totals = np.maximum(chances, 1e-300), counts.sum(axis=1)
    ways = gammaln(totals + 1) - gammaln(counts + 1).sum(axis=1)
    if not concentration:
        return ways + xlogy(counts, chances).sum(axis=1)
    places = (gammaln(counts + concentration * chances) - gammaln(concentration * chances)).sum(axis=1)
    return ways + places + gammaln(concentration) - gammaln(totals + concentration)
