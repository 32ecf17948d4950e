"""Numba's decorators, with our settings and our cache."""

from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event
from numba.core.ccallback import CFunc
from numba.extending import lower_builtin, register_jitable, type_callable

from abm.compile_cache import with_cache
from abm.errors import InputError
from abm.pieces import PIECE

F = TypeVar("F", bound=Callable[..., Any])

# For compiled code. Numba compiles a callee anew for each literal whole number, and adds signed to unsigned as floats.
signed: Any = np.int64


def inner(function: F) -> F:
    """Compile a function that only other compiled code calls. It cannot allocate, so it counts no references."""
    return numba.njit(function, **PIECE)


def inlined(function: F) -> F:
    """Like `inner`, for a small function that must melt into its caller's loop."""
    return numba.njit(function, forceinline=True, **PIECE)


def fma(a: Any, b: Any, c: Any) -> Any:
    """a·b + c. In compiled code it is rounded once on every processor, so a seed's counts do not depend on which."""
    return a * b + c


@type_callable(fma)
def _fma_type(context: Any) -> Any:
    return lambda a, b, c: context.unify_types(a, b, c)


@lower_builtin(fma, numba.types.Float, numba.types.Float, numba.types.Float)
def _fma_code(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.return_type
    a, b, c = (context.cast(builder, value, given, kind) for value, given in zip(values, signature.args, strict=True))
    return builder.call(builder.module.declare_intrinsic("llvm.fma", [a.type] * 3), [a, b, c])


@cache
def usable_in_compiled(*functions: Callable[..., Any]) -> None:
    """Let compiled rules call these plain functions by their own names. For Python they stay as they are."""
    for function in functions:
        register_jitable(error_model="numpy", forceinline=True)(function)


def compiled(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL, and is cached between runs.

    It may call compiled code in its own folder, in `abm.rules` and in `abm.fronts`.
    """
    return with_cache(numba.njit(function, error_model="numpy", nogil=True, no_cfunc_wrapper=True), function)


def c_function(
    function: Callable[..., Any], arguments: tuple[Any, ...], result: Any, *, allocates: bool = False
) -> Any:
    """Compile a function with these Numba types, to be called by its `address`. Ours are cached between runs."""
    if numba.config.DISABLE_JIT:
        raise InputError(
            'NUMBA_DISABLE_JIT is set, but this needs Numba\'s compiler. Unset it, or use engine = "mesa".'
        )
    native = CFunc(function, (arguments, result), {}, {"error_model": "numpy", "_nrt": allocates})
    with_cache(native, function).compile()
    return native


class _FirstCompilation(event.Listener):
    def __init__(self, tell: Callable[[], None]) -> None:
        self._tell: Callable[[], None] | None = tell

    def on_start(self, _: Any) -> None:
        tell, self._tell = self._tell, None
        if tell is not None:
            tell()

    def on_end(self, _: Any) -> None:
        """Only the start is of interest."""


def on_first_compilation(tell: Callable[[], None]) -> None:
    """Call `tell` once, if this process has to compile rather than load from the cache."""
    event.register("numba:compile", _FirstCompilation(tell))
