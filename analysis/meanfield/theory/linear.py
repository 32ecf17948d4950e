"""The linear spreading speed: that of a front which is pulled by the sparse population at its tip.

A sparse tail exp(−κ·x) grows by the factor exp(g(κ)) in a generation, so it travels at g(κ)/κ. A population that
starts in a bounded range takes the least of these speeds (as in Wang et al. 2018).
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from abm.rules.life_cycle import leaving_chance
from abm.scenario import Scenario
from analysis.meanfield.theory.lines import Line, lines_of
from analysis.meanfield.theory.long_run import LongRun, long_run
from analysis.meanfield.theory.moments import STEEPEST, Moments, kernel_moments
from analysis.meanfield.theory.periodic import on_pattern
from analysis.meanfield.theory.spread import NO_GROWTH, NO_MOVEMENT, LinearSpread, no_speed, slowest

_SPARSE = 1e-100  # a share of capacity that lies below any threshold
_SHIFTS = 400  # the environment's shifts are averaged over this many, evenly spaced


def linear_spread(scenario: Scenario, *, diagonal: bool = False) -> LinearSpread:
    """The linear spreading speed of the scenario's mean field, or the reason why it has none.

    It is that of continuous space for the engines `ide` and `pde`, and that of patches for the others. In two
    dimensions it is along an axis, or else along the `diagonal`. The order of growth and dispersal has no effect.
    """
    growth = sparse_growth(scenario)
    if growth == math.inf:
        return no_speed("Growth per head has no bound at low density, so the front has no linear speed.")
    if scenario.environment.rate_spread:
        return no_speed("The growth rate differs between patches, and no formula gives the speed among them.")
    if scenario.engine in ("pde", "ode"):
        return _in_continuous_time(scenario, growth)
    factors = long_run(scenario)
    if factors.reason:
        return no_speed(factors.reason)
    return _in_generations(scenario, growth * factors.growth, factors, diagonal and scenario.planar)


def growth_per_head(scenario: Scenario, density: float) -> float:
    """f(n)/n, less the females that find no mate."""
    return scenario.focal.offspring(density) / density * scenario.focal.mated_share(density)


def sparse_growth(scenario: Scenario) -> float:
    """The limit of `growth_per_head` as the density goes to 0."""
    # A user's own formula may lose its digits at densities as low as ours can take.
    low, lower, alike = (1e-6, 1e-8, 1e-3) if scenario.focal.growth == "custom" else (1e-50, _SPARSE, 1e-12)
    first, second = (growth_per_head(scenario, n) for n in (low * scenario.capacity, lower * scenario.capacity))
    if abs(second - first) <= alike * abs(first):
        return second
    return math.copysign(math.inf, second) if abs(second) > abs(first) else 0.0


def at_low_density(response: Callable[[float], float], capacity: float) -> float:
    """The limit of a response as its cue goes to 0 from above."""
    value = response(_SPARSE * capacity)
    return value if value >= 1e10 * _SPARSE * response(capacity) else 0.0


def _in_generations(scenario: Scenario, growth: float, factors: LongRun, diagonal: bool) -> LinearSpread:
    kernel, spread = scenario.focal.kernel, scenario.environment.propensity_spread
    if growth * max(scenario.focal.classes.fecundities) <= 1 and not scenario.habitat:
        return NO_GROWTH
    if kernel.kind == "cauchy":
        return no_speed("The Cauchy kernel has a fat tail, so the front accelerates and has no speed.")
    width = at_low_density(scenario.focal.kernel.width, scenario.capacity) * factors.kernel if kernel.key else 1.0
    if width <= 0:
        return NO_MOVEMENT
    response = at_low_density(scenario.focal.propensity, scenario.capacity)
    if diagonal and (scenario.habitat or kernel.kind == "laplace"):
        return no_speed("No formula gives this front's speed along the diagonal.")
    if scenario.habitat:
        return on_pattern(scenario, growth, response * factors.propensity, width)
    moments = kernel_moments(scenario, width, diagonal=diagonal)
    shifts = [spread * ((i + 0.5) / _SHIFTS - 0.5) for i in range(_SHIFTS)] if spread else [0.0]
    leaving = [leaving_chance(response, shift, factors.propensity) for shift in shifts]
    if lines := lines_of(scenario):
        spreads = [_one_line(growth, leaving, line, moments) for line in lines]
        return max(spreads, key=lambda one: one.speed if one.applies else -math.inf)
    if spread:
        return no_speed("Types mutate while the propensity varies in time, and no formula covers both.")
    return _with_mutation(scenario, growth, leaving[0], moments)


def _one_line(growth: float, leaving: Sequence[float], line: Line, moments: Moments) -> LinearSpread:
    """g(κ) = ln(growth·(staying + arriving·M(κ))), averaged over the environment's chances of `leaving`."""
    if (growth := growth * line.births) <= 1:
        return NO_GROWTH
    fates = [(growth * (1 - chance * line.leaves), growth * chance * line.arrives) for chance in leaving]
    if not line.arrives * max(leaving):
        return NO_MOVEMENT

    def log_growth(decay: float) -> float:
        log_moment = moments.log(decay)
        fading = math.exp(-log_moment)
        total = 0.0
        for staying, arriving in fates:
            total += log_moment + math.log(staying * fading + arriving) if arriving else _log(staying)
        return total / len(fates)

    edge = sum(_log(arriving * moments.reach_chance) for _, arriving in fates)
    return _on_kernel(log_growth, moments, sharp=edge >= 0)


