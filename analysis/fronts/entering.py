"""The part of a front's way that leads through a competitor. Its speed and Df belong to that part."""

import math

import numpy as np

from abm.arrays import Floats
from abm.scenario import Scenario
from analysis.fronts.paths import Paths
from analysis.meanfield.theory.resident import resident_range

NOT_ENTERED = (
    "The fronts spend too little of the run among the competitor. Let it hold more of their way (competitor.start.from "
    "and to), or raise generations if they have not yet passed through it."
)


def held_stretches(scenario: Scenario) -> Floats:
    """`[side, 2]`: the distances at which each front enters and leaves the competitor's first range.

    Where no competitor matters, all of the way counts.
    """
    low, high = resident_range(scenario)
    ends = [(-high, -low) if side == "left" else (low, high) for side in scenario.sides if side != "diagonal"]
    return np.array(ends) * scenario.landscape.spacing


def has_entered(scenario: Scenario, position: float) -> bool:
    """Whether the right front is among the competitor, or has none to enter."""
    return bool(position >= held_stretches(scenario)[-1, 0])


def among_competitor(scenario: Scenario, paths: Paths) -> tuple[Paths, list[bool]]:
    """The fronts that head into it, from when all have entered until the first leaves; and which sides those are."""
    enters, leaves = held_stretches(scenario).T
    if not (sides := leaves > 0).any():
        return Paths(paths.positions[:0]), sides.tolist()
    paths = Paths(paths.positions[:, sides], paths.start, paths.step)
    inside = (np.maximum.accumulate(paths.positions, axis=2) >= enters[sides, None]).all(axis=(0, 1))
    first = paths.times[inside.argmax()] if inside.any() else math.inf
    return paths.between(first, paths.arrival(leaves[sides, None]) - paths.step), sides.tolist()
