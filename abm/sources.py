"""Which source this process runs.

Python keeps a module as it was when imported, so the files on disk stand for the running code only until one is edited.
"""

# `import patchwave` loads this file, and pathlib is slow to import.
# ruff: noqa: PTH116, PTH118, PTH120, PTH123, PTH206
import os
from functools import cache

_stamps: dict[str, tuple[int, ...]] = {}


def watch(package: str) -> None:
    """Note the state of a package's files, before any is imported. `package` is the path of its `__init__.py`."""
    for folder, inner, names in os.walk(os.path.dirname(os.path.realpath(package))):
        inner[:] = [name for name in inner if name != "__pycache__"]
        for file in (os.path.join(folder, name) for name in names if name.endswith(".py") and name[0] != "."):
            _stamps.setdefault(file, _stamp(file))


def is_watched(file: str) -> bool:
    return os.path.realpath(file) in _stamps


def digest(*places: str) -> str | None:
    """Of the source in these files and folders, or None if any of it has been edited since Python began to read it."""
    files, found = _read(places)
    return found if all(_stamp(file) == _stamps[file] for file in files) else None


def _stamp(file: str) -> tuple[int, ...]:
    try:
        state = os.stat(file)
    except OSError:
        return ()
    return state.st_mtime_ns, state.st_ctime_ns, state.st_size


@cache
def _read(places: tuple[str, ...]) -> tuple[list[str], str | None]:
    import hashlib

    inside = tuple(os.path.realpath(place) + os.sep for place in places)
    files = sorted(
        (file for file in _stamps if (file + os.sep).startswith(inside)), key=lambda file: file.split(os.sep)
    )
    found = hashlib.blake2b(digest_size=8)
    try:
        for file in files:
            with open(file, "rb") as source:
                found.update(source.read().replace(b"\r\n", b"\n"))
    except OSError:
        return files, None
    return files, found.hexdigest()
