"""The linear spreading speed: that of a front which is pulled by the sparse population at its tip.

A sparse tail exp(−κ·x) grows by the factor exp(g(κ)) in a generation, so it travels at g(κ)/κ. A population that
starts in a bounded range takes the least of these speeds (as in Wang et al. 2018).
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from abm.arrays import Floats
from abm.rules.life_cycle import leaving_chance
from abm.scenario import Scenario
from analysis.meanfield.theory.lines import Line, lines_of
from analysis.meanfield.theory.long_run import LongRun, long_run
from analysis.meanfield.theory.moments import STEEPEST, Moments, kernel_moments
from analysis.meanfield.theory.periodic import on_pattern
from analysis.meanfield.theory.resident import SPARSE, meets_resident, sparse_invader
from analysis.meanfield.theory.spread import NO_GROWTH, NO_MOVEMENT, LinearSpread, no_speed, slowest

KEEPS_EVOLVING = "The trait keeps evolving, so the front has no settled speed or Df. Run it to see how they change."
_HELD_OFF = no_speed(
    "A sparse population does not grow among the competitor, so it cannot pull a front into that.", needs_push=True
)
_HUGE = 300.0  # the logarithm of a moment that no optimum comes near
_SHIFTS = 400  # the environment's shifts are averaged over this many, evenly spaced


def linear_spread(scenario: Scenario, *, diagonal: bool = False) -> LinearSpread:
    """The linear spreading speed of the scenario's mean field, or the reason why it has none.

    It is that of continuous space for the engines `ide` and `pde`, and that of patches for the others. In two
    dimensions it is along an axis, or else along the `diagonal`. With a competitor, it is the speed into that at its
    own equilibrium.
    """
    if scenario.keeps_evolving:
        return no_speed(KEEPS_EVOLVING)
    if scenario.focal.trait and (scenario.focal.trait.genetic_sd or scenario.focal.trait.environmental_sd):
        return no_speed("Individuals differ in their trait, and no formula here averages over that.")
    invader = sparse_invader(scenario) if meets_resident(scenario) else None
    growth, cue, reason = invader or (sparse_growth(scenario), 0.0, "")
    if reason or growth == math.inf:
        return no_speed(reason or "Growth per head has no bound at low density, so the front has no linear speed.")
    if scenario.environment.rate_spread:
        return no_speed("The growth rate differs between patches, and no formula gives the speed among them.")
    if scenario.engine in ("pde", "ode"):
        return _in_continuous_time(scenario, growth)
    factors = long_run(scenario.alone(0))
    if factors.reason:
        return no_speed(factors.reason)
    spread = _in_generations(scenario.alone(0), growth * factors.growth, cue, factors, diagonal and scenario.planar)
    return _HELD_OFF if invader and spread is NO_GROWTH else spread


def growth_per_head(scenario: Scenario, density: float) -> float:
    """f(n)/n, less the females that find no mate."""
    return scenario.focal.offspring(density) / density * scenario.focal.mated_share(density)


def sparse_growth(scenario: Scenario) -> float:
    """The limit of `growth_per_head` as the density goes to 0."""
    # A user's own formula may lose its digits at densities as low as ours can take.
    low, lower, alike = (1e-6, 1e-8, 1e-3) if scenario.focal.growth == "custom" else (1e-50, SPARSE, 1e-12)
    first, second = (growth_per_head(scenario, n) for n in (low * scenario.capacity, lower * scenario.capacity))
    if abs(second - first) <= alike * abs(first):
        return second
    return math.copysign(math.inf, second) if abs(second) > abs(first) else 0.0


def sparse_increase(scenario: Scenario) -> float:
    """What multiplies a sparse population in a generation: survivors count, and so does a competitor's crowding."""
    invader = sparse_invader(scenario) if meets_resident(scenario) else None
    growth = invader.growth if invader else sparse_growth(scenario)
    return leading_eigenvalue(projection_matrix(scenario, growth)) if scenario.ages and growth < math.inf else growth


def projection_matrix(scenario: Scenario, births: float, survival: float = 1.0) -> Floats:
    """Without movement, at so many `births` a head. A share `survival` of those who would live on does so."""
    model = scenario.model
    return survival * model.survival + births * model.inheritance * scenario.focal.classes.fecundities


def leading_eigenvalue(matrix: Floats) -> float:
    return float(np.abs(np.linalg.eigvals(matrix)).max())


def at_low_density(response: Callable[[float], float], capacity: float) -> float:
    """The limit of a response as its cue goes to 0 from above."""
    value = response(SPARSE * capacity)
    return value if value >= 1e10 * SPARSE * response(capacity) else 0.0


def _in_generations(scenario: Scenario, growth: float, cue: float, factors: LongRun, diagonal: bool) -> LinearSpread:
    """`cue` is what the competitor adds to that of a sparse population."""
    focal, kernel, spread = scenario.focal, scenario.focal.kernel, scenario.environment.propensity_spread
    if focal.ages and (spread or scenario.habitat or not factors.steady_births):
        return no_speed(
            "No formula covers ages together with a habitat, or with births or a propensity that keep changing."
        )
    most = growth * max(focal.classes.fecundities)
    if focal.ages:
        most = leading_eigenvalue(projection_matrix(scenario, growth, factors.survival))
    if most <= 1 and not scenario.habitat:
        return NO_GROWTH
    if kernel.kind == "cauchy":
        return no_speed("The Cauchy kernel has a fat tail, so the front accelerates and has no speed.")
    response, width = (
        one(cue) if cue else at_low_density(one, focal.capacity) for one in (focal.propensity, kernel.width)
    )
    if (width := width * factors.kernel if kernel.key else 1.0) <= 0:
        return NO_MOVEMENT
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
    return _by_matrix(scenario, growth, factors.survival, leaving[0], moments)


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


def _by_matrix(scenario: Scenario, births: float, survival: float, leaving: float, moments: Moments) -> LinearSpread:
    """g(κ) is the logarithm of the projection matrix's largest eigenvalue, with each class's row weighted by its moves.

    That is Neubert and Caswell's (2000) speed. `births` includes the `survival` that factors and the harvest leave.
    """
    model, classes = scenario.model, scenario.focal.classes
    projection = projection_matrix(scenario, births, survival)
    present = np.linalg.matrix_power((projection > 0) | np.eye(model.size, dtype=bool), model.size) @ np.greater(
        classes.shares, 0
    )
    leaves = leaving * np.array(classes.propensities)
    staying, arriving = (1 - leaves) * present, leaves * (1 - np.array(classes.mortalities)) * present

    def largest(weights: Floats) -> float:
        return leading_eigenvalue(weights[:, None] * projection)

    def log_growth(decay: float) -> float:
        log_moment = moments.log(decay)
        return _log(largest(staying + arriving * math.exp(log_moment))) if log_moment < _HUGE else math.inf

    if largest(present * 1.0) <= 1 + 1e-15:
        return NO_GROWTH
    if largest(staying + 1e6 * arriving) <= largest(staying) * (1 + 1e-12):  # Any who move have no descendants.
        return NO_MOVEMENT
    found = _on_kernel(log_growth, moments, sharp=largest(arriving) * moments.reach_chance >= 1)
    if not (
        math.isfinite(moments.reach) and 0.99 * min(moments.steepest, _HUGE / moments.reach) < found.decay < math.inf
    ):
        return found
    # The edge is sharp, and goes less than the kernel's reach, since a life has steps in which nobody moves.
    return LinearSpread((log_growth(found.decay / 2) - log_growth(found.decay / 3)) / (found.decay / 6), math.inf)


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
