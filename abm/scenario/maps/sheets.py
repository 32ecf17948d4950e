"""A map as a spreadsheet, R or pandas saves it: a grid that may have a title, and names for its rows and columns."""

import csv
import re
from collections import Counter

import numpy as np

from abm.arrays import Flags, Floats
from abm.errors import InputError
from abm.scenario.maps import coordinates
from abm.scenario.maps.axes import laid_out
from abm.scenario.maps.coordinates import Names
from abm.scenario.maps.grid import Grid, check_size, check_values, name_cell

SAVE_AS = "Save it as CSV, or in a GIS as a GeoTIFF or an ESRI ASCII grid (.asc)."
_NO_DATA = ("", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "nodata")
_WORDS = {"true": 1.0, "false": 0.0, **dict.fromkeys(_NO_DATA, np.nan)}
_NUMBER = re.compile(r"([+-]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][+-]?\d+)?)\s*(%?)")

Line = tuple[int, str]  # a line's number in the file, and its text
Row = tuple[int, list[str]]  # the same, and its cells
_CORNER = re.compile(r"|id|index|rows?|(row.?)?names?|[xy]|lat(itude)?|northing|unnamed: 0|\.\.\.1", re.IGNORECASE)
_QUOTED_NAME = re.compile(r'"\d+"[^"]+')  # R quotes the name of a row, and not its values.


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


def read_sheet(lines: list[Line]) -> Grid:
    untitled, spaced = _without_title(split(lines))
    rows, below, beside = _without_empty_ends(untitled)
    (number, header), width = rows[0], usual_width(rows)
    short = len(header) == width - 1  # R's write.table leaves out the corner.
    table = [(number, ["", *header]), *rows[1:]] if short else rows
    values, words = numbers(table)
    whole = np.zeros(values.shape, bool)
    for edge in (0, 1, -2, -1) if min(values.shape) > 1 else (0, -1):
        whole[edge] = [cell.lstrip("-").isdigit() for cell in table[edge][1]]
        whole[:, edge] = [row[edge].lstrip("-").isdigit() for _, row in table]
    quoted = all(_QUOTED_NAME.fullmatch(line) for _, line in lines[1:] or lines)
    top, left = _named_edges(table, values, words, whole, quoted)
    if not (top and left):
        check_widths(rows)
    kept, inner = [(number, row[left:]) for number, row in table[top:]], np.s_[top:, left:]
    cells, margins = values[inner], ((0, 0 if left else below), (0, 0 if top else beside))
    coast = not all(all(row) for _, row in kept)  # Where other cells are empty too, all are no data.
    padded = np.pad(cells, margins, constant_values=np.nan) if coast else cells
    to_keep = (
        f'If they are values after all, put the two lines "ncols {padded.shape[1]}" and "nrows {len(padded)}" above '
        "the values, with no title or names."
    )
    if coordinates.names_coordinates(header) or coordinates.lists_points(values[int(top or words[0].any()) :, left:]):
        raise InputError(f"{coordinates.POINTS} {to_keep}")
    refuse_words(kept, words[inner])
    least = {"top": Names.SURELY if top else Names.PERHAPS, "left": Names.SURELY if left else Names.PERHAPS}
    if edge_words := coordinates.numbered_edge(cells, whole[inner], **least):
        raise InputError(f"{edge_words}. Remove such names (in pandas: header=False, index=False). {to_keep}")
    doubts = doubts_of_commas(kept)
    left_out = ["under the title"] * (spaced and not top)
    if not np.isnan(cells).any():  # Nothing shows how this file writes no data.
        left_out += ["at the bottom"] * bool(margins[0][1]) + ["on the right"] * bool(margins[1][1])
    if left_out:
        doubts.append(
            f"The empty cells {' and '.join(left_out)} were taken to lie outside the map. If they are part of it, "
            "with no data, write NA in them. Otherwise delete them."
        )
    check_values(padded, "write NA there", [number for number, _ in kept])
    if top and left:
        return laid_out(padded, values[0, 1:], values[1:, 0], table[0][1][0], doubts)
    return Grid(padded, doubts)


