"""A workbook's sheet, as its user sees it: with its merged cells, and its errors."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

import pandas as pd

from abm.errors import InputError, nearest
from analysis.tables.cells import as_text
from analysis.tables.sheet import SAMPLE_ROWS, Known, Sheet, find_header, join_header_rows, tidied

_ERROR_CELL = re.compile(rb"<(?:\w+:)?c\b([^>]*\bt=[\"']e[\"'][^>]*)>.*?<(?:\w+:)?v>([^<]*)<", re.DOTALL)
# A formula that no spreadsheet program has worked out yet. One that gave empty text has a type.
_BARE_FORMULA = re.compile(rb"<c\b((?:(?!\bt=)[^>])*)><f>([^<]*)</f>(?:<v ?/>|<v></v>)?</c>")


def of_workbook(content: bytes, name: str | None, known: Known) -> Sheet:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {one: book.get_sheet_by_name(one) for one in _chosen(book.sheet_names, name)}
        grids = {one: sheet.to_python(skip_empty_area=False) for one, sheet in sheets.items()}
    except CalamineError as error:
        raise InputError(f"it cannot be opened as a workbook ({error}). Save it again, or as CSV.") from None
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
    for row, column, text in _errors(content, tables[0]):
        if row < len(grid) and column < len(grid[row]):
            grid[row][column] = text
    for (top, left), (bottom, _) in sheets[tables[0]].merged_cell_ranges or ():
        for below in grid[top + 1 : bottom + 1] if top > start else ():
            below[left : left + 1] = grid[top][left : left + 1]
    cells = pd.DataFrame(grid[start + 1 :], index=pd.RangeIndex(start + 2, len(grid) + 1), dtype=object)
    return tidied(Sheet(tops[tables[0]][start], cells, above=tops[tables[0]][start - 1] if start else []))


def _chosen(names: list[str], name: Any) -> list[str]:
    if name is None or name in names:
        return names if name is None else [name]
    if alike := [one for one in names if as_text(one).casefold() == as_text(name).casefold()]:
        return alike
    raise InputError(f"it has no sheet {name!r}. {nearest(str(name), names)}")


def _errors(content: bytes, name: str) -> Iterator[tuple[int, int, str]]:
    """The row, column and text of an xlsx sheet's cells such as #DIV/0!, which calamine gives as blanks."""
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
        cells = archive.read(posixpath.normpath(posixpath.join("/xl", target))[1:])
    except (KeyError, ValueError, zipfile.BadZipFile, ElementTree.ParseError):  # It is another kind of workbook.
        return
    uncalculated = [(attributes, b"=" + formula) for attributes, formula in _BARE_FORMULA.findall(cells)]
    for attributes, text in _ERROR_CELL.findall(cells) + uncalculated:
        if place := re.search(rb"\br=[\"']([A-Z]+)(\d+)", attributes):
            column = sum((letter - 64) * 26**power for power, letter in enumerate(place[1][::-1]))
            yield int(place[2]) - 1, column - 1, text.decode()
