"""What every engine returns for some replicates of one scenario."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from abm.arrays import Flags, Floats, Ints
from abm.scenario import Scenario

# How much to keep. Each includes those before it. "pictures" keeps profiles for figures instead of counts.
Keep = Literal["speeds", "fronts", "counts", "pictures"]

AMPLITUDE_GENERATIONS = 20
PICTURES = 240
_IN_CACHE = 1000  # replicates


def pictured_generations(scenario: Scenario) -> Ints:
    """The generations whose profiles are kept for figures: evenly spaced, with the first and the last."""
    most = 9 if scenario.planar else PICTURES + 1
    return np.unique(np.linspace(0, scenario.generations, most).round().astype(np.int64))


def no_arrivals(scenario: Scenario, replicates: int) -> NDArray[np.int32]:
    """`Outcome.arrivals` before anything has arrived. Only the pages that are written to take memory."""
    patches = scenario.landscape.patches
    return np.zeros((replicates, *(patches[::-1] if isinstance(patches, tuple) else (0, 0))), dtype=np.int32)


@dataclass(frozen=True)
class Profile:
    """The densities at one census: `density[place, type]` at the distances `x`. In two dimensions, `[y, x, type]`."""

    generation: int
    x: Floats
    density: Floats
    y: Floats | None = None


@dataclass(frozen=True)
class Counts:
    """Censuses, one after another: each is a box of patches, with a count for each type.

    A row of `boxes` is (replicate, generation, first patch, patches, first row, rows), the replicate counted
    within its `Outcome`. `values[cell, type]` holds the boxes' cells in order, row by row.
    """

    boxes: Ints
    values: Floats

    @classmethod
    def of_rows(cls, censuses: Sequence[tuple[int, int, int, Floats]]) -> Counts:
        """From (replicate, generation, first patch, counts[patch, type]) on a row of patches."""
        boxes = [(replicate, generation, first, len(row), 0, 1) for replicate, generation, first, row in censuses]
        return cls(np.array(boxes, dtype=np.int64), np.concatenate([census[3] for census in censuses]))

    def cells(self) -> tuple[Ints, Ints, Ints, Ints]:
        """The replicate, generation, patch and row of each cell of `values`."""
        sizes = self.boxes[:, 3] * self.boxes[:, 5]
        replicate, generation, first, width, first_row = (np.repeat(self.boxes[:, i], sizes) for i in range(5))
        row, place = np.divmod(np.arange(len(width)) - np.repeat(np.cumsum(sizes) - sizes, sizes), width)
        return replicate, generation, first + place, first_row + row

    def dense(self, first: int, last: int) -> Floats:
        """`counts[replicate, generation, patch − first]` of all types together, for a row of patches."""
        replicate, generation, patch, _ = self.cells()
        counts = np.zeros((self.boxes[:, 0].max() + 1, self.boxes[:, 1].max() + 1, last - first + 1))
        inside = (patch >= first) & (patch <= last)
        counts[replicate[inside], generation[inside], patch[inside] - first] = self.values.sum(axis=1)[inside]
        return counts

    def profiles(self, scenario: Scenario) -> list[Profile]:
        """The first replicate's censuses, as densities against distance."""
        spacing, profiles, begin = scenario.landscape.spacing, [], 0
        for _, generation, first, width, first_row, rows in self.boxes[self.boxes[:, 0] == 0].tolist():
            density = self.values[begin : begin + width * rows] / scenario.landscape.scale
            begin += width * rows
            x, y = np.arange(first, first + width) * spacing, np.arange(first_row, first_row + rows) * spacing
            if scenario.planar:
                profiles.append(Profile(generation, x, density.reshape(rows, width, -1), y))
            else:
                profiles.append(Profile(generation, x, density))
        return profiles


@dataclass(frozen=True)
class Outcome:
    """Arrays with one entry for each replicate. An extinct replicate's speed and amplitude are NaN.

    `positions[replicate, side, generation]` follows `scenario.sides`, in distance from the origin.
    `extras` holds further measures for each replicate: "speed_diagonal", "speed_error".
    `note` says in a word what a speed cannot: "accelerating".
    `arrivals[replicate, y, x]`, on a plane and where asked for, is 1 more than the generation in which a patch was
    first inside the front, or 0 if it never was.
    """

    speeds: Floats
    amplitudes: Floats
    extinct: Flags
    at_wall: Flags
    positions: Floats | None = None
    counts: Counts | None = None
    profiles: list[Profile] | None = None
    extras: dict[str, Floats] = field(default_factory=dict)
    note: str = ""
    arrivals: NDArray[np.int32] | None = None

    @classmethod
    def measure(
        cls,
        scenario: Scenario,
        positions: Floats,
        extinct: Flags,
        at_wall: Flags,
        keep: Keep,
    ) -> Outcome:
        """Speeds and amplitudes from the fronts' paths. Add counts, profiles or extras with `dataclasses.replace`."""
        burn_in, alive = scenario.front.burn_in, np.where(extinct, np.nan, 1.0)
        axes = len(scenario.sides) - ("diagonal" in scenario.sides)
        speeds = (positions[:, :, -1] - positions[:, :, burn_in]) / (scenario.generations - burn_in) * alive[:, None]
        late = positions[:, :axes, -AMPLITUDE_GENERATIONS - 1 :]
        return cls(
            speeds=speeds[:, :axes].sum(axis=1) / axes,
            amplitudes=np.concatenate(
                [_swings(late[at : at + _IN_CACHE]) for at in range(0, len(late) or 1, _IN_CACHE)]
            )
            / axes
            * alive,
            extinct=extinct,
            at_wall=at_wall,
            positions=None if keep == "speeds" else positions,
            extras={"speed_diagonal": speeds[:, -1]} if "diagonal" in scenario.sides else {},
        )


def _swings(paths: Floats) -> Floats:
    """Each replicate's largest less its smallest advance, summed over its sides."""
    by_time = np.ascontiguousarray(paths.T)  # NumPy is slow along a short last axis.
    advances = by_time[1:] - by_time[:-1]
    return (advances.max(axis=0) - advances.min(axis=0)).sum(axis=0)


def has_died_out(scenario: Scenario, peak: float, total: float, total_before: float) -> bool:
    """Whether expected densities, which only near 0, stand for an extinct population.

    They do where the `peak` density is nowhere inside the front and the `total` fell by over 0.1% in the
    last generation, or where next to nothing is left. A zone that moves over patches makes the total flicker, so there
    the peak alone decides.
    """
    below = peak * scenario.landscape.scale <= scenario.front_count
    flickers = any(factor.speed for factor in scenario.factors)
    return below and (flickers or total < 0.999 * total_before or peak < 1e-200 * scenario.capacity)