def _without_title(rows: list[Row]) -> tuple[list[Row], bool]:
    """The rest, and whether empty rows went with the title."""
    width, spaced = usual_width(rows), False
    while len(rows) > 1 and _is_title(rows, width):
        rows = rows[1:]
        while len(rows) > 1 and not any(rows[0][1]):
            rows, spaced = rows[1:], True
    return rows, spaced


def _without_empty_ends(rows: list[Row]) -> tuple[list[Row], int, int]:
    """The rest, and how many rows and columns were empty. A spreadsheet may add those."""
    kept, columns = list(rows), 0
    while kept and not any(kept[-1][1]):
        kept.pop()
    if not kept:
        raise InputError("it holds no numbers.")
    while all(row and not row[-1] for _, row in kept):
        kept, columns = [(number, row[:-1]) for number, row in kept], columns + 1
    return kept, len(rows) - len(kept), columns


def _is_title(rows: list[Row], width: int) -> bool:
    cells, below = rows[0][1], [row[0] for _, row in rows[1:] if row]
    filled = [cell for cell in cells if cell]
    if not filled or not all(map(is_word, filled[:2])) or (len(cells) == width and not all(map(is_word, filled))):
        return False
    if len(cells) == width - 1 and _name_rows(below):
        return False  # It names the columns, and has no corner.
    if len(cells) != width:
        return len(cells) < width or not all(map(is_word, below))
    first_of_named_rows = all(map(is_word, below)) and not any(map(is_word, rows[1][1][1:]))
    return len(filled) <= max(1, width - 2) and bool(cells[0]) and not cells[-1] and not first_of_named_rows


def _name_rows(firsts: list[str]) -> bool:
    if len(set(firsts)) < len(firsts) or not all(map(str.isdecimal, firsts)):
        return all(map(is_word, firsts))
    places = [int(cell) for cell in firsts]
    return places == sorted(places) or max(places) > 2


def _named_edges(table: list[Row], values: Floats, words: Flags, whole: Flags, quoted: bool) -> tuple[bool, bool]:
    """Whether the first row names the columns, and the first column the rows. What is in doubt is not named here."""
    header, firsts = table[0][1], [row[0] for _, row in table[1:]]
    if len(header) == 1 or not firsts:
        return bool(firsts and words[0, 0]), len(header) > 1 and quoted
    corner, across, down = header[0], values[0, 1:], values[1:, 0]
    columns, rows = (
        coordinates.as_names(values[:, 1:], whole[:, 1:]),
        coordinates.as_names(values.T[:, 1:], whole.T[:, 1:]),
    )
    unique = len(set(header[1:])) == len(header) - 1 and all(header[1:]), len(set(firsts)) == len(firsts)
    worded = unique[1] and (quoted or bool(words[1:, 0].all()))
    if corner and not words[0, 0]:
        return False, worded and quoted
    if unique[0] and words[0, 1:].all():
        stems = [re.sub(r"[\d.-]+", "", name) for name in header]
        apart = _CORNER.fullmatch(corner) or (len(stems) > 2 and len(set(stems[1:])) == 1 and stems[0] != stems[1])
        return True, not corner or worded or bool(apart and (rows or coordinates.counts_up(down)))
    if worded and not _CORNER.fullmatch(corner) and not columns:
        return False, corner not in firsts
    even = coordinates.evenly_spaced(across), coordinates.evenly_spaced(down)
    possible = (
        unique[0] and (columns or even[0] or whole[0, 1:].all() or words[0, 1:].any()),
        unique[1] and (rows or even[1] or whole[1:, 0].all() or worded),
    )
    signs = (
        worded or columns or rows or (corner and _CORNER.fullmatch(corner)),
        coordinates.counts_up(across) and coordinates.counts_up(down) and values.size > 4,
        all(even) and not coordinates.continues(values[:, 1:]),
        min(values.shape) > 3 and min(across.max(), down.max()) > np.nan_to_num(values[1:, 1:]).max(),
    )
    named = all(possible) and any(signs)
    return named, named
