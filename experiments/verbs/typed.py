"""Options as they would be typed in a shell."""

import os
import re
import shlex
from collections.abc import Mapping, Sequence
from typing import Any

from abm.scenario.sweep import as_text


def as_typed(words: Sequence[str]) -> str:
    """A command to copy. Double quotes mean the same in every shell, unless they hold a sign that some expand."""

    def quoted(word: str) -> str:
        if re.fullmatch(r"[\w@+=:./-]+", word):
            return word
        return f'"{word}"' if os.name == "nt" or not re.search(r'[$`!"\\]', word) else shlex.quote(word)

    return " ".join(map(quoted, words))


def option_words(options: Mapping[str, Any]) -> list[str]:
    """The reader's."""
    words = []
    for name, value in options.items():
        if isinstance(value, Mapping):
            signs = {column: "" if str(column)[-1] in "=<>≠≤≥" else "=" for column in value}
            value = [f"{column}{signs[column]}{one}" for column, values in value.items() for one in _several(values)]
        for one in _several(value):
            words += [f"--{name.removesuffix('_name').replace('_', '-')}", str(one)]
    return words


def _several(value: Any) -> Sequence[Any]:
    return list(value) if isinstance(value, list | tuple | range) else [] if value is None else [value]


def set_for_words(treatments: Mapping[str, Mapping[str, Any]] | None) -> list[str] | None:
    """The values of --set-for."""
    return [
        f"{name}:{key}={as_text(value)}" for name, own in (treatments or {}).items() for key, value in own.items()
    ] or None
