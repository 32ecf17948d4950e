"""The patch agent. This file is the model's specification: the compiled engine must agree with it."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import mesa

from abm import limits, trouble
from abm.rules import life_cycle

if TYPE_CHECKING:
    from abm.agents.model import Expansion


class Patch(mesa.Agent):
    """A patch and its local population. Subclass it to change a stage, and draw from `self.model.rng`.

    `counts` holds the individuals of each dispersal type. `x` and `y` count patches from the origin.
    """

    model: Expansion

    def __init__(self, model: Expansion, x: int, y: int = 0) -> None:
        super().__init__(model)
        scenario = model.scenario
        self.x, self.y = x, y
        self.counts: list[float] = [0] * len(scenario.type_propensities)
        self.arrivals: list[float] = [0] * len(self.counts)
        self.adults = 0.0  # the density at the generation's start
        self.offspring = scenario.offspring
        if spread := scenario.environment.rate_spread:
            rate = (scenario.growth.rate or 0) + spread * (model.rng.random() - 0.5)
            self.offspring = scenario.offspring.with_argument("rate", rate)

    @property
    def total(self) -> float:
        """The individuals of all types."""
        return sum(self.counts)

    @property
    def density(self) -> float:
        return self.total / self.model.scenario.landscape.scale

    def expected_offspring(self) -> float:
        """The growth map, in individuals."""
        try:
            mean = self.offspring(self.density) * self.model.scenario.landscape.scale
        except OverflowError:
            mean = math.inf
        except (ArithmeticError, ValueError):
            mean = math.nan
        if not 0 <= mean <= limits.COUNT:
            generation = self.model.generation
            raise trouble.runaway(generation) if mean > 0 else trouble.not_a_number("growth", generation)
        return mean

    def reproduce(self) -> None:
        """The parents die, and leave offspring that inherit their types, or take one anew."""
        model, parents = self.model, self.total
        if not parents:
            return
        growth, rng, mean = model.scenario.growth, model.rng, self.expected_offspring()
        if growth.noise == "binomial":
            young = rng.binomial(model.whole_capacity, min(mean / model.capacity, 1))
        elif growth.shape is not None:
            young = rng.poisson(mean * rng.gamma(growth.shape, 1 / growth.shape))
        else:
            young = rng.poisson(mean)
        redrawn, types = model.scenario.redrawn_share, len(self.counts)
        shares = [life_cycle.offspring_share(count / parents, redrawn, types) for count in self.counts]
        self.counts = model.draw_types(young, shares)

    def disperse(self) -> None:
        """Some leave, and those that survive the way wait among the `arrivals` of the patches where they land."""
        model, scenario = self.model, self.model.scenario
        if not self.total:
            return
        cue = life_cycle.cue(self.adults, self.density, scenario.dispersal.adult_weight)
        chance = life_cycle.leaving_chance(model.respond(scenario.propensity, cue), model.shift)
        for kind, propensity in enumerate(scenario.type_propensities):
            leavers = model.thin(self.counts[kind], propensity * chance)
            self.counts[kind] -= leavers
            survivors = model.thin(leavers, 1 - scenario.type_mortalities[kind])
            for (across, up), count in model.kernel.steps(survivors, cue):
                if (patch := model.destination(self.x + across, self.y + up)) is not None:
                    patch.arrivals[kind] += count

    def settle(self) -> None:
        """The arrivals join those that stayed, once every patch has dispersed."""
        self.counts = [stayed + arrived for stayed, arrived in zip(self.counts, self.arrivals, strict=True)]
        self.arrivals = [0] * len(self.counts)

    def compete(self) -> None:
        """Above capacity, each individual survives with the chance capacity / total."""
        if self.model.scenario.competition.kind == "binomial":
            chance = life_cycle.survival_chance(self.total, self.model.capacity)
            self.counts = [self.model.rng.binomial(int(count), chance) for count in self.counts]

    def restock_source(self) -> None:
        """A source is set back to capacity, with the types in the shares of the start."""
        if self.x == 0:
            self.counts = self.model.draw_types(self.model.whole_capacity, self.model.scenario.type_shares)
