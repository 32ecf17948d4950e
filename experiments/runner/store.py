"""A study's folder while it runs: the finished chunks, and whether a command may take them up."""

import hashlib
import inspect
import json
import shutil
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from abm.rules.formula import outside_values
from abm.scenario import Scenario
from abm.scenario.model import storable
from experiments.output import UNFINISHED, other_results, write_atomically
from experiments.runner.chunks import Batch, Chunk

_STUDY = "study.json"


def identity_of(scenario: Scenario, patch: Any) -> dict[str, Any]:
    """What decides each replicate's numbers. Studies that agree in it can share their replicates."""
    tables = scenario.to_dict()
    code = "".join(_source(function) for function in [*_functions(tables), *([patch] if patch else [])])
    del tables["replicates"], tables["description"]
    identity = {**storable(tables), "swept": list(scenario.sweep), "patchwave": version("patchwave")}
    return identity | ({"own_code": hashlib.sha256(code.encode()).hexdigest()} if code else {})


def _functions(value: Any) -> Iterator[Any]:
    if callable(value):
        yield value
    for inner in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from _functions(inner)


def _source(code: Any) -> str:
    """A user's function or class as text, with the plain values that it reads from outside."""
    if inspect.isclass(code):
        own = [base for base in code.__mro__ if base.__module__.split(".")[0] not in ("abm", "mesa", "builtins")]
        members = [(name, member) for base in own for name, member in vars(base).items() if name[:1] != "_"]
        return code.__qualname__ + "".join(name + _source(member) for name, member in members)
    code = getattr(code, "py_func", None) or getattr(code, "fget", None) or code
    if not inspect.isfunction(code):
        return repr(code)
    constants = [constant for constant in code.__code__.co_consts if not inspect.iscode(constant)]
    return repr((code.__code__.co_code, code.__code__.co_names, constants, code.__defaults__, outside_values(code)))


@dataclass
class Store:
    """`stored` replicates are in the folder's finished tables. `batches` are being added to them."""

    folder: Path
    identity: dict[str, Any]
    stored: int
    batches: list[Batch]

    @classmethod
    def open(
        cls, folder: Path, identity: dict[str, Any], replicates: int, earlier: dict[str, Any], force: bool
    ) -> "Store":
        """Take up what the folder holds of this study. Anything else there is refused, unless `force`."""
        unfinished, finished = read_unfinished(folder), earlier.get("identity") == identity
        finished = finished and earlier["scenario"]["replicates"] <= replicates
        stored = earlier["scenario"]["replicates"] if finished and _tables_open(folder, earlier) else 0
        if unfinished.get("identity") == identity and (
            unfinished["stored"] in (0, stored) or earlier.get("unfinished")
        ):
            batches = [Batch(**batch) for batch in unfinished["batches"]]
            if all(batch.beyond <= replicates for batch in batches):
                return cls(folder, identity, unfinished["stored"], batches)
        if not force:
            if earlier and not finished:
                raise other_results(folder, _difference(earlier.get("identity"), identity))
            if has_chunks(folder) and not (finished and unfinished.get("identity") == identity):
                raise other_results(folder, f", unfinished{_difference(unfinished.get('identity'), identity)}")
        return cls(folder, identity, 0 if force else stored, [])

    @property
    def planned(self) -> int:
        return self.batches[-1].beyond if self.batches else self.stored

    def begin(self, batch: Batch | None) -> None:
        """Note the plan on disk, with one more batch if there is one."""
        if not self.batches:
            self.clear()
        self.batches += [batch] if batch else []
        (self.folder / UNFINISHED).mkdir(exist_ok=True)
        study = {"identity": self.identity, "stored": self.stored, "batches": list(map(asdict, self.batches))}
        write_atomically(self.folder / UNFINISHED / _STUDY, json.dumps(study))

    def path(self, chunk: Chunk, table: str) -> Path:
        return self.folder / UNFINISHED / f"{chunk.name}-{table}.parquet"

    def has(self, chunk: Chunk) -> bool:
        return self.path(chunk, "speeds").exists()

    def save(self, chunk: Chunk, files: dict[str, bytes]) -> None:
        """The speeds go last, and mark the chunk as whole."""
        for table in sorted(files, key=lambda table: table == "speeds"):
            write_atomically(self.path(chunk, table), files[table])

    def clear(self) -> None:
        (self.folder / UNFINISHED / _STUDY).unlink(missing_ok=True)
        shutil.rmtree(self.folder / UNFINISHED, ignore_errors=True)


def read_unfinished(folder: Path) -> dict[str, Any]:
    try:
        return json.loads((folder / UNFINISHED / _STUDY).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}


def has_chunks(folder: Path) -> bool:
    return (folder / UNFINISHED / _STUDY).exists() and any((folder / UNFINISHED).glob("*-speeds.parquet"))


def _tables_open(folder: Path, manifest: dict[str, Any]) -> bool:
    try:
        for name in manifest["files"]:
            if name.endswith(".parquet"):
                pq.read_metadata(folder / name)
    except (OSError, pa.ArrowException):
        return False
    return "speeds.parquet" in manifest["files"] and all(
        (folder / name).exists() for name in manifest["files"] if name == "failures.csv"
    )


def _difference(theirs: dict[str, Any] | None, ours: dict[str, Any]) -> str:
    if not theirs:
        return ""
    keys = [key for key in {**ours, **theirs} if theirs.get(key) != ours.get(key) and key != "swept"]
    return f" (they differ in {', '.join(keys)})" if keys else " (more replicates, or the sweep in another order)"
