"""Output folders. Files appear whole or not at all, and other results are replaced only when forced.

A folder's `manifest.json` says what made it, and which of its files are ours.
"""

from __future__ import annotations

import errno
import hashlib
import io
import json
import os
import platform
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any

import filelock

from abm.errors import InputError
from abm.scenario.files import FORMAT_VERSION, check_format

MANIFEST = "manifest.json"
_LIBRARIES = ("patchwave", "numpy", "numba", "scipy", "pandas", "mesa")
if TYPE_CHECKING:
    import pandas as pd

UNFINISHED = ".patchwave-chunks"  # holds the finished parts of a study that is not yet whole
_LOCK = ".patchwave.lock"
_STAGING = ".patchwave-staging"
_UNSAVED = "patchwave-unsaved"
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def new_manifest(command: str, **entries: Any) -> dict[str, Any]:
    versions = {"python": platform.python_version(), **{name: version(name) for name in _LIBRARIES}}
    return {"format_version": FORMAT_VERSION, "command": command, "versions": versions, **entries}


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    try:
        manifest = json.loads(path.read_text(encoding="utf-8-sig"))
        check_format(manifest)
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror}). Give a folder that patchwave wrote.") from None
    except ValueError as error:
        raise InputError(f"{path} cannot be used: {error}") from None
    return manifest


def manifest_text(manifest: dict[str, Any]) -> str:
    return json.dumps(manifest, indent=2, allow_nan=False) + "\n"


@contextmanager
def results_folder(
    folder: Path, command: str, inputs: dict[str, Any], *, force: bool, reads: Sequence[Path] = ()
) -> Iterator[Path]:
    """A scratch folder whose files move into `folder`, with a manifest, once the command has succeeded.

    `inputs` says in JSON values what decides the results. The same command on the same inputs may write again.
    `reads` are the command's input files, which it never replaces.
    """
    inputs, folder = json.loads(json.dumps(inputs, default=_plain)), folder.expanduser()
    spare_inputs(folder, reads)
    with locked(folder):
        earlier = earlier_manifest(folder, force=force)
        if earlier and not force and (earlier.get("command"), earlier.get("inputs")) != (command, inputs):
            raise other_results(folder)
        if not force and (folder / UNFINISHED).exists():
            raise other_results(folder, ", an unfinished study")
        check_replaceable(folder, earlier.get("files", ()))
        with staging(folder) as stage:
            yield stage
            spare_inputs(folder, reads, _files_in(stage))
            shutil.rmtree(folder / _UNSAVED, ignore_errors=True)
            try:
                publish(stage, folder, new_manifest(command, inputs=inputs), earlier, force=force)
            except OSError as error:
                kept = stage.rename(folder / _UNSAVED)
                error.add_note(f"The results that could not be put in place are in {kept}.")
                raise


def _plain(value: Any) -> Any:
    """What Python may give in place of a number, a word or a list."""
    return value.tolist() if hasattr(value, "tolist") else list(value) if isinstance(value, range) else str(value)


def spare_inputs(folder: Path, reads: Sequence[Path], names: Iterable[str] = ()) -> None:
    """Refuse a folder in which an input would be replaced: as one of its results, or by a file of these `names`."""
    for name in (MANIFEST, *earlier_manifest(folder, force=True).get("files", ()), *names):
        for path in reads:
            with suppress(OSError):
                if (folder / name).samefile(path.expanduser()):
                    raise InputError(
                        f"writing to {folder} would replace or remove {path}, which this command reads. "
                        "Choose another folder."
                    )


