"""The plateau on which a front is locked at one patch in two generations (Wang et al. 2018, Eqs. 29 and 33–36).

The locked front is at capacity behind its edge, and falls ahead of it by a factor l = exp(−λ/2) in each half
patch. Such a tail keeps pace at the propensity m(l) = 2l·(1 − r·l) / [r·(1 − l²)²], so each bound on l is one on m.
The paper's solved forms, Eqs. 37 and 38, disagree with simulation, and are not used.
"""

import math

import numpy as np

from abm.errors import InputError
from abm.scenario import Scenario
from analysis.meanfield.theory.prediction import Prediction, first_unmet, not_applicable, plain_life_cycle


def half_plateau(rate: float, threshold: float) -> tuple[float, float]:
    """The least and greatest propensity with v = 1/2 under piecewise growth. Both are NaN where there is none.

    `threshold` is a share of capacity.
    """
    if not (rate >= 0 and threshold >= 0):
        raise InputError(f"rate and threshold must be at least 0, not {rate:g} and {threshold:g}.")
    jump = rate * threshold
    if not 0 < jump < 1 or threshold >= 1:
        return math.nan, math.nan
    # Eq. 35: the next patch passes the threshold in the second generation.
    least = _first_root(jump - 1, jump - 1, 1 + rate - jump, -jump)
    greatest = min(
        jump,  # Eq. 34: it does not do so in the first.
        _first_root(-2 * rate, 3, -2 * rate, 1),  # Eq. 31: m(l) peaks, and beyond it the front is pulled.
        _first_root(jump, -1, rate - jump),  # Eq. 33, with the arrivals from ahead: the last full patch stays full.
    )
    if least >= greatest:
        return math.nan, math.nan
    low, high = (2 * fall * (1 - rate * fall) / (rate * (1 - fall**2) ** 2) for fall in (least, greatest))
    return (low, min(high, 1.0)) if low < 1 else (math.nan, math.nan)


def _first_root(*coefficients: float) -> float:
    """The least root between 0 and 1 of a polynomial, or else 1."""
    return min((float(root.real) for root in np.roots(coefficients) if not root.imag and root.real > 0), default=1.0)


def locked_at_half(scenario: Scenario) -> Prediction:
    """The plateau's bounds on `dispersal.propensity`, and its speed if the scenario lies between them."""
    focal, environment = scenario.focal, scenario.environment
    rate, threshold = focal.rate, focal.threshold / scenario.capacity
    if reason := first_unmet(
        {
            "piecewise growth": focal.growth == "piecewise",
            "steps to the neighbours on a row of patches": focal.kernel.kind == "neighbour" and not scenario.planar,
            "one type, and no deaths on the way": not scenario.focal.typed
            and not any(scenario.focal.classes.mortalities),
            "a constant propensity": scenario.focal.propensity.constant,
            "a constant environment": not environment.propensity_spread and not environment.rate_spread,
            **plain_life_cycle(scenario),
            "an Allee effect: growth.rate × growth.threshold above 0 and below capacity": 0 < rate * threshold < 1,
        }
    ):
        return not_applicable(reason)
    low, high = half_plateau(rate, threshold)
    if math.isnan(low):
        return not_applicable("No propensity gives this locked front, at this growth rate and threshold.")
    if low <= scenario.focal.propensity(0.0) < high:
        found = Prediction("exact", "The propensity lies on the plateau.", scenario.landscape.spacing / 2)
    else:
        found = not_applicable("The propensity lies off the plateau.")
    return found._replace(plateau_low=low, plateau_high=high)
