"""What a sparse invader meets in a resident competitor at its equilibrium (Lewis, Li and Weinberger 2002)."""

import math
from typing import NamedTuple

from abm.rules.life_cycle import cue, leaving_chance, survival_chance
from abm.scenario import Scenario
from abm.scenario.factors import Quantity
from abm.scenario.start import end_patches
from analysis.meanfield.theory.moments import kernel_moments

_MOST_GENERATIONS = 5000
SPARSE = 1e-100  # a share of capacity that lies below any threshold


class SparseInvader(NamedTuple):
    """The invader's `growth` per head and the `cue` for its movement, or the `reason` why they are not known."""

    growth: float = math.nan
    cue: float = math.nan
    reason: str = ""


def meets_resident(scenario: Scenario) -> bool:
    """Whether there is a competitor that changes anything for a sparse population."""
    return bool(scenario.competitor_density and (scenario.focal.crowded or scenario.focal.competitor_weight))


def resident_range(scenario: Scenario) -> tuple[float, float]:
    """The first and last patch that a competitor that matters starts in. An end of the landscape counts as none."""
    first, last = scenario.competitor.start.ends if scenario.competitor and meets_resident(scenario) else (None, None)
    low, high = end_patches(scenario)
    return -math.inf if first is None or first == low else first, math.inf if last is None or last == high else last


def sparse_invader(scenario: Scenario) -> SparseInvader | None:
    """None if the resident dies out by itself."""
    focal = scenario.focal
    for name, factor in (scenario.factor or {}).items():
        varies = factor.random or len(factor.cycle) > 1
        if factor.habitat or (varies and (factor.acts_on("competitor") or factor.of == "capacity")):
            return SparseInvader(
                reason=f"factor.{name} keeps the competitor's crowding from being the same everywhere and always."
            )
    if (densities := _equilibrium(scenario.alone(1), scenario.competitor_density)) is None:
        return SparseInvader(reason="The competitor does not settle at an equilibrium, which the formula needs.")
    if densities["breed"] < 1e-9 * scenario.competitor_density:
        return None
    capacity, few = focal.capacity * _lasting(scenario, "capacity"), SPARSE * focal.capacity
    growth = focal.offspring.with_argument("capacity", capacity)
    per_head = focal.births(growth, few, few, few + focal.crowded * densities["breed"]) / few if capacity else 0.0
    per_head *= not focal.mate_half and focal.mated_share(few)
    if scenario.model.competes:
        per_head *= survival_chance(focal.crowded * densities["compete"], capacity)
    return SparseInvader(per_head, focal.competitor_weight * densities["disperse"])


def _lasting(scenario: Scenario, quantity: Quantity) -> float:
    return math.prod(one.cycle[0] for one in scenario.factors_of(quantity).values())


def _equilibrium(alone: Scenario, start: float) -> dict[str, float] | None:
    """A well-mixed population's density as each stage begins. It starts a little off, so that it finds a stable one."""
    species, density, at = alone.focal, 0.999 * start, {"breed": start}
    capacity = species.capacity * _lasting(alone, "capacity")
    growth = species.offspring.with_argument("capacity", capacity)
    births, leaving, survival = (_lasting(alone, quantity) for quantity in ("births", "propensity", "survival"))
    for _ in range(_MOST_GENERATIONS):
        before = density
        for stage in alone.model.stages:
            at[stage] = density
            if stage == "breed":
                density = growth(density) * species.mated_share(density) * births if density and capacity else 0.0
                density = min(density, capacity) if species.binomial else density
            elif stage == "disperse":
                response = species.propensity(cue(at["breed"], density, species.adult_weight))
                density *= 1 - leaving_chance(response, 0.0, leaving) * species.classes.mortalities[0]
            elif stage == "compete" and alone.model.competes:
                density = min(density, capacity)
        density *= min(survival, 1.0) * (1 - alone.harvest)
        if abs(density - before) <= 1e-13 * start:
            return at
    return None


def is_linearly_determined(scenario: Scenario, decay: float) -> bool:
    """Whether the invader surely cannot go faster by pushing the resident back. `decay` is that of its linear tail.

    That is so where it does nothing to the resident, or by those authors' condition for Beverton-Holt growth.
    """
    invader, resident = scenario.model.species
    if not (resident.crowded or resident.competitor_weight):
        return True
    plain = not (
        scenario.factor or scenario.harvest or scenario.model.competes or scenario.environment.propensity_spread
    )
    for one in (invader, resident):
        plain &= one.growth == "beverton-holt" and one.rate > 1 and one.kernel.kind != "cauchy"
        plain &= not (one.threshold or one.mate_half or one.binomial or one.responds or one.classes.mortalities[0])
    if not (plain and math.isfinite(decay)):
        return False
    moved = []
    for one in (invader, resident):
        leaving, moments = one.propensity(0.0), kernel_moments(scenario.alone(one.number), one.kernel.width(0.0))
        if leaving and (decay >= moments.steepest or moments.log(decay) > 700):
            return False
        moved.append(1 + leaving * math.expm1(moments.log(decay)) if leaving else 1.0)
    growth = invader.rate / (1 + (invader.rate - 1) * invader.crowded * resident.capacity / invader.capacity)
    pushing = max(invader.crowded * resident.crowded, 1.0)
    return growth * moved[0] >= (1 + (resident.rate - 1) * pushing) / resident.rate * moved[1]
