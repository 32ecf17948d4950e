"""A file's cells under their header, whatever program saved it."""

import codecs
import csv
import io
import os
import re
from itertools import islice
from pathlib import Path

import pandas as pd

from abm.errors import InputError
from abm.scenario.finding import CHECK_THE_ORDER, names_a_scenario
from analysis.tables.cells import as_text, labels
from analysis.tables.extra_rows import says_summary
from analysis.tables.options import MOST_BYTES, TableOptions
from analysis.tables.sheet import SAMPLE_ROWS, Known, Sheet, check_size, find_header, join_header_rows, tidied
from analysis.tables.workbooks import of_workbook

_SEPARATORS = ("\t", ";", ",", "|", " ")
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp932", "gb18030", "cp949", "big5", "mac_roman"]
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_QUOTED = re.compile(r'"([^"]*(?:""[^"]*)*)"')
_NUMBER = re.compile(r" *[+-]?\d[\d.,]* *")


def load_sheet(source: str | Path | pd.DataFrame, options: TableOptions, known: Known) -> Sheet:
    if isinstance(source, pd.DataFrame):
        return _unused(_of_frame(source), options, "a DataFrame", "sheet", "encoding")
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a table is a file's path or a DataFrame, not a {type(source).__name__}.")
    path = Path(source).expanduser()
    if names_a_scenario(path):
        raise InputError(f"it is a scenario, where a table is expected. {CHECK_THE_ORDER}")
    try:
        if path.is_dir():
            raise InputError("it is a folder. Give a table's file, such as a run's counts.parquet.")
        if path.stat().st_size > MOST_BYTES:
            raise InputError(f"it is larger than the limit of {MOST_BYTES:,} bytes. Split it.")
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"it cannot be read ({error.strerror}). Check the path.") from None
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _unused(of_workbook(content, options.sheet, known), options, "a workbook", "encoding")
    if options.sheet is not None:
        raise InputError("it is not a workbook, so it has no sheets. Leave out --sheet.")
    if content.startswith(b"PAR1"):
        return _unused(_of_parquet(content), options, "Parquet", "encoding")
    content, warnings = _as_utf8(content, options.encoding)
    sheet = _of_text(content, known)
    sheet.warnings += warnings
    return sheet


def _unused(sheet: Sheet, options: TableOptions, kind: str, *names: str) -> Sheet:
    sheet.warnings += options.without_effect(kind, *names)
    return sheet


def _of_frame(frame: pd.DataFrame) -> Sheet:
    check_size(len(frame))
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    elif frame.index.nlevels == 1 and says_summary(frame.index.to_series()).any():  # as after frame.loc["Total"] = …
        frame = frame.reset_index(names="row label", allow_duplicates=True)
    cells = frame.set_axis(range(frame.shape[1]), axis=1).set_axis(pd.RangeIndex(1, len(frame) + 1))
    return tidied(Sheet([as_text(name) for name in frame.columns], cells))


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


def _top(content: bytes, separator: str) -> list[list[str]]:
    return [_split(line.decode().rstrip("\n"), separator) for line in islice(io.BytesIO(content), SAMPLE_ROWS)]


def _of_text(content: bytes, known: Known) -> Sheet:
    splits = {one: join_header_rows(_top(content, one), known) for one in _SEPARATORS}
    headers = {separator: header for separator, rows in splits.items() if (header := find_header(rows, known))}
    if not headers:
        raise InputError("it holds no table. Give a header, and rows separated by commas, semicolons, tabs or spaces.")
    separator, warnings = max(headers, key=lambda one: headers[one][0]), list[str]()
    if b'"' in content:
        text, warnings = mended(content.decode(), separator, len(splits[separator][headers[separator][1]]))
        content = text.encode()
        splits[separator] = join_header_rows(_top(content, separator), known)
        headers[separator] = find_header(splits[separator], known) or headers[separator]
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
    above = [as_text(cell) for row in splits[separator][:start][-1:] for cell in row]
    cells.index = pd.RangeIndex(start + 1, start + 1 + len(cells))
    sheet = tidied(Sheet([as_text(name) for name in names], cells.iloc[1:], separator, warnings, above=above))
    for column in sheet.cells.columns[len(names) :]:
        if (extra := labels(sheet.cells[column]) != "").any():
            raise _too_long(sheet.cells.index[extra.argmax()])
    return sheet


def _too_long(row: int) -> InputError:
    return InputError(
        f"row {row} has more cells than the header. Put quotes round a cell that holds the separator, or give each "
        "column a name."
    )


def _split(line: str, separator: str) -> list[str]:
    line = line.replace("\t", " ").strip() if separator == " " else line
    if line.count('"') % 2 and '"' in map(str.strip, plain := line.split(separator)):  # a ditto, which opens no cell
        return plain
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def mended(text: str, separator: str, width: int) -> tuple[str, list[str]]:
    """The text with each row of `width` cells on one line and stray marks escaped, and a warning of those."""
    mark = re.escape(separator)
    end, opening = re.compile(rf" *(?:{mark}|\n|\Z)"), re.compile(rf'(?:^|(?<={mark})) *(")', re.MULTILINE)
    # Only lines on which a mark may fail to enclose a cell are looked into, since R quotes every label.
    suspect = re.compile(rf'"(?<![^{mark}\n ]")(?:{mark}"|(?![^"\n]*+(?:""[^"\n]*+)*+"{end.pattern}))')
    pieces, strays, done, at, joined = [], list[int](), 0, 0, 0
    while found := suspect.search(text, at):
        at = max(at, text.rfind("\n", 0, found.start()) + 1)
        while opened := opening.search(text, at, _line_end(text, at)):
            start = opened.start(1)
            quoted = _QUOTED.match(text, start)
            if quoted and _is_a_cell(quoted, bool(end.match(text, quoted.end())), separator, width):
                at, cell = quoted.end(), quoted[0].replace("\n", " ")
                joined += quoted[0].count("\n")
            else:
                at = (end.search(text, start + 1) or opened).start()
                own, cell = text[start:at], '"' + text[start:at].replace('"', '""') + '"'
                if own != '"' and (not strays or _NUMBER.fullmatch(own[1:])):
                    row = text.count("\n", 0, start) + 1 - joined
                    if _NUMBER.fullmatch(own[1:]):
                        raise InputError(f"row {row}: a quotation mark is never closed. Close or remove it.")
                    strays.append(row)
            pieces += [text[done:start], cell]
            done = at
        at = _line_end(text, at)
    warnings = [
        f"A quotation mark in row {row} is not closed in its cell, and is read as a letter like any other. If it "
        "begins a note of several lines, put that on one."
        for row in strays
    ]
    return "".join([*pieces, text[done:]]), warnings


def _line_end(text: str, at: int) -> int:
    return end if (end := text.find("\n", at)) >= 0 else len(text)


def _is_a_cell(quoted: re.Match[str], closed: bool, separator: str, width: int) -> bool:
    """A note may have several lines, but not a whole row's separators with numbers between them."""
    text, inside = quoted.string, quoted[1]
    if inside.startswith((separator, "\n")):  # A ditto leaves its line, and any that it would swallow, a whole row.
        lines = text[text.rfind("\n", 0, quoted.start()) + 1 : _line_end(text, quoted.start() + 2)].split("\n")
        if all(line.count(separator) == width - 1 for line in lines):
            return False
    if not closed:
        return separator not in inside and "\n" not in inside
    if "\n" not in inside or inside.count(separator) < width - 1:
        return True
    numbers = sum(bool(_NUMBER.fullmatch(one)) for one in inside.replace("\n", separator).split(separator))
    return numbers < (2 if separator == " " else 1)
