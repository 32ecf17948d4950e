"""Formulas as machine code that a compiled engine calls by address.

An engine is thus compiled once, whatever growth map or response it is given, a user's own included.
`pack` turns a `Formula` into a small array, and `evaluate` calls it from compiled code.
"""

import ctypes
import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.ccallback import CFunc
from numba.core.errors import NumbaError
from numba.extending import intrinsic

from abm.arrays import Floats
from abm.compiling import inlined, with_cache
from abm.limits import FORMULA_ARGUMENTS
from abm.rules.formula import Formula, outside_values

FIRST_ARGUMENT = 2  # after the address and the number of arguments
PACKED_SIZE = FIRST_ARGUMENT + FORMULA_ARGUMENTS

_callbacks: dict[tuple[Callable[..., float], str], tuple[int, object]] = {}
_compiling = threading.Lock()


def pack(formula: Formula) -> Floats:
    """The address of the formula's machine code, the number of its arguments, and their values."""
    function, count = formula.function, len(formula.arguments)
    # Numba freezes the outside values that a function reads, so a user's is compiled again when they change.
    key = function, "" if _is_ours(function) else outside_values(function)
    if key not in _callbacks:
        with _compiling:
            if key not in _callbacks:
                _callbacks[key] = _callback(function, count + 1)
    padding = [0.0] * (FORMULA_ARGUMENTS - count)
    return np.array([_callbacks[key][0], count, *formula.arguments, *padding])


def identity(formula: Formula) -> object:
    """Equal for formulas that surely give the same values. A user's function may read variables that change."""
    return formula if _is_ours(formula.function) else object()


def _is_ours(function: Callable[..., float]) -> bool:
    return str(getattr(function, "__module__", "")).startswith("abm.rules.")


def _callback(function: Callable[..., float], count: int) -> tuple[int, object]:
    """The address of a C function, and the object that keeps it alive."""
    function = getattr(function, "py_func", function)
    try:
        native = CFunc(function, ((types.float64,) * count, types.float64), {}, {"error_model": "numpy"})
        if _is_ours(function):
            with_cache(native, function)
        native.compile()
    except (NumbaError, AttributeError, TypeError):
        return _interpreted(function, count)
    return native.address, native


def _interpreted(function: Callable[..., float], count: int) -> tuple[int, object]:
    """A slow way back into Python, for a user's function that Numba cannot compile."""

    def guarded(*arguments: float) -> float:
        try:
            return float(function(*arguments))
        except Exception:  # It cannot cross compiled code. Engines refuse the NaN, and name the key.
            return math.nan

    callback = ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_double] * count)(guarded)
    return ctypes.cast(callback, ctypes.c_void_p).value or 0, callback


@intrinsic
def _call(_: Any, address: Any, arguments: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType()] * len(arguments))
        function = builder.inttoptr(values[0], kind.as_pointer())
        return builder.call(function, [builder.extract_value(values[1], i) for i in range(len(arguments))])

    return types.float64(types.int64, types.UniTuple(types.float64, len(arguments))), build


@inlined
def evaluate(packed: Floats, x: float) -> float:
    """The value at `x` of a packed formula. For compiled code only."""
    address, count = np.int64(packed[0]), packed[1]
    if count == 3:
        return _call(address, (x, packed[2], packed[3], packed[4]))
    if count == 1:
        return _call(address, (x, packed[2]))
    if count == 2:
        return _call(address, (x, packed[2], packed[3]))
    if count == 4:
        return _call(address, (x, packed[2], packed[3], packed[4], packed[5]))
    if count == 5:
        return _call(address, (x, packed[2], packed[3], packed[4], packed[5], packed[6]))
    if count == 6:
        return _call(address, (x, packed[2], packed[3], packed[4], packed[5], packed[6], packed[7]))
    return _call(address, (x,))
