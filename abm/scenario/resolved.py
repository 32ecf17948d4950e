"""A scenario's keys, resolved once into a model. No engine or analysis reads an organism's keys itself."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

from abm.model import Classes, Kernel, Model, Species
from abm.model.organisms import BUILT_IN_STAGES, AgeStructure, HeritableTrait
from abm.rules.factors import lognormal
from abm.scenario.biology import Dispersal, response_formula
from abm.scenario.keys import Keys
from abm.scenario.setting import Environment

_RARE_WEATHER = 3.0  # standard deviations


class Resolved(Keys):
    @cached_property
    def model(self) -> Model:
        species = [_species(self, 0, self.competitor.crowds if self.competitor else 0.0)]
        if self.competitor:
            other = _species(self.alone(1), len(species[0].classes), self.competitor.crowded_by)
            weight = (self.competitor.dispersal and self.competitor.dispersal.competitor_weight) or 0.0
            species.append(replace(other, name=self.competitor.name, number=1, shifted=False, competitor_weight=weight))
        censused = bool(self.census or self.competitor or self.ages)
        return Model(tuple(species), _stages(self), self.competition.kind == "binomial", censused)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Pydantic would also copy all that has been worked out from the old keys."""
        copied = super().model_copy(update=dict(update or {}), deep=deep)
        for name in vars(copied).keys() - type(self).model_fields.keys():
            del vars(copied)[name]
        return copied

    def alone(self, species: int) -> Self:
        """The scenario of the focal species (0) or of its competitor (1) by itself, with the factors that act on it."""
        return self._apart[species] if self.competitor else self

    @cached_property
    def _apart(self) -> tuple[Self, Self]:
        return self._only("focal"), self._only("competitor")

    def _only(self, role: str) -> Self:
        factors = {name: one for name, one in (self.factor or {}).items() if one.acts_on(role)}
        keys: dict[str, Any] = {}
        if role == "competitor" and (own := self.competitor):
            if own.dispersal is None:
                factors = {name: one for name, one in factors.items() if one.of not in ("propensity", "kernel")}
            keys = {"growth": own.growth, "sexes": own.sexes, "dispersal": own.dispersal or _staying_put(self)}
            keys |= {"landscape": self.landscape.model_copy(update={"capacity": own.capacity})}
            keys |= {"environment": Environment(), **dict.fromkeys(("types", "ages", "trait", "patch"))}
        keys["dispersal"] = keys.get("dispersal", self.dispersal).model_copy(update={"competitor_weight": None})
        factors = {name: one.model_copy(update={"on": None}) for name, one in factors.items()}
        return self.model_copy(update={**keys, "competitor": None, "factor": factors or None})

    @property
    def competitor_density(self) -> float:
        """At the start."""
        if self.competitor is None:
            return 0.0
        given = self.competitor.start.density
        return self.model.species[1].capacity if given is None else given

    @property
    def endless_competitor(self) -> bool:
        """Whether it starts out filling an open row to one side or both."""
        if self.competitor is None or self.landscape.patches != "open":
            return False
        first, last = self.competitor.start.ends
        return last is None or (first is None and self.start.two_sided)

    @property
    def focal(self) -> Species:
        """The species whose fronts are measured."""
        return self.model.focal

    @property
    def added_stage(self) -> str | None:
        """The first that the solvers in continuous space and the closed forms do not know."""
        added = (stage for stage in self.model.stages if stage not in BUILT_IN_STAGES)
        return next(added, "your Patch subclass" if self.patch else None)

    @property
    def keeps_evolving(self) -> bool:
        """Whether a trait is inherited from one generation to the next, so that the front has no settled speed."""
        return bool(self.focal.trait and self.focal.trait.genetic_sd and not self.redraws)

    @property
    def undisturbed(self) -> bool:
        """Whether a generation is only breeding, dispersal and competition, at fixed values and counted exactly."""
        others = self.factor or self.census or self.sexes or self.protocol or self.added_stage
        return not (others or self.model.structured or self.trait) and self.focal.classes.equally_fecund

    @property
    def stays_full(self) -> bool:
        """Whether a stretch of patches at capacity stays exactly so, whatever chance does elsewhere."""
        focal = self.focal
        if any(focal.classes.mortalities) or not self.undisturbed:
            return False
        capacity, maps = focal.capacity, [focal.offspring]
        if spread := self.environment.rate_spread:
            maps = [focal.offspring.with_argument("rate", focal.rate + side * spread / 2) for side in (-1, 1)]
        if not self.agents:
            return all(abs(offspring(capacity) - capacity) <= 1e-15 * capacity for offspring in maps)
        drawn = focal.typed or self.whole or not focal.binomial
        return focal.room.is_integer() and not drawn and all(offspring(capacity) >= capacity for offspring in maps)


def _stages(keys: Keys) -> tuple[str, ...]:
    stages = ["breed", "disperse"] if keys.order == "grow-first" else ["disperse", "breed"]
    stages.append("compete")
    if any(one.of == "survival" for one in keys.factors):
        stages.append("survive")
    if keys.start.kind == "source":
        stages.append("restock")
    stages.append("census")
    if keys.protocol:
        stages.append("handle")
    return tuple(stages)


def _staying_put(keys: Keys) -> Dispersal:
    """In continuous space a kernel also sets the grid, so there it has the focal species'."""
    return Dispersal(propensity=0.0, kernel=keys.dispersal.kernel if keys.engine == "ide" else Dispersal().kernel)


