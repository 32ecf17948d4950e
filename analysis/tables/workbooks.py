"""A workbook's sheet, as its user sees it: with its merged cells, and its errors."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from itertools import product
from typing import Any, NamedTuple
from xml.etree import ElementTree

import pandas as pd

from abm.errors import InputError, nearest
from analysis.tables.cells import as_text
from analysis.tables.sheet import RECALCULATE, SAMPLE_ROWS, Known, Sheet, find_header, join_header_rows, tidied

_TELLING = re.compile(rb"<(?:\w+:)?f[\s/>]|\bt=[\"']e[\"']")  # a formula or an error


class _Cell(NamedTuple):
    """One that calamine would give as a blank or a 0. `text` is None where that 0 may be right."""

    row: int
    column: int
    text: str | None


def of_workbook(content: bytes, name: str | None, known: Known) -> Sheet:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {one: book.get_sheet_by_name(one) for one in _chosen(book.sheet_names, name)}
        grids = {one: sheet.to_python(skip_empty_area=False) for one, sheet in sheets.items()}
    except CalamineError as error:
        raise InputError(f"it cannot be opened as a workbook ({error}). Save it again, or as CSV.") from None
    hidden = {one: list(_hidden_cells(content, one)) for one in grids}
    for one, grid in grids.items():
        _fill(grid, hidden[one])
    tops = {
        one: join_header_rows([list(map(as_text, row)) for row in grid[:SAMPLE_ROWS]], known)
        for one, grid in grids.items()
    }
    headers = {one: header for one, top in tops.items() if (header := find_header(top, known))}
    tables = [one for one, (score, _) in headers.items() if score > 0] or list(headers)
    if len(tables) > 1:
        raise InputError(f"it has tables on the sheets {', '.join(tables)}. Choose one with --sheet.")
    if not tables:
        raise InputError("it holds no table with a header and rows under it. Check the file and --sheet.")
    start, grid = headers[tables[0]][1], grids[tables[0]]
    formulas = {
        (row + 1, column): bool(text) for row, column, text in hidden[tables[0]] if not (text or "").startswith("#")
    }
    if any(row == start + 1 and sure for (row, _), sure in formulas.items()):
        raise InputError(f"its header, row {start + 1}, holds a formula that was never worked out. {RECALCULATE}")
    for (first, left), (last, _) in sheets[tables[0]].merged_cell_ranges or ():
        for below in grid[first + 1 : last + 1] if first > start else ():
            below[left : left + 1] = grid[first][left : left + 1]
    cells = pd.DataFrame(grid[start + 1 :], index=pd.RangeIndex(start + 2, len(grid) + 1), dtype=object)
    top = tops[tables[0]]
    return tidied(Sheet(top[start], cells, above=top[start - 1] if start else [], formulas=formulas))


def _fill(grid: list[list[Any]], cells: list[_Cell]) -> None:
    """Calamine's grid ends at the last value, which a formula may lie beyond."""
    if shown := [cell for cell in cells if cell.text]:
        grid += [[] for _ in range(len(grid), max(cell.row for cell in shown) + 1)]
        width = max(len(grid[0]), *(cell.column + 1 for cell in shown))
        for row in grid:
            row += [""] * (width - len(row))
        for cell in shown:
            grid[cell.row][cell.column] = cell.text


def _chosen(names: list[str], name: Any) -> list[str]:
    if name is None or name in names:
        return names if name is None else [name]
    if alike := [one for one in names if as_text(one).casefold() == as_text(name).casefold()]:
        return alike
    raise InputError(f"it has no sheet {name!r}. {nearest(str(name), names)}")


def _hidden_cells(content: bytes, name: str) -> Iterator[_Cell]:
    """An xlsx sheet's errors, such as #DIV/0!, and its formulas that no spreadsheet program has worked out.

    Libraries that write formulas store nothing or 0 as their results, and most ask for a calculation on loading.
    """
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        book, links = (
            ElementTree.fromstring(archive.read(f"xl/{one}")) for one in ("workbook.xml", "_rels/workbook.xml.rels")
        )
        (sheet,) = (one for one in book.iterfind(".//{*}sheet") if one.get("name") == name)
        (target,) = (
            one.attrib["Target"]
            for one in links
            if one.get("Id") in [value for key, value in sheet.items() if key.endswith("}id")]
        )
        xml = archive.read(posixpath.normpath(posixpath.join("/xl", target))[1:])
        cells = list(ElementTree.fromstring(xml).iterfind(".//{*}c[@r]")) if _TELLING.search(xml) else []
    except (KeyError, ValueError, zipfile.BadZipFile, ElementTree.ParseError):  # It is another kind of workbook.
        return
    formulas = [(cell, formula) for cell in cells if (formula := cell.find("{*}f")) is not None]
    pending = any(one.get("fullCalcOnLoad") in ("1", "true") for one in book.iterfind("{*}calcPr"))
    worked = any(cell.findtext("{*}v") not in (None, "", "0", "0.0") for cell, _ in formulas)
    for cell in cells:
        if cell.get("t") == "e":
            yield _Cell(*_place(cell.attrib["r"]), cell.findtext("{*}v") or "#N/A")
    for cell, formula in formulas:
        value, text = cell.findtext("{*}v") or "", f"={formula.text or '…'}"
        # A formula that gave empty text has a type.
        sure = (pending and not worked) or (not value and cell.get("t", "n") == "n")
        if sure or (pending and value in ("0", "0.0")):
            corners = (formula.get("t") == "array" and formula.get("ref")) or cell.attrib["r"]
            (top, left), (bottom, right) = (_place(corners.split(":")[end]) for end in (0, -1))
            for row, column in product(range(top, bottom + 1), range(left, right + 1)):
                yield _Cell(row, column, text if sure else None)


def _place(reference: str) -> tuple[int, int]:
    """The row and column of a cell such as B7, from 0."""
    letters = reference.rstrip("0123456789")
    column = sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters[::-1]))
    return int(reference[len(letters) :]) - 1, column - 1
