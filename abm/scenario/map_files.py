"""A habitat map's file, as a spreadsheet, R or a GIS saves it: a grid of numbers in CSV or ESRI ASCII."""

import csv
import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from abm import limits
from abm.arrays import Floats
from abm.errors import InputError

_NO_DATA = {"", "na", "n/a", "#n/a", "nan", "-nan", "null", "nodata"}
_ESRI_KEYS = re.compile(r"ncols|nrows|[xy]ll(corner|center)|cellsize|d[xy]|nodata_value", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_SAVE_AS = "Save it as CSV, or in a GIS as an ESRI ASCII grid (.asc)."

Row = tuple[int, list[str]]  # a line's number in the file, and its cells


def parse_map(text: str) -> Floats:
    """`values[row, column]`, with the top row first and NaN where there is no data."""
    if "\0" in text or text.startswith("PK\x03"):
        raise InputError(f"it is not a text file. {_SAVE_AS}")
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if not line.startswith("# ")]
    lines = [(number, line) for number, line in lines if line.strip(" \x1a")]
    if not lines:
        raise InputError("it holds no numbers.")
    first_word = (lines[0][1].split() or [""])[0]
    return _esri(lines) if _ESRI_KEYS.fullmatch(first_word) else _numbers(_without_labels(_split(lines)))


def check_values(values: Floats, lines: Sequence[int] = ()) -> Floats:
    """Refuse what cannot multiply a quantity. `lines` say where each row stands in its file."""
    if values.size > limits.MAP_CELLS:
        raise InputError(f"it has {values.size:,} cells, and the limit is {limits.MAP_CELLS:,}. Use larger cells.")
    if np.isnan(values).all():
        raise InputError("it holds no numbers.")
    for row, column in np.argwhere((values < 0) | (values > limits.FACTOR))[:1].tolist():
        mend = "Write NA, or leave a cell empty, where there is no data." if values[row, column] < 0 else "Rescale it."
        raise InputError(
            f"{_cell(row, column, lines)} is {values[row, column]:g}, but a factor lies between 0 and "
            f"{limits.FACTOR:g}. {mend}"
        )
    return values


def _cell(row: int, column: int, lines: Sequence[int]) -> str:
    return f"cell [{column}, {row}] ({f'line {lines[row]}' if lines else f'row {row + 1}'}, number {column + 1})"


def _split(lines: list[tuple[int, str]]) -> list[Row]:
    if lines[0][1].lower().startswith("sep="):
        lines = lines[1:]
    texts = [line for _, line in lines]
    spaced = any(re.search(r"[\w\"] +[\w\".-]", line) for line in texts[-1:])
    delimiter = next((one for one in ";\t" if any(one in line for line in texts)), "" if spaced else ",")
    try:
        rows = list(csv.reader(texts, delimiter=delimiter)) if delimiter else [line.split() for line in texts]
    except csv.Error:
        rows = []
    if len(rows) != len(lines) or not rows:
        raise InputError(f"it is not a grid of numbers: a quotation mark may be unclosed. {_SAVE_AS}")
    rows = [[cell.strip().strip('"') for cell in row] for row in rows]
    return [(number, row) for (number, _), row in zip(lines, _without_spare_cells(rows), strict=False)]


def _without_spare_cells(rows: list[list[str]]) -> list[list[str]]:
    """A spreadsheet may add empty rows and columns at the end. Where other cells are empty too, all are no data."""
    kept = list(rows)
    while kept and not any(kept[-1]):
        kept.pop()
    if not kept:
        raise InputError("it holds no numbers.")
    while all(row and not row[-1] for row in kept):
        kept = [row[:-1] for row in kept]
    return kept if all(map(all, [kept[0][1:], *kept[1:]])) else rows


def _is_label(cell: str) -> bool:
    return cell.lower() not in _NO_DATA and not _NUMBER.fullmatch(cell)


def _counts_up(cells: Sequence[str]) -> bool:
    return len(cells) > 1 and any(list(cells) == [str(first + i) for i in range(len(cells))] for first in (0, 1))


