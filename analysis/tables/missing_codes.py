"""Numbers that stand for a missing value, such as -999."""

from collections.abc import Callable

import numpy as np

from abm.arrays import Flags, Floats
from analysis.tables.cells import listed

_NINES = [10.0**digits - 1 for digits in range(2, 9)]
_CODES = [*_NINES, *(-one for one in _NINES), -9.0, -99.9, -999.9, 999.9, -999.99]
_FAR = 3  # times any other value


def without_codes(values: Floats, role: str, cell: Callable[[int], str], warnings: list[str]) -> Floats:
    """Measurements, with NaN for those that are surely codes. `cell` names a value's place for a warning."""
    if (coded := _likely(values)).any():
        codes = listed([f"{code:g}" for code in np.unique(values[coded])])
        warnings.append(
            f"{codes} is read as a code for a missing value, first in {cell(int(coded.argmax()))[:-1]}. "
            "If it is data, give --missing NA."
        )
        return np.where(coded, np.nan, values)
    if (coded := _possible(values) & ((values > 0) | (role == "position"))).any():
        at = int(coded.argmax())
        warnings.append(
            f"R{cell(at)[1:]} holds {values[at]:g}, which is read as data. If it stands for a missing value, give "
            f"--missing={values[at]:g}."
        )
    return values


def doubted_keys(values: Floats, role: str, cell: Callable[[int], str]) -> list[str]:
    """A warning for a time or a patch that looks like a code."""
    return [
        f"R{cell(at)[1:]} holds {values[at]:g}, which looks like a code for a missing {role}. "
        "If it is, remove that row."
        for at in np.flatnonzero(_likely(values))[:1]
    ]


def _likely(values: Floats) -> Flags:
    """Rows of nines that lie far beyond all other values, or are the only negative ones."""
    nines = np.isin(values, _CODES)
    if not nines.any() or not (others := values[~nines & ~np.isnan(values)]).any():
        return np.zeros(len(values), dtype=bool)
    # A real count of 99 among small ones is no rarity, so it must be met more than once.
    far = (np.abs(values) > _FAR * np.abs(others).max()) & ((values != 99) | ((values == 99).sum() > 1))
    return nines & (far | ((values < 0) & (others.min() >= 0)))


def _possible(values: Floats) -> Flags:
    """Those that could be data as well: nines well above all other values, or a −1 among values well above 0."""
    nines = np.isin(values, _NINES)
    others = values[~nines & (values != -1) & ~np.isnan(values)]
    if not others.any():
        return np.zeros(len(values), dtype=bool)
    return (nines & (values > 1.5 * others.max())) | ((values == -1) & (others.min() >= 0) & (np.median(others) > 1))