def check_replaceable(folder: Path, names: Iterable[str]) -> None:
    """Fail before anything is changed. Windows lets nobody write a file that Excel has open."""
    for path in (folder / name for name in names):
        if path.is_dir():
            raise IsADirectoryError(errno.EISDIR, "it is a folder, where a file must go", str(path))
        if os.name == "nt" and path.exists():
            path.open("r+b").close()


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder, and keep other commands out of it. The system frees the lock of a killed process."""
    made = not folder.exists()
    lock = filelock.FileLock(folder / _LOCK, timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except filelock.Timeout:
        raise InputError(f"{folder} is in use by another patchwave command. Wait for it, or choose another.") from None
    except OSError as error:
        raise InputError(f"{folder} cannot be an output folder ({error.strerror}). Choose another.") from None
    try:
        yield
    finally:
        lock.release()
        if made and {path.name for path in folder.iterdir()} <= {_LOCK}:
            shutil.rmtree(folder, ignore_errors=True)


def earlier_manifest(folder: Path, *, force: bool) -> dict[str, Any]:
    """The manifest of what the folder holds, or {}. A report or a manifest that is not ours is other results."""
    try:
        return read_manifest(folder)
    except InputError:
        if not force and any((folder / name).exists() for name in (MANIFEST, "report.html")):
            raise other_results(folder) from None
        return {}


def other_results(folder: Path, detail: str = "") -> InputError:
    return InputError(f"{folder} holds other results{detail}. Choose another folder, or replace them with --force.")


@contextmanager
def staging(folder: Path) -> Iterator[Path]:
    stage = folder / _STAGING
    shutil.rmtree(stage, ignore_errors=True)
    stage.mkdir()
    try:
        yield stage
    finally:
        shutil.rmtree(stage, ignore_errors=True)


def publish(stage: Path, folder: Path, manifest: dict[str, Any], earlier: dict[str, Any], *, force: bool) -> None:
    """Move the staged files into the folder, in place of those that the earlier manifest lists."""
    names, ours = _files_in(stage), set(earlier.get("files", ()))
    for name in names:
        if not force and name not in ours and (folder / name).exists():
            raise other_results(folder, f" ({name})")
    check_replaceable(folder, names)
    # Listed before they move, so that a command killed half-way still knows its own files.
    moving: dict[str, Any] = {key: manifest[key] for key in ("format_version", "command", "inputs") if key in manifest}
    write_atomically(folder / MANIFEST, manifest_text({**moving, "unfinished": True, "files": sorted({*names, *ours})}))
    for name in names:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (stage / name).replace(folder / name)
    remove_files(folder, ours - set(names))
    write_atomically(folder / MANIFEST, manifest_text({**manifest, "files": names}))


def _files_in(stage: Path) -> list[str]:
    return sorted(path.relative_to(stage).as_posix() for path in stage.rglob("*") if path.is_file())


def remove_files(folder: Path, names: set[str]) -> None:
    """Remove files that a manifest lists, and never one outside its folder."""
    for name in names:
        path = folder / name
        if path.resolve().is_relative_to(folder.resolve()) and path.is_file():
            path.unlink()
            if path.parent != folder:
                with suppress(OSError):
                    path.parent.rmdir()


def write_atomically(path: Path, content: str | bytes) -> None:
    partial = path.with_name(f".{path.name}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def file_digest(path: Path) -> str:
    """What stands for an input file's contents in a manifest."""
    try:
        with path.expanduser().open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path}: it cannot be read ({error.strerror}). Check the path.") from None


def write_csv(table: pd.DataFrame, path: Path, *, append: bool = False) -> None:
    """Write a table in which no label can run as a formula in a spreadsheet: such a label gains an apostrophe."""
    safe = table.rename(columns=_as_text)
    for column in safe.columns:
        if safe[column].dtype.kind not in "biufc":
            safe[column] = safe[column].astype(object).map(_as_text)
    safe.to_csv(path, index=False, lineterminator="\n", mode="a" if append else "w", header=not append)


def read_csv(text: str, texts: Iterable[str]) -> pd.DataFrame:
    """A table as it was before `write_csv` made this `text` of it. The columns of `texts` hold labels."""
    import pandas as pd

    def label(cell: str) -> str:
        return cell[1:] if _as_text(cell[1:]) == cell else cell

    table = pd.read_csv(io.StringIO(text), converters=dict.fromkeys(texts, label))
    decimals = table.select_dtypes(float).columns  # Before version 3, pandas' own parser can miss a last digit.
    table[decimals] = pd.read_csv(io.StringIO(text), dtype=str)[decimals].astype(float)
    return table


def _as_text(cell: Any) -> Any:
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) and not _NUMBER.fullmatch(cell) else cell
