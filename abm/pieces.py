"""Compiling a function that only other compiled code calls.

Numba would optimize each such piece and make machine code of it, only to do both again inside every caller. Here a
piece stays a draft until a caller takes it in. That rests on Numba's insides, so other versions compile as usual.
"""

from types import SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

CHECKED_NUMBA = numba.version_info.short == (0, 68)


class _Draft(JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        """A piece uses no Python objects, and so needs no environment."""
        return SimpleNamespace(set_env=lambda *_: None)

    def _optimize_final_module(self) -> None:
        """Its caller's optimization covers it."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class _DraftCompiler(Compiler):
    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.state.library = _Draft(self.state.targetctx.codegen(), "piece")


PIECE: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}
if CHECKED_NUMBA:
    PIECE["pipeline_class"] = _DraftCompiler
