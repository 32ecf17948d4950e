"""Every formula, applied to one sweep point. It is quick to import."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from abm.scenario import Scenario
from analysis.meanfield.theory.linear import growth_per_head, linear_spread, sparse_growth
from analysis.meanfield.theory.moments import lost_over_the_sides
from analysis.meanfield.theory.plateau import locked_at_half
from analysis.meanfield.theory.prediction import Prediction, not_applicable
from analysis.meanfield.theory.reaction_diffusion import reaction_diffusion
from analysis.meanfield.theory.resident import is_linearly_determined, meets_resident, resident_range
from analysis.meanfield.theory.shift import fastest_shift
from analysis.meanfield.theory.sorting import sorted_front, step_speed

_DENSITIES = np.concatenate([np.geomspace(1e-5, 0.02, 10), np.linspace(0.04, 2, 50)]).tolist()  # shares of capacity
_FINE_DENSITIES = np.concatenate([np.geomspace(1e-6, 0.02, 200), np.linspace(0.02, 2, 1000)]).tolist()


class ClosedForm(NamedTuple):
    label: str
    source: str
    predict: Callable[[Scenario], Prediction]


def linear_prediction(scenario: Scenario) -> Prediction:
    """The linear speed is exact where no density grows or moves better than the lowest, and else a lower bound."""
    spread = linear_spread(scenario)
    if not spread.applies:
        return not_applicable(spread.reason)
    if why := better_when_dense(scenario):
        found = Prediction("lower bound", f"{why}, so the front may be pushed faster.")
    elif meets_resident(scenario) and not is_linearly_determined(scenario, spread.decay):
        found = Prediction(
            "lower bound", "The front may push the competitor back, and so go faster (Lewis, Li and Weinberger 2002)."
        )
    else:
        found = Prediction("exact", "The front is pulled. It nears this speed slowly.")
    if found.standing == "exact" and scenario.focal.growth == "custom":
        checked = f"Your function shows no Allee effect at {len(_FINE_DENSITIES):,} densities up to twice the capacity."
        found = found._replace(note=f"{found.note} {checked}")
    if meets_resident(scenario):
        found = _into_resident(scenario, found)
    if any(one.passing for one in scenario.factors):
        found = found._replace(note=f"{found.note} This holds once the schedules have reached their last values.")
    if lost := lost_over_the_sides(scenario):
        found = found._replace(note=f"{found.note} The absorbing sides take {lost:.2%} of the dispersers.")
    # No front runs along the diagonal of a narrow strip for long.
    diagonal = linear_spread(scenario, diagonal=True).speed if scenario.planar and lost < 1e-3 else np.nan
    return found._replace(speed=spread.speed, decay=spread.decay, speed_diagonal=diagonal)


def _into_resident(scenario: Scenario, found: Prediction) -> Prediction:
    first, last = resident_range(scenario)
    note = f"{found.note} This is the speed into the competitor, at its own equilibrium."
    if last < np.inf:
        beyond = f"It starts no further than patch {last}, and a front beyond it may go faster."
        return Prediction("approximation", f"{note} {beyond}")
    if first > -np.inf and scenario.start.two_sided:
        note += " That holds for the right front: the left one ends up in empty habitat."
    return found._replace(note=note)


def shift_prediction(scenario: Scenario) -> Prediction:
    found = fastest_shift(scenario)
    if found.applies and (why := better_when_dense(scenario)):
        return found._replace(standing="lower bound", note=f"{found.note} {why}, so a dense one may survive more.")
    return found


def better_when_dense(scenario: Scenario) -> str:
    """Why a dense population may grow or move better than a sparse one, if it may."""
    if scenario.focal.responds:
        return "Movement depends on density"
    if _has_allee_effect(scenario):
        return "Growth per head is higher at some density than at the lowest"
    if scenario.factors_of("capacity") and scenario.focal.threshold:
        return "A factor on the capacity may give the threshold an Allee effect"
    return ""


def _has_allee_effect(scenario: Scenario) -> bool:
    shares = _FINE_DENSITIES if scenario.focal.growth == "custom" else _DENSITIES
    densities = [share * scenario.capacity for share in shares]
    if (threshold := scenario.focal.threshold) > 0:
        densities.append(threshold)
    best = sparse_growth(scenario) * (1 + 1e-6)
    return any(growth_per_head(scenario, density) > best for density in densities)


FORMULAS = {
    "linear": ClosedForm(
        "linear spreading speed",
        "Wang et al. 2018, Eq. 8, for any kernel; Neubert, Kot and Lewis 2000; Kawasaki and Shigesada 2007; "
        "Neubert and Caswell 2000; Lewis, Li and Weinberger 2002",
        linear_prediction,
    ),
    "reaction-diffusion": ClosedForm("reaction-diffusion", "Haond et al. 2018, Eqs. 2, 8 and 9", reaction_diffusion),
    "step": ClosedForm("step growth", "Shaw et al. 2023, Lemmas 1 and 2", step_speed),
    "step-sorted": ClosedForm("step growth with sorting", "Shaw et al. 2023, Lemmas 3 and 4", sorted_front),
    "plateau": ClosedForm("plateau of 1/2", "Wang et al. 2018, Eqs. 29 and 33–36", locked_at_half),
    "shift": ClosedForm("fastest shift survived", "Zhou and Kot 2011, for any kernel", shift_prediction),
}


def predictions(scenario: Scenario) -> dict[str, Prediction]:
    """What each formula says at this one point, by the formula's name. A sweep is ignored."""
    return {name: formula.predict(scenario) for name, formula in FORMULAS.items()}


def known_speeds(scenario: Scenario) -> dict[str, float]:
    """The fronts' speeds that apply at this one point, by labels for a figure. Mere analogies are left out."""
    found = {formula.label: formula.predict(scenario) for name, formula in FORMULAS.items() if name != "shift"}
    return {label: one.speed for label, one in found.items() if one.applies and one.standing != "analogy"}
