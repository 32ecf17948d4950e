"""A file's cells under their header, whatever program saved it."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from abm.errors import InputError, nearest
from analysis.tables.cells import as_text, labels
from analysis.tables.options import MOST_BYTES, MOST_ROWS, TableOptions

Known = Callable[[str], bool]  # whether a cell is the name of a column that we look for

_SAMPLE_ROWS = 200
_SEPARATORS = ("\t", ";", ",", "|", " ")
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5", "mac_roman"]
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


@dataclass
class Sheet:
    """`cells` has a numbered column for each of `names`. Its index is each row's number in the file."""

    names: list[str]
    cells: pd.DataFrame
    separator: str = ""
    warnings: list[str] = field(default_factory=list)


def load_sheet(source: str | Path | pd.DataFrame, options: TableOptions, known: Known) -> Sheet:
    if isinstance(source, pd.DataFrame):
        return _of_frame(source)
    path = Path(source)
    try:
        if path.is_dir():
            raise InputError("it is a folder. Give a table's file, such as a run's counts.parquet.")
        if path.stat().st_size > MOST_BYTES:
            raise InputError(f"it is larger than the limit of {MOST_BYTES:,} bytes. Split it.")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror}). Check the path.") from None
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _of_workbook(content, options.sheet, known)
    if options.sheet is not None:
        raise InputError("it is not a workbook, so it has no sheets. Leave out --sheet.")
    if content.startswith(b"PAR1"):
        return _of_parquet(content)
    content, warnings = _as_utf8(content, options.encoding)
    sheet = _of_text(content, known)
    sheet.warnings = warnings
    return sheet


def check_size(rows: int) -> None:
    if rows > MOST_ROWS:
        raise InputError(f"it holds more than {MOST_ROWS:,} values, the limit. Split it, or leave out empty patches.")


def _of_frame(frame: pd.DataFrame) -> Sheet:
    check_size(len(frame))
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    cells = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))
    return _tidied(Sheet([as_text(name) for name in frame.columns], cells))


def _of_parquet(content: bytes) -> Sheet:
    import pyarrow
    import pyarrow.parquet

    try:
        file = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(content), pre_buffer=False)
        check_size(file.metadata.num_rows)
        # Arrow's threads must hold no Python bytes: one that frees them while Python exits aborts the process.
        return _of_frame(file.read(use_threads=False).to_pandas(strings_to_categorical=True))
    except (pyarrow.ArrowException, OSError) as error:
        raise InputError(f"it is a damaged Parquet file ({error}). Save it again.") from None


def _of_workbook(content: bytes, name: str | None, known: Known) -> Sheet:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names
        if name is not None:
            names = [name] if name in names else [one for one in names if one.casefold() == name.casefold()]
            if not names:
                raise InputError(f"it has no sheet {name!r}. {nearest(name, book.sheet_names)}")
        grids = {one: book.get_sheet_by_name(one).to_python(skip_empty_area=False) for one in names}
    except CalamineError as error:
        raise InputError(f"it cannot be opened as a workbook ({error}). Save it again, or as CSV.") from None
    tops = {one: [list(map(as_text, row)) for row in grid[:_SAMPLE_ROWS]] for one, grid in grids.items()}
    headers = {one: header for one, top in tops.items() if (header := _header(top, known))}
    tables = [one for one, (score, _) in headers.items() if score > 0] or list(headers)
    if len(tables) > 1:
        raise InputError(f"it has tables on the sheets {', '.join(tables)}. Choose one with --sheet.")
    if not tables:
        raise InputError("it holds no table with a header and rows under it. Check the file and --sheet.")
    start = headers[tables[0]][1]
    grid = grids[tables[0]]
    cells = pd.DataFrame(grid[start + 1 :], index=pd.RangeIndex(start + 2, len(grid) + 1), dtype=object)
    return _tidied(Sheet(tops[tables[0]][start], cells))


