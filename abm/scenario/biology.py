"""The tables that describe the organism: growth, sexes, dispersal, competition and types."""

from collections.abc import Callable
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Discriminator, Field, Tag, model_validator

from abm import limits
from abm.rules import responses
from abm.rules.formula import Formula
from abm.rules.growth import GROWTH_MAPS
from abm.rules.kernels import CONTINUOUS_KERNELS
from abm.rules.rates import GROWTH_RATES
from abm.scenario.values import (
    Chance,
    KeyProblem,
    KindTable,
    Moderate,
    NonNegative,
    Number,
    Positive,
    Table,
    Unbounded,
    Weight,
    check_function,
    keys_of,
    not_tiny,
)


class _FormulaTable(KindTable):
    """A table that names a formula, or holds a user's own function with its `parameters`."""

    FUNCTIONS: ClassVar[dict[str, Callable[..., float]]]

    function: Callable[..., float] | None = None
    parameters: dict[str, Number] | None = None

    def _values(self) -> dict[str, Any]:
        return {**self.__dict__, **(self.parameters or {})}

    def formula(self, capacity: float = 1.0) -> Formula:
        return Formula.bind(self.function or self.FUNCTIONS[self.kind], {"capacity": capacity, **self._values()})

    @model_validator(mode="after")
    def _check_function(self) -> Self:
        if self.function is not None:
            check_function(self.function, {"capacity": 1.0, **self._values()})
        return self


class Response(_FormulaTable):
    FUNCTIONS = responses.RESPONSES
    KEYS = keys_of(FUNCTIONS) | {"custom": ("function", "parameters")}
    DEFAULTS: ClassVar = {"low": 0.0, "high": 1.0, "parameters": {}}

    half: Positive | None = None
    base: NonNegative | None = None
    intercept: Number | None = None
    slope: Number | None = None
    low: Number | None = None
    high: Number | None = None
    midpoint: Number | None = None
    steepness: Unbounded | None = None


def _form(value: Any) -> str:
    return "<table>" if isinstance(value, dict | Response) else "<number>"


def number_or_list(value: Any) -> str:
    return "<list>" if isinstance(value, list | tuple) else "<number>"


_Responding = Annotated[Response, Tag("<table>")]
ChanceOrResponse = Annotated[Annotated[Chance, Tag("<number>")] | _Responding, Discriminator(_form)]
PositiveOrResponse = Annotated[Annotated[Positive, Tag("<number>")] | _Responding, Discriminator(_form)]
_Patches = Annotated[NonNegative, Field(le=limits.KERNEL_WIDTH), Tag("<number>")]
PatchesOrResponse = Annotated[_Patches | _Responding, Discriminator(_form)]
Chances = Annotated[
    Annotated[Chance, Tag("<number>")] | Annotated[tuple[Chance, ...], Tag("<list>")], Discriminator(number_or_list)
]


def response_formula(value: float | Response, capacity: float) -> Formula:
    """A number or a response, as a function of the cue."""
    return value.formula(capacity) if isinstance(value, Response) else Formula(responses.constant, (value,))


class Growth(_FormulaTable):
    FUNCTIONS = GROWTH_MAPS | GROWTH_RATES
    KEYS = keys_of(FUNCTIONS) | {"custom": ("function", "parameters")}
    KEYS["delayed"] += ("death", "delay")
    DEFAULTS: ClassVar = {"threshold": 0.0, "parameters": {}}

    rate: NonNegative | None = None
    threshold: Number | None = None
    maximum: Positive | None = None
    half: Positive | None = None
    constant: Positive | None = None
    exponent: Positive | None = None
    crowding: Positive | None = None
    death: NonNegative | None = None
    delay: NonNegative | None = None
    noise: Literal["poisson", "binomial", "negative-binomial"] = "poisson"
    shape: Moderate | None = None
    individual_shape: Moderate | None = None

    @model_validator(mode="after")
    def _check_values(self) -> Self:
        if self.noise == "negative-binomial" and self.shape is None:
            raise KeyProblem("shape", "is missing: negative-binomial noise needs it. Add it.")
        if self.noise != "negative-binomial" and self.shape is not None:
            raise KeyProblem("shape", 'is used only with growth.noise = "negative-binomial". Remove it, or set that.')
        if (self.threshold or 0) < 0 and not self.kind.startswith("cubic"):
            raise KeyProblem("threshold", f"must be at least 0, not {self.threshold:g}.")
        if self.rate is not None:
            problem = self.rate_problem(self.rate)
            if problem:
                raise KeyProblem("rate", f"{problem}, not {self.rate:g}.")
        return self

    def rate_problem(self, rate: float) -> str | None:
        """Why this kind of growth cannot have this rate, if it cannot."""
        if self.kind == "beverton-holt" and rate < 1:
            return "must be at least 1 for kind 'beverton-holt', which has a pole below that"
        if self.kind.startswith("ricker") and rate > 100:
            return "is a logarithm in a Ricker map, and must be at most 100"
        return "must be at least 0" if rate < 0 else None