def _with_mutation(scenario: Scenario, growth: float, leaving: float, moments: Moments) -> LinearSpread:
    """g(κ) is the logarithm of the largest eigenvalue of dispersal times inheritance."""
    leaves, births = (
        leaving * np.array(scenario.focal.classes.propensities),
        np.array(scenario.focal.classes.fecundities),
    )
    staying, arriving = births * (1 - leaves), births * leaves * (1 - np.array(scenario.focal.classes.mortalities))
    if not arriving.any():
        return NO_MOVEMENT

    def largest(weights: np.ndarray) -> float:
        return growth * float(np.linalg.eigvalsh(np.sqrt(np.outer(weights, weights)) * scenario.model.inheritance)[-1])

    def log_growth(decay: float) -> float:
        log_moment = moments.log(decay)
        return log_moment + math.log(largest(staying * math.exp(-log_moment) + arriving))

    return _on_kernel(log_growth, moments, sharp=largest(arriving) * moments.reach_chance >= 1)


def _on_kernel(log_growth: Callable[[float], float], moments: Moments, *, sharp: bool) -> LinearSpread:
    """`sharp` says that those who go the kernel's whole reach replace themselves."""
    if log_growth(0.0) <= 1e-15:
        return no_speed(
            "Deaths on the way outweigh a sparse population's growth, so a front can only be pushed.", needs_push=True
        )
    if not moments.reach:
        return NO_MOVEMENT
    return LinearSpread(moments.reach, math.inf) if sharp else slowest(log_growth, moments.steepest)


def _in_continuous_time(scenario: Scenario, growth: float) -> LinearSpread:
    death, delay, spacing = scenario.focal.death, scenario.focal.delay, scenario.landscape.spacing
    if scenario.seasons and (scenario.seasons.diffusion or scenario.seasons.death):
        return no_speed("The rates vary in space and time, and no formula gives the speed among them.")
    if growth <= death:
        return NO_GROWTH
    diffusion = at_low_density(scenario.focal.diffusion, scenario.capacity)
    if diffusion <= 0:
        return NO_MOVEMENT
    if scenario.engine == "pde" and not delay:
        return LinearSpread(2 * math.sqrt((growth - death) * diffusion), math.sqrt((growth - death) / diffusion))

    def log_growth(decay: float) -> float:
        curvature = decay**2 if scenario.engine == "pde" else (2 * math.sinh(decay * spacing / 2) / spacing) ** 2
        instant = diffusion * curvature - death
        if not delay:
            return instant + growth
        from scipy.special import wrightomega

        # The root of g = instant + growth·exp(−g·delay).
        return instant + float(wrightomega(math.log(growth * delay) - instant * delay)) / delay

    steepest = 10 * math.sqrt(growth / diffusion)
    return slowest(log_growth, steepest if scenario.engine == "pde" else min(steepest, STEEPEST / spacing))


def _log(value: float) -> float:
    return math.log(value) if value > 0 else -math.inf
