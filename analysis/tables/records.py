"""A sheet's rows as checked records: one value for a replicate, a time, and a patch or a side."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from abm.arrays import Floats, Ints
from abm.errors import InputError
from analysis.tables.cells import MISSING, as_text, labels, listed, natural, numbers
from analysis.tables.columns import Layout, column_named
from analysis.tables.files import Sheet, check_size
from analysis.tables.options import MOST_CENSUSES, TableOptions

IDENTITY = ["treatment", "block", "replicate"]
_UNNAMED = {"treatment": "all", "block": "1", "replicate": "1"}
_SIDES = {"left": -1, "l": -1, "-1": -1, "-": -1, "right": 1, "r": 1, "1": 1, "+1": 1, "+": 1}


@dataclass
class Records:
    """Sorted by `unit` (a row of `replicates`), `time` (a place in `times`) and `place` (a patch, or a side as ±1).

    `values` holds "count", or "position" and "colonized". They are NaN where missing.
    """

    replicates: pd.DataFrame
    times: Floats
    unit: Ints
    time: Ints
    place: Ints
    values: dict[str, Floats]


def select_rows(sheet: Sheet, options: TableOptions) -> None:
    for name, wanted in (options.where or {}).items():
        column = labels(sheet.cells[column_named(name, sheet.names, "where")])
        kept: list[str] = []
        for value in map(as_text, wanted if isinstance(wanted, list | tuple | set) else [wanted]):
            if value not in column.categories:
                held = listed(sorted(column.categories, key=natural), 12)
                raise InputError(f"--where {name}={value} keeps no row. That column holds: {held}.")
            kept.append(value)
        sheet.cells = sheet.cells[column.isin(kept)]
    if sheet.cells.empty:
        raise InputError("it has a header and no rows. Check the file.")


def records_of(sheet: Sheet, layout: Layout, options: TableOptions) -> Records:
    rows, width = len(sheet.cells), len(layout.spread) or 1
    check_size(rows * width)

    def cell(columns: list[int]) -> Callable[[int], str]:
        return lambda at: f"row {sheet.cells.index[at % rows]}, column {sheet.names[columns[at // rows]]},"

    def read(role: str, columns: list[int]) -> Floats:
        parts = [sheet.cells[column] for column in columns]
        if len({part.dtype.kind in "iuf" for part in parts}) > 1:
            parts = [part.astype(object) for part in parts]
        key = role in ("generation", "patch")
        values = numbers(
            pd.concat(parts), cell(columns), decimal=options.decimal, separator=sheet.separator, prefixed=key
        )
        problems = [(np.abs(values) > 1e15, "is too large. Check it.")]
        if key:
            problems.append((np.isnan(values), f"has no {role}. Fill it in, or remove the row."))
        if role == "patch":
            problems.append(((values % 1 != 0) | (np.abs(values) > 1e9), "is not a patch. Number them 1, 2, 3, …."))
        if role in ("count", "colonized"):
            problems.append((values < 0, "is negative, which a count cannot be. Correct it, or write NA if missing."))
        for wrong, problem in problems:
            if wrong.any():
                raise InputError(f"{cell(columns)(int(wrong.argmax()))} {problem}")
        return values

    roles, headers = layout.roles, np.repeat(list(layout.spread.values()), rows)
    wide_times = bool(layout.spread) and not layout.of_counts
    time, times = pd.factorize(
        headers if wide_times else np.tile(read("generation", roles["generation"]), width), sort=True
    )
    replicates, unit = _identities(sheet, layout)
    if len(replicates) * len(times) > MOST_CENSUSES:
        raise InputError(
            f"its {len(replicates):,} replicates × {len(times):,} times pass the limit of {MOST_CENSUSES:,} "
            "censuses. Check --replicate and --generation, or round the times."
        )
    if layout.of_counts:
        if (headers % 1 != 0).any():
            raise InputError("the patch columns must have whole numbers. Rename them, as P1, P2, ….")
        place = headers if layout.spread else read("patch", roles["patch"])
        values = {"count": read("count", list(layout.spread) or roles["count"])}
    else:
        place = np.tile(_sides(sheet, roles["side"][0]), width) if "side" in roles else np.ones(rows * width)
        columns = {"position": list(layout.spread)} if wide_times else roles
        values = {role: read(role, columns[role]) for role in ("position", "colonized") if role in columns}
    if all(np.isnan(column).all() for column in values.values()):
        raise InputError(f"every {next(iter(values))} is missing. Check the columns.")
    records = Records(replicates, times, np.tile(unit, width), time.astype(np.int64), place.astype(np.int64), values)
    return _merged(records, sheet, layout, options.repeats)


def _identities(sheet: Sheet, layout: Layout) -> tuple[pd.DataFrame, Ints]:
    """The replicates in order, and each row's place among them."""
    parts = {column: labels(sheet.cells[column]) for role in IDENTITY for column in layout.roles.get(role, ())}
    unit = np.zeros(len(sheet.cells), dtype=np.int64)
    for column, part in parts.items():
        if "" in part.categories:
            row = sheet.cells.index[(part == "").argmax()]
            raise InputError(f"row {row}, column {sheet.names[column]}, is blank. Give every row its label.")
        folded = part.categories.str.casefold()
        if unnamed := [one for one in part.categories if one.casefold() in MISSING]:
            sheet.warnings.append(f"{unnamed[0]} in {sheet.names[column]} is read as a label like any other.")
        if folded.has_duplicates:
            alike = listed(sorted(part.categories[folded.duplicated(keep=False)]))
            sheet.warnings.append(f"Labels in {sheet.names[column]} differ only in case, and are kept apart: {alike}.")
        unit = pd.factorize(unit * len(part.categories) + part.codes)[0]
    first = np.flatnonzero(~pd.Series(unit).duplicated())
    names = {
        role: list(map("/".join, zip(*(parts[column][first] for column in layout.roles[role]), strict=True)))
        if role in layout.roles
        else [_UNNAMED[role]] * len(first)
        for role in IDENTITY
    }
    keys = [
        (one.casefold(), one, natural(two), natural(three)) for one, two, three in zip(*names.values(), strict=True)
    ]
    order = sorted(range(len(first)), key=keys.__getitem__)
    replicates = pd.DataFrame(names).iloc[order].reset_index(drop=True)
    if replicates.duplicated().any():
        raise InputError("two replicates have one name once their labels are joined by /. Remove / from the labels.")
    return replicates, np.argsort(order)[unit]


