"""What a user's function or class rests on: its code, and all that it reads and calls."""

import dis
import hashlib
import inspect
import random
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache, lru_cache, partial
from importlib.metadata import distributions
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any

import numpy as np

_OURS = ("abm", "analysis", "experiments", "patchwave")
# Their functions give the same values for the same arguments, but for those in _OUTSIDE and _CHANCE.
_CALCULATING = {
    *("abc", "bisect", "builtins", "cmath", "collections", "copy", "dataclasses", "decimal", "enum", "fractions"),
    *("functools", "itertools", "math", "numbers", "operator", "random", "statistics", "types", "typing"),
    *("mesa", "numba", "numpy", "pydantic", "scipy", *_OURS),
}
_OUTSIDE = {
    *("open", "input", "eval", "exec", "globals", "getattr", "vars", "__import__"),
    *("load", "loadtxt", "loadmat", "genfromtxt", "fromfile", "memmap", "default_rng"),
}
_CHANCE = {"random", "rvs"}
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)
_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, slice, type(...), np.generic, np.dtype)
_BOOKKEEPING = {
    *("__annotations__", "__dataclass_fields__", "__dataclass_params__", "__dict__", "__doc__", "__firstlineno__"),
    *("__module__", "__slotnames__", "__weakref__", "_abc_impl"),
}
_MOST_OBJECTS = 100_000


@dataclass
class OwnCode:
    """`digest` changes with every edit that can be seen. Unless it is `complete`, the code may also read what cannot be
    seen, such as a file. It `draws` if it uses random numbers, perhaps from `generators` of its own."""

    digest: str = ""
    complete: bool = True
    draws: bool = False
    generators: list[Any] = field(default_factory=list)


def examine(*things: Any) -> OwnCode:
    walk = _Walk()
    try:
        walk.visit(things, frozenset())
    except RecursionError:
        walk.found.complete = False
    walk.found.digest = walk.digest.hexdigest()
    return walk.found


def is_ours(function: Any) -> bool:
    """Whether it is one of the built-in rules. A user's wrapper of one may have its name, but not its globals."""
    return getattr(function, "__globals__", {}).get("__name__", "").startswith("abm.rules.")


@cache
def _is_library(module: str | None) -> bool:
    """Installed code counts by its name. A user's own module is read, wherever it lies."""
    package = (module or "__main__").partition(".")[0]
    if package in _OURS or package in sys.stdlib_module_names:
        return True
    file = getattr(sys.modules.get(package), "__file__", None)
    return bool(file and package in _installed_in(Path(file).parents[Path(file).name.startswith("__init__.")]))


@cache
def _installed_in(folder: Path) -> frozenset[str]:
    """The packages that an installer has put there. An editable install leaves its sources unrecorded."""
    names: list[str] = []
    for one in distributions(path=[str(folder)]):
        if record := one.read_text("RECORD"):
            names += re.findall(r"^\w+(?=/|\.py,|(?:\.[\w-]+)?\.(?:so|pyd),)", record, re.MULTILINE)
        elif folder.name in ("site-packages", "dist-packages"):  # A system's own packages may have no record.
            names += (one.read_text("top_level.txt") or one.name or "").split()
    return frozenset(names)


@lru_cache(maxsize=1024)
def _read(code: CodeType) -> tuple[str, frozenset[str], frozenset[str], bool]:
    """Some code and the functions inside it as text, its global names, all its names, and whether it imports."""
    steps = list(dis.get_instructions(code))
    outer = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
    names, imports = set(code.co_names), any(step.opname == "IMPORT_NAME" for step in steps)
    text = repr((code.co_code, code.co_names, code.co_varnames, code.co_exceptiontable))
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            inner = _read(constant)
            text, outer, names, imports = text + inner[0], outer | inner[1], names | inner[2], imports or inner[3]
        else:
            text += repr(sorted(map(repr, constant)) if isinstance(constant, frozenset) else constant)
    return text, frozenset(outer), frozenset(names), imports


