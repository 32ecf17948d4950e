"""Formulas as machine code that a compiled engine calls by address.

An engine is thus compiled once, whatever growth map or response it is given, a user's own included.
`pack` turns a `Formula` into a small array, and `evaluate` calls it from compiled code.
"""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from abm.arrays import Floats
from abm.compiling import c_function, compiled, inlined
from abm.limits import FORMULA_ARGUMENTS
from abm.rules.formula import Formula
from abm.rules.own_code import examine, is_ours
from abm.rules.own_formula import OwnFormula

FIRST_ARGUMENT = 2  # after the address and the number of arguments
PACKED_SIZE = FIRST_ARGUMENT + FORMULA_ARGUMENTS

# These keep the machine code alive.
_built_in: dict[Callable[..., float], Any] = {}
_own: dict[tuple[Callable[..., float], str], OwnFormula] = {}
_compiling = threading.Lock()


def pack(formula: Formula) -> Floats:
    """The address of the formula's machine code, the number of its arguments, and their values."""
    padding = [0.0] * (FORMULA_ARGUMENTS - len(formula.arguments))
    return np.array([_address(formula), len(formula.arguments), *formula.arguments, *padding])


def identity(formula: Formula) -> object:
    """Equal for formulas that surely give the same values. A user's function may read variables that change."""
    return (formula.function, formula.arguments) if is_ours(formula.function) else object()


def _address(formula: Formula) -> int:
    function, count = formula.function, 1 + len(formula.arguments)
    if is_ours(function):
        with _compiling:
            if function not in _built_in:
                _built_in[function] = c_function(function, (types.float64,) * count, types.float64)
        return _built_in[function].address
    # Numba freezes all that a function reads and calls, so a user's is compiled again when any of that changes.
    own = examine(function)
    key = function, own.digest if own.complete else ""
    with _compiling:
        if key not in _own:
            _own[key] = OwnFormula(function, count, compilable=own.complete)
        return _own[key].address(formula.arguments, formula.capacity)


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
