"""A habitat map's file: a GeoTIFF, an ESRI ASCII grid, or a sheet of numbers. Its contents tell which."""

import math
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from abm.arrays import Floats
from abm.errors import InputError
from abm.scenario.maps.grid import NOTE, PROJECT, Grid, Place, check_cells, check_size, check_values, in_degrees
from abm.scenario.maps.sheets import SAVE_AS, Line, number_in, numbers, read_sheet, refuse_words, split
from abm.scenario.texts import read_text

_ESRI_LINE = re.compile(
    r'\s*"?(ncols|nrows|[xy]ll(?:corner|center)|cellsize|d[xy]|nodata_value)\b[\s,;"]*(.*?)[\s,;"]*', re.IGNORECASE
)
_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")  # TIFF and BigTIFF, in either order of bytes
_COPY = "Write it anew, as with gdal_translate."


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
    doubts = check_cells(west, south, dx, dy, height, degrees := in_degrees(path))
    corner = (west, south) if any(key.startswith("xll") for key in header) else (math.nan, math.nan)
    place = Place(*corner, dy, bool(degrees)) if header.keys() & {"cellsize", "dy"} else None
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
    return Grid(check_values(values, "give it as NODATA_value", [number for number, _ in rows]), doubts, place)


def is_tiff(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return file.read(4) in _SIGNATURES
    except OSError:
        return False


def read_geotiff(path: Path) -> Grid:
    """With north at the top. A TIFF with no georeferencing is taken as it is stored."""
    try:
        import rasterio
        from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
    except ImportError:
        raise InputError('a GeoTIFF needs rasterio. In patchwave\'s folder, run: pip install ".[geotiff]"') from None
    path = path.absolute()  # GDAL reads a prefix, such as "zip:", as an order.
    # GDAL opens these with any driver, and some drivers fetch from elsewhere.
    companions = {f"{path.name}{suffix}".lower() for suffix in (".msk", ".ovr")}
    for file in path.parent.glob("*.*.???"):
        if file.name.lower() in companions and not is_tiff(file):
            raise InputError(f"{file.name}, which belongs to it, is not a TIFF. Move that file away.")
    try:
        with (
            warnings.catch_warnings(action="ignore", category=NotGeoreferencedWarning),
            rasterio.open(path, driver="GTiff") as raster,
        ):
            return _grid_of(raster, path)
    except (RasterioError, CRSError, UnicodeError) as error:
        cause = str(error.__cause__ or error).rstrip(".")
        raise InputError(f"this TIFF is damaged or cut short ({cause}). Copy or export it again.") from None


def _grid_of(raster: Any, path: Path) -> Grid:
    check_size(raster.width * raster.height)
    if raster.tags(ns="OVERVIEWS"):
        raise InputError(f"it points to another file for its overviews, and no other is opened. {_COPY}")
    bands = [kind.name for kind in raster.colorinterp]
    _check_bands(raster, bands)
    at, placed = raster.transform, not raster.transform.is_identity
    doubts, place = _check_placing(raster, path)
    cells = _values(raster, bands)
    if placed:
        cells = cells[:: -1 if at.e > 0 else 1, :: -1 if at.a < 0 else 1]
    check_values(cells, "declare it, as with gdal_translate -a_nodata")
    if bands[0] == "palette" and (not placed or np.nanmax(cells) > 1):
        doubts.append(
            "It has a table of colours, and the numbers of those colours were taken as multipliers. If they stand "
            "for classes, reclassify it first."
        )
    return Grid(cells, doubts, place)


def _check_bands(raster: Any, bands: list[str]) -> None:
    if {"red", "green", "blue"} <= set(bands):
        raise InputError(
            "it is a picture, with bands for red, green and blue. Export the layer's own values, as one band "
            "(in QGIS: Raw data, and not Rendered image)."
        )
    if (layers := max(len(bands) - (bands[1:] == ["alpha"]), len(raster.subdatasets))) > 1:
        raise InputError(f"it has {layers} bands or pages, and a map is one. Save one, as with gdal_translate -b 1.")
    if raster.dtypes[0].startswith("complex"):
        raise InputError("it holds complex numbers, which can multiply nothing. Save a band of real ones.")


def _check_placing(raster: Any, path: Path) -> tuple[list[str], Place | None]:
    at, crs = raster.transform, raster.crs
    if at.is_identity:
        if raster.gcps[0] or raster.rpcs:
            raise InputError(f"it is placed by control points, so its cells have no one size. {PROJECT}")
        return [], None
    if not abs(at.b) + abs(at.d) < 1e-6 * min(abs(at.a), abs(at.e)):
        raise InputError("it is rotated or sheared: its rows do not run east. Put north at the top, with gdalwarp.")
    degrees = crs.is_geographic if crs else in_degrees(path)
    unit = math.degrees(crs.units_factor[1]) if crs and degrees else 1.0
    west, south = min(at.c, at.c + at.a * raster.width), min(at.f, at.f + at.e * raster.height)
    doubts = check_cells(west * unit, south * unit, abs(at.a) * unit, abs(at.e) * unit, raster.height, degrees)
    return doubts, Place(west, south, abs(at.e), bool(degrees))


def _values(raster: Any, bands: list[str]) -> Floats:
    stored = raster.read(1, masked=True)
    missing = np.ma.getmaskarray(stored) | (stored.data == raster.nodata)  # GDAL heeds a mask or the value, not both.
    if bands[1:]:
        missing |= raster.read(2) == 0
    return np.where(missing, np.nan, stored.data.astype(float)) * raster.scales[0] + raster.offsets[0]