def _as_utf8(content: bytes, encoding: str | None) -> tuple[bytes, list[str]]:
    encoding = encoding or next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    warnings = []
    if encoding is None and content[:400].count(0) > len(content[:400]) / 4:
        encoding = "utf-16-le" if content[1:400:2].count(0) > content[:400:2].count(0) else "utf-16-be"
    if encoding is None and 0 not in content[:4000]:
        try:
            content.decode()
        except UnicodeDecodeError as error:
            rest = content[:1_000_000].decode(errors="replace")
            if len(re.findall("[^\x00-\x7f\ufffd]", rest)) > 3 * rest.count("\ufffd"):
                row = content.count(b"\n", 0, error.start) + 1
                raise InputError(f"row {row} has a letter that is not UTF-8, unlike the rest. Retype it.") from None
            encoding = _guess_encoding(content)
            warnings = [f"The file is not UTF-8, and was read as {encoding}. If labels look wrong, give --encoding."]
    try:
        if encoding:
            content = content.decode(encoding).encode()
    except LookupError:
        raise InputError(f"--encoding {encoding} is unknown. Give one such as utf-8, cp1252 or shift-jis.") from None
    except UnicodeError:
        raise InputError(f"it is not valid {encoding} text. Save it as UTF-8, or give the right --encoding.") from None
    if 0 in content:
        raise InputError("it is not a table in text, a workbook or Parquet. Save it as one of those.")
    return content.removeprefix(codecs.BOM_UTF8).replace(b"\r\n", b"\n").replace(b"\r", b"\n").rstrip(b"\x1a"), warnings


def _guess_encoding(content: bytes) -> str:
    """Western Windows where accents stand singly among ASCII letters, too few for a detector to go by."""
    from charset_normalizer import from_bytes

    if not re.search(rb"[\x80-\xff]{3}|[\x81\x8d\x8f\x90\x9d]", content):
        return "cp1252"
    sample = b"".join(islice((line for line in io.BytesIO(content) if not line.isascii()), 1000))
    guess = from_bytes(sample, cp_isolation=_CODE_PAGES).best()
    return guess.encoding if guess else "latin-1"


def _header(rows: Sequence[Sequence[str]], known: Known) -> tuple[int, int] | None:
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


def _of_text(content: bytes, known: Known) -> Sheet:
    lines = [line.decode().rstrip("\n") for line in islice(io.BytesIO(content), _SAMPLE_ROWS)]
    splits = {separator: [_split(line, separator) for line in lines] for separator in _SEPARATORS}
    headers = {separator: header for separator, rows in splits.items() if (header := _header(rows, known))}
    if not headers:
        raise InputError("it holds no table. Give a header, and rows separated by commas, semicolons, tabs or spaces.")
    separator = max(headers, key=lambda one: headers[one][0])
    start = headers[separator][1]
    names, body = splits[separator][start], [row for row in splits[separator][start + 1 :] if any(row)]
    if not body:
        raise InputError("it has a header and no rows. Check the file.")
    # R's write.table begins each row with a name of its own, and gives those no header.
    if all(len(row) == len(names) + 1 for row in body) and any(row[-1].strip() for row in body):
        names = ["", *names] if len({row[0] for row in body}) == len(body) else names
    check_size(content.count(b"\n") - start - 1)
    stream = io.BytesIO(content)
    for _ in range(start):
        stream.readline()
    try:
        cells = pd.read_csv(
            stream,
            sep=r"\s+" if separator == " " else separator,
            header=None,
            names=range(max(len(names), *map(len, body))),
            dtype="category",
            na_filter=False,
            skip_blank_lines=False,
            skipinitialspace=True,
        )
    except pd.errors.ParserError as error:
        if found := re.search(r"in line (\d+)", str(error)):
            raise _too_long(int(found[1]) + start) from None
        found = re.search(r"at row (\d+)", str(error))
        where = f"row {int(found[1]) + start + 1}: " if found else ""
        raise InputError(f"{where}a quotation mark is never closed. Close or remove it.") from None
    cells.index = pd.RangeIndex(start + 1, start + 1 + len(cells))
    sheet = _tidied(Sheet([as_text(name) for name in names], cells.iloc[1:], separator))
    for column in sheet.cells.columns[len(names) :]:
        if (extra := labels(sheet.cells[column]) != "").any():
            raise _too_long(sheet.cells.index[extra.argmax()])
    return sheet


def _too_long(row: int) -> InputError:
    return InputError(f"row {row} has more cells than the header. Put quotes round a cell that holds the separator.")


def _split(line: str, separator: str) -> list[str]:
    line = line.replace("\t", " ").strip() if separator == " " else line
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _tidied(sheet: Sheet) -> Sheet:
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
