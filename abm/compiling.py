"""Numba decorators with a cache that cannot go stale.

Numba renews a cached function only when that function's own file changes, so an edited rule would go on
running in its old form inside every caller. Here the cache folder is named after the contents of all the
source that compiled code can call. It lies in the user's cache folder, so a read-only install runs too.
"""

import hashlib
import inspect
import logging
import os
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
import platformdirs
from numba.core import event
from numba.core.ccallback import CFunc
from numba.extending import register_jitable

from abm.pieces import CHECKED_NUMBA, PIECE

F = TypeVar("F", bound=Callable[..., Any])

# For compiled code. Numba compiles a callee anew for each literal whole number, and adds signed to unsigned as floats.
signed: Any = np.int64

_HERE = Path(__file__).resolve().parent
_SHARED = [_HERE / name for name in ("limits.py", "compiling.py", "pieces.py", "fronts.py", "rules")]
_FAST = _HERE / "fast"  # Its folders call each other, and so share one cache.
_configuring = threading.Lock()


def inner(function: F) -> F:
    """Compile a function that only other compiled code calls. It cannot allocate, so it counts no references."""
    return numba.njit(function, **PIECE)


def inlined(function: F) -> F:
    """Like `inner`, for a small function that must melt into its caller's loop."""
    return numba.njit(function, forceinline=True, **PIECE)


def fused(function: F) -> F:
    """Like `inlined`, where a product and a sum may be rounded once, on the processors that can."""
    return numba.njit(function, forceinline=True, fastmath={"contract"}, **PIECE)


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


def c_function(function: Callable[..., Any], arguments: tuple[Any, ...], result: Any) -> Any:
    """Compile a function with these Numba types, to be called by its `address`. Ours are cached between runs."""
    native = CFunc(function, (arguments, result), {}, {"error_model": "numpy", "_nrt": False})
    if Path(inspect.getfile(function)).resolve().is_relative_to(_HERE):
        with_cache(native, function)
    native.compile()
    return native


def with_cache(dispatcher: Any, function: Callable[..., Any]) -> Any:
    """Turn on the disk cache of a Numba dispatcher or C callback, where some folder can be written."""
    source = Path(inspect.getfile(function)).resolve().parent
    folder = _cache_folder(_FAST if source.is_relative_to(_FAST) else source)
    if folder is not None:
        with _configuring:
            usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
            try:
                dispatcher.enable_caching()
                dispatcher._cache = _ForgivingCache(dispatcher._cache, bare=isinstance(dispatcher, CFunc))
            finally:
                numba.config.CACHE_DIR = usual
    return dispatcher


class _ForgivingCache:
    """Numba's cache of one function, which compiles again where a file is damaged or cannot be written."""

    def __init__(self, inner: Any, *, bare: bool) -> None:
        """Before it loads anything, Numba imports all that it could compile. A `bare` function needs none of that."""
        self._inner, self._load = inner, inner._load_overload if bare and CHECKED_NUMBA else inner.load_overload

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inner, name)

    def load_overload(self, *arguments: Any) -> Any:
        try:
            return self._load(*arguments)
        except Exception:
            _tell_once(f"The compile cache in {Path(self.cache_path).parents[1]} is damaged, and is being renewed.")
            with suppress(OSError):
                self._inner.flush()
            return None

    def save_overload(self, *arguments: Any) -> None:
        try:
            self._inner.save_overload(*arguments)
        except Exception as error:
            cause = getattr(error, "strerror", None) or type(error).__name__
            _tell_once(f"The compile cache in {Path(self.cache_path).parents[1]} cannot be written ({cause}).")


@cache
def _tell_once(text: str) -> None:
    logging.getLogger("patchwave").warning(text)


@cache
def _cache_folder(source: Path) -> Path | None:
    digest = hashlib.blake2b(numba.__version__.encode(), digest_size=8)
    for place in [*_SHARED, source]:
        for file in sorted(place.rglob("*.py")) if place.is_dir() else [place]:
            digest.update(file.read_bytes())
    root = os.environ.get("PATCHWAVE_CACHE") or platformdirs.user_cache_dir("patchwave")
    folder = Path(root, f"{source.name}-{digest.hexdigest()}").expanduser()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder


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
