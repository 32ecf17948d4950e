"""A table's cells under their header, and how that header is found."""

from collections import Counter
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pandas as pd

from abm.errors import InputError
from analysis.tables.cells import labels
from analysis.tables.options import MOST_ROWS

Known = Callable[[str], bool]  # whether a cell is the name of a column that we look for
SAMPLE_ROWS = 200
RECALCULATE = "Open the workbook, recalculate it (Ctrl+Alt+F9 in Excel, Ctrl+Shift+F9 in LibreOffice), and save it."


@dataclass
class Sheet:
    """`cells` has a numbered column for each of `names`. Its index is each row's number in the file."""

    names: list[str]
    cells: pd.DataFrame
    separator: str = ""
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    above: list[str] = field(default_factory=list)  # the row above the header
    # By row number and column, the formulas with no result: True if that is sure, False if a stored 0 may be one.
    formulas: dict[tuple[int, int], bool] = field(default_factory=dict)

    def place(self, row: int, column: int) -> str:
        """A cell in words, from its row's place among those kept."""
        return f"row {self.cells.index[row]}, column {self.names[column]},"

    def check_formulas(self, columns: Collection[int]) -> None:
        """That those in these columns, in the rows that are kept, have their results."""
        used = [(row, column) for row, column in self.formulas if column in columns and row in self.cells.index]
        if used:
            row, column = cell = max(used, key=self.formulas.__getitem__)
            where = f"ow {row}, column {self.names[column]}, holds a formula"
            if self.formulas[cell]:
                raise InputError(f"r{where} that was never worked out. {RECALCULATE}")
            self.warnings.append(f"R{where} that is read as 0, but may never have been worked out. {RECALCULATE}")


def check_size(rows: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"it holds more than {MOST_ROWS:,} values, the limit. Split it, or leave out empty patches.")


def join_header_rows(rows: list[list[str]], known: Known) -> list[list[str]]:
    """A header in two rows, with names in the first and numbers beside them in the second, is put in the second."""
    for place, (upper, lower) in enumerate(pairwise(rows[:21])):
        blank = next((column for column, cell in enumerate(lower) if cell.strip()), 0)
        headed = 0 < blank <= len(upper) and known(upper[blank - 1]) and not any(map(str.strip, upper[blank + 1 :]))
        if headed and sum(bool(cell.strip()) for cell in lower) > 1:
            return [*rows[:place], [""] * blank + upper[blank:], [*upper[:blank], *lower[blank:]], *rows[place + 2 :]]
    return rows


def find_header(rows: Sequence[Sequence[str]], known: Known) -> tuple[int, int] | None:
    """The header's count of known names, and its place: it is about as wide as the rows, unlike a title."""
    filled = [sum(bool(cell.strip()) for cell in row) for row in rows]
    widths = Counter(width for width in filled if width)
    if not widths or (usual := max(widths, key=lambda width: (widths[width], width))) < 2:
        return None
    wide = [place for place, width in enumerate(filled) if width >= max(2, usual - 1)]
    if not wide:
        return None
    scores = {place: sum(map(known, set(rows[place]))) for place in wide[:50]}
    best = max(scores, key=lambda place: (scores[place], filled[place] >= usual and scores[place] > 0, -place))
    return scores[best], best


def tidied(sheet: Sheet) -> Sheet:
    """Without blank rows, comments, and the headers of files that were joined end to end."""
    cells = sheet.cells
    if not cells.shape[1]:
        raise InputError("it has no rows of values. Check the table.")
    blank = np.ones(len(cells), dtype=bool)
    header = blank.copy()
    for column in cells.columns[::-1]:
        if not (suspect := blank | header).any():
            return sheet
        name = sheet.names[column] if column < len(sheet.names) else ""
        if cells[column].dtype.kind in "iuf":
            blank &= cells[column].isna().to_numpy()
            header[:] = False
            continue
        text = labels(cells[column][suspect])
        skipped = [one for one in text.categories if not one or (column == 0 and one.startswith("#"))]
        blank[suspect] &= text.isin(skipped)
        header[suspect] &= text == name
    sheet.cells = cells[~(blank | header)]
    return sheet
