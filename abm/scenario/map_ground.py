"""Whether a raster's cells are square on the ground, as patches are."""

import re
from pathlib import Path

import numpy as np

from abm.errors import InputError
from abm.scenario.texts import read_text

PROJECT = "Project it to square cells in metres, with gdalwarp -t_srs, terra's project, or Warp in QGIS."
_SQUARE = 0.01  # how far a cell's width may differ from its height, as a share


def check_cells(west: float, south: float, dx: float, dy: float, rows: int, degrees: bool | None) -> list[str]:
    """Refuse cells that are not square. Where no unit is stated, `degrees` is None, and a doubt may be returned."""
    edges = np.array([south, south + rows * dy])
    on_globe = -180 - dx <= west <= 360 and np.abs(edges).max() <= 90 + dy
    latitudes = np.clip([*edges, np.clip(0, *edges)], -90, 90)
    widths = dx / dy * np.cos(np.radians(latitudes))
    worst = np.argmax(np.abs(widths - 1))
    square = abs(widths[worst] - 1) <= _SQUARE
    shape = f"at latitude {latitudes[worst]:.3g}° a cell is {widths[worst]:.2f} times as wide as it is high"
    if degrees and on_globe:
        if not square:
            raise InputError(f"its cells are in degrees, and not square on the ground: {shape}. {PROJECT}")
    elif abs(dx / dy - 1) > _SQUARE:
        raise InputError(f"its cells are not square: they are {dx:g} wide and {dy:g} high. {PROJECT}")
    elif degrees is None and on_globe and not square and dy <= 1 < max(abs(west), abs(south)):  # A plot begins at 0.
        return [
            f"Its coordinates look like degrees. If so, {shape}, but patches are square, and so spread is distorted. "
            f"{PROJECT} If they are not degrees, let them begin at 0, or give the raster its projection."
        ]
    return []


def in_degrees(raster: Path) -> bool | None:
    """What the .prj beside a raster says, in WKT, PROJ's words or ArcInfo's. None if nothing is said."""
    files = [file for suffix in (".prj", ".PRJ") if (file := raster.with_suffix(suffix)).is_file()]
    text = read_text(files[0]).upper() if files else ""
    if re.search(r"(PROJCS|PROJCRS|LOCAL_CS|ENGCRS)\s*[\[(]|UNITS[\s=]+(M|KM|FEET|FT|US-FT)", text):
        return False
    return True if re.search(r"GEO[GD]CR?S|LONGLAT|LATLONG|GEOGRAPHIC", text) else None