def _without_labels(rows: list[Row]) -> list[Row]:
    """Leave out the names of columns and rows that R and pandas add."""
    (top, header), body = rows[0], rows[1:]
    firsts = [row[0] if row else "" for _, row in body]
    if [name.lower() for name in header if name][:2] in (["x", "y"], ["lon", "lat"]) or _lists_points(rows):
        raise InputError(f"it lists points with their coordinates, and a map must be a grid of values. {_SAVE_AS}")
    named_rows = bool(body) and (_counts_up(firsts) or all(map(_is_label, firsts)))
    cornered = bool(header) and not header[0] and named_rows and all(header[1:])
    if body and any(header) and (cornered or all(map(_is_label, header[not header[0] :]))):
        labelled = not header[0] or len(header) < len(body[0][1]) or (named_rows and len(body) > 2)
        return [(number, row[labelled:]) for number, row in body]
    for cells, beside, what in (
        (header, body[0][1] if body else header, f"line {top} counts up by one, as if it numbered the columns"),
        (header[:1] + firsts, [], "its first column counts up by one, as if it numbered the rows"),
    ):
        beside = beside or [row[1] if len(row) > 1 else row[0] for _, row in rows if row]
        if len(cells) > 2 and _counts_up(cells) and not _counts_up(beside):
            raise InputError(
                f"{what}. Remove those numbers (in pandas: header=False, index=False), or write 1.0 for 1 if they "
                "are values."
            )
    return rows


def _lists_points(rows: list[Row]) -> bool:
    """Whether each row is x, y and a value, as a GIS writes for the format XYZ."""
    if len(rows) < 9 or any(len(row) != 3 for _, row in rows):
        return False
    xs, ys, places = ({tuple(row[part]) for _, row in rows} for part in (slice(1), slice(1, 2), slice(2)))
    return min(len(xs), len(ys)) > 2 and len(xs) * len(ys) == len(places) == len(rows)


def _numbers(rows: list[Row], no_data: float = np.nan) -> Floats:
    width = Counter(len(row) for _, row in rows).most_common(1)[0][0]
    lines, values = [number for number, _ in rows], np.empty((len(rows), width))
    for place, (number, row) in enumerate(rows):
        if len(row) != width:
            raise InputError(
                f"the row on line {number} has {len(row)} cells, and most have {width}. Give every row the same number."
            )
        try:
            values[place] = row
        except ValueError:
            for column, cell in enumerate(row):
                if _is_label(cell):
                    raise InputError(f"{_cell(place, column, lines)} is {cell[:30]!r}, and must be a number.") from None
                values[place, column] = np.nan if cell.lower() in _NO_DATA else float(cell.replace(",", "."))
    values[np.isclose(values, no_data, rtol=1e-6, atol=0)] = np.nan  # A GIS rounds it differently in the header.
    return check_values(values, lines)


def _esri(lines: list[tuple[int, str]]) -> Floats:
    rows, header = [(number, line.split()) for number, line in lines if line.strip()], {"nodata_value": -9999.0}
    while rows and _ESRI_KEYS.fullmatch(rows[0][1][0]):
        number, (key, *rest) = rows.pop(0)
        if len(rest) != 1 or _is_label(rest[0]):
            raise InputError(f"line {number} must give {key} one number.")
        header[key.lower()] = np.nan if rest[0].lower() in _NO_DATA else float(rest[0].replace(",", "."))
    if not all(header.get(key, 0) >= 1 for key in ("ncols", "nrows")):
        raise InputError("its header needs ncols and nrows, each 1 or more.")
    if not np.isclose(header.get("dx", 1), header.get("dy", 1), rtol=0.01):
        raise InputError("its cells are not square (dx and dy differ). Project the raster to square cells first.")
    width, height = int(header["ncols"]), int(header["nrows"])
    if len(rows) != height and sum(len(row) for _, row in rows) == width * height:  # Lines may break anywhere.
        cells = [(number, cell) for number, row in rows for cell in row]
        rows = [(cells[at][0], [cell for _, cell in cells[at : at + width]]) for at in range(0, len(cells), width)]
    for number, row in rows:
        if len(row) != width:
            raise InputError(f"the row on line {number} has {len(row)} cells, but ncols is {width}.")
    if len(rows) != height:
        raise InputError(f"it has {len(rows)} rows, but nrows is {height}.")
    return _numbers(rows, header["nodata_value"])
