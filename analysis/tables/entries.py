"""A data set's file: a laboratory's tables by name, each with its kind and the reader's keywords."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

from abm.errors import InputError, nearest
from abm.scenario.edits import dotted, is_among, or_removed
from abm.scenario.files import read_toml
from analysis.tables.cells import as_list, as_text, listed
from analysis.tables.conditions import as_texts
from analysis.tables.options import TableOptions

MOST_TABLES = 12
# These say how a table was made, so an assay has only its own.
PROTOCOL: tuple[str, ...] = (
    "landscape.patches",
    "landscape.boundary",
    "landscape.window",
    "start",
    "census",
    "protocol",
    "front",
)
PROTOCOL += ("competitor.start", "maps")
_OF_BREEDING: tuple[str, ...] = (
    "growth",
    "sexes",
    "competition",
    "order",
    "ages.transitions",
    "ages.fecundities",
    "ages.newborn",
)
_OF_BREEDING += ("competitor.growth", "competitor.crowds", "competitor.crowded_by")
_OF_MOVING = ("dispersal", "competitor.dispersal", "ages.mobility", "ages.newborn_mobility")
UNFELT = {"spread": (), "pairs": _OF_MOVING, "closed": _OF_MOVING, "dispersal": _OF_BREEDING}  # keys, by kind
_READING = [one.name for one in fields(TableOptions)]
_OF_ANY = ["treatment", "where", "sheet", "encoding", "decimal", "missing"]
_OF_ASSAYS = [*_OF_ANY, "replicate", "block", "count", "replicate_columns", "repeats", "blanks"]
KEYWORDS = {
    "spread": _READING,
    "pairs": [*_OF_ANY, "before", "after", "competitor_before", "competitor_after"],
    "closed": [*_OF_ASSAYS, "generation", "time_columns", "competitor", "ended", "dates", "time_unit"],
    "dispersal": [*_OF_ASSAYS, "patch", "patch_columns", "origin", "patches", "released"],
}
_NUMBERS = {"origin": int | float, "threshold": int | float, "patches": int}
_SEVERAL = ("replicate", "count", "competitor", "treatment", "block", "group", "order", "missing")


class Entry(NamedTuple):
    """`source` names it in messages, and `settings` are dotted keys that hold for it alone."""

    name: str
    source: str
    kind: str
    file: Path
    options: dict[str, Any]
    settings: dict[str, Any]

    def with_options(self, given: Mapping[str, Any]) -> "Entry":
        """These take the place of its own, but conditions add to its own."""
        with naming(self.source):
            _check_keywords(self.kind, given)
        conditions = [text for one in (self.options, given) for text in as_texts(one.get("where"))]
        return self._replace(options={**self.options, **given} | ({"where": conditions} if conditions else {}))


@contextmanager
def naming(source: str) -> Iterator[None]:
    """An error names the table, and says how a data set spells the flags in it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: {in_keywords(str(error))}") from None


def in_keywords(text: str) -> str:
    names = (flag[2:].replace("-", "_") for flag in re.findall(r"(?<![\w-])--[a-z][a-z-]*[a-z]", text))
    if not (name := next((one for one in names if any(one in own for own in KEYWORDS.values())), None)):
        return text
    return f"{text} In a data set, --{name.replace('_', '-')} is written {name} = … under the table."


def entries_of(path: str | Path) -> list[Entry]:
    with naming(str(path)):
        found = read_toml(file := Path(path).expanduser())
        if others := [key for key in found if key != "table"]:
            raise InputError(f"{others[0]} has no place in a data set. Every key goes under a [table.NAME].")
        tables = found["table"]
        if not (isinstance(tables, dict) and tables and all(isinstance(one, dict) for one in tables.values())):
            raise InputError('each table needs a name, as in [table.spread], and under that file = "counts.csv".')
        if len(tables) > MOST_TABLES:
            raise InputError(f"it names {len(tables)} tables, and the limit is {MOST_TABLES}.")
    return [_entry(name, f"{path}, table {name}", file.parent, dict(own)) for name, own in tables.items()]


