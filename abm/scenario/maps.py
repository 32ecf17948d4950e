"""Habitat maps. A scenario holds their values by file name, so that it can be stored and sent without the files."""

import hashlib
from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from abm.arrays import Floats
from abm.errors import InputError
from abm.scenario.map_files import check_values, parse_map
from abm.scenario.texts import read_text


class Grid:
    """`cells[row, column]`, with the top row first and NaN for no data. Scenarios share it: read it only."""

    def __init__(self, cells: Floats) -> None:
        self.cells = cells
        self.digest = hashlib.blake2b(f"{cells.shape}".encode() + cells.tobytes(), digest_size=16).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grid) and other.digest == self.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return "<map of {} × {} cells>".format(*self.size)

    @property
    def size(self) -> tuple[int, int]:
        """Its columns and rows."""
        return self.cells.shape[1], self.cells.shape[0]

    @cached_property
    def values(self) -> Floats:
        """The factor in `[y, x]`, with the bottom row first."""
        return np.nan_to_num(np.ascontiguousarray(self.cells[::-1]))

    def rows(self) -> list[str]:
        """As a scenario file stores it."""
        return [" ".join(repr(value).removesuffix(".0") for value in row) for row in self.cells.tolist()]


def _grid(name: str, rows: Any) -> Grid:
    """From `[maps]`, in which a row is a list of numbers, or a text of them."""
    try:
        cells = np.array([row.split() if isinstance(row, str) else row for row in rows], dtype=float)
        if cells.ndim == 2:
            return Grid(check_values(cells))
    except InputError as error:
        raise InputError(f'maps."{name}": {error}') from None
    except (TypeError, ValueError):
        pass
    raise InputError(f'maps."{name}" must be a list of rows, each with the same number of numbers.')


def files_in(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    """(key, file) for each map that nested tables name."""
    if isinstance(value, Mapping):
        for name, inner in value.items():
            yield from files_in(inner, f"{key}.{name}".lstrip("."))
    elif isinstance(value, list):
        for inner in value:
            yield from files_in(inner, key) if isinstance(inner, str | Mapping) else ()
    elif isinstance(value, str) and key.endswith(".file") and "factor." in key:
        yield key, value


def with_maps(tables: dict[str, Any], settings: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    """The tables with the values of every map that they name, and of no other.

    A file lies relative to `folder`. One that is named in `settings` is first looked for in the working folder.
    """
    if not isinstance(held := tables.get("maps", {}), dict):
        return tables
    typed, maps = {name for _, name in files_in(settings)}, {}
    for key, name in files_in({part: tables.get(part) for part in ("factor", "sweep", "treatments")}):
        path = Path(name).expanduser()
        if name in held and not (name in typed and path.is_file()):
            maps[name] = held[name] if isinstance(held[name], Grid) else _grid(name, held[name])
        elif name not in maps:
            here = name in typed and (path.is_file() or not (folder / path).is_file())
            path = path if here else folder / path
            try:
                maps[name] = Grid(parse_map(read_text(path)))
            except InputError as error:
                raise InputError(f"{key}: {path}: {error}") from None
    return {**tables, "maps": maps or None}


def sized_by_map(tables: dict[str, Any]) -> dict[str, Any]:
    """A map gives the landscape its size, where none is stated."""
    maps, landscape = tables.get("maps"), tables.get("landscape", {})
    if isinstance(maps, dict) and isinstance(landscape, dict):
        for _, name in files_in(tables.get("factor"), "factor"):
            if name in maps:
                return {**tables, "landscape": {"patches": maps[name].size, **landscape}}
    return tables


def resized(settings: Mapping[str, Any]) -> Mapping[str, Any]:
    """Settings that put another map in place also leave it to size the landscape."""
    return {"landscape.patches": None, **settings} if any(files_in(settings)) else settings
