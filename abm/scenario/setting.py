"""The tables that describe the experiment: landscape, start, environment, protocol, census, front, units and priors."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from abm import limits
from abm.scenario.values import (
    Chance,
    Flag,
    KeyProblem,
    KindTable,
    Moderate,
    NonNegative,
    Number,
    Positive,
    Table,
    Whole,
)


def _extent(value: Any) -> str:
    return "<word>" if isinstance(value, str) else "<list>" if isinstance(value, list | tuple) else "<number>"


def unit_name(name: str) -> str:
    if not 0 < len(name.strip()) <= limits.UNIT_NAME or not name.isprintable():
        raise ValueError(f"must be a name of 1 to {limits.UNIT_NAME} letters, such as week or cm")
    return name.strip()


_Length = Annotated[Whole, Field(ge=1, le=limits.CELLS)]
_Name = Annotated[str, Field(strict=True), AfterValidator(unit_name)]
Extent = Annotated[
    Annotated[Literal["open"], Tag("<word>")]
    | Annotated[_Length, Tag("<number>")]
    | Annotated[tuple[_Length, ...], Field(min_length=2, max_length=2), Tag("<list>")],
    Discriminator(_extent),
]


class Landscape(Table):
    capacity: Positive | None = None
    patches: Extent = "open"
    boundary: Literal["reflecting", "absorbing"] = "reflecting"
    scale: Positive = 1.0
    spacing: Moderate = 1.0
    window: Annotated[Whole, Field(ge=1, le=limits.CELLS)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _window_off(cls, given: Any) -> Any:
        if isinstance(given, dict) and (given.get("window") is False or given.get("window") == "off"):
            return {**given, "window": None}
        return given


class Start(KindTable):
    KEYS: ClassVar = {
        "source": (),
        "release": ("density", "at"),
        "step": (),
        "block": ("density", "half_width"),
        "gaussian": ("mass",),
        "given": ("densities", "at"),
        "observed": (),
    }
    DEFAULTS: ClassVar = {"at": "centre"}

    density: Positive | None = None
    at: Literal["centre", "edge"] | None = None
    half_width: NonNegative | None = None
    mass: Positive | None = None
    densities: Annotated[tuple[NonNegative, ...], Field(max_length=limits.CELLS)] | None = None
    cell: Annotated[tuple[Annotated[Whole, Field(ge=0)], ...], Field(min_length=2, max_length=2)] | None = None

    @model_validator(mode="after")
    def _check_densities(self) -> Self:
        if self.densities is not None and not any(self.densities):
            raise KeyProblem("densities", "holds nobody. Give at least one patch a density above 0.")
        if self.cell and self.kind not in ("release", "block", "gaussian"):
            raise KeyProblem("cell", f"places a release, a block or a gaussian, not kind {self.kind!r}. Remove it.")
        if self.cell and self.at == "edge":
            raise KeyProblem("cell", 'and start.at = "edge" both say where the release is. Remove one.')
        return self

    def _reads(self, key: str) -> bool:
        """An observed start may say where it is. Otherwise the table does."""
        return self.kind == "observed" and key == "at"

    @property
    def two_sided(self) -> bool:
        if self.cell:
            return self.cell[0] > 0
        return self.kind in ("block", "gaussian") or (
            self.kind in ("release", "given", "observed") and self.at == "centre"
        )


class Environment(Table):
    propensity_spread: Annotated[NonNegative, Field(le=2)] = 0.0
    rate_spread: NonNegative = 0.0


class Protocol(Table):
    """What the experimenter does after each census, from generation 1 on."""

    harvest: Chance = 0.0
    redraw: Flag | None = None
    shuffle: Flag | None = None


class Census(Table):
    """How a population is recorded. It never changes the population."""

    detection: Annotated[Chance, Field(gt=0)] = 1.0
    error: NonNegative = 0.0
    unit: Positive = 1.0
    interval: Positive = 1.0


class Front(Table):
    measure: Literal["furthest", "colonized", "biomass"] = "furthest"
    threshold: NonNegative = 0.1
    burn_in: Annotated[Whole, Field(ge=0)] = 0


class UnitNames(Table):
    """What to call one generation, and the unit of `landscape.spacing`. They change no number."""

    time: _Name | None = None
    distance: _Name | None = None


class Solver(Table):
    """The accuracy of the solvers in continuous space."""

    refine: Annotated[Number, Field(ge=0.25, le=64)] = 1.0


class Prior(Table):
    kind: Literal["uniform", "log-uniform"]
    low: Number
    high: Number

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if self.high <= self.low:
            raise KeyProblem("high", f"must be above low ({self.low:g}), not {self.high:g}.")
        if self.kind == "log-uniform" and self.low <= 0:
            raise KeyProblem("low", f"must be above 0 in a log-uniform prior, not {self.low:g}.")
        return self

    @property
    def median(self) -> float:
        return (self.low + self.high) / 2 if self.kind == "uniform" else math.sqrt(self.low * self.high)
