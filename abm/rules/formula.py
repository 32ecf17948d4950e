"""A rule together with its parameters' values."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from abm import trouble
from abm.rules import responses


@lru_cache(maxsize=256)
def parameters_of(function: Callable[..., object]) -> tuple[str, ...]:
    """The names of a function's parameters."""
    return tuple(inspect.signature(getattr(function, "py_func", function)).parameters)


@dataclass(frozen=True)
class Formula:
    """A function of one density or distance, with its other arguments filled in."""

    function: Callable[..., float]
    arguments: tuple[float, ...]
    capacity: float = 1.0  # the size of the densities that it will meet

    @classmethod
    def bind(cls, function: Callable[..., float], values: Mapping[str, float]) -> "Formula":
        """Fill every parameter after the first from `values`, by name. One that Numba has wrapped is unwrapped."""
        arguments = tuple(float(values[name]) for name in parameters_of(function)[1:])
        return cls(getattr(function, "py_func", function), arguments, values.get("capacity", 1.0))

    @property
    def names(self) -> tuple[str, ...]:
        return parameters_of(self.function)[1:]

    @property
    def constant(self) -> bool:
        """Whether it was given as a number."""
        return self.function is responses.constant

    def with_argument(self, name: str, value: float) -> "Formula":
        """One that has no argument of this name is unchanged."""
        given = zip(self.names, self.arguments, strict=True)
        return Formula(self.function, tuple(float(value) if one == name else old for one, old in given), self.capacity)

    def __call__(self, x: float) -> float:
        return self.function(x, *self.arguments)

    def value(self, x: float) -> float:
        """For an engine: NaN where it fails."""
        return value_or_nan(self.function, x, *self.arguments)


def value_or_nan(function: Callable[..., float], *arguments: float) -> float:
    """A formula's value. Engines refuse a NaN, and then tell of the error that is noted here."""
    try:
        return float(function(*arguments))
    except Exception as error:
        trouble.note_failure(function, arguments[0], error)
        return math.nan
