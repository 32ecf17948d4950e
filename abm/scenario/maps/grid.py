"""A habitat map's values, wherever they came from."""

import hashlib
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from abm import limits
from abm.arrays import Floats
from abm.errors import InputError

NOTE = "# "  # begins a line that holds no cells


class Grid:
    """`cells[row, column]`, with the top row first and NaN for no data. Scenarios share it: read it only.

    `doubts` are about how it was read. They are stored with it, and are no part of its identity.
    """

    def __init__(self, cells: Floats, doubts: Sequence[str] = ()) -> None:
        self.cells = np.where(np.isnan(cells), np.nan, cells)  # A NaN has many spellings in bytes.
        self.doubts = tuple(doubts)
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
        return [NOTE + doubt for doubt in self.doubts] + rows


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
