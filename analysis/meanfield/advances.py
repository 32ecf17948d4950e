"""How a deterministic front's advance changes from one generation to the next."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from abm.arrays import Flags, Floats

LATE_GENERATIONS = 100
_LONGEST_CYCLE = 12


def late_advances(path: Floats, generations: int = LATE_GENERATIONS) -> Floats:
    """A front's advance in each of its last generations, but not from the first half of its run."""
    return np.diff(path[-min(generations, math.ceil((len(path) - 1) / 2)) - 1 :])


def bifurcation(paths: Iterable[tuple[Mapping[str, Any], Floats, Flags]]) -> pd.DataFrame:
    """A row for each sweep point of `Run.paths()`: its keys, and the `advances` of its first replicate's right front.

    An extinct population has none.
    """
    return pd.DataFrame(
        {**point, "advances": np.empty(0) if extinct[0] else late_advances(positions[0, -1])}
        for point, positions, extinct in paths
    )


def cycle_length(advances: Floats, *, within: float) -> int | None:
    """After how many generations the advances repeat, to `within` a distance: 1 if they are steady, None if never."""
    for length in range(1, min(_LONGEST_CYCLE, len(advances) // 2) + 1):
        if all(np.ptp(advances[phase::length]) <= within for phase in range(length)):
            return length
    return None


def relative_amplitude(summary: pd.DataFrame) -> pd.Series:
    """Amplitude over mean speed, for the rows of a run's summary. NaN where the range does not spread."""
    spreading = summary["speed"] > 1e-4 * summary["speed"].max()
    return (summary["amplitude"] / summary["speed"]).where(spreading & (summary["speed"] > 0))
