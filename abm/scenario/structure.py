"""The tables that give a population more than one kind of member: a competitor, ages, and a heritable trait."""

import math
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, create_model, model_validator

from abm import limits
from abm.scenario.biology import Dispersal, Growth, Sexes, number_or_list
from abm.scenario.setting import unit_name
from abm.scenario.values import Chance, KeyProblem, NonNegative, Number, Positive, Table, Weight, Whole

_Name = Annotated[str, Field(strict=True), AfterValidator(unit_name)]
_Multiplier = Annotated[NonNegative, Field(le=limits.FACTOR)]
_Patch = Annotated[Whole, Field(ge=-limits.CELLS, le=limits.CELLS)]
_Matrix = Annotated[tuple[tuple[NonNegative, ...], ...], Field(min_length=1, max_length=limits.AGES), Tag("<list>")]

if TYPE_CHECKING:
    _WithFrom = Table
else:  # A class body cannot name a field "from".
    _WithFrom = create_model("_WithFrom", __base__=Table, **{"from": (_Patch | None, None)})


class CompetitorStart(_WithFrom):
    density: NonNegative | None = None
    to: _Patch | None = None

    @property
    def ends(self) -> tuple[int | None, int | None]:
        """Its first and last patch, or None for the landscape's end."""
        return getattr(self, "from"), self.to

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        first, last = self.ends
        if first is not None and last is not None and last < first:
            raise KeyProblem("to", f"must be at least from ({first}), not {last}.")
        return self


class Competitor(Table):
    name: _Name = "competitor"
    capacity: Positive | None = None
    growth: Growth
    sexes: Sexes | None = None
    dispersal: Dispersal | None = None
    start: CompetitorStart = CompetitorStart()
    crowds: _Multiplier = 1.0
    crowded_by: _Multiplier = 1.0


class Ages(Table):
    transitions: Annotated[Annotated[Chance, Tag("<number>")] | _Matrix, Discriminator(number_or_list)]
    names: tuple[_Name, ...] | None = None
    fecundities: tuple[_Multiplier, ...] | None = None
    crowding: tuple[_Multiplier, ...] | None = None
    newborn: tuple[Weight, ...] | None = None
    founders: tuple[Weight, ...] | None = None
    mobility: tuple[Chance, ...] | None = None
    newborn_mobility: Chance | None = None
    counted: tuple[Chance, ...] | None = None

    @property
    def matrix(self) -> tuple[tuple[float, ...], ...]:
        return self.transitions if isinstance(self.transitions, tuple) else ((self.transitions,),)

    @model_validator(mode="after")
    def _check_shapes(self) -> Self:
        size = len(self.matrix)
        for number, row in enumerate(self.matrix, 1):
            if len(row) != size:
                raise KeyProblem(
                    "transitions", f"must be square, but row {number} of its {size} has {len(row)} numbers."
                )
        for number, column in enumerate(zip(*self.matrix, strict=True), 1):
            if (total := math.fsum(column)) > 1 + 1e-12:
                raise KeyProblem(
                    "transitions",
                    f"has a column {number} that sums to {total:g}, and the most is 1. A column holds the chances that "
                    "one of that age is alive in each age a step later. Births belong in ages.fecundities.",
                )
        for key in ("names", "fecundities", "crowding", "newborn", "founders", "mobility", "counted"):
            if (values := getattr(self, key)) is not None and len(values) != size:
                ages = f"{size} age{'s' * (size > 1)}"
                raise KeyProblem(
                    key, f"has a length of {len(values)}, but ages.transitions has {ages}. Give one for each."
                )
            if values is not None and key not in ("crowding", "mobility") and not any(values):
                raise KeyProblem(key, "are all 0. Give at least one age a number above 0.")
        if self.names and len(set(self.names)) < size:
            raise KeyProblem("names", "holds a name twice. Give each age its own.")
        return self


class Trait(Table):
    of: Literal["kernel", "propensity", "births"]
    sd: Annotated[NonNegative, Field(le=limits.TRAIT_SD)]
    heritability: Chance
    inheritance: Literal["sexual", "clonal"] = "sexual"
    cost: Annotated[Number, Field(ge=-100, le=100)] = 0.0
