"""One check of the types of a verb's arguments, by its annotations."""

import inspect
import numbers
import os
import reprlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from functools import wraps
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, ParamSpec, TypeVar, Union, get_args, get_origin, get_type_hints

import numpy as np

from abm.errors import InputError
from analysis.tables.options import TableOptions

Arguments = ParamSpec("Arguments")
Given = TypeVar("Given")

_WORDS = {
    int: "a whole number",
    float: "a number",
    bool: "True or False",
    str: "text",
    Path: "a path",
    Sequence: "a list",
    Mapping: "a dict",
    Callable: "a function",
}
_UNFIT = object()


def with_checked_arguments(function: Callable[Arguments, Given]) -> Callable[Arguments, Given]:
    """Pass each argument through `checked`. Further keywords are the reader's, which judges all but its numbers."""
    hints, parameters = get_type_hints(function), inspect.signature(function).parameters
    if reads := any(one.kind is one.VAR_KEYWORD for one in parameters.values()):
        reading = get_type_hints(TableOptions)
        hints = {name: hint for name, hint in reading.items() if {int, float} & set(get_args(hint))} | hints

    @wraps(function)
    def called(*arguments: Any, **keywords: Any) -> Given:
        if "settings" in parameters and not reads and (unknown := [one for one in keywords if one not in parameters]):
            value = keywords[unknown[0]]
            keys = value if isinstance(value, Mapping) and unknown[0] == "set" else {unknown[0]: value}
            raise TypeError(
                f"{function.__name__}() has no argument {unknown[0]!r}. "
                f"Keys of the scenario are given as settings={reprlib.repr(keys)}."
            )
        placed = [checked(name, one, hints.get(name)) for name, one in zip(parameters, arguments, strict=False)]
        named = {name: checked(name, one, hints.get(name)) for name, one in keywords.items()}
        return function(*placed, *arguments[len(placed) :], **named)

    return called


def checked(name: str, value: Any, hint: Any) -> Any:
    """The value as its annotation has it, where that loses nothing: 1e3 is 1000, but 2.5 is no whole number.

    Scenarios, tables and classes are left to those that read them.
    """
    kinds = _kinds(hint)
    if not all((get_origin(kind) or kind) in (*_WORDS, NoneType) for kind in kinds):
        return value
    value = value.tolist() if isinstance(value, np.generic | np.ndarray) else value
    for kind in kinds:
        if (taken := _taken(name, value, kind)) is not _UNFIT:
            return taken
    wanted = [_WORDS[get_origin(kind) or kind] for kind in kinds if kind is not NoneType]
    wanted = [words for words in wanted if words != "text" or Path not in kinds]
    raise InputError(f"{name} must be {', or '.join(wanted)}, not {reprlib.repr(value)}.")


def _kinds(hint: Any) -> tuple[Any, ...]:
    return get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)


def _taken(name: str, value: Any, kind: Any) -> Any:
    base, inner = get_origin(kind) or kind, get_args(kind)
    if base in (int, float):
        if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
            return _UNFIT
        number = value if isinstance(value, int) else float(value)
        return number if base is float else int(number) if number % 1 == 0 else _UNFIT
    if base is bool:
        return bool(value) if value is None or (isinstance(value, int) and value in (0, 1)) else _UNFIT
    if base is Path:
        return Path(value) if isinstance(value, os.PathLike) else _UNFIT
    if base is Sequence:
        several = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
        return [checked(f"each of {name}", one, inner[0]) for one in value] if several else _UNFIT
    if base is Mapping:
        if not isinstance(value, Mapping):
            return _UNFIT
        return {key: checked(f"{name}[{key!r}]", one, inner[1]) for key, one in value.items()}
    return value if isinstance(value, base) else _UNFIT