class Sexes(Table):
    female_share: Annotated[Chance, Field(gt=0), AfterValidator(not_tiny)] = 0.5
    mate_half: NonNegative | None = None

    @model_validator(mode="after")
    def _check_males(self) -> Self:
        if self.female_share == 1 and self.mate_half is not None:
            raise KeyProblem(
                "female_share", "is 1, which leaves no males for sexes.mate_half. Lower it, or remove that."
            )
        return self


class Kernel(KindTable):
    KEYS: ClassVar = {
        "neighbour": (),
        "table": ("weights",),
        "random-walk": ("steps",),
        "poisson": ("mean",),
        **keys_of(CONTINUOUS_KERNELS),
    }

    kind: str = "neighbour"
    weights: Annotated[tuple[Weight, ...], Field(min_length=1, max_length=limits.KERNEL_WIDTH)] | None = None
    steps: PatchesOrResponse | None = None
    mean: PatchesOrResponse | None = None
    variance: PositiveOrResponse | None = None
    scale: Positive | None = None

    @model_validator(mode="after")
    def _check_weights(self) -> Self:
        if self.weights is not None and not any(self.weights):
            raise KeyProblem("weights", "are all 0. Give at least one a weight.")
        return self

    @property
    def continuous(self) -> bool:
        return self.kind in CONTINUOUS_KERNELS

    @property
    def parameter(self) -> str | None:
        """The key of the one number that sets its width, if it has one."""
        return None if self.kind in ("neighbour", "table") else self.KEYS[self.kind][0]

    @property
    def width(self) -> float | Response:
        """That key's value: the steps, the mean, the variance or the scale."""
        return getattr(self, self.parameter) if self.parameter else 0.0


class Dispersal(Table):
    propensity: ChanceOrResponse = 1.0
    mortality: Chances = 0.0
    adult_weight: Chance = 0.0
    competitor_weight: Annotated[NonNegative, Field(le=limits.FACTOR)] | None = None
    noise: Literal["multinomial", "none"] = "multinomial"
    kernel: Kernel = Kernel()
    concentration: Positive | None = None

    @property
    def responds(self) -> bool:
        """Whether it depends on density."""
        return isinstance(self.propensity, Response) or isinstance(self.kernel.width, Response)


class Competition(Table):
    kind: Literal["none", "binomial"] = "none"


class Types(Table):
    propensities: Annotated[tuple[Chance, ...], Field(min_length=1, max_length=limits.TYPES)]
    inheritance: Literal["parent", "uniform"] = "parent"
    mutation: Chance = 0.0
    shares: tuple[Weight, ...] | None = None
    fecundities: tuple[Annotated[NonNegative, Field(le=limits.FACTOR)], ...] | None = None

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        for key, values in (("shares", self.shares), ("fecundities", self.fecundities)):
            if values is not None and (len(values) != len(self.propensities) or not any(values)):
                raise KeyProblem(key, f"needs {len(self.propensities)} numbers, one for each type, and not all 0.")
        return self


class Diffusion(Table):
    """Movement in continuous time."""

    coefficient: PositiveOrResponse


class Seasons(Table):
    """Rates that are periodic in time and space (Wang et al. 2018, Eq. 14)."""

    period: Positive
    wavelength: Positive
    diffusion: NonNegative = 0.0
    death: NonNegative = 0.0
