"""A user's formula for the compiled engines. It means what it means in Python.

Numba's arithmetic is not quite Python's: a whole number to a negative power is 0, whole numbers wrap round, and the
root of a negative number is no error. So machine code is used only after it has given Python's values.
"""

import ctypes
import math
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numba
import numpy as np
from numba import types

from abm.compiling import c_function
from abm.rules.formula import value_or_nan

_CAPACITIES = 16  # Machine code is checked up to at least this many, and Python takes over above.
_AGREEMENT = 1e-7  # as a share of the value. The two may round differently, and a difference magnifies that.
_GUARDED = """
def guarded({0}):
    try:
        if x0 <= top:
            return float(compiled({0}))
    except Exception:
        pass
    return interpreted({0})
"""


class OwnFormula:
    """Where machine code raises, or reads past an array's end, Python runs the function again to learn the error."""

    def __init__(self, function: Callable[..., float], count: int, *, compilable: bool) -> None:
        self._function, self._count = function, count
        self._interpreted = ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_double] * count)(
            partial(value_or_nan, function)
        )
        self._compiled = _compile(function, count) if compilable else None
        self._guarded: dict[float, Any] = {}

    def address(self, arguments: tuple[float, ...], capacity: float) -> int:
        """Of a C function that gives Python's values with these arguments, by machine code if that agrees."""
        top = float(_CAPACITIES ** math.ceil(math.log(capacity, _CAPACITIES) + 1))  # Each top is compiled anew.
        if self._compiled is None or not _agree(self._function, self._compiled, arguments, capacity, top):
            return ctypes.cast(self._interpreted, ctypes.c_void_p).value or 0
        if top not in self._guarded:
            scope: dict[str, Any] = {"compiled": self._compiled, "interpreted": self._interpreted, "top": top}
            # A C function needs its arguments spelled out.
            exec(_GUARDED.format(", ".join(f"x{place}" for place in range(self._count))), scope)
            self._guarded[top] = c_function(
                scope["guarded"], (types.float64,) * self._count, types.float64, allocates=True
            )
        return self._guarded[top].address


def _compile(function: Callable[..., float], count: int) -> Any:
    try:
        return numba.njit(types.float64(*[types.float64] * count), boundscheck=True, error_model="numpy")(function)
    except Exception:  # Numba fails in many ways on what it cannot compile.
        return None


@lru_cache(maxsize=256)
def _agree(
    function: Callable[..., float], compiled: Any, arguments: tuple[float, ...], capacity: float, top: float
) -> bool:
    """At each small count, evenly up to twice the capacity, and by ratios from far below it to the `top`."""
    even, by_ratio = np.linspace(0, 2 * capacity, 201), np.geomspace(1e-7 * capacity, top, 70)
    densities = np.concatenate([np.arange(min(top, 128)), even, even.round(), by_ratio, arguments])
    with np.errstate(all="ignore"):
        for density in np.unique(densities[(densities >= 0) & (densities <= top)]).tolist():
            try:
                found = compiled(density, *arguments)
            except Exception:
                continue
            try:
                meant = float(function(density, *arguments))
            except Exception as error:
                if density == 0 or isinstance(error, OverflowError):
                    continue  # Machine code carries on with infinity, which takes a curve to its limit.
                meant = math.nan
            if not (math.isclose(found, meant, rel_tol=_AGREEMENT) or (math.isnan(found) and math.isnan(meant))):
                return False
    return True