def _species(keys: Keys, first: int, crowded: float) -> Species:
    growth, sexes, dispersal, types, capacity = keys.growth, keys.sexes, keys.dispersal, keys.types, keys.capacity
    return Species(
        name="focal",
        number=0,
        first=first,
        capacity=capacity,
        crowded=crowded,
        scale=keys.landscape.scale,
        classes=_age_classes(keys) if keys.ages else _type_classes(keys),
        typed=types is not None,
        types=len(types.propensities) if types else 1,
        unequal=bool((types and types.fecundities) or (keys.ages and keys.ages.fecundities)),
        mutation=0.0 if types is None else 1.0 if types.inheritance == "uniform" else types.mutation,
        ages=_age_structure(keys),
        trait=_trait(keys),
        growth=growth.kind,
        offspring=growth.formula(capacity),
        rate=growth.rate or 0.0,
        rate_spread=keys.environment.rate_spread,
        threshold=growth.threshold or 0.0,
        binomial=growth.noise == "binomial",
        patch_shape=growth.shape,
        mother_shape=growth.individual_shape,
        female_share=sexes.female_share if sexes else None,
        mate_half=sexes.mate_half if sexes else None,
        propensity=response_formula(dispersal.propensity, capacity),
        adult_weight=dispersal.adult_weight if keys.order == "grow-first" else 0.0,  # or else they disperse
        competitor_weight=dispersal.competitor_weight or 0.0,
        shifted=True,
        concentration=dispersal.concentration,
        kernel=_kernel(keys),
        diffusion=response_formula(keys.diffusion.coefficient if keys.diffusion else 0.0, capacity),
        death=growth.death or 0.0,
        delay=growth.delay or 0.0,
    )


def _type_classes(keys: Keys) -> Classes:
    types, mortality, labels = keys.types, keys.dispersal.mortality, keys.LABELS
    propensities = (types.propensities if types else (1.0,)) * labels
    ones = (1.0,) * len(propensities)
    shares = types.shares * labels if types and types.shares else ones
    return Classes(
        shares=_shares(shares),
        fecundities=types.fecundities * labels if types and types.fecundities else ones,
        propensities=propensities,
        mortalities=mortality * labels if isinstance(mortality, tuple) else (mortality,) * len(ones),
        counted=(keys.detection,) * len(ones),
        crowding=ones,
        mature=(True,) * len(ones),
        columns=tuple(range(len(ones))),
    )


def _shares(weights: Sequence[float]) -> tuple[float, ...]:
    return tuple(weight / math.fsum(weights) for weight in weights)


def _age_structure(keys: Keys) -> AgeStructure | None:
    if (ages := keys.ages) is None:
        return None
    names = ages.names or tuple(f"age {age}" for age in range(len(ages.matrix)))
    return AgeStructure(names, ages.matrix, _shares([weight for weight in ages.newborn or (1.0,) if weight]))


def _age_classes(keys: Keys) -> Classes:
    ages, mortality = keys.ages, keys.dispersal.mortality
    assert ages is not None
    size, born = len(ages.matrix), [age for age, weight in enumerate(ages.newborn or (1.0,)) if weight]
    columns = (*range(size), *born)

    def by_age(values: Sequence[float] | None, times: float = 1.0) -> tuple[float, ...]:
        return tuple(times * (values[age] if values else 1.0) for age in columns)

    mobility, first_move = by_age(ages.mobility), 1.0 if ages.newborn_mobility is None else ages.newborn_mobility
    return Classes(
        shares=_shares([*(ages.founders or [0.0] * (size - 1) + [1.0]), *[0.0] * len(born)]),
        fecundities=by_age(ages.fecundities),
        propensities=(*mobility[:size], *[first_move] * len(born)) if keys.order == "grow-first" else mobility,
        mortalities=by_age(None, mortality if isinstance(mortality, float) else max(mortality, default=0.0)),
        counted=by_age(ages.counted, keys.detection),
        crowding=by_age(ages.crowding),
        mature=tuple(fecundity > 0 for fecundity in by_age(ages.fecundities)),
        columns=columns,
    )


def _trait(keys: Keys) -> HeritableTrait | None:
    if (trait := keys.trait) is None:
        return None
    genetic, environmental = (trait.sd * math.sqrt(share) for share in (trait.heritability, 1 - trait.heritability))
    return HeritableTrait(trait.of, genetic, environmental, trait.inheritance == "sexual", trait.cost)


def _kernel(keys: Keys) -> Kernel:
    kernel, landscape, factors = keys.dispersal.kernel, keys.landscape, keys.factors_of("kernel").values()
    width = response_formula(kernel.width, keys.capacity)
    most = [keys.range_of(one)[1] if one.sd is None else max(1.0, lognormal(_RARE_WEATHER, one.sd)) for one in factors]
    return Kernel(
        kind=kernel.kind,
        key=f"dispersal.kernel.{kernel.parameter}" if kernel.parameter else None,
        width=width,
        weights=kernel.weights or (1.0,),
        varies=bool(factors) or not width.constant,
        widening=math.prod(most),
        spacing=landscape.spacing,
        patches=None if landscape.patches == "open" else landscape.patches,
        absorbing=landscape.boundary == "absorbing",
        individuals=keys.agents,
        cut=keys.THINNEST,
    )
