"""The one reader of counts and front positions."""

from dataclasses import fields, replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from abm.errors import InputError, nearest
from abm.scenario.finding import names_a_data_set
from analysis.tables.cells import listed
from analysis.tables.columns import find_layout
from analysis.tables.conditions import select_rows
from analysis.tables.doubts import passed_over
from analysis.tables.entries import Entry, in_keywords, naming, spread_entry
from analysis.tables.extra_rows import drop_units, tidy_rows
from analysis.tables.files import load_sheet
from analysis.tables.geometry import place_counts, place_fronts
from analysis.tables.names import known_names
from analysis.tables.observations import Observations
from analysis.tables.oddities import oddities
from analysis.tables.options import TableOptions
from analysis.tables.provenance import as_measured, extinct_replicates, provenance_of
from analysis.tables.records import Records, records_of
from analysis.tables.understood import describe_columns

Table: TypeAlias = str | Path | pd.DataFrame | Observations


def read_counts(table: Table, *, table_name: str | None = None, **options: Any) -> Observations:
    """Read a file or a DataFrame of counts, or of front positions. The options are those of `TableOptions`.

    `Observations` are returned as they are, so that an analysis can take either. Of a data set it reads the one table
    of spread, or that of this `table_name`.
    """
    known = [field.name for field in fields(TableOptions)]
    if unknown := [name for name in options if name not in known]:
        raise InputError(
            f"{unknown[0]} is no option of this function or of the table's reader. {nearest(unknown[0], known)}"
        )
    if names_a_data_set(table):
        return read_entry(spread_entry(table, table_name).with_options(options))  # type: ignore[arg-type]
    if table_name is not None:
        raise InputError("--table chooses one of a data set's tables, and this is a plain table. Leave it out.")
    if isinstance(table, Observations):
        if options:
            raise InputError(f"{table.source} has been read already. Give {', '.join(options)} to read_counts then.")
        return table
    source = str(table) if isinstance(table, str | Path) else "the table"
    try:
        return _read(source, table, options)
    except InputError as error:
        raise type(error)(f"{source}: {error}") from None


def read_entry(entry: Entry) -> Observations:
    """A data set's table of spread."""
    with naming(entry.source):
        seen = _read(entry.source, entry.file, entry.options)
    notes = [f"In compare and fit, it has its own {listed(list(entry.settings))}."] * bool(entry.settings)
    warnings = tuple(map(in_keywords, seen.warnings))
    return replace(seen, notes=(*seen.notes, *notes), warnings=warnings, settings=entry.settings)


def _read(source: str, table: Any, options: dict[str, Any]) -> Observations:
    stated = provenance_of(table)
    if "measure" in stated and "origin" not in options:  # A run's fronts are distances, on both sides.
        stated["toward"] = "higher"
    measure, chosen = stated.pop("measure", "furthest"), TableOptions(**stated | options)
    sheet = load_sheet(table, chosen, known_names(chosen))
    drop_units(sheet)
    layout = find_layout(sheet, chosen)
    tidy_rows(sheet, layout)
    select_rows(sheet, layout, chosen)
    records = replace(records_of(sheet, layout, chosen), extinct=extinct_replicates(table, sheet, layout))
    seen = _placed(source, records, chosen)
    notes = (describe_columns(sheet.names, layout), *sheet.notes, *seen.notes)
    warnings = (*sheet.warnings, *passed_over(sheet, layout, chosen), *seen.warnings, *oddities(seen, chosen))
    return as_measured(replace(seen, notes=notes, warnings=warnings, distance_unit=chosen.distance_unit), measure)


def _placed(source: str, records: Records, options: TableOptions) -> Observations:
    """A stray label makes a replicate with no origin and no ends, so it is then the true cause of any refusal."""
    try:
        return (place_counts if "count" in records.values else place_fronts)(source, records, options)
    except InputError as error:
        raise InputError(records.stray or str(error)) from None
