"""Factors: weather, habitat or handling that multiplies one quantity, by patch and generation."""

from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import BeforeValidator, Field, create_model, model_validator

from abm import limits
from abm.scenario.values import Flag, KeyProblem, KindTable, NonNegative, Number, Unbounded

Quantity = Literal["births", "capacity", "propensity", "kernel", "survival"]
_Multiplier = Annotated[NonNegative, Field(le=limits.FACTOR)]

if TYPE_CHECKING:
    _WithFrom = KindTable
else:  # A class body cannot name a field "from".
    _WithFrom = create_model("_WithFrom", __base__=KindTable, **{"from": (Unbounded | None, None)})


class Factor(_WithFrom):
    KEYS: ClassVar = {
        "random": ("sd", "by", "shared", "autocorrelation"),
        "schedule": ("values", "repeat"),
        "pattern": ("values",),
        "zone": ("from", "to", "inside", "outside", "speed"),
        "map": ("file",),
    }
    DEFAULTS: ClassVar = {"by": (), "shared": "replicate", "autocorrelation": 0.0, "repeat": False}
    DEFAULTS |= {"inside": 1.0, "outside": 0.0, "speed": 0.0}

    of: Quantity
    on: Literal["both", "focal", "competitor"] | None = None
    sd: NonNegative | None = None
    by: tuple[Literal["patch", "generation"], ...] | None = None
    shared: Literal["replicate", "block", "experiment"] | None = None
    autocorrelation: Annotated[Number, Field(ge=-1, le=1)] | None = None
    values: Annotated[tuple[_Multiplier, ...], Field(max_length=limits.GENERATIONS)] | None = None
    repeat: Flag | None = None
    to: Unbounded | None = None
    inside: _Multiplier | None = None
    outside: _Multiplier | None = None
    speed: Number | None = None
    file: Annotated[str, Field(strict=True)] | None = None

    @model_validator(mode="after")
    def _check_values(self) -> Self:
        if self.values == ():
            each = "patch" if self.kind == "pattern" else "generation"
            raise KeyProblem("values", f"is empty. Give a number for each {each}, as in [0.5, 1].")
        if self.autocorrelation and "generation" not in (self.by or ()):
            raise KeyProblem("autocorrelation", 'links generations, so it needs "generation" in by. Add it there.')
        if self.kind == "zone" and self.zone[1] < self.zone[0]:
            raise KeyProblem("to", f"must be at least from ({self.zone[0]:g}), not {self.to:g}.")
        return self

    def acts_on(self, role: str) -> bool:
        """On the "focal" species, or on the "competitor"."""
        return self.on in (None, "both", role)

    @property
    def habitat(self) -> bool:
        """Whether it is laid out in space, the same for every replicate."""
        return self.kind in ("pattern", "zone", "map")

    @property
    def zone(self) -> tuple[float, float, float, float, float]:
        """A zone's keys: from, to, inside, outside and speed."""
        return tuple(getattr(self, key) for key in self.KEYS["zone"])  # type: ignore[return-value]

    @property
    def random(self) -> bool:
        """Whether it differs from one draw to the next."""
        return bool(self.sd)

    @property
    def by_patch(self) -> bool:
        """Whether it is drawn for each patch."""
        return self.random and "patch" in (self.by or ())

    @property
    def schedule(self) -> tuple[float, ...]:
        """Its values by generation, if it is a schedule."""
        return self.values if self.values and self.kind == "schedule" else ()

    @property
    def cycle(self) -> tuple[float, ...]:
        """The values that a schedule goes through in the long run: one, unless they repeat. Other kinds have 1."""
        values = self.schedule or (1.0,)
        return values if self.repeat and len(set(values)) > 1 else values[-1:]

    @property
    def passing(self) -> bool:
        """Whether it is a schedule that changes for a time, and then holds."""
        return not self.repeat and len(set(self.schedule)) > 1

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
