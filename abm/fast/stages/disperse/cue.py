"""The cue: before anyone leaves, a patch's density sets its chance of leaving and its kernel's width."""

import numpy as np

from abm.compiling import inlined
from abm.fast.records import Formula, method
from abm.fast.stage import Stage
from abm.fast.world import BAD_PROPENSITY, BAD_WIDTH, World, copy, fill
from abm.rules import life_cycle
from abm.rules.native import evaluate, pack
from abm.scenario import Scenario
from abm.scenario.biology import Response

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
    constant: bool
    adult_weight: float
    scale: float

    @method
    def step(self, world: World, low: int, high: int) -> None:
        chances, adults, dispersers = world.chances[low:high], world.adults[low:high], world.totals[low:high]
        if self.constant:
            fill(chances, leaving_chance(evaluate(self.response, 0.0), world.shift))
            return
        for i in range(len(chances)):
            density = _cue(adults[i], dispersers[i], self.adult_weight) / self.scale
            chances[i] = leaving_chance(propensity_at(world, self.response, density), world.shift)


class KernelWidth(Stage):
    """Fills `world.widths`."""

    response: Formula
    adult_weight: float
    scale: float

    @method
    def step(self, world: World, low: int, high: int) -> None:
        widths, adults, dispersers = world.widths[low:high], world.adults[low:high], world.totals[low:high]
        for i in range(len(widths)):
            widths[i] = evaluate(self.response, _cue(adults[i], dispersers[i], self.adult_weight) / self.scale)
            if not np.isfinite(widths[i]):
                world.trouble = BAD_WIDTH


def adult_weight(scenario: Scenario) -> float:
    """Where dispersal comes first, the adults are the dispersers."""
    return scenario.dispersal.adult_weight if scenario.order == "grow-first" else 0.0


def before_breeding(scenario: Scenario) -> list[Stage]:
    dispersal = scenario.dispersal
    responds = isinstance(dispersal.propensity, Response) or isinstance(dispersal.kernel.width, Response)
    return [Adults(weight=adult_weight(scenario))] if responds else []


def stages(scenario: Scenario) -> list[Stage]:
    weight, scale = adult_weight(scenario), scenario.landscape.scale
    constant = not isinstance(scenario.dispersal.propensity, Response)
    found: list[Stage] = [
        Propensity(response=pack(scenario.propensity), constant=constant, adult_weight=weight, scale=scale)
    ]
    if isinstance(scenario.dispersal.kernel.width, Response):
        found.append(KernelWidth(response=pack(scenario.kernel_width), adult_weight=weight, scale=scale))
    return found
