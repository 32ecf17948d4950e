"""A habitat map in a GeoTIFF, read through rasterio."""

import math
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from abm.arrays import Floats
from abm.errors import InputError
from abm.scenario.map_ground import PROJECT, check_cells, in_degrees
from abm.scenario.maps.grid import Grid, check_size, check_values

_SIGNATURES = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")  # TIFF and BigTIFF, in either order of bytes
_COPY = "Write it anew, as with gdal_translate."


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
    doubts = _check_placing(raster, path)
    cells = _values(raster, bands)
    if placed:
        cells = cells[:: -1 if at.e > 0 else 1, :: -1 if at.a < 0 else 1]
    check_values(cells, "declare it, as with gdal_translate -a_nodata")
    if bands[0] == "palette" and (not placed or np.nanmax(cells) > 1):
        doubts.append(
            "It has a table of colours, and the numbers of those colours were taken as multipliers. If they stand "
            "for classes, reclassify it first."
        )
    return Grid(cells, doubts)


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


def _check_placing(raster: Any, path: Path) -> list[str]:
    at, crs = raster.transform, raster.crs
    if at.is_identity:
        if raster.gcps[0] or raster.rpcs:
            raise InputError(f"it is placed by control points, so its cells have no one size. {PROJECT}")
        return []
    if not abs(at.b) + abs(at.d) < 1e-6 * min(abs(at.a), abs(at.e)):
        raise InputError("it is rotated or sheared: its rows do not run east. Put north at the top, with gdalwarp.")
    degrees = crs.is_geographic if crs else in_degrees(path)
    unit = math.degrees(crs.units_factor[1]) if crs and degrees else 1.0
    west, south = min(at.c, at.c + at.a * raster.width), min(at.f, at.f + at.e * raster.height)
    return check_cells(west * unit, south * unit, abs(at.a) * unit, abs(at.e) * unit, raster.height, degrees)


def _values(raster: Any, bands: list[str]) -> Floats:
    stored = raster.read(1, masked=True)
    missing = np.ma.getmaskarray(stored) | (stored.data == raster.nodata)  # GDAL heeds a mask or the value, not both.
    if bands[1:]:
        missing |= raster.read(2) == 0
    return np.where(missing, np.nan, stored.data.astype(float)) * raster.scales[0] + raster.offsets[0]
