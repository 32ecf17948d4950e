"""The cue: before anyone leaves, a patch's density and the factors set its chance of leaving and its kernel's width."""

from typing import Any

import numpy as np

from abm.compiling import inlined
from abm.fast.factors import Factors, factors_of, product
from abm.fast.records import Formula, method
from abm.fast.stage import Stage
from abm.fast.world import BAD_PROPENSITY, BAD_WIDTH, TOO_WIDE, World, copy, fill
from abm.model import Species
from abm.rules import life_cycle
from abm.rules.native import evaluate, pack
from abm.scenario import Scenario

_cue = inlined(life_cycle.cue)
leaving_chance = inlined(life_cycle.leaving_chance)


class Adults(Stage):
    """Notes the parents before they are replaced, for a cue that mixes them in."""

    species: int
    weight: float

    @property
    def idle(self) -> bool:
        return self.weight == 0

    @method
    def step(self, world: World, low: int, high: int) -> None:
        copy(world.kin[self.species, low:high], world.adults[self.species, low:high])


@inlined
def propensity_at(world: World, response: Formula, density: float) -> float:
    value = evaluate(response, density)
    if np.isnan(value):
        world.trouble = BAD_PROPENSITY
        return 0.0
    return value


class Response(Stage):
    """Of one species, to the cue and the factors."""

    species: int
    response: Formula
    factors: Factors
    adult_weight: float
    competitor_weight: float
    scale: float


@inlined
def _density(stage: Response, world: World, cell: int) -> float:
    own = _cue(world.adults[stage.species, cell], world.kin[stage.species, cell], stage.adult_weight)
    if stage.competitor_weight:
        own += stage.competitor_weight * world.kin[1 - stage.species, cell]
    return own / stage.scale


class Propensity(Response):
    """Fills `world.chances`."""

    constant: bool  # neither density nor a factor changes it
    shifted: bool

    @method
    def step(self, world: World, low: int, high: int) -> None:
        chances, shift = world.chances[low:high], world.shift if self.shifted else 0.0
        if self.constant:
            fill(chances, leaving_chance(evaluate(self.response, 0.0), shift, 1.0))
            return
        factors = product(self.factors, world, low, world.multipliers[low:high])
        for i in range(len(chances)):
            response = propensity_at(world, self.response, _density(self, world, low + i))
            chances[i] = leaving_chance(response, shift, factors[i])


class KernelWidth(Response):
    """Fills `world.widths`."""

    widest: float

    @method
    def step(self, world: World, low: int, high: int) -> None:
        widths, factors = world.widths[low:high], product(self.factors, world, low, world.multipliers[low:high])
        for i in range(len(widths)):
            if world.totals[low + i] > 0:
                width = evaluate(self.response, _density(self, world, low + i)) * factors[i]
                if not width <= self.widest:
                    world.trouble = BAD_WIDTH if np.isnan(width) else TOO_WIDE
                widths[i] = max(width, 0.0)


def before_breeding(species: Species) -> list[Stage]:
    return [Adults(species=species.number, weight=species.adult_weight)] if species.responds else []


def stages(scenario: Scenario, species: Species) -> list[Stage]:
    cue: dict[str, Any] = {"species": species.number, "scale": species.scale, "adult_weight": species.adult_weight}
    cue["competitor_weight"], factors = species.competitor_weight, factors_of(scenario, "propensity", species)
    constant, response = species.propensity.constant and not factors, pack(species.propensity)
    found: list[Stage] = [
        Propensity(response=response, factors=factors, constant=constant, shifted=species.shifted, **cue)
    ]
    if species.kernel.varies:
        factors = factors_of(scenario, "kernel", species)
        found.append(
            KernelWidth(response=pack(species.kernel.width), factors=factors, widest=species.kernel.limit, **cue)
        )
    return found
