"""A study's folder while it runs: the finished chunks, and whether a command may take them up."""

import json
import shutil
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from experiments.output import UNFINISHED, other_results, write_atomically
from experiments.runner.chunks import Batch, Chunk
from experiments.runner.identity import Identity, difference, same_numbers, same_study

_STUDY = "study.json"


@dataclass
class Store:
    """`stored` replicates are in the folder's finished tables. `batches` are being added to them.

    It is `outdated` where the folder holds this study, but from code that may have changed.
    """

    folder: Path
    identity: Identity
    stored: int
    batches: list[Batch]
    outdated: bool = False

    @classmethod
    def open(cls, folder: Path, identity: Identity, replicates: int, earlier: dict[str, Any], force: bool) -> "Store":
        """Take up what the folder holds of this study. Anything else there is refused, unless `force`."""
        unfinished = read_unfinished(folder)
        before, begun = earlier.get("identity"), unfinished.get("identity")
        finished = same_study(before, identity) and earlier["scenario"]["replicates"] <= replicates
        usable = finished and same_numbers(before, identity) and _tables_open(folder, earlier)
        stored = earlier["scenario"]["replicates"] if usable else 0
        if same_numbers(begun, identity) and (unfinished["stored"] in (0, stored) or earlier.get("unfinished")):
            batches = [Batch(**batch) for batch in unfinished["batches"]]
            if all(batch.beyond <= replicates for batch in batches):
                return cls(folder, identity, unfinished["stored"], batches)
        if force:
            return cls(folder, identity, 0, [])
        stale = same_study(begun, identity) and not same_numbers(begun, identity)
        if earlier and not (finished or (stale and earlier.get("unfinished"))):
            raise other_results(folder, difference(before, identity))
        if has_chunks(folder) and not (stale or (finished and same_study(begun, identity))):
            raise other_results(folder, f", unfinished{difference(begun, identity)}")
        return cls(folder, identity, stored, [], stale or (finished and not same_numbers(before, identity)))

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

    def drop_damaged(self, chunks: Iterable[Chunk], tables: Iterable[str]) -> int:
        """Forget the chunks whose files no longer open, as after a power cut, and say how many they were."""
        damaged = [one for one in chunks if self.has(one) and not all(_opens(self.path(one, name)) for name in tables)]
        for chunk in damaged:
            self.path(chunk, "speeds").unlink()
        return len(damaged)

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
    files = manifest["files"]
    if "speeds.parquet" not in files or ("failures.csv" in files and not (folder / "failures.csv").exists()):
        return False
    return all(_opens(folder / name) for name in files if name.endswith(".parquet"))


def _opens(path: Path) -> bool:
    try:
        pq.read_metadata(path)
    except (OSError, pa.ArrowException):
        return False
    return True
