"""The lines of a map's text file, as cells and as numbers."""

import csv
import re
from collections import Counter

import numpy as np

from abm.arrays import Flags, Floats
from abm.errors import InputError
from abm.scenario.maps.grid import check_size, name_cell

SAVE_AS = "Save it as CSV, or in a GIS as a GeoTIFF or an ESRI ASCII grid (.asc)."
_NO_DATA = ("", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "nodata")
_WORDS = {"true": 1.0, "false": 0.0, **dict.fromkeys(_NO_DATA, np.nan)}
_NUMBER = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?)\s*(%?)")

Line = tuple[int, str]  # a line's number in the file, and its text
Row = tuple[int, list[str]]  # the same, and its cells


def number_in(cell: str) -> float | None:
    """NaN for no data, and None for any other word."""
    if found := _NUMBER.fullmatch(cell):
        return float(found[1].replace(",", ".")) / (100 if found[2] else 1)
    return _WORDS.get(cell.lower())


def is_word(cell: str) -> bool:
    return number_in(cell) is None


def split(lines: list[Line]) -> list[Row]:
    """By the delimiter of the lower lines, since a title may hold any."""
    texts = [line for _, line in lines]
    last = re.sub(r'^("[^"]*"|[^\W\d]+ \w+),', ",", texts[-1])  # A row's name may have a space.
    spaced = re.search(r"[\w\"%] +[\w\".-]", last)
    delimiter = next((one for one in ";\t|" if one in "".join(texts[len(texts) // 2 :])), "" if spaced else ",")
    try:
        rows = list(csv.reader(texts, delimiter=delimiter)) if delimiter else [line.split() for line in texts]
    except csv.Error:
        rows = []
    if len(rows) != len(lines):
        raise InputError(f"it is not a grid of numbers: a quotation mark may be unclosed. {SAVE_AS}")
    return [(number, [cell.strip().strip('"') for cell in row]) for (number, _), row in zip(lines, rows, strict=True)]


def usual_width(rows: list[Row]) -> int:
    return Counter(len(row) for _, row in reversed(rows)).most_common(1)[0][0]


def check_widths(rows: list[Row]) -> None:
    width = usual_width(rows)
    for number, row in rows:
        if len(row) != width:
            raise InputError(
                f"the row on line {number} has {len(row)} cells, and most have {width}. Give every row the same number."
            )


def numbers(rows: list[Row]) -> tuple[Floats, Flags]:
    """The values, and which cells hold words instead."""
    check_widths(rows)
    check_size((len(rows) - 1) * (len(rows[0][1]) - 1))
    values = np.empty((len(rows), len(rows[0][1])))
    words = np.zeros(values.shape, bool)
    for place, (_, row) in enumerate(rows):
        try:
            values[place] = row
        except ValueError:
            found = [number_in(cell) for cell in row]
            values[place], words[place] = found, [one is None for one in found]
    return values, words


def doubts_of_commas(rows: list[Row]) -> list[str]:
    """Where no cell shows that a comma is the decimal mark."""
    cells = [cell for _, row in rows if "," in "".join(row) for cell in row if "," in cell]
    if not cells or not all(re.fullmatch(r"[1-9]\d{0,2},\d{3}", cell) for cell in cells):
        return []
    return [f"{cells[0]} was read as {number_in(cells[0]):g}. If its comma marks thousands, save it with none."]


def refuse_words(rows: list[Row], words: Flags) -> None:
    for row, column in np.argwhere(words)[:1].tolist():
        cell = name_cell(row, column, [number for number, _ in rows])
        raise InputError(f"{cell} is {rows[row][1][column][:30]!r}, and must be a number, or NA for no data.")
