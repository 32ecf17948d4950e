"""A habitat map's file: a GeoTIFF, an ESRI ASCII grid, or a sheet of numbers. Its contents tell which."""

import re
from pathlib import Path

import numpy as np

from abm.errors import InputError
from abm.scenario.geotiff import is_tiff, read_geotiff
from abm.scenario.map_cells import SAVE_AS, Line, number_in, numbers, refuse_words, split
from abm.scenario.map_ground import check_cells, in_degrees
from abm.scenario.maps.grid import NOTE, Grid, check_size, check_values
from abm.scenario.maps.sheets import read_sheet
from abm.scenario.texts import read_text

_ESRI_LINE = re.compile(
    r'\s*"?(ncols|nrows|[xy]ll(?:corner|center)|cellsize|d[xy]|nodata_value)\b[\s,;"]*(.*?)[\s,;"]*', re.IGNORECASE
)


def read_map(path: Path) -> Grid:
    if is_tiff(path):
        return read_geotiff(path)
    text = read_text(path)
    if "\0" in text or text.startswith("PK\x03"):
        raise InputError(f"it is not a text file or a GeoTIFF. {SAVE_AS}")
    lines = [(number, line) for number, line in enumerate(text.split("\n"), 1) if line.strip(" \x1a")]
    lines = [(number, line) for number, line in lines if not line.lower().startswith((NOTE, "sep=", '"sep='))]
    if not lines:
        raise InputError("it holds no numbers.")
    return _read_esri(lines, path) if _ESRI_LINE.fullmatch(lines[0][1]) else read_sheet(lines)


def _read_esri(lines: list[Line], path: Path) -> Grid:
    """Its header states the size, so every cell is a value."""
    header = {"nodata_value": -9999.0}
    while lines and (found := _ESRI_LINE.fullmatch(lines[0][1])):
        key, value = found[1].lower(), number_in(found[2] or "none")
        if value is None or (key != "nodata_value" and not np.isfinite(value)):
            raise InputError(f"line {lines[0][0]} must give {found[1]} one number.")
        header[key], lines = value, lines[1:]
    if not all(header.get(key, 0) >= 1 for key in ("ncols", "nrows")):
        raise InputError("its header needs ncols and nrows, each 1 or more.")
    width, height = int(header["ncols"]), int(header["nrows"])
    check_size(width * height)
    dx, dy = (header.get(key, header.get("cellsize", 1)) for key in ("dx", "dy"))
    if min(dx, dy) <= 0:
        raise InputError("its cellsize must be above 0.")
    west, south = (
        header.get(f"{axis}llcorner", header.get(f"{axis}llcenter", step / 2) - step / 2)
        for axis, step in (("x", dx), ("y", dy))
    )
    doubts = check_cells(west, south, dx, dy, height, in_degrees(path))
    rows = [(number, line.split()) for number, line in lines if line.strip()]
    if sum(len(row) for _, row in rows) != width * height:
        rows = split(lines) if lines else []  # The header may stand above a spreadsheet's rows.
    elif len(rows) != height:  # Lines may break anywhere.
        cells = [(number, cell) for number, row in rows for cell in row]
        rows = [(cells[at][0], [cell for _, cell in cells[at : at + width]]) for at in range(0, len(cells), width)]
    for number, row in rows:
        if len(row) != width:
            raise InputError(f"the row on line {number} has {len(row)} cells, but ncols is {width}.")
    if len(rows) != height:
        raise InputError(f"it has {len(rows)} rows, but nrows is {height}.")
    values, words = numbers(rows)
    refuse_words(rows, words)
    values[np.isclose(values, header["nodata_value"], rtol=1e-6, atol=0)] = np.nan  # A GIS rounds it in the header.
    return Grid(check_values(values, "give it as NODATA_value", [number for number, _ in rows]), doubts)
