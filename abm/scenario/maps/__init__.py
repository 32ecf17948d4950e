"""Habitat maps. A scenario holds their values by file name, so that it can be stored and sent without the files."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from abm.errors import InputError
from abm.scenario.maps.arrays import as_grid
from abm.scenario.maps.files import read_map
from abm.scenario.maps.grid import Grid as Grid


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
    given = [
        name for name in held if "maps" in settings or any(f"{key}.".startswith(f"maps.{name}.") for key in settings)
    ]
    for key, name in files_in({part: tables.get(part) for part in ("factor", "sweep", "treatments")}):
        if name in maps:
            continue
        path = Path(name).expanduser()
        here = name in typed and path.is_file()
        stored = name in given or (name in held and not here)
        path = path if here or (name in typed and not (folder / path).is_file()) else folder / path
        try:
            maps[name] = as_grid(held[name]) if stored else read_map(path)
        except InputError as error:
            raise InputError(f'maps."{name}": {error}' if stored else f"{key}: {path}: {error}") from None
    if unused := [name for name in given if name not in maps and not isinstance(held[name], Grid)]:
        raise InputError(
            f'maps."{unused[0]}" is used by no factor. Set a factor\'s file to "{unused[0]}", or remove it.'
        )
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
