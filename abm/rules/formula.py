"""A rule together with its parameters' values."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np


@lru_cache(maxsize=256)
def parameters_of(function: Callable[..., object]) -> tuple[str, ...]:
    """The names of a function's parameters."""
    return tuple(inspect.signature(getattr(function, "py_func", function)).parameters)


def outside_values(function: Callable[..., object]) -> str:
    """The numbers, words and arrays that a function reads from its module or its closure, as text."""
    function = getattr(function, "py_func", function)
    if not inspect.isfunction(function):
        return ""
    outside = inspect.getclosurevars(function)
    values = {
        name: np.asarray(value).tolist() if isinstance(value, np.ndarray | np.generic) else value
        for name, value in {**outside.nonlocals, **outside.globals}.items()
    }
    return repr(
        sorted((name, value) for name, value in values.items() if isinstance(value, int | float | str | tuple | list))
    )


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
