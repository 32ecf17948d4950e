"""The keywords that the verbs share, described once for all their docstrings."""

import inspect
import re
from collections.abc import Callable
from typing import Any

_MEANINGS = {
    "scenario": "A `Scenario`, a file, a run's folder, the name of a bundled one, or a result that has one.",
    "table": "A path, a DataFrame, a `Run`, or what `read_counts` gave.",
    "settings": 'Dotted keys to set in the scenario, as in `{"growth.rate": 2}`.',
    "treatments": 'The same for single treatments, as in `{"large": {"landscape.capacity": 400}}`.',
    "patch": "A subclass of `Patch`, for the agents.",
    "seed": "By default the scenario's, or else a fresh one.",
    "workers": "The cores to use; by default, all. The numbers are the same on any number.",
    "scheduler": "The address of a Dask scheduler, to run there instead.",
    "progress": "False for no bar, or a function that is told `(done, total)`.",
    "output": "A folder to save the result in.",
    "force": "Whether other results in that folder may be replaced.",
    "reading": "The options of `read_counts`.",
}
_FLAGS = {
    "--set": "settings={KEY: VALUE}",
    "--set-for": "treatments={TREATMENT: {KEY: VALUE}}",
    "--force": "force=True",
}


def with_shared_keywords(function: Callable[..., Any]) -> str:
    """Its docstring, whose last section `Args` gains those of its keywords that it does not describe itself."""
    text, _, own = (inspect.getdoc(function) or "").partition("\n\nArgs:\n")
    entries = dict(re.findall(r"^    (\w+): (.*(?:\n {8}.*)*)", own, re.MULTILINE))
    meanings = ((name, entries.get(name) or _MEANINGS.get(name)) for name in inspect.signature(function).parameters)
    return "\n".join([text, "", "Args:", *(f"    {name}: {meaning}" for name, meaning in meanings if meaning)])


def flags_in_python(message: str) -> str:
    """What to write for the command line's flags, which a message may name."""
    flags = dict.fromkeys(re.findall(r"(?<![\w-])--[a-z][a-z-]*[a-z]", message))
    named = (f"{flag} is {_FLAGS.get(flag, flag[2:].replace('-', '_') + '=')}" for flag in flags)
    return f"In Python, {', and '.join(named)}" * bool(flags)
