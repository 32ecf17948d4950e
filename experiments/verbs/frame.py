"""What the verbs share: their keywords, their scenario, their warnings, and the folder that they write."""

import copy
import inspect
import re
import warnings
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, field, fields
from functools import wraps
from pathlib import Path
from typing import Any, NamedTuple, ParamSpec, TypeVar

from abm.errors import Doubt
from abm.flags import as_called
from abm.scenario import Scenario
from abm.scenario.finding import AnyScenario, as_scenario, scenario_files
from abm.scenario.map_doubts import map_doubts
from abm.scenario.model import storable
from experiments.arguments import with_checked_arguments
from experiments.output import results_folder
from experiments.result import Result

Settings = Mapping[str, Any]  # dotted keys, and their values
Arguments = ParamSpec("Arguments")
Given = TypeVar("Given", bound=Result)
Made = TypeVar("Made", bound="Analysis")
_TEXTS = ("warnings", "findings", "assumptions", "notes")
_MEANINGS = {
    "scenario": "A `Scenario`, a file, a run's folder, the name of a bundled one, or a result that has one.",
    "table": "A path to a table or a data set, a DataFrame, a `Run`, or what `read_counts` gave.",
    "settings": 'Dotted keys to set in the scenario, as in `{"growth.rate": 2}`.',
    "treatments": 'The same for single treatments, as in `{"large": {"landscape.capacity": 400}}`.',
    "fit": "What `fit` or `open_fit` gave, or the folder of a fit.",
    "order": "The treatments, in the order in which to show them.",
    "patch": "A subclass of `Patch`, for the agents.",
    "seed": "By default the scenario's, or else a fresh one.",
    "workers": "The cores to use; by default, all. The numbers are the same on any number.",
    "scheduler": "The address of a Dask scheduler, to run there instead.",
    "progress": "False for no bar, or a function that is told `(done, total)`.",
    "output": "A folder to save the result in.",
    "force": "Whether other results in that folder may be replaced.",
    "reading": "The options of `read_counts`.",
}


class Origin(NamedTuple):
    """The `command` that gives a result, the `inputs` that decide it, and the files that it `reads`."""

    command: str
    inputs: dict[str, Any]
    reads: Sequence[Path] = ()


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Analysis(Result):
    """A result that is held in memory."""

    _origin: Origin = field(default=Origin("", {}))

    @abstractmethod
    def _write(self, stage: Path, folder: Path) -> None:
        """Write its files in `stage`, from where they move to `folder`."""

    @with_checked_arguments
    def save(self, folder: str | Path, *, force: bool = False) -> Path:
        produce(self._origin, folder, force, lambda: as_written(self))
        return Path(folder).expanduser()


def produce(origin: Origin, output: str | Path | None, force: bool, compute: Callable[[], Made]) -> Made:
    """An `output` folder is claimed first, so that no long work ends in its refusal."""
    folder = None if output is None else Path(output).expanduser()
    claim = folder and results_folder(folder, origin.command, origin.inputs, force=force, reads=origin.reads)
    with claim or nullcontext() as stage:
        result = compute()
        object.__setattr__(result, "_origin", origin)
        if folder and stage:
            result._write(stage, folder)
    return in_callers_words(result)


def in_callers_words(result: Made) -> Made:
    """A copy whose texts, and the notes in whose tables, name Python's arguments where no shell called."""
    worded = copy.copy(result)
    vars(worded)["_written"] = result
    for name, value in parts_of(result).items():
        if name in _TEXTS:
            vars(worded)[name] = type(value)(map(as_called, value))
        elif "note" in getattr(value, "columns", ()):
            notes = {note: as_called(note) for note in value["note"].dropna().unique()}
            if any(note != other for note, other in notes.items()):
                vars(worded)[name] = value.assign(note=value["note"].map(notes))
    return worded


def as_written(result: Made) -> Made:
    """With the shell's flags again, since files are the same whoever called."""
    return vars(result).get("_written", result)


def parts_of(found: Any) -> dict[str, Any]:
    """An analysis's own dataclass, to make its result from."""
    return {one.name: getattr(found, one.name) for one in fields(found) if one.name != "_origin"}


def verb(function: Callable[Arguments, Given]) -> Callable[Arguments, Given]:
    """Check its arguments, and give the result's warnings."""
    checking = with_checked_arguments(function)

    @wraps(function)
    def called(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Given:
        result = checking(*arguments, **keywords)
        own = getattr(result, "scenario", None)
        told = map_doubts(own) if isinstance(own, Scenario) else []  # before the work began
        for text in result.warnings:
            if text not in told:
                warn(text)
        return result

    called.__doc__ = with_shared_keywords(function)
    return called


def warn(text: str) -> None:
    """At the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("experiments."):
        frame, level = frame.f_back, level + 1
    warnings.warn(as_called(text), Doubt, stacklevel=level)


def shared_scenario(given: AnyScenario, settings: Settings | None, patch: Any) -> Scenario:
    """For a verb that knows of no treatments."""
    scenario = as_scenario(given, settings, patch)
    for text in map_doubts(scenario):
        warn(text)
    if scenario.treatments:
        from analysis.designs.treatments import unused_treatments

        warn(unused_treatments(scenario)[0])
    return scenario


def scenario_origin(command: str, given: Any, scenario: Scenario, **inputs: Any) -> Origin:
    return Origin(command, {"scenario": storable(scenario.to_dict()), **inputs}, scenario_files(given))


def name_of(given: AnyScenario) -> str:
    return Path(given).stem if isinstance(given, str | Path) else "scenario"


def with_shared_keywords(function: Callable[..., Any]) -> str:
    """Its docstring, whose last section `Args` gains those of its keywords that it does not describe itself."""
    text, _, own = (inspect.getdoc(function) or "").partition("\n\nArgs:\n")
    entries = dict(re.findall(r"^    (\w+): (.*(?:\n {8}.*)*)", own, re.MULTILINE))
    meanings = ((name, entries.get(name) or _MEANINGS.get(name)) for name in inspect.signature(function).parameters)
    return "\n".join([text, "", "Args:", *(f"    {name}: {meaning}" for name, meaning in meanings if meaning)])
