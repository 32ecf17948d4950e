"""The value of a factor in one patch and generation. The first step is generation 1."""

import math
from collections.abc import Sequence

import numpy as np

from abm.arrays import Floats
from abm.rules.splitmix import keyed_word

_CENTRE = 2**62  # Added to a patch's number, which may be negative.


def scheduled(values: Sequence[float] | Floats, repeat: bool, generation: int) -> float:
    """A schedule's last value holds, unless its values repeat."""
    return values[(generation - 1) % len(values) if repeat else min(generation, len(values)) - 1]


def patterned(values: Sequence[float] | Floats, patch: int) -> float:
    """A pattern begins at the origin, and repeats both ways."""
    return values[patch % len(values)]


def zoned(zone: Sequence[float] | Floats, distance: float, generation: int) -> float:
    """`zone` holds from, to, inside, outside and speed. Its ends belong to it, whatever the round-off."""
    moved = zone[4] * generation
    place, slack = distance - moved, 1e-14 * (abs(distance) + abs(moved))
    return zone[2] if zone[0] - slack <= place <= zone[1] + slack else zone[3]


def lognormal(normal: float, sd: float) -> float:
    """exp(sd·z − sd²/2), which has the mean 1 for a standard normal z."""
    return math.exp(sd * (normal - sd / 2))


def standard_normal(first: np.uint64, second: np.uint64) -> float:
    """From two random words (Box and Muller 1958)."""
    radius = math.sqrt(-2 * math.log((float(first) + 1) * 2.0**-64))
    return radius * math.cos(2 * math.pi * float(second) * 2.0**-64)


def random_state(key: np.uint64, x: int, y: int, generation: int, known: int, state: float, memory: float) -> float:
    """A random factor's z in a patch and generation, given its `state` in the earlier generation `known`, or 0.

    Over generations z is a stationary AR(1) with the autocorrelation `memory`. It follows from the key alone, so
    replicates that share a key share their weather, whenever and wherever each happens to need it.
    """
    place = keyed_word(keyed_word(key, x + _CENTRE), y + _CENTRE)
    for step in range(known + 1 if memory else generation, generation + 1):
        fresh = standard_normal(keyed_word(place, 2 * step), keyed_word(place, 2 * step + 1))
        state = memory * state + math.sqrt(1 - memory * memory) * fresh if step > 1 else fresh
    return state
