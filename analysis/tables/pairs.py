"""A table of pairs: each row is one closed patch, counted before and after one generation."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from abm.arrays import Floats
from abm.errors import InputError
from analysis.tables.cells import by_value, listed
from analysis.tables.columns import Layout, treatment_columns
from analysis.tables.conditions import select_rows
from analysis.tables.extra_rows import drop_summaries_of_pairs, drop_units, tidy_rows
from analysis.tables.files import load_sheet
from analysis.tables.identities import identities
from analysis.tables.names import column_named, key_of
from analysis.tables.options import TableOptions
from analysis.tables.records import read_numbers
from analysis.tables.understood import describe_columns

MOST_PAIRS = 20_000
MOST_COUNT = 1_000_000
_OPTIONS = ("treatment", "where", "sheet", "encoding", "decimal", "missing")


@dataclass(frozen=True)
class Pairs:
    """Whole counts, and each row's `treatment`."""

    source: str
    before: Floats
    after: Floats
    treatment: np.ndarray
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def treatments(self) -> list[str]:
        return sorted(set(self.treatment), key=by_value)


def read_pairs(table: Any, before: str | None, after: str | None, **options: Any) -> Pairs:
    if not (before and after):
        raise InputError("a table of pairs needs both --before and --after. Name their columns.")
    if unused := [name for name in options if name not in _OPTIONS]:
        raise InputError(f"--{unused[0].replace('_', '-')} has no meaning for a table of pairs. Leave it out.")
    source = str(table) if isinstance(table, str | Path) else "the table"
    try:
        return _read(source, table, before, after, TableOptions(**options))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _read(source: str, table: Any, before: str, after: str, options: TableOptions) -> Pairs:
    sheet = load_sheet(table, options, lambda cell: key_of(cell) in (key_of(before), key_of(after)))
    drop_units(sheet)
    columns = {role: [column_named(name, sheet.names, role)] for role, name in (("before", before), ("after", after))}
    if columns["before"] == columns["after"]:
        raise InputError("--before and --after name the same column. Give two.")
    layout = Layout(roles=columns | treatment_columns(sheet, options))
    drop_summaries_of_pairs(sheet, layout)
    tidy_rows(sheet, layout)
    select_rows(sheet, layout, options)
    counts = np.array([read_numbers(sheet, "count", one, options) for one in columns.values()])
    groups, unit = identities(sheet, layout)
    notes, complete, rows = (
        [describe_columns(sheet.names, layout), *sheet.notes],
        ~np.isnan(counts).any(axis=0),
        sheet.cells.index,
    )
    if not complete.all():
        sheet.warnings.append(f"These rows lack a count, and are left out: {listed(list(rows[~complete]))}.")
    if (counts[:, complete] % 1 != 0).any():
        notes.append("Counts are rounded to whole individuals.")
    counts = counts.round()
    if (unborn := (counts[0] == 0) & (counts[1] > 0)).any():
        raise InputError(
            f"row {rows[unborn.argmax()]} has offspring and no parents, which a closed patch cannot. Check it."
        )
    if (complete := complete & (counts[0] > 0)).sum() > MOST_PAIRS or np.nanmax(counts, initial=0) > MOST_COUNT:
        raise InputError(f"the limits of a table of pairs are {MOST_PAIRS:,} rows, and counts of {MOST_COUNT:,}.")
    if not complete.any():
        raise InputError("no row has parents and a count of their offspring. Check --before and --after.")
    notes.append(f"Closed patches with parents: {complete.sum():,}.")
    treatment = groups["treatment"].to_numpy()[unit][complete]
    return Pairs(source, counts[0, complete], counts[1, complete], treatment, tuple(notes), tuple(sheet.warnings))
