"""A growth map as a table of cubics, which is several times quicker than calling it at every node.

The table holds the offspring per head. A cell is used only where its cubic has been checked against the map, so a
threshold or a sharp bend is still worked out by the map itself.
"""

import math

import numpy as np

from abm.arrays import Floats
from abm.compiling import compiled, fma, inlined
from abm.rules.native import evaluate

CELLS = 512
TABLE_SIZE = 4 * (CELLS + 1)  # The last cell stands for all higher densities.
TOLERANCE = 1e-10  # as a share of the value


@compiled
def growth_table(growth: Floats, top: float) -> Floats:
    """Four coefficients for each cell of densities from 0 to `top`, or NaN. The first cell spans too many decades."""
    table, width = np.empty(TABLE_SIZE), top / CELLS
    values = np.empty(5)
    for place in range(TABLE_SIZE):
        table[place] = math.nan
    for cell in range(1, CELLS):
        for quarter in range(5):
            density = (cell + quarter / 4) * width
            values[quarter] = values[4] if quarter == 0 and cell > 1 else evaluate(growth, density) / density
        start = values[0]
        early, middle, late, end = values[1] - start, values[2] - start, values[3] - start, values[4] - start
        # The cubic through both ends and the two quarters. The middle checks it.
        cubic = (16 * end - 32 * (late - early)) / 3
        square = 8 * (end - early - late) / 3 - 1.5 * cubic
        linear = end - square - cubic
        if abs(linear / 2 + square / 4 + cubic / 8 - middle) <= TOLERANCE * start:
            table[4 * cell], table[4 * cell + 1], table[4 * cell + 2], table[4 * cell + 3] = (
                start,
                linear,
                square,
                cubic,
            )
    return table


@inlined
def look_up(table: Floats, cells_per_density: float, density: float) -> float:
    """The offspring at this density, or NaN where the table does not hold them."""
    place = min(density * cells_per_density, float(CELLS))
    share, at = place - np.floor(place), np.uint64(4 * np.int64(place))
    square = fma(share, table[at + np.uint64(3)], table[at + np.uint64(2)])
    return density * fma(share, fma(share, square, table[at + np.uint64(1)]), table[at])
