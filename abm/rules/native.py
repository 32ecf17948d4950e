"""Formulas as machine code that a compiled engine calls by address.

An engine is thus compiled once, whatever growth map or response it is given, a user's own included.
`pack` turns a `Formula` into a small array, and `evaluate` calls it from compiled code.
"""

import ctypes
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core.ccallback import CFunc
from numba.extending import intrinsic

from abm.arrays import Floats
from abm.compiling import compiled, inlined, with_cache
from abm.limits import FORMULA_ARGUMENTS
from abm.rules.formula import Formula, value_or_nan
from abm.rules.own_code import examine, is_ours

FIRST_ARGUMENT = 2  # after the address and the number of arguments
PACKED_SIZE = FIRST_ARGUMENT + FORMULA_ARGUMENTS

_GUARDED = """
def guarded({0}):
    try:
        return float(checked({0}))
    except Exception:
        return again({0})
"""

_Callback = tuple[int, Any]  # the address of a C function, and the object that keeps it alive
_callbacks: dict[tuple[Callable[..., float], str], _Callback] = {}
_compiling = threading.Lock()


def pack(formula: Formula) -> Floats:
    """The address of the formula's machine code, the number of its arguments, and their values."""
    function, count = formula.function, len(formula.arguments)
    # Numba freezes all that a function reads and calls, so a user's is compiled again when any of that changes.
    own = None if is_ours(function) else examine(function)
    key = function, own.digest if own and own.complete else ""
    if key not in _callbacks:
        with _compiling:
            if key not in _callbacks:
                build = _built_in if own is None else _own if own.complete else _interpreted
                _callbacks[key] = build(getattr(function, "py_func", function), count + 1)
    padding = [0.0] * (FORMULA_ARGUMENTS - count)
    return np.array([_callbacks[key][0], count, *formula.arguments, *padding])


def identity(formula: Formula) -> object:
    """Equal for formulas that surely give the same values. A user's function may read variables that change."""
    return formula if is_ours(formula.function) else object()


def _built_in(function: Callable[..., float], count: int) -> _Callback:
    native = with_cache(_c_function(function, count), function)
    native.compile()
    return native.address, native


def _c_function(function: Callable[..., float], count: int) -> Any:
    return CFunc(function, ((types.float64,) * count, types.float64), {}, {"error_model": "numpy"})


def _own(function: Callable[..., float], count: int) -> _Callback:
    """A user's function. Where it raises, or reads past an array's end, Python runs it again to learn the error."""
    interpreted = _interpreted(function, count)
    names = ", ".join(f"x{place}" for place in range(count))
    try:
        scope = {"checked": numba.njit(function, boundscheck=True, error_model="numpy"), "again": interpreted[1]}
        exec(_GUARDED.format(names), scope)  # A C function needs its arguments spelled out.
        native = _c_function(scope["guarded"], count)
        native.compile()
    except Exception:  # Numba fails in many ways on what it cannot compile.
        return interpreted
    return native.address, (native, interpreted)


def _interpreted(function: Callable[..., float], count: int) -> _Callback:
    """A slow way back into Python, for a user's function that cannot be compiled."""
    callback = ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_double] * count)(partial(value_or_nan, function))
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


@compiled
def tabulate(formula: Floats, densities: Floats) -> Floats:
    """A packed formula's value at each density."""
    values = np.empty(len(densities))
    for place in range(len(densities)):
        values[place] = evaluate(formula, densities[place])
    return values
