"""The patch agent. This file is the model's specification: the compiled engine must agree with it."""

from collections.abc import Sequence
from typing import Any, ClassVar

import mesa

from abm import limits, trouble
from abm.agents.draws import Draws
from abm.rules import factors, life_cycle
from abm.scenario.own_patch import PatchBase


class Patch(mesa.Agent, PatchBase):
    """A patch and its population of one species. Subclass it to change a stage, and draw from `self.model.rng`.

    `counts` holds the individuals of each class: of each dispersal type, or of each age and then the newborn. `x` and
    `y` count patches from the origin. A number in a subclass's body is a parameter, which the scenario key
    `patch.parameters.NAME` sets.
    """

    model: Draws
    cell: Any = None  # in `model.grid`, once that has been asked for
    _SPECIES: ClassVar[int] = 0

    def __init__(self, model: Draws, x: int, y: int = 0) -> None:
        super().__init__(model)
        scenario = model.scenario
        for name, value in (scenario.patch.parameters or {}).items() if scenario.patch else ():
            setattr(self, name, value)
        self.x, self.y, self._species = x, y, scenario.model.species[self._SPECIES]
        model._place(self)
        self.counts: list[float] = [0] * len(self._species.classes)
        self.arrivals: list[float] = [0] * len(self.counts)
        self.counted: list[float] = []  # the record of the last census, where that is imperfect
        self.adults = 0.0  # the density at the generation's start
        self._others = 0.0  # the other species' individuals here, as they were when this stage began
        self.offspring = self._species.offspring
        if spread := self._species.rate_spread:
            rate = self._species.rate + spread * (model.rng.random() - 0.5)
            self.offspring = self.offspring.with_argument("rate", rate)

    @property
    def total(self) -> float:
        """The individuals of all classes."""
        return sum(self.counts)

    @property
    def density(self) -> float:
        return self.total / self._species.scale

    @property
    def _kin(self) -> float:
        """Its own individuals, each weighed by how much it crowds the rest."""
        return _dot(self._species.classes.crowding, self.counts)

    @property
    def _crowd(self) -> float:
        return self._kin + self._species.crowded * self._others

    @property
    def _mature(self) -> list[float]:
        """The individuals of each class that take part in breeding."""
        return [count * mature for count, mature in zip(self.counts, self._species.classes.mature, strict=True)]

    def expected_offspring(self) -> float:
        """The individuals that the growth map gives, at this generation's crowd and capacity."""
        species, growth = self._species, self.offspring
        if (room := self.model.factor("capacity", self)) == 0:
            return 0.0
        if room != 1:
            growth = growth.with_argument("capacity", species.capacity * room)
        densities = (count / species.scale for count in (sum(self._mature), self._kin, self._crowd))
        mean = species.births(growth, *densities) * species.scale
        if not 0 <= mean <= limits.COUNT:
            generation = self.model.generation
            raise trouble.runaway(generation) if mean > 0 else trouble.not_a_number("growth", generation)
        return mean

    def breeding_efforts(self) -> list[float]:
        """For each class, how many average individuals its breeders are worth in this generation."""
        species, rng, breeders, worth = self._species, self.model.rng, self._mature, 1.0
        if species.female_share:
            breeders = [rng.binomial(int(count), species.female_share) for count in breeders]
            worth = 1 / species.female_share
            if species.mate_half is not None:
                worth *= life_cycle.mating_chance(sum(self._mature) - sum(breeders), species.mate_half)
        if shape := species.mother_shape:  # The sum of the breeders' own gamma draws is one gamma draw.
            breeders = [rng.gamma(shape * count) / shape for count in breeders]
        return [worth * own * count for own, count in zip(species.classes.fecundities, breeders, strict=True)]

    def reproduce(self) -> None:
        """The parents leave offspring. Then they die, or where there are ages, some survive and grow older."""
        if self.total:
            self.counts = [young + older for young, older in zip(self._young(), self._survivors(), strict=True)]

    def _young(self) -> list[float]:
        model, species, rng = self.model, self._species, self.model.rng
        if not (parents := sum(self._mature)):
            return [0] * len(self.counts)
        mean = self.expected_offspring() * model.factor("births", self)
        efforts = self.breeding_efforts()
        if not (effort := sum(efforts)):
            return [0] * len(self.counts)
        if (mean := mean * (effort / parents)) > limits.COUNT:
            raise trouble.runaway(model.generation)
        if species.binomial:
            places = life_cycle.birth_places(species.room * model.factor("capacity", self))
            young = rng.binomial(int(places), min(mean / max(places, 1), 1))
        elif species.patch_shape is not None:
            young = rng.poisson(mean * rng.gamma(species.patch_shape, 1 / species.patch_shape))
        else:
            young = rng.poisson(mean)
        if species.ages:
            return model.draw_types(young, model.scenario.model.inheritance[:, 0].tolist())
        shares = [life_cycle.offspring_share(one / effort, species.mutation, species.types) for one in efforts]
        return model.draw_types(young, shares)

    def _survivors(self) -> list[float]:
        alive: list[float] = [0] * len(self.counts)
        for kind, count in enumerate(self.counts if self._species.ages else ()):
            fates = self.model.scenario.model.survival[:, kind]
            *living, _dead = self.model.rng.multinomial(int(count), [*fates, 0]).tolist()
            alive = [before + more for before, more in zip(alive, living, strict=True)]
        return alive

    def _cue(self) -> float:
        """The density that its dispersal responds to."""
        species = self._species
        own = life_cycle.cue(self.adults, self._kin / species.scale, species.adult_weight)
        return own + species.competitor_weight * self._others / species.scale

    def _leaving_chance(self) -> float:
        response = self.model.respond(self._species.propensity, self._cue())
        shift = self.model.shift * self._species.shifted
        return life_cycle.leaving_chance(response, shift, self.model.factor("propensity", self))

    def disperse(self) -> None:
        """Some leave, and those that survive the way wait among the `arrivals` of the patches where they land."""
        model, species = self.model, self._species
        if not self.total:
            return
        cue, chance, kernel = self._cue(), self._leaving_chance(), model.kernels[species.number]
        for kind, propensity in enumerate(species.classes.propensities):
            leaving, surviving, concentration = propensity * chance, 1 - species.classes.mortalities[kind], None
            if whole := species.concentration:
                # One Dirichlet draw over all outcomes, in three parts: stay or leave, die or arrive, and where.
                concentration = whole * leaving * surviving
                surviving = model.clumped([surviving, 1 - surviving], whole * leaving)[0]
                leaving = model.clumped([leaving, 1 - leaving], whole)[0]
            leavers = model.thin(self.counts[kind], leaving)
            self.counts[kind] -= leavers
            survivors = model.thin(leavers, surviving)
            for (across, up), count in kernel.steps(survivors, cue, model.factor("kernel", self), concentration):
                if (patch := model.destination(self.x + across, self.y + up, species.number)) is not None:
                    patch.arrivals[kind] += count

    def settle(self) -> None:
        """The arrivals join those that stayed, once every patch has dispersed."""
        self.counts = [stayed + arrived for stayed, arrived in zip(self.counts, self.arrivals, strict=True)]
        self.arrivals = [0] * len(self.counts)

    def compete(self) -> None:
        """In a crowd above capacity, each individual survives with the chance capacity / crowd."""
        if self.model.scenario.model.competes:
            chance = life_cycle.survival_chance(self._crowd, self._species.room * self.model.factor("capacity", self))
            self.counts = [self.model.rng.binomial(int(count), chance) for count in self.counts]

    def survive(self) -> None:
        """Each individual lives through the end of the generation with the chance that the factors give."""
        chance = min(self.model.factor("survival", self), 1)
        self.counts = [self.model.rng.binomial(int(count), chance) for count in self.counts]

    def restock_source(self) -> None:
        """A source is set back to capacity, with the classes in the shares of the start."""
        if self.x == 0:
            self.counts = self.model.draw_types(self.model.whole_capacity, self._species.classes.shares)

    def be_counted(self) -> None:
        """Each individual may be missed, and the patch's record is off by a lognormal factor."""
        census, rng = self.model.scenario.census, self.model.census_rng
        chances = zip(self.counts, self._species.classes.counted, strict=True)
        found = [count if chance == 1 else rng.binomial(int(count), chance) for count, chance in chances]
        error = factors.lognormal(rng.standard_normal(), census.error if census else 0.0)
        self.counted = [count * error for count in found]

    def handle(self) -> None:
        """The experimenter removes a share of the patch, whatever their classes, and may draw the types anew."""
        scenario, share, shares = self.model.scenario, self.model.scenario.harvest, self._species.classes.shares
        if scenario.whole_at_census:
            removed = self.model.pick(self.counts, int(life_cycle.harvested(self.total, share)))
        else:
            removed = [share * count for count in self.counts]
        self.counts = [count - gone for count, gone in zip(self.counts, removed, strict=True)]
        if scenario.redraws and scenario.whole_at_census:
            self.counts = self.model.draw_types(int(self.total), shares)
        elif scenario.redraws:
            self.counts = [self.total * one for one in shares]


class CompetitorPatch(Patch):
    """The competitor's population in a patch is an agent of its own, with the same life cycle."""

    _SPECIES = 1

    def restock_source(self) -> None:
        """A source holds only the focal species."""


def _dot(weights: Sequence[float], counts: Sequence[float]) -> float:
    return sum(weight * count for weight, count in zip(weights, counts, strict=True))
