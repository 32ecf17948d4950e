"""The options of every command that reads a TABLE."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from types import GenericAlias
from typing import TYPE_CHECKING, Annotated, Any

import typer

from abm.errors import InputError
from experiments.cli.terminal import say

if TYPE_CHECKING:
    from experiments.verbs.counts import Counts

TablePath = Annotated[
    Path, typer.Argument(metavar="TABLE", help="Counts or front positions: text, xlsx or Parquet; or a data set.")
]
Reading = dict[str, Any]  # the table options that were given, as `read_counts` takes them

_OPTIONS: dict[str, tuple[Any, str, str]] = {
    "table_name": (str, "NAME", "The one table to read, of those in a data set."),
    "replicate": (str, "A[,B…]", "The columns that name a replicate."),
    "generation": (str, "COLUMN", "The column of times."),
    "patch": (str, "COLUMN", "The column of patch numbers."),
    "count": (str, "A[,B…]", "The column of counts, or several to add up."),
    "competitor": (str, "A[,B…]", "The column of a second species' counts, or in a wide table their pattern."),
    "treatment": (str, "A[,B…]", "The columns that name a treatment."),
    "block": (str, "A[,B…]", "The column of blocks."),
    "group": (str, "A[,B…]", "Replicates that share a source, and that glmm counts as one."),
    "order": (str, "A[,B…]", "The order of the treatments. By default, numbers sort as numbers."),
    "position": (str, "COLUMN", "The column of front positions, in a table without counts."),
    "side": (str, "COLUMN", "The column that says left or right, in a table without counts."),
    "patch_columns": (str, "PATTERN", "Read a column of counts for each patch, as in P*."),
    "time_columns": (str, "PATTERN", "Read a column of counts or positions for each time, as in day*."),
    "replicate_columns": (str, "PATTERN", "Read a column of counts or positions for each replicate, as in rep*."),
    "where": (list, "COLUMN=VALUE", "Keep these rows. Also !=, <, <=, > and >=. Repeatable."),
    "origin": (float, "N", "The release patch. By default, the one that is occupied at generation 0."),
    "toward": (str, "WAY", "Where positions go as a front advances: higher, lower, apart or either."),
    "zeros": (str, "nobody|place", "What a front position of 0 means."),
    "patches": (int, "N", "The landscape's length, where the table does not list its empty patches."),
    "threshold": (float, "COUNT", "A patch is occupied above this count."),
    "repeats": (str, "mean|sum|max", "Combine repeated measurements."),
    "blanks": (str, "missing|empty", "What a blank count means in a census that was made."),
    "ended": (str, "missing|extinct", "What it means when a replicate's rows stop early."),
    "sheet": (str, "NAME", "The workbook's sheet."),
    "encoding": (str, "NAME", "The text's encoding, such as cp1252."),
    "decimal": (str, "point|comma", "The decimal mark, where 1,234 could be read either way."),
    "dates": (str, "ORDER", "How to read a date such as 01/02/24: day-first, month-first or year-first."),
    "missing": (list, "CODE", "What stands for a missing value, beside blanks and NA. Repeatable."),
    "time_unit": (str, "NAME", "What the times are, such as week, where their column does not say."),
    "distance_unit": (str, "NAME", "What to call the unit of the positions or patches, such as cm."),
}


def with_table_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the table options. It receives those that were used as its keyword `reading`."""
    own = [one for one in inspect.signature(command, eval_str=True).parameters.values() if one.name != "reading"]
    added = [
        inspect.Parameter(
            name,
            inspect.Parameter.KEYWORD_ONLY,
            default=None,
            annotation=Annotated[
                GenericAlias(list, str if kind is list else kind) | None,
                typer.Option(_flag(name), metavar=shown, help=text),
            ],
        )
        for name, (kind, shown, text) in _OPTIONS.items()
    ]

    @wraps(command)
    def wrapper(**given: Any) -> None:
        reading = {name: _value(name, values) for name in _OPTIONS if (values := given.pop(name, None))}
        if "where" in reading:
            reading["where"] = _conditions(reading["where"])
        command(**given, reading=reading)

    wrapper.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    wrapper.__annotations__ = {one.name: one.annotation for one in (*own, *added)}
    return wrapper


def _flag(name: str) -> str:
    return "--" + name.removesuffix("_name").replace("_", "-")


def _value(name: str, values: list[Any]) -> Any:
    """Every option is parsed as repeatable, since a parser would otherwise drop all but the last value in silence."""
    kind, shown, _ = _OPTIONS[name]
    if kind is list:
        return values
    if len(set(values)) == 1:
        return int(values[0]) if name == "origin" and values[0].is_integer() else values[0]
    if shown == "A[,B…]":
        return ",".join(values)
    raise InputError(f"{_flag(name)} is given {len(values)} times, and takes one value. Leave the others out.")


def _conditions(texts: list[str]) -> dict[str, list[str]]:
    """By column. Any sign but = stays with the column's name."""
    from analysis.tables.conditions import SIGN

    conditions: dict[str, list[str]] = {}
    for text in texts:
        if not (sign := SIGN.search(text)) or not text[: sign.start()].strip():
            raise InputError(
                f'--where {text}: write COLUMN=VALUE, as in --where treatment=A, or with quotes "generation<=5".'
            )
        conditions.setdefault(text[: sign.start()].strip() + sign[0] * (sign[0] != "="), []).append(text[sign.end() :])
    return conditions


def read_table(path: Path, reading: Reading) -> Counts:
    """Read a table, and print what was understood."""
    from analysis.tables.understood import describe
    from experiments.verbs.counts import read_counts

    seen = read_counts(path, **reading)
    say("\n".join([*describe(seen), ""]))
    return seen


def describe_data_set(path: Path, reading: Reading) -> None:
    """Print what is understood of each of its tables."""
    from analysis.tables.datasets import read_data_set

    data = read_data_set(path, **reading)
    for entry in data.entries:
        say("\n".join([f"Table {entry.name} ({entry.kind}):", *data.described(entry), ""]))
