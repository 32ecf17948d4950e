"""A scenario's keys, resolved once into a model. No engine or analysis reads an organism's keys itself."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, Self

from abm.model import Classes, Kernel, Model, Species
from abm.model.organisms import BUILT_IN_STAGES
from abm.rules.factors import lognormal
from abm.scenario.biology import response_formula
from abm.scenario.keys import Keys

_RARE_WEATHER = 3.0  # standard deviations


class Resolved(Keys):
    @cached_property
    def model(self) -> Model:
        return Model(_species(self), _stages(self), self.competition.kind == "binomial", self.census is not None)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        """Pydantic would copy the model too, whatever the update."""
        copied = super().model_copy(update=dict(update or {}), deep=deep)
        vars(copied).pop("model", None)
        return copied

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
    def undisturbed(self) -> bool:
        """Whether a generation is only breeding, dispersal and competition, at fixed values and counted exactly."""
        others = self.factor or self.census or self.sexes or self.protocol or self.added_stage
        return not others and self.model.classes.equally_fecund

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
    if keys.factors_of("survival"):
        stages.append("survive")
    if keys.start.kind == "source":
        stages.append("restock")
    stages.append("census")
    if keys.protocol:
        stages.append("handle")
    return tuple(stages)


def _species(keys: Keys) -> Species:
    growth, sexes, dispersal, types, capacity = keys.growth, keys.sexes, keys.dispersal, keys.types, keys.capacity
    return Species(
        capacity=capacity,
        scale=keys.landscape.scale,
        classes=_classes(keys),
        typed=types is not None,
        types=len(types.propensities) if types else 1,
        unequal=bool(types and types.fecundities),
        mutation=0.0 if types is None else 1.0 if types.inheritance == "uniform" else types.mutation,
        growth=growth.kind,
        offspring=growth.formula(capacity),
        rate=growth.rate or 0.0,
        threshold=growth.threshold or 0.0,
        binomial=growth.noise == "binomial",
        patch_shape=growth.shape,
        mother_shape=growth.individual_shape,
        female_share=sexes.female_share if sexes else None,
        mate_half=sexes.mate_half if sexes else None,
        propensity=response_formula(dispersal.propensity, capacity),
        adult_weight=dispersal.adult_weight if keys.order == "grow-first" else 0.0,  # or else they disperse
        concentration=dispersal.concentration,
        kernel=_kernel(keys),
        diffusion=response_formula(keys.diffusion.coefficient if keys.diffusion else 0.0, capacity),
        death=growth.death or 0.0,
        delay=growth.delay or 0.0,
    )


def _classes(keys: Keys) -> Classes:
    types, mortality, labels = keys.types, keys.dispersal.mortality, keys.LABELS
    propensities = (types.propensities if types else (1.0,)) * labels
    ones = (1.0,) * len(propensities)
    shares = types.shares * labels if types and types.shares else ones
    return Classes(
        shares=tuple(share / math.fsum(shares) for share in shares),
        fecundities=types.fecundities * labels if types and types.fecundities else ones,
        propensities=propensities,
        mortalities=mortality * labels if isinstance(mortality, tuple) else (mortality,) * len(ones),
        counted=(keys.detection,) * len(ones),
    )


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
    )
