"""A rule together with its parameters' values."""

import inspect
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache

from abm import trouble


@lru_cache(maxsize=256)
def parameters_of(function: Callable[..., object]) -> tuple[str, ...]:
    """The names of a function's parameters."""
    return tuple(inspect.signature(getattr(function, "py_func", function)).parameters)


@dataclass(frozen=True)
class Formula:
    """A function of one density or distance, with its other arguments filled in."""

    function: Callable[..., float]
    arguments: tuple[float, ...]

    @classmethod
    def bind(cls, function: Callable[..., float], values: Mapping[str, float]) -> "Formula":
        """Fill every parameter after the first from `values`, by name."""
        return cls(function, tuple(float(values[name]) for name in parameters_of(function)[1:]))

    @property
    def names(self) -> tuple[str, ...]:
        return parameters_of(self.function)[1:]

    def with_argument(self, name: str, value: float) -> "Formula":
        return self.bind(self.function, {**dict(zip(self.names, self.arguments, strict=True)), name: value})

    def __call__(self, x: float) -> float:
        return self.function(x, *self.arguments)


def value_or_nan(function: Callable[..., float], *arguments: float) -> float:
    """A formula's value. Engines refuse a NaN, and then tell of the error that is noted here."""
    try:
        return float(function(*arguments))
    except OverflowError:
        return math.inf
    except Exception as error:
        trouble.note_failure(function, arguments[0], error)
        return math.nan
