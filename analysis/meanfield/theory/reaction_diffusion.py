"""Speeds of ∂n/∂t = ∂²[φ(n)·n]/∂x² + f(n), as gathered by Haond et al. 2018."""

import math

from abm.rules import responses
from abm.rules.life_cycle import cue
from abm.scenario import Scenario
from analysis.meanfield.theory.prediction import Prediction, first_unmet, not_applicable, plain_life_cycle


def fisher_speed(*, rate: float, diffusion: float) -> float:
    """2√(rD): logistic growth and constant diffusion (their Eq. 2)."""
    return 2 * math.sqrt(rate * diffusion)


def cubic_speed(*, rate: float, diffusion: float, capacity: float, threshold: float) -> float:
    """√(2rD)·(√K/2 − ρ/√K) for f = r·n·(1 − n/K)·(n − ρ). Below ρ = −K/2 the front is pulled, at 2√(−rρD)."""
    if threshold < -capacity / 2:
        return fisher_speed(rate=-rate * threshold, diffusion=diffusion)
    return math.sqrt(2 * rate * diffusion / capacity) * (capacity / 2 - threshold)


def rescaled_cubic_speed(*, rate: float, diffusion: float, capacity: float, threshold: float) -> float:
    """√(2rD)·(K − 2ρ)/(K − ρ) for the cubic whose largest growth per head is r (their Eq. 8)."""
    classical = 4 * rate * capacity / (capacity - threshold) ** 2
    return cubic_speed(rate=classical, diffusion=diffusion, capacity=capacity, threshold=threshold)


def crowding_speed(*, rate: float, diffusion: float, capacity: float, baseline: float = 0.0) -> float:
    """√(rDK): logistic growth and φ(n) = D·n (their Eq. 9).

    With φ(n) = baseline + D·n it is √r·(DK + baseline)/√(DK), until the baseline exceeds DK and pulls the front.
    """
    crowded = diffusion * capacity
    if crowded <= baseline:
        return fisher_speed(rate=rate, diffusion=baseline)
    return math.sqrt(rate / crowded) * (crowded + baseline)


def reaction_diffusion(scenario: Scenario) -> Prediction:
    """The speed of the scenario's equation, or else of the equation that is most like its patches."""
    if scenario.engine not in ("pde", "ode"):
        return _for_generations(scenario)
    focal, capacity, coefficient = scenario.focal, scenario.capacity, scenario.focal.diffusion(0.0)
    rate, threshold = focal.rate, focal.threshold
    crowding = focal.responds
    if reason := first_unmet(
        {
            "logistic or cubic growth": focal.growth == "logistic" or focal.growth.startswith("cubic"),
            "rates that are the same at all places and times, so no [seasons]": scenario.seasons is None,
            "growth.rate above 0, and growth.threshold below capacity": rate > 0 and threshold < capacity,
            "constant diffusion with cubic growth": not crowding or focal.growth == "logistic",
        }
    ):
        return not_applicable(reason)
    if crowding:
        linear = focal.diffusion.function is responses.linear
        baseline, slope = focal.diffusion.arguments if linear else (0.0, 0.0)
        if not linear or baseline < 0 or baseline + 2 * slope * capacity < 0:
            return not_applicable("It needs diffusion that is constant, or linear in density and spreads a crowd out.")
        speed = crowding_speed(rate=rate, diffusion=slope, capacity=capacity, baseline=baseline)
        note = "Logistic growth, with diffusion that is linear in density."
    elif focal.growth == "logistic":
        speed, note = fisher_speed(rate=rate, diffusion=coefficient), "Logistic growth: 2√(rD)."
    else:
        formula = rescaled_cubic_speed if focal.growth == "cubic-rescaled" else cubic_speed
        rate /= capacity if focal.growth == "cubic-relative" else 1
        speed = formula(rate=rate, diffusion=coefficient, capacity=capacity, threshold=threshold)
        note = "Cubic growth." if speed >= 0 else "Cubic growth, with a threshold above K/2: the range retreats."
    if scenario.engine == "pde":
        return Prediction("exact", note, speed)
    return Prediction("analogy", "The speed in continuous space. Patches change it, and can pin the front.", speed)


def _for_generations(scenario: Scenario) -> Prediction:
    """Haond's three agent models, with r = ln R and D = p·spacing²/2. The paper fits D to the agents instead."""
    focal, capacity = scenario.focal, scenario.capacity
    offspring, propensity = focal.rate, focal.propensity
    threshold = focal.threshold if focal.growth == "allee-ramp" else 0.0
    crowding = not propensity.constant
    if reason := first_unmet(
        {
            'engine = "pde", or Haond\'s agents: linear or allee-ramp growth, with binomial competition': (
                focal.growth in ("linear", "allee-ramp") and scenario.model.competes
            ),
            "steps to the neighbours on a row of patches": focal.kernel.kind == "neighbour" and not scenario.planar,
            "one type, and no deaths on the way": not scenario.focal.typed
            and not any(scenario.focal.classes.mortalities),
            "growth.rate above 1, and growth.threshold below capacity": offspring > 1 and threshold < capacity,
            "a constant propensity, or a saturating one with no Allee threshold": (
                not crowding or (propensity.function is responses.saturating and not threshold)
            ),
            **plain_life_cycle(scenario),
        }
    ):
        return not_applicable(reason)
    rate, step = math.log(offspring), scenario.landscape.spacing**2 / 2
    if crowding:
        dispersers = offspring if scenario.model.grows_first else 1.0
        slope = cue(1.0, dispersers, focal.adult_weight) / propensity.arguments[0]
        speed = crowding_speed(rate=rate, diffusion=slope * step, capacity=capacity)
    elif threshold:
        speed = rescaled_cubic_speed(
            rate=rate, diffusion=propensity(0.0) * step, capacity=capacity, threshold=threshold
        )
    else:
        speed = fisher_speed(rate=rate, diffusion=propensity(0.0) * step)
    formula = "√(rDK)" if crowding else "√(2rD)·(K − 2ρ)/(K − ρ)" if threshold else "2√(rD)"
    note = f"{formula}, with r = ln(growth.rate) and D from the chance of leaving. It shows the trend, not the value."
    return Prediction("analogy", note, speed)