def _sides(sheet: Sheet, column: int) -> Ints:
    sides = labels(sheet.cells[column])
    signs = np.array([_SIDES.get(side.casefold(), 0) for side in sides.categories])[sides.codes]
    if not signs.all():
        at = int((signs == 0).argmax())
        raise InputError(
            f"row {sheet.cells.index[at]}, column {sheet.names[column]}, holds {sides[at]!r}. "
            "Call the sides left and right, or leave such rows out with --where."
        )
    return signs


def _merged(records: Records, sheet: Sheet, layout: Layout, repeats: str | None) -> Records:
    """In order, with one record for each cell."""
    place, places = pd.factorize(records.place, sort=True)
    key = (records.unit * len(records.times) + records.time) * len(places) + place
    order = np.argsort(key, kind="stable")
    key = key[order]
    starts = np.flatnonzero(np.r_[True, key[1:] != key[:-1]])
    if "type" in layout.roles:
        repeats = repeats or "sum"
    if len(starts) < len(key) and repeats is None:
        at = int((key[1:] == key[:-1]).argmax())
        raise _repeated(sheet, layout, *(order[at : at + 2] % len(sheet.cells)))
    values = {}
    for name, column in records.values.items():
        column = column[order]
        if len(starts) == len(key):
            values[name] = column
        elif repeats == "sum":  # A sum with a part missing is missing.
            values[name] = np.add.reduceat(column, starts)
        else:
            made = np.add.reduceat(~np.isnan(column), starts, dtype=float)
            values[name] = np.add.reduceat(np.nan_to_num(column), starts) / np.where(made > 0, made, np.nan)
    kept = order[starts]
    return Records(
        records.replicates, records.times, records.unit[kept], records.time[kept], records.place[kept], values
    )


def _repeated(sheet: Sheet, layout: Layout, one: int, other: int) -> InputError:
    used = {column for columns in layout.roles.values() for column in columns} | set(layout.spread)
    pair = sheet.cells.iloc[[one, other]]
    differing = [
        name
        for column, name in enumerate(sheet.names)
        if name and column not in used and len(labels(pair[column]).categories) > 1
    ]
    what = "patch of one replicate at one time" if layout.of_counts else "front at one time"
    hint = (
        f" They differ in {listed(differing)}: if that tells populations apart, add it to --replicate or --treatment, "
        "or choose with --where."
    )
    return InputError(
        f"rows {pair.index[0]} and {pair.index[1]} measure the same {what}.{hint if differing else ''} "
        "To combine repeated measurements, give --repeats mean to average them, or --repeats sum."
    )
