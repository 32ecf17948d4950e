"""Numbers in a table that may say where its cells lie, and not what they hold."""

import re
from collections.abc import Sequence
from enum import IntEnum
from itertools import pairwise

import numpy as np

from abm.arrays import Flags, Floats

POINTS = (
    "it lists points with their coordinates, it seems, and a map must be a grid of values. Make one with "
    "pivot(index='y', columns='x', values='value').sort_index(ascending=False) in pandas, which puts north at the "
    "top, with rast(type = 'xyz') in terra, or with Rasterize in QGIS."
)
_AXES = (r"(.*[_. ])?x|lon.*|.*longitude|east(ing)?|col(umn)?", r"(.*[_. ])?y|lat.*|.*latitude|north(ing)?|row")
_LONG = 6  # So many numbers do not fall in order by chance.
_FEW_COLUMNS = 8  # A list of points has no more, unless its coordinates fill a lattice.


class Names(IntEnum):
    """Whether a table's outer row or column names the others."""

    NO = 0
    PERHAPS = 1
    SURELY = 2


def distinct(line: Floats) -> bool:
    return bool(np.isfinite(line).all()) and len(np.unique(line)) == len(line)


def evenly_spaced(line: Floats) -> bool:
    """Coordinates may have been rounded."""
    return len(line) > 2 and distinct(line) and np.allclose(np.diff(line), np.diff(line).mean(), rtol=0.05, atol=0)


def counts_up(line: Floats) -> bool:
    return line[0] in (0, 1) and np.array_equal(line, line[0] + np.arange(len(line)))


def as_names(values: Floats, whole: Flags) -> Names:
    """Of the first row. Names never repeat, and are unlike the rest.

    `whole` marks the cells that are written with no decimal point, in the first two rows at least.
    """
    line, rest = values[0], values[1:]
    if len(line) < 2 or not rest.size or not distinct(line) or continues(values):
        return Names.NO
    top, even, long, sizes = _largest(rest), evenly_spaced(line), len(line) >= _LONG, np.abs(line)
    beyond = np.count_nonzero(sizes > top) > 1 and sizes.max() >= 1.5 * top
    if not whole[0].all():
        if len(line) < 3 or (counts_up(line) and whole[1].any()):  # 1.0 among numbers written as 1 is a value.
            return Names.NO
        far = sizes.min() > 2 * top or (_monotonic(line) and np.median(sizes) > 2 * top)
        return Names.SURELY if far or (even and (long or beyond)) else Names.NO
    if beyond or (long and _monotonic(line)):
        return Names.SURELY
    if even and (len(line) > 3 or counts_up(line) or not np.isin(line, rest).all()):
        return Names.PERHAPS
    return Names.PERHAPS if len(line) > 2 and not (rest == np.round(rest)).any() else Names.NO


def continues(values: Floats) -> bool:
    """Whether the first row is a gradient's edge: as orderly as the next, and no further from it than others are."""
    line, beside = values[:2, np.isfinite(values[1])]
    orderly = evenly_spaced if evenly_spaced(line) else _monotonic
    if len(line) < min(3, values.shape[1]) or not orderly(beside):
        return False
    near = np.where(np.isfinite(values[1:4]), values[1:4], np.nan)
    step = np.nan_to_num(np.abs(np.diff(near, axis=0))).max(initial=0)
    return bool(np.abs(line - beside).max() <= 3 * step + 0.1 * np.ptp(beside))


def numbered_edge(values: Floats, whole: Flags, *, top: Names, left: Names) -> str:
    """Words on an outer row or column that seems to hold names, if one does.

    `top` and `left` are how sure that must be of the first row and of the first column.
    """
    filled = np.ix_(np.isfinite(values).any(axis=1), np.isfinite(values).any(axis=0))
    values, whole = values[filled], whole[filled]
    if not values.size:
        return ""
    across, down = (values, whole), (values.T, whole.T)
    inner = [as_names(one[:, 1:], plain[:, 1:]) for one, plain in (across, down)]
    for (one, plain), own, least, edge, others in (
        (across, inner[0], top, "row", "columns"),
        (down, inner[1], left, "column", "rows"),
    ):
        cornered = min(inner) > Names.NO or np.isnan(values[0, 0])
        if max(as_names(one, plain), own * cornered) >= least:
            return f"its first {edge} runs {_begun(one[0])}, as if it numbered the {others}"
        if evenly_spaced(one[-1]) and len(one) > 2 and as_names(one[::-1], plain[::-1]) == Names.SURELY:
            return f"its last {edge} runs {_begun(one[-1])}, as if it numbered the {others}"
    return ""


def names_coordinates(header: Sequence[str]) -> bool:
    """Whether these are the columns of a list of points. A map's columns may be lettered from A to Z."""
    names = [name.lower() for name in header]
    return "w" not in names and all(any(re.fullmatch(axis, name) for name in names) for axis in _AXES)


def lists_points(values: Floats) -> bool:
    """Whether two neighbouring columns are coordinates, so that each row is one place."""
    rows, columns = values.shape
    for first, second in pairwise(range(min(columns, _FEW_COLUMNS))):
        pair = values[:, [first, second]]
        if rows < 4 or not np.isfinite(pair).all() or len(np.unique(pair, axis=0)) < rows:
            continue
        x, y = pair.T
        levels = len(np.unique(x)), len(np.unique(y))
        if min(levels) < 2:
            continue
        repeat, full = max(levels) <= 0.7 * rows, levels[0] * levels[1] == rows
        if (full and rows >= 9) or (repeat and rows >= _LONG and (_line_by_line(x, y) or _line_by_line(y, x))):
            return True
        others = values[:, second + 1 :] if second + 1 < columns else values[:, :first]
        if 2 < columns <= _FEW_COLUMNS and np.nan_to_num(others).any():
            sizes = np.abs(pair) / _largest(others)
            if (np.median(sizes, axis=0) > 2).all() or (repeat and rows >= 8 and (sizes.max(axis=0) > 1).all()):
                return True
    return False


def _line_by_line(slow: Floats, fast: Floats) -> bool:
    """Whether the places come in a raster's order."""
    steps = np.diff(slow)
    return all(len(np.unique(np.sign(one))) == 1 for one in (steps[steps != 0], np.diff(fast)[steps == 0]))


def _monotonic(line: Floats) -> bool:
    steps = np.diff(line)
    return bool((steps > 0).all() or (steps < 0).all())


def _largest(values: Floats) -> float:
    """At least 1, which is no remarkable multiplier."""
    return float(values[np.isfinite(values)].max(initial=1))


def _begun(line: Floats) -> str:
    return ", ".join(f"{number:.10g}" for number in line[np.isfinite(line)][:3]) + ", …" * (len(line) > 3)
