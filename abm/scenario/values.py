"""The kinds of value that a scenario's keys take, and the base classes of its tables."""

import math
from collections.abc import Callable, Mapping
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from abm import limits
from abm.errors import nearest
from abm.rules.formula import parameters_of
from abm.rules.own_code import examine


class KeyProblem(ValueError):
    """Raised while a table is validated, to blame one of its keys."""

    def __init__(self, key: str, problem: str) -> None:
        super().__init__(problem)
        self.key = key


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _infinite(value: Any) -> Any:
    """JSON has no infinity, so a manifest spells it."""
    return float(value) if value in ("inf", "+inf", "-inf") else value


def _not_nan(value: float) -> float:
    if math.isnan(value):
        raise ValueError("must be a number or ±inf, not nan")
    return value


def not_tiny(value: float) -> float:
    if value < 1 / limits.MAGNITUDE:
        raise ValueError(f"must be at least {1 / limits.MAGNITUDE:g}, not {value:g}")
    return value


Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Chance = Annotated[Number, Field(ge=0, le=1)]
Moderate = Annotated[Number, Field(gt=0, le=limits.MAGNITUDE), AfterValidator(not_tiny)]
Weight = Annotated[Number, Field(ge=0, le=limits.MAGNITUDE)]
Whole = Annotated[int, Field(strict=True), BeforeValidator(_whole)]
Flag = Annotated[bool, Field(strict=True)]
Unbounded = Annotated[float, Field(strict=True), BeforeValidator(_infinite), AfterValidator(_not_nan)]


class Table(BaseModel):
    """A table of a scenario: frozen, and with no unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid")


class KindTable(Table):
    """A table whose `kind` decides which of its other keys it takes."""

    KEYS: ClassVar[Mapping[str, tuple[str, ...]]]
    DEFAULTS: ClassVar[Mapping[str, Any]] = {}

    kind: str

    @classmethod
    def optional_keys(cls) -> set[str]:
        """The keys that only some kinds take."""
        return {key for keys in cls.KEYS.values() for key in keys}

    @model_validator(mode="before")
    @classmethod
    def _fill_defaults(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        kind = given.get("kind", cls.model_fields["kind"].default)
        taken = cls.KEYS.get(kind, ()) if isinstance(kind, str) else ()
        return {**{key: value for key, value in cls.DEFAULTS.items() if key in taken}, **given}

    @model_validator(mode="after")
    def _check_keys(self) -> Self:
        if self.kind not in self.KEYS:
            offered = [kind for kind in self.KEYS if kind != "custom"]
            raise KeyProblem("kind", f"cannot be {self.kind!r}. {nearest(self.kind, offered)}")
        taken = self.KEYS[self.kind]
        for key in taken:
            if getattr(self, key) is None:
                raise KeyProblem(key, f"is missing: kind {self.kind!r} needs it. Add it.")
        for key in sorted(self.model_fields_set - {*taken, "kind"}):
            value = getattr(self, key)
            if key in self.optional_keys() and value not in (None, self.DEFAULTS.get(key)) and not self._reads(key):
                takes = ", ".join(taken) or "no other keys"
                raise KeyProblem(key, f"is not used by kind {self.kind!r}, which takes {takes}. Remove it.")
        return self

    def _reads(self, key: str) -> bool:
        """Whether a user's own function reads this key."""
        function = getattr(self, "function", None)
        return self.kind == "custom" and function is not None and key in parameters_of(function)[1:]


def keys_of(functions: Mapping[str, Callable[..., Any]]) -> dict[str, tuple[str, ...]]:
    """For each kind, the keys that its function takes after the density."""
    return {
        kind: tuple(name for name in parameters_of(function)[1:] if name != "capacity")
        for kind, function in functions.items()
    }


def check_function(function: Callable[..., float], known: Mapping[str, Any]) -> None:
    """Refuse a user's function whose parameters cannot all be filled from `known`, or that draws random numbers."""
    if examine(function).draws:
        raise KeyProblem(
            "function",
            "draws random numbers, but must give an expected value: engines reuse it, and no seed reaches it. "
            'For chance, add a factor of kind "random", or subclass Patch and draw from self.model.rng.',
        )
    names = parameters_of(function)
    if not 1 <= len(names) <= limits.FORMULA_ARGUMENTS + 1:
        raise KeyProblem("function", f"must take a density, then at most {limits.FORMULA_ARGUMENTS} numbers.")
    for name in names[1:]:
        if known.get(name) is None:
            raise KeyProblem("parameters", f"has no value for the function's argument {name!r}. Add it.")