class _Walk:
    def __init__(self) -> None:
        self.found, self.digest = OwnCode(), hashlib.sha256()
        self._seen: dict[tuple[int, frozenset[str]], tuple[int, Any]] = {}

    def _note(self, *parts: object) -> None:
        self.digest.update(repr(parts).encode())

    def visit(self, thing: Any, names: frozenset[str]) -> None:
        """`names` are those in the code that reads it, and so all that can be taken from a module."""
        if isinstance(thing, _PLAIN):
            return self._note(thing)
        if (key := (id(thing), names)) in self._seen:
            return self._note("again", self._seen[key][0])
        self._seen[key] = len(self._seen), thing  # It is kept alive, so that nothing else takes its id.
        self._note(type(thing).__name__)
        if len(self._seen) > _MOST_OBJECTS:
            self.found.complete = False
        elif isinstance(thing, ModuleType):
            self._module(thing, names)
        elif isinstance(thing, _GENERATORS):
            self.found.draws = True
            self.found.generators += [thing] * all(thing is not other for other in self.found.generators)
        elif isinstance(thing, np.ndarray) and thing.dtype.kind != "O":
            self._note(thing.shape, thing.dtype, hashlib.sha256(thing.tobytes()).digest())
        else:
            for part in self._parts(thing):
                self.visit(part, frozenset() if inspect.isfunction(part) or inspect.isclass(part) else names)
        return None

    def _library(self, module: str | None, name: str) -> None:
        package = (module or "").partition(".")[0].lstrip("_")
        self._note(module, name, getattr(sys.modules.get(package), "__version__", ""))
        self.found.complete &= package in _CALCULATING and name not in _OUTSIDE
        self.found.draws |= "random" in (module or "").split(".")

    def _module(self, module: ModuleType, names: frozenset[str]) -> None:
        if _is_library(module.__name__):
            self._library(module.__name__, "")
            self.found.draws |= bool(names & _CHANCE)
            return
        for name in sorted(names & vars(module).keys()):
            self.visit((name, vars(module)[name]), names)

    def _parts(self, thing: Any) -> list[Any]:
        if isinstance(thing, dict):
            return [*thing.keys(), *thing.values()]
        if isinstance(thing, list | tuple | np.ndarray):
            return list(thing)
        if isinstance(thing, set | frozenset):
            return sorted(thing, key=repr)
        if isinstance(thing, partial):
            return [thing.func, thing.args, thing.keywords]
        if isinstance(thing, property):
            return [thing.fget, thing.fset]
        if inspect.ismethod(thing):
            return [thing.__func__, thing.__self__]
        if inspect.isclass(thing):
            return self._class(thing)
        if inspect.isfunction(thing):
            return self._function(thing)
        if wrapped := getattr(thing, "__wrapped__", None):  # by Numba, a cache or staticmethod
            return [wrapped]
        if inspect.isroutine(thing) or inspect.isdatadescriptor(thing) or isinstance(thing, np.ufunc):
            owner = getattr(thing, "__self__", None)
            self._library(getattr(thing, "__module__", None) or "builtins", getattr(thing, "__name__", ""))
            return [] if isinstance(owner, ModuleType) else [owner]
        try:  # All that would be needed to copy it.
            copied = thing.__reduce_ex__(4)
        except Exception:
            self.found.complete = False
            return []
        return [type(thing), *(list(part) if isinstance(part, Iterator) else part for part in copied[1:])]

    def _class(self, kind: type) -> list[Any]:
        """Patch and its like are read too, since a notebook may have replaced one of their methods."""
        if _is_library(kind.__module__) and not kind.__module__.startswith("abm.agents"):
            self._library(kind.__module__, kind.__qualname__)
            return []
        members = {name: member for name, member in vars(kind).items() if name not in _BOOKKEEPING}
        return [kind.__bases__, members]

    def _function(self, function: Any) -> list[Any]:
        cells = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # It is not yet filled.
                cells.append(cell.cell_contents)
        if _is_library(module := function.__globals__.get("__name__")):
            self._library(module, function.__qualname__)
            return cells  # A library's decorator holds the user's function there.
        text, outer, names, imports = _read(function.__code__)
        self._note(text)
        self.found.complete &= not (imports or names & _OUTSIDE)
        self.found.draws |= "rvs" in names or (imports and "random" in names)
        for value in (*cells, *(function.__globals__.get(name) for name in sorted(outer))):
            self.visit(value, names)
        return [function.__defaults__, function.__kwdefaults__, vars(function)]
