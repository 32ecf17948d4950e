"""A habitat map that is given in `maps`: a data frame, an array, or the rows that a scenario stores."""

import re
from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from abm.arrays import Floats
from abm.errors import InputError
from abm.scenario.maps import coordinates
from abm.scenario.maps.axes import laid_out
from abm.scenario.maps.coordinates import Names
from abm.scenario.maps.grid import NOTE, PLACED, Grid, Place, check_values, name_cell
from abm.scenario.maps.sheets import number_in

_NO_DATA = "put NaN there"
_SHAPE = "it must be an array or a data frame with two dimensions, or a list of rows that are equally long."
_AS_IT_IS = "If it is right as it is, give its .to_numpy()."


def as_grid(given: Any) -> Grid:
    if isinstance(given, Grid):
        return given
    if isinstance(given, list) and all(isinstance(row, str) for row in given):
        return _from_stored(given)
    if hasattr(given, "columns") and hasattr(given, "index"):
        return _from_frame(given)
    cells = _cells(given.toarray() if hasattr(given, "toarray") else given)
    odd = _coordinates_in(cells)
    return Grid(check_values(cells, _NO_DATA), [f"Every cell was taken as a value, but {odd}"] * bool(odd))


def _from_stored(rows: list[str]) -> Grid:
    cells, doubts, place = _cells([row.split() for row in rows if not row.startswith(NOTE)]), [], None
    for note in (row for row in rows if row.startswith(NOTE)):
        numbers = [one for word in note.removeprefix(PLACED).split() if (one := number_in(word)) is not None]
        if note.startswith(PLACED) and len(numbers) == len(Place._fields):
            place = Place(numbers[0], numbers[1], numbers[2], bool(numbers[3]))
        else:
            doubts.append(note.removeprefix(NOTE))
    return Grid(check_values(cells, _NO_DATA), doubts, place)


def _from_frame(frame: Any) -> Grid:
    """Its index and its header are no part of the map, but may show where it lies, or that it was read wrongly."""
    header, cells = [str(name) for name in frame.columns], _cells(frame.to_numpy(dtype=object))
    columns = frame.columns.get_level_values(-1)  # A pivot without `values` names them on its last level.
    x, y = (np.array([number_in(str(name)) for name in names], float) for names in (columns, frame.index))
    if all(isinstance(name, str) for name in frame.columns) and _is_lost_row(header, x):
        raise InputError(
            f"its columns are called {', '.join(header[:3])}, …, as if its first row had become its header. Read it "
            f"with header=None. {_AS_IT_IS}"
        )
    if header[0].lower() in ("unnamed: 0", "index"):
        raise InputError(f"its column {header[0]!r} names the rows. Drop it, or read it with index_col=0. {_AS_IT_IS}")
    if odd := coordinates.POINTS if coordinates.names_coordinates(header) else _coordinates_in(cells):
        raise InputError(f"{odd} {_AS_IT_IS}")
    if frame.index.nlevels > 1 and len(header) == 1:
        raise InputError(f"{coordinates.POINTS} {_AS_IT_IS}")
    return laid_out(check_values(cells, _NO_DATA), x, y, str(frame.index.name or ""), [])


def _is_lost_row(header: list[str], numbers: Floats) -> bool:
    """pandas calls an empty cell of a header "Unnamed: 3", and a second 0.8 "0.8.1"."""
    if not all(re.fullmatch(r"[\d.e+-]+|(NA|nan)(\.\d+)?|Unnamed: \d+", name) for name in header):
        return False
    if header[0] == "Unnamed: 0":
        header, numbers = header[1:], numbers[1:]
    repeated = any(name.removesuffix(".1") in header for name in header if name.endswith(".1"))
    orderly = len(header) > 3 and (all(map(str.isdigit, header)) or coordinates.evenly_spaced(numbers))
    return bool(header) and not (
        orderly or coordinates.counts_up(numbers) or (not repeated and (abs(numbers) > 2).all())
    )


def _coordinates_in(cells: Floats) -> str:
    if coordinates.lists_points(cells):
        return coordinates.POINTS
    edge = coordinates.numbered_edge(cells, cells == np.round(cells), top=Names.SURELY, left=Names.SURELY)
    return edge and f"{edge}. Remove such names."


def _cells(given: Any) -> Floats:
    if isinstance(given, str | Mapping):
        raise InputError(_SHAPE)
    try:
        array = np.asarray(given)
    except (TypeError, ValueError):
        raise InputError(_SHAPE) from None
    array = array[0] if array.ndim == 3 and len(array) == 1 else array  # a raster's one band
    if array.ndim != 2 or not array.size:
        raise InputError(_SHAPE)
    if array.dtype.kind in "biuf":
        return array.astype(float)
    cells = np.empty(array.shape)
    for row, line in enumerate(array.tolist()):
        found = [
            cell if isinstance(cell, float | Real) else np.nan if cell is None else number_in(str(cell))
            for cell in line
        ]
        if None in found:
            column = found.index(None)
            raise InputError(f"{name_cell(row, column, ())} is {str(line[column])[:30]!r}, and must be a number.")
        cells[row] = found
    return cells
