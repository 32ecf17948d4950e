"""Factors: weather, habitat or handling that multiplies one quantity, by patch and generation."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from abm import limits
from abm.scenario.values import KeyProblem, KindTable, NonNegative, Number

Quantity = Literal["births", "capacity", "propensity", "kernel", "survival"]
_Multiplier = Annotated[NonNegative, Field(le=limits.FACTOR)]


class Factor(KindTable):
    KEYS: ClassVar = {
        "random": ("sd", "by", "shared", "autocorrelation"),
        "schedule": ("values", "repeat"),
    }
    DEFAULTS: ClassVar = {"by": (), "shared": "replicate", "autocorrelation": 0.0, "repeat": False}

    of: Quantity
    sd: NonNegative | None = None
    by: tuple[Literal["patch", "generation"], ...] | None = None
    shared: Literal["replicate", "block", "experiment"] | None = None
    autocorrelation: Annotated[Number, Field(ge=-1, le=1)] | None = None
    values: Annotated[tuple[_Multiplier, ...], Field(max_length=limits.GENERATIONS)] | None = None
    repeat: Annotated[bool, Field(strict=True)] | None = None

    @model_validator(mode="after")
    def _check_values(self) -> Self:
        if self.values == ():
            raise KeyProblem("values", "is empty. Give a number for each generation, as in [0.5, 1].")
        if self.autocorrelation and "generation" not in (self.by or ()):
            raise KeyProblem("autocorrelation", 'links generations, so it needs "generation" in by. Add it there.')
        return self

    @property
    def random(self) -> bool:
        """Whether it differs from one draw to the next."""
        return bool(self.sd)

    @property
    def by_patch(self) -> bool:
        return self.random and "patch" in (self.by or ())

    @property
    def cycle(self) -> tuple[float, ...]:
        """The values that a schedule goes through in the long run: one, unless they repeat. A random factor has 1."""
        values = self.values or (1.0,)
        return values if self.repeat and len(set(values)) > 1 else values[-1:]

    @property
    def passing(self) -> bool:
        """Whether it is a schedule that changes for a time, and then holds."""
        return not self.repeat and len(set(self.values or ())) > 1

    @property
    def lasting(self) -> bool:
        """Whether it is drawn once, and then the same in all of a replicate's patches and generations."""
        return self.random and not self.by_patch and (not self.by or self.autocorrelation == 1)


def _named(given: Any) -> Any:
    if isinstance(given, dict):
        for name, table in given.items():
            if name in Factor.model_fields and not isinstance(table, dict | Factor):
                raise KeyProblem(name, f"lacks the factor's name. Write [factor.weather], or factor.weather.{name}.")
            if "." in name or not name:
                raise KeyProblem(f'"{name}"', "needs a name without a dot, so that its keys can be set. Rename it.")
    return given or None if isinstance(given, dict) else given


Factors = Annotated[dict[str, Factor] | None, BeforeValidator(_named)]
