"""The patch agent. This file is the model's specification: the compiled engine must agree with it."""

from typing import Any

import mesa

from abm import limits, trouble
from abm.agents.draws import Draws
from abm.rules import factors, life_cycle
from abm.rules.formula import value_or_nan
from abm.scenario.own_patch import PatchBase


class Patch(mesa.Agent, PatchBase):
    """A patch and its local population. Subclass it to change a stage, and draw from `self.model.rng`.

    `counts` holds the individuals of each dispersal type. `x` and `y` count patches from the origin. A number in a
    subclass's body is a parameter, which the scenario key `patch.parameters.NAME` sets.
    """

    model: Draws
    cell: Any = None  # in `model.grid`, once that has been asked for

    def __init__(self, model: Draws, x: int, y: int = 0) -> None:
        super().__init__(model)
        scenario = model.scenario
        for name, value in (scenario.patch.parameters or {}).items() if scenario.patch else ():
            setattr(self, name, value)
        self.x, self.y = x, y
        model._place(self)
        self.counts: list[float] = [0] * len(scenario.focal.classes)
        self.arrivals: list[float] = [0] * len(self.counts)
        self.counted: list[float] = []  # the record of the last census, where that is imperfect
        self.adults = 0.0  # the density at the generation's start
        self.offspring = scenario.focal.offspring
        if spread := scenario.environment.rate_spread:
            rate = (scenario.focal.rate) + spread * (model.rng.random() - 0.5)
            self.offspring = scenario.focal.offspring.with_argument("rate", rate)

    @property
    def total(self) -> float:
        """The individuals of all types."""
        return sum(self.counts)

    @property
    def density(self) -> float:
        return self.total / self.model.scenario.landscape.scale

    def expected_offspring(self) -> float:
        """The growth map, in individuals, at this generation's capacity."""
        scenario, offspring = self.model.scenario, self.offspring
        if (room := self.model.factor("capacity", self)) == 0:
            return 0.0
        if room != 1 and "capacity" in offspring.names:
            offspring = offspring.with_argument("capacity", scenario.capacity * room)
        mean = value_or_nan(offspring.function, self.density, *offspring.arguments) * scenario.landscape.scale
        if not 0 <= mean <= limits.COUNT:
            generation = self.model.generation
            raise trouble.runaway(generation) if mean > 0 else trouble.not_a_number("growth", generation)
        return mean

    def breeding_efforts(self) -> list[float]:
        """For each type, how many average individuals its breeders are worth in this generation."""
        species, rng = self.model.scenario.focal, self.model.rng
        breeders, worth = self.counts, 1.0
        if species.female_share:
            breeders = [rng.binomial(int(count), species.female_share) for count in self.counts]
            worth = 1 / species.female_share
            if species.mate_half is not None:
                worth *= life_cycle.mating_chance(self.total - sum(breeders), species.mate_half)
        if shape := species.mother_shape:  # The sum of the breeders' own gamma draws is one gamma draw.
            breeders = [rng.gamma(shape * count) / shape for count in breeders]
        return [
            worth * own * count
            for own, count in zip(self.model.scenario.focal.classes.fecundities, breeders, strict=True)
        ]

    def reproduce(self) -> None:
        """The parents die, and leave offspring that inherit their types, or take one anew."""
        model, species, rng = self.model, self.model.scenario.focal, self.model.rng
        if not self.total:
            return
        mean = self.expected_offspring() * model.factor("births", self)
        efforts = self.breeding_efforts()
        if not (effort := sum(efforts)):
            self.counts = [0] * len(self.counts)
            return
        if (mean := mean * (effort / self.total)) > limits.COUNT:
            raise trouble.runaway(model.generation)
        if species.binomial:
            places = life_cycle.birth_places(model.capacity * model.factor("capacity", self))
            young = rng.binomial(int(places), min(mean / max(places, 1), 1))
        elif species.patch_shape is not None:
            young = rng.poisson(mean * rng.gamma(species.patch_shape, 1 / species.patch_shape))
        else:
            young = rng.poisson(mean)
        redrawn, types = model.scenario.focal.mutation, len(self.counts)
        self.counts = model.draw_types(
            young, [life_cycle.offspring_share(one / effort, redrawn, types) for one in efforts]
        )

    def disperse(self) -> None:
        """Some leave, and those that survive the way wait among the `arrivals` of the patches where they land."""
        model, scenario = self.model, self.model.scenario
        if not self.total:
            return
        cue = life_cycle.cue(self.adults, self.density, scenario.focal.adult_weight)
        response = model.respond(scenario.focal.propensity, cue)
        chance = life_cycle.leaving_chance(response, model.shift, model.factor("propensity", self))
        for kind, propensity in enumerate(scenario.focal.classes.propensities):
            leaving, surviving, concentration = propensity * chance, 1 - scenario.focal.classes.mortalities[kind], None
            if whole := scenario.focal.concentration:
                # One Dirichlet draw over all outcomes, in three parts: stay or leave, die or arrive, and where.
                concentration = whole * leaving * surviving
                surviving = model.clumped([surviving, 1 - surviving], whole * leaving)[0]
                leaving = model.clumped([leaving, 1 - leaving], whole)[0]
            leavers = model.thin(self.counts[kind], leaving)
            self.counts[kind] -= leavers
            survivors = model.thin(leavers, surviving)
            for (across, up), count in model.kernel.steps(survivors, cue, model.factor("kernel", self), concentration):
                if (patch := model.destination(self.x + across, self.y + up)) is not None:
                    patch.arrivals[kind] += count

    def settle(self) -> None:
        """The arrivals join those that stayed, once every patch has dispersed."""
        self.counts = [stayed + arrived for stayed, arrived in zip(self.counts, self.arrivals, strict=True)]
        self.arrivals = [0] * len(self.counts)

    def compete(self) -> None:
        """Above capacity, each individual survives with the chance capacity / total."""
        if self.model.scenario.model.competes:
            chance = life_cycle.survival_chance(self.total, self.model.capacity * self.model.factor("capacity", self))
            self.counts = [self.model.rng.binomial(int(count), chance) for count in self.counts]

    def survive(self) -> None:
        """Each individual lives through the end of the generation with the chance that the factors give."""
        chance = min(self.model.factor("survival", self), 1)
        self.counts = [self.model.rng.binomial(int(count), chance) for count in self.counts]

    def restock_source(self) -> None:
        """A source is set back to capacity, with the types in the shares of the start."""
        if self.x == 0:
            self.counts = self.model.draw_types(self.model.whole_capacity, self.model.scenario.focal.classes.shares)

    def be_counted(self) -> None:
        """Each individual may be missed, and the patch's record is off by a lognormal factor."""
        census, rng = self.model.scenario.census, self.model.census_rng
        assert census is not None
        found = self.counts if census.detection == 1 else [rng.binomial(int(n), census.detection) for n in self.counts]
        error = factors.lognormal(rng.standard_normal(), census.error)
        self.counted = [count * error for count in found]

    def handle(self) -> None:
        """The experimenter removes a share of the patch, whatever their types, and may draw the types anew."""
        scenario, share = self.model.scenario, self.model.scenario.harvest
        if scenario.whole_at_census:
            removed = self.model.pick(self.counts, int(life_cycle.harvested(self.total, share)))
        else:
            removed = [share * count for count in self.counts]
        self.counts = [count - gone for count, gone in zip(self.counts, removed, strict=True)]
        if scenario.redraws and scenario.whole_at_census:
            self.counts = self.model.draw_types(int(self.total), scenario.focal.classes.shares)
        elif scenario.redraws:
            self.counts = [self.total * one for one in scenario.focal.classes.shares]