def _entry(name: str, source: str, folder: Path, keys: dict[str, Any]) -> Entry:
    kind, file, settings = keys.pop("kind", "spread"), keys.pop("file", None), keys.pop("set", {})
    with naming(source):
        if not isinstance(kind, str) or kind not in KEYWORDS:
            raise InputError(f"kind cannot be {kind!r}. {nearest(str(kind), KEYWORDS)}")
        _check_keywords(kind, keys)
        if not isinstance(file, str) or not file.strip():
            raise InputError('it names no file. Add one, as in file = "counts.csv", relative to the data set.')
        if not isinstance(settings, dict):
            raise InputError('set must be a table of keys, as in set = { "protocol.harvest" = 0.5 }.')
        settings = {key: or_removed(key, value) for key, value in dotted(settings).items()}
        if shared := [key for key in settings if key.partition(".")[0] in ("prior", "sweep", "treatments", "seed")]:
            raise InputError(f"set: {shared[0]} cannot hold for one table alone. Leave it out.")
        if idle := [key for key in settings if is_among(key, UNFELT[kind])]:
            lacks = "births" if kind == "dispersal" else "movement"
            raise InputError(f"set: {idle[0]} has no effect on the kind {kind}, which has no {lacks}. Leave it out.")
        if not (path := folder / Path(file.replace("\\", "/")).expanduser()).is_file() or path.suffix == ".toml":
            raise InputError(f"there is no table {path}. Its file is looked for from the data set's own folder.")
        return Entry(name, source, kind, path, {key: _checked(key, value) for key, value in keys.items()}, settings)


def _check_keywords(kind: str, keys: Mapping[str, Any]) -> None:
    for key in keys:
        if key not in KEYWORDS[kind] and (kinds := [name for name, own in KEYWORDS.items() if key in own]):
            raise InputError(f'{key} has no meaning for the kind {kind}. Leave it out, or give kind = "{kinds[0]}".')
        if key not in KEYWORDS[kind]:
            raise InputError(f"{key} is no key of a table. {nearest(key, ['file', 'kind', 'set', *KEYWORDS[kind]])}")


def _checked(key: str, value: Any) -> Any:
    """A column's name may be written as a number."""
    if key in _NUMBERS:
        if isinstance(value, bool) or not isinstance(value, _NUMBERS[key]):
            raise InputError(f"{key} must be a {'whole ' * (key == 'patches')}number, not {value!r}.")
        return value
    parts = [one for own in value.values() for one in as_list(own)] if isinstance(value, dict) else as_list(value)
    if key == "where" and not any(isinstance(one, list | dict) for one in parts):
        return value
    several = isinstance(value, list) and key in _SEVERAL and bool(value)
    if not all(type(one) in (str, int, float) for one in (parts if several else [value])):
        wanted = 'a table, as in { treatment = "A" }' if key == "where" else "text" + ", or a list" * (key in _SEVERAL)
        raise InputError(f"{key} must be {wanted}, not {value!r}.")
    return list(map(as_text, value)) if several else as_text(value)


def entry_named(path: str | Path, entries: list[Entry], name: str) -> Entry:
    if not (found := [one for one in entries if one.name == name]):
        raise InputError(f"{path}: it has no table {name!r}. {nearest(name, [one.name for one in entries])}")
    return found[0]


def spread_entry(path: str | Path, name: str | None) -> Entry:
    """The one of this name, or else the only one."""
    entries = entries_of(path)
    chosen = entries if name is None else [entry_named(path, entries, name)]
    if not (found := [one for one in chosen if one.kind == "spread"]):
        which = f"{path}: it has no table of spread" if name is None else f"{chosen[0].source}: it is an assay"
        raise InputError(f"{which}, and only fit takes assays. It prints what it understood of each before it begins.")
    if len(found) > 1:
        names = listed([one.name for one in found])
        raise InputError(f"{path}: it has several tables of spread ({names}). Choose one with --table.")
    return found[0]
