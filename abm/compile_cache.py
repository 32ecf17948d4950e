"""Machine code kept between runs. It may cost time, and never a number or a crash.

Numba's own cache misses an edit in a callee, trusts damaged files, and lets two machines write to one name. Here each
function has one file, named after all that its machine code depends on, with a checksum. It is written aside and then
moved into place, so it needs no index and no lock. It lies in the user's cache folder, so a read-only install runs too.
"""

import hashlib
import logging
import os
import pickle
import sys
import uuid
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
import platformdirs
from numba.core.caching import NullCache
from numba.core.ccallback import CFunc
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from abm import sources
from abm.pieces import CHECKED_NUMBA

_HERE = Path(__file__).resolve().parent
# All compiled code may call these, and otherwise only its own folder.
_SHARED = [str(_HERE / name) for name in ("limits.py", "compiling.py", "pieces.py", "fronts.py", "rules")]
_FAST = _HERE / "fast"  # Its folders call each other, and so count as one.
_VERSIONS = sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__
_CHECKSUM = hashlib.sha256().digest_size


def with_cache(dispatcher: Any, function: Callable[..., Any]) -> Any:
    """Keep what a Numba dispatcher or C callback compiles, if the function is one of ours."""
    if sources.is_watched(function.__code__.co_filename) and not function.__closure__:
        dispatcher._cache = _Cache(function, bare=isinstance(dispatcher, CFunc))
    return dispatcher


class _Cache(NullCache):
    def __init__(self, function: Callable[..., Any], *, bare: bool) -> None:
        """Before it loads anything, Numba imports all that it could compile. A `bare` function needs none of that."""
        self._function, self._bare = function, bare and CHECKED_NUMBA
        folder = Path(function.__code__.co_filename).resolve().parent
        self._source = _FAST if folder.is_relative_to(_FAST) else folder

    def _file(self, signature: Any, codegen: Any) -> Path | None:
        """None while the source on disk is not what this process has imported."""
        if (source := sources.digest(*_SHARED, str(self._source))) is None:
            return None
        function, settings = self._function, (numba.config.OPT, numba.config.BOUNDSCHECK)
        place = function.__module__, function.__qualname__, function.__code__.co_firstlineno
        key = repr((source, place, str(signature), _VERSIONS, codegen.magic_tuple(), settings))
        root = os.environ.get("PATCHWAVE_CACHE") or platformdirs.user_cache_dir("patchwave")
        name = f"{function.__name__}-{hashlib.blake2b(key.encode(), digest_size=12).hexdigest()}.nbc"
        return Path(os.path.expanduser(root), f"{self._source.name}-{source}", name)  # noqa: PTH111  (it never raises)

    def load_overload(self, signature: Any, context: Any) -> Any:
        if (file := self._file(signature, context.codegen())) is None:
            return None
        try:
            content = file.read_bytes()
        except OSError:
            return None
        if content[:_CHECKSUM] != _checksum(file, content[_CHECKSUM:]):
            _tell_once(f"The compile cache in {file.parents[1]} is damaged, and is being renewed.")
            return None
        if not self._bare:
            context.refresh()
        return CompileResult._rebuild(context, *pickle.loads(content[_CHECKSUM:]))

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals or (file := self._file(signature, result.codegen)) is None:
            return  # Dynamic globals are addresses in this process.
        content, aside = dumps(result._reduce()), file.with_name(f"{uuid.uuid4().hex}.tmp")
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            aside.write_bytes(_checksum(file, content) + content)
            aside.replace(file)
        except OSError as error:
            _tell_once(f"The compile cache in {file.parents[1]} cannot be written ({error.strerror}).")
            with suppress(OSError):
                aside.unlink()


def _checksum(file: Path, content: bytes) -> bytes:
    """It covers the name too, so that one function's code never passes for another's."""
    return hashlib.sha256(file.name.encode() + content).digest()


@cache
def _tell_once(text: str) -> None:
    logging.getLogger("patchwave").warning(text)
