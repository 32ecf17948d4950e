"""The tables that describe the experiment: landscape, start, environment, protocol, census, front, units and priors."""

import math
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, Discriminator, Field, Tag, model_serializer, model_validator

from abm import limits
from abm.arrays import Floats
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
    """Its fields are as written. A scenario cuts a normal or a log-normal to its key's range: see `ends`."""

    KEYS: ClassVar = {
        "uniform": ("low", "high"),
        "log-uniform": ("low", "high"),
        "normal": ("mean", "sd"),
        "log-normal": ("median", "sd"),
    }
    LEAST_MASS: ClassVar = 0.01  # that a cut may leave

    kind: Literal["uniform", "log-uniform", "normal", "log-normal"]
    mean: Number | None = None
    uncut_median: Positive | None = Field(default=None, alias="median")
    sd: Moderate | None = None
    low: Number = -math.inf
    high: Number = math.inf
    _range: tuple[float, float] = (-math.inf, math.inf)

    @model_serializer
    def _written(self) -> dict[str, Any]:
        given = {name.removeprefix("uncut_"): value for name, value in self.__dict__.items()}
        return {key: value for key, value in given.items() if value not in (None, -math.inf, math.inf)}

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        written, needed = self._written(), self.KEYS[self.kind]
        for key in written:
            if key not in ("kind", "low", "high", *needed):
                raise KeyProblem(key, f"is not used by kind {self.kind!r}, which takes {', '.join(needed)}. Remove it.")
        for key in needed:
            if key not in written:
                raise KeyProblem(key, f"is missing: kind {self.kind!r} needs it. Add it.")
        if self.high <= self.low:
            raise KeyProblem("high", f"must be above low ({self.low:g}), not {self.high:g}.")
        if self.kind == "log-uniform" and self.low <= 0:
            raise KeyProblem("low", f"must be above 0 in a log-uniform prior, not {self.low:g}.")
        if not self.flat and not self.mass >= self.LEAST_MASS:
            key = "low" if self.low > self._value(0) else "high" if self.high < self._value(0) else "sd"
            raise KeyProblem(key, f"({written[key]:g}) leaves less than {self.LEAST_MASS:.0%} of the prior. Change it.")
        return self

    @property
    def flat(self) -> bool:
        return self.kind in ("uniform", "log-uniform")

    @property
    def logarithmic(self) -> bool:
        return self.kind in ("log-uniform", "log-normal")

    @property
    def ends(self) -> tuple[float, float]:
        """The least and the greatest value. An uncut tail ends at 8 sd, where quantiles run out of digits."""
        if self.flat:
            return self.low, self.high
        low, high = self._range
        return max(self.low, low, float(self._value(-8))), min(self.high, high, float(self._value(8)))

    @property
    def median(self) -> float:
        if not self.flat:
            return float(f"{self.value_at(0.5):.15g}")
        return (self.low + self.high) / 2 if self.kind == "uniform" else math.sqrt(self.low * self.high)

    @property
    def mass(self) -> float:
        """The share of a whole normal or log-normal that lies between the ends."""
        low, high = self.ends
        return float(self._below(high) - self._below(low))

    def value_at(self, quantile: Floats | float) -> Floats:
        low, high = self.ends
        if self.kind == "uniform":
            value = low + (high - low) * quantile
        elif self.kind == "log-uniform":
            value = low * (high / low) ** quantile
        else:
            from scipy.special import ndtri

            value = self._value(ndtri(self._below(low) * (1 - quantile) + self._below(high) * quantile))
        return np.minimum(np.maximum(value, low), high)

    def quantile_at(self, value: Floats | float) -> Floats:
        """0 or 1 for a value beyond the ends."""
        low, high = self.ends
        scale: Any = self._below if not self.flat else np.log if self.logarithmic else np.asarray
        return np.interp(scale(np.maximum(value, low)), [scale(low), scale(high)], [0, 1])

    def cut(self, low: float, high: float) -> Self:
        """A normal or a log-normal within this range, which is not written out with it."""
        prior = self.model_copy()
        prior._range = low, high
        return prior

    def scaled(self, factor: float) -> Self:
        """The prior of `factor` × the value, for a factor above 0."""
        names = ("low", "high", "mean", "uncut_median", *["sd"] * (self.kind == "normal"))
        moved = {name: value * factor for name in names if (value := getattr(self, name)) is not None}
        return self.model_copy(update=moved).cut(self._range[0] * factor, self._range[1] * factor)

    def _value(self, score: Any) -> Any:
        """The value this many sd from the centre."""
        if self.uncut_median is None:
            return self.mean + self.sd * score
        return np.exp(np.minimum(np.maximum(math.log(self.uncut_median) + self.sd * score, -700), 700))

    def _below(self, value: Any) -> Any:
        """The share of the whole distribution below a value."""
        from scipy.special import ndtr

        if self.uncut_median is None:
            return ndtr((value - self.mean) / self.sd)
        return ndtr((np.log(np.maximum(value, math.ulp(0))) - math.log(self.uncut_median)) / self.sd)
