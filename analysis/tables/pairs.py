"""A table of pairs: each row is one closed patch, counted before and after one generation."""

from dataclasses import dataclass
from itertools import combinations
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
_OPTIONS = ("treatment", "order", "where", "sheet", "encoding", "decimal", "missing")


@dataclass(frozen=True)
class Pairs:
    """Whole counts, and each row's `treatment`. A `competitor[row, (before, after)]` may share the patches."""

    source: str
    before: Floats
    after: Floats
    treatment: np.ndarray
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    competitor: Floats | None = None
    order: tuple[str, ...] = ()  # of the treatments

    @property
    def treatments(self) -> list[str]:
        own = sorted(set(self.treatment), key=by_value)
        return list(dict.fromkeys([*(one for one in self.order if one in own), *own]))


def read_pairs(table: Any, before: str | None, after: str | None, **options: Any) -> Pairs:
    if not (before and after):
        raise InputError("a table of pairs needs both --before and --after. Name their columns.")
    if unused := [name for name in options if name not in _OPTIONS]:
        raise InputError(f"--{unused[0].replace('_', '-')} has no meaning for a table of pairs. Leave it out.")
    source = str(table) if isinstance(table, str | Path) else "the table"
    try:
        return pairs_in(source, table, {"before": before, "after": after}, TableOptions(**options))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def pairs_in(source: str, table: Any, names: dict[str, str], options: TableOptions) -> Pairs:
    """`names` are of the columns before and after, and then of any competitor's."""
    sheet = load_sheet(table, options, lambda cell: key_of(cell) in map(key_of, names.values()))
    drop_units(sheet)
    columns = {role: [column_named(name, sheet.names, role)] for role, name in names.items()}
    for one, other in combinations(columns, 2):
        if columns[one] == columns[other]:
            raise InputError(f"--{one} and --{other} name the same column. Give two.".replace("_", "-"))
    layout = Layout(roles=columns | treatment_columns(sheet, options))
    drop_summaries_of_pairs(sheet, layout)
    tidy_rows(sheet, layout)
    select_rows(sheet, layout, options)
    counts = np.array([read_numbers(sheet, "count", one, options) for one in columns.values()])
    groups, unit = identities(sheet, layout, options.order)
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
    if (unborn := ((counts[::2] == 0) & (counts[1::2] > 0)).any(axis=0)).any():
        raise InputError(
            f"row {rows[unborn.argmax()]} has offspring and no parents, which a closed patch cannot. Check it."
        )
    if (complete := complete & (counts[::2] > 0).any(axis=0)).sum() > MOST_PAIRS or np.nanmax(
        counts, initial=0
    ) > MOST_COUNT:
        raise InputError(f"the limits of a table of pairs are {MOST_PAIRS:,} rows, and counts of {MOST_COUNT:,}.")
    if not complete.any():
        raise InputError("no row has parents and a count of their offspring. Check --before and --after.")
    notes.append(f"Closed patches with parents: {complete.sum():,}.")
    treatment = groups["treatment"].to_numpy()[unit][complete]
    (before, after), others = counts[:2, complete], counts[2:, complete].T if len(counts) > 2 else None
    return Pairs(
        source, before, after, treatment, tuple(notes), tuple(sheet.warnings), others, tuple(groups["treatment"])
    )
