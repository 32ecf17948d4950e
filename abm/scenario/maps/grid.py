"""A habitat map's values, wherever they came from, and whether its cells are square on the ground, as patches are."""

import hashlib
import re
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from abm import limits
from abm.arrays import Floats
from abm.errors import InputError
from abm.scenario.texts import read_text

NOTE = "# "  # begins a line that holds no cells
PLACED = f"{NOTE}west, south, cell size, in degrees: "
PROJECT = "Project it to square cells in metres, with gdalwarp -t_srs, terra's project, or Warp in QGIS."
_SQUARE = 0.01  # how far a cell's width may differ from its height, as a share


class Place(NamedTuple):
    """Where a map says that it lies: its lower left corner, or NaN, and the height of a cell."""

    west: float
    south: float
    cell: float
    degrees: bool = False


class Grid:
    """`cells[row, column]`, with the top row first and NaN for no data. Scenarios share it: read it only.

    `doubts` are about how it was read. They and its `place` are stored with it, and are no part of its identity.
    """

    def __init__(self, cells: Floats, doubts: Sequence[str] = (), place: Place | None = None) -> None:
        self.cells = np.where(np.isnan(cells), np.nan, cells)  # A NaN has many spellings in bytes.
        self.doubts, self.place = tuple(doubts), place
        self.digest = hashlib.blake2b(f"{cells.shape}".encode() + self.cells.tobytes(), digest_size=16).hexdigest()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Grid) and other.digest == self.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    def __repr__(self) -> str:
        return "<map of {} × {} cells>".format(*self.size)

    @property
    def size(self) -> tuple[int, int]:
        """Its columns and rows."""
        return self.cells.shape[1], self.cells.shape[0]

    @cached_property
    def values(self) -> Floats:
        """The factor in `[y, x]`, with the bottom row first."""
        return np.nan_to_num(np.ascontiguousarray(self.cells[::-1]))

    def rows(self) -> list[str]:
        """As a scenario file stores it."""
        rows = [" ".join(repr(value).removesuffix(".0") for value in row) for row in self.cells.tolist()]
        placed = [PLACED + " ".join(f"{number:.15g}" for number in self.place)] if self.place else []
        return [NOTE + doubt for doubt in self.doubts] + placed + rows


def check_size(cells: int) -> None:
    if cells > limits.MAP_CELLS:
        raise InputError(
            f"it has {cells:,} cells, and the limit is {limits.MAP_CELLS:,}. Crop it, or use larger cells."
        )


def check_values(values: Floats, no_data: str, lines: Sequence[int] = ()) -> Floats:
    """Refuse what cannot multiply a quantity.

    `no_data` is how to mark a cell that has none, and `lines` say where each row stands in its file.
    """
    check_size(values.size)
    if np.isnan(values).all():
        raise InputError("it holds no numbers.")
    for row, column in np.argwhere((values < 0) | (values > limits.FACTOR))[:1].tolist():
        raise InputError(
            f"{name_cell(row, column, lines)} is {values[row, column]:g}, but a factor lies between 0 and "
            f"{limits.FACTOR:g}. If that stands for no data, {no_data}. Otherwise rescale the map."
        )
    return values


def name_cell(row: int, column: int, lines: Sequence[int]) -> str:
    return f"cell [{column}, {row}] ({f'line {lines[row]}' if lines else f'row {row + 1}'}, number {column + 1})"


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
