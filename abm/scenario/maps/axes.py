"""What the names of a table's rows and columns say of where its cells lie."""

import re

import numpy as np

from abm.arrays import Floats
from abm.scenario.maps.coordinates import counts_up, evenly_spaced
from abm.scenario.maps.grid import PROJECT, Grid, Place, check_cells

_NORTH = re.compile(r"(\w*[_. ])?(y|lat|\w*latitude|north(ing)?)([_. /\\(].*)?", re.IGNORECASE)
_EAST = re.compile(r"(\w*[_. ])?(x|long?|\w*longitude|east(ing)?)([_. (].*)?", re.IGNORECASE)
_MOST_ROWS = 100_000  # No cropped table's rows are numbered from further on.
_TURN = "If they grow northward, the map is upside down: reverse the rows (in pandas: .sort_index(ascending=False))."


def laid_out(cells: Floats, x: Floats, y: Floats, title: str, doubts: list[str]) -> Grid:
    """`x` and `y` name the columns and the rows, with NaN for words. `title` is what the rows' names are called."""
    doubts, rising, northward = list(doubts), len(y) > 1 and (np.diff(y) > 0).all(), _NORTH.fullmatch(title)
    if _EAST.fullmatch(title) and _are_coordinates(y):
        doubts.append(f"Its rows are named by {title}, but each row of a map runs from west to east. Transpose it.")
    elif rising and northward and not counts_up(y):
        cells = cells[::-1]
    elif rising and (northward or _are_coordinates(y)):
        doubts.append(
            f"The names of its rows rise from {y[0]:.10g} at the top to {y[-1]:.10g}, and the first row was taken as "
            f"the northmost. {_TURN} Otherwise leave the names out."
        )
    for names, lines in ((x, "columns"), (y, "rows")):
        if _are_coordinates(names) and len(names) > 2 and not evenly_spaced(names):
            steps = np.abs(np.diff(names))
            doubts.append(
                f"Its {lines} lie from {steps.min():.10g} to {steps.max():.10g} apart, by their names, but were laid "
                f"side by side. Add the missing {lines}, with NA for no data, or make a grid of equal cells."
            )
    if not (evenly_spaced(x) and evenly_spaced(y)):
        return Grid(cells, doubts)
    dx, dy = np.ptp(x) / (len(x) - 1), np.ptp(y) / (len(y) - 1)
    west, south, stated = x.min() - dx / 2, y.min() - dy / 2, _are_coordinates(x) and _are_coordinates(y)
    if not np.isclose(dx, dy, rtol=0.05):
        oblong = f"By the names of its rows and columns, its cells are {dx:g} wide and {dy:g} high. {PROJECT}"
        return Grid(cells, doubts + [oblong] * stated)
    doubts += check_cells(west, south, dy, dy, len(y), None) if max(dx, dy) < 1 else []
    return Grid(cells, doubts, Place(west, south, dy) if stated and dy != 1 else None)


def _are_coordinates(names: Floats) -> bool:
    """They are in order, and do not merely number the lines."""
    steps = np.diff(names)
    if not (len(steps) and ((steps > 0).all() or (steps < 0).all())):
        return False
    return not ((np.abs(steps) == 1).all() and (names % 1 == 0).all() and 0 <= names.min() < _MOST_ROWS)
