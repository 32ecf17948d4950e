"""The one reader of counts and front positions."""

from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from abm.errors import InputError
from analysis.tables.columns import find_layout, known_names
from analysis.tables.files import load_sheet
from analysis.tables.geometry import place_counts, place_fronts
from analysis.tables.observations import Observations
from analysis.tables.options import TableOptions
from analysis.tables.records import records_of, select_rows
from analysis.tables.understood import describe_columns, oddities

Table: TypeAlias = str | Path | pd.DataFrame | Observations


def read_counts(table: Table, **options: Any) -> Observations:
    """Read a file or a DataFrame of counts, or of front positions. The options are those of `TableOptions`.

    `Observations` are returned as they are, so that an analysis can take either.
    """
    if isinstance(table, Observations):
        if options:
            raise InputError(f"{table.source} has been read already. Give {', '.join(options)} to read_counts then.")
        return table
    chosen = TableOptions(**options)
    source = "the table" if isinstance(table, pd.DataFrame) else str(table)
    try:
        sheet = load_sheet(table, chosen, known_names(chosen))
        layout = find_layout(sheet.names, chosen)
        select_rows(sheet, chosen)
        records = records_of(sheet, layout, chosen)
        seen = (place_counts if layout.of_counts else place_fronts)(source, records, chosen)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if "replicate" not in layout.roles:
        sheet.warnings.append("No column is clearly the replicate, so none is used. If one is, give --replicate.")
    notes = (describe_columns(sheet.names, layout), *seen.notes)
    return replace(seen, notes=notes, warnings=(*sheet.warnings, *seen.warnings, *oddities(seen)))
