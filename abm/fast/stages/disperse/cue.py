"""The cue: before anyone leaves, a patch's density and the factors set its chance of leaving and its kernel's width."""

import numpy as np

from abm.compiling import inlined
from abm.fast.factors import Factors, factors_of, product
from abm.fast.records import Formula, method
from abm.fast.stage import Stage
from abm.fast.world import BAD_PROPENSITY, BAD_WIDTH, TOO_WIDE, World, copy, fill
from abm.rules import life_cycle
from abm.rules.native import evaluate, pack
from abm.scenario import Scenario

_cue = inlined(life_cycle.cue)
leaving_chance = inlined(life_cycle.leaving_chance)


class Adults(Stage):
    """Notes the parents before they are replaced, for a cue that mixes them in."""

    weight: float

    @property
    def idle(self) -> bool:
        return self.weight == 0

    @method
    def step(self, world: World, low: int, high: int) -> None:
        copy(world.totals[low:high], world.adults[low:high])


@inlined
def propensity_at(world: World, response: Formula, density: float) -> float:
    value = evaluate(response, density)
    if np.isnan(value):
        world.trouble = BAD_PROPENSITY
        return 0.0
    return value


class Propensity(Stage):
    """Fills `world.chances`."""

    response: Formula
    factors: Factors
    constant: bool  # neither density nor a factor changes it
    adult_weight: float
    scale: float

    @method
    def step(self, world: World, low: int, high: int) -> None:
        chances, adults, dispersers = world.chances[low:high], world.adults[low:high], world.totals[low:high]
        if self.constant:
            fill(chances, leaving_chance(evaluate(self.response, 0.0), world.shift, 1.0))
            return
        factors = product(self.factors, world, low, world.multipliers[low:high])
        for i in range(len(chances)):
            density = _cue(adults[i], dispersers[i], self.adult_weight) / self.scale
            chances[i] = leaving_chance(propensity_at(world, self.response, density), world.shift, factors[i])


class KernelWidth(Stage):
    """Fills `world.widths`."""

    response: Formula
    factors: Factors
    widest: float
    adult_weight: float
    scale: float

    @method
    def step(self, world: World, low: int, high: int) -> None:
        widths, adults, dispersers = world.widths[low:high], world.adults[low:high], world.totals[low:high]
        factors = product(self.factors, world, low, world.multipliers[low:high])
        for i in range(len(widths)):
            if dispersers[i] > 0:
                density = _cue(adults[i], dispersers[i], self.adult_weight) / self.scale
                width = evaluate(self.response, density) * factors[i]
                if not width <= self.widest:
                    world.trouble = BAD_WIDTH if np.isnan(width) else TOO_WIDE
                widths[i] = max(width, 0.0)


def before_breeding(scenario: Scenario) -> list[Stage]:
    return [Adults(weight=scenario.focal.adult_weight)] if scenario.focal.responds else []


def stages(scenario: Scenario) -> list[Stage]:
    weight, scale, factors = scenario.focal.adult_weight, scenario.landscape.scale, factors_of(scenario, "propensity")
    constant = scenario.focal.propensity.constant and not factors
    found: list[Stage] = [
        Propensity(
            response=pack(scenario.focal.propensity),
            factors=factors,
            constant=constant,
            adult_weight=weight,
            scale=scale,
        )
    ]
    if scenario.focal.kernel.varies:
        found.append(
            KernelWidth(
                response=pack(scenario.focal.kernel.width),
                factors=factors_of(scenario, "kernel"),
                widest=scenario.focal.kernel.limit,
                adult_weight=weight,
                scale=scale,
            )
        )
    return found
