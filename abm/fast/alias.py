"""Alias tables (Walker 1977) for the Poisson and binomial distributions that recur, built when first needed.

A table covers the likely counts in 2^bits slots. Each slot is one 32-bit word: a 22-bit threshold and a 10-bit
alias. Probabilities are rounded down to fit, and the last slot stands for all that is left: the far tails
and the roundings. That rare outcome is drawn from the remainder by inversion, so the tables are exact.

A distribution is (trials, chance), or (POISSON, mean). `tables[family]` holds a cursor, two words of header
for each count below TABLED, scratch space, and then the slots.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.compiling import inlined, inner
from abm.fast.generator import Dice, uniform

Tables = NDArray[np.uint32]

signed: Any = np.int64  # Numba would make a float of any sum of signed and unsigned 64-bit numbers.

TABLED = 4096
POISSON = -1.0
_MOST_SLOTS = 512
_FULL = 1 << 22
_COVERED_DEVIATIONS = 3.6
HEADERS = 2 + 2 * TABLED
_SLOTS = HEADERS + 2 * _MOST_SLOTS
FAMILY_SIZE = _SLOTS + TABLED * _MOST_SLOTS  # Only the pages that get used take memory.


@inlined
def _mode(trials: float, chance: float) -> tuple[int, float]:
    """The likeliest count, and its probability."""
    if chance <= 0 or trials == 0:
        return 0, 1.0
    if trials == POISSON:
        k = np.floor(chance)
        return int(k), math.exp(k * math.log(chance) - chance - math.lgamma(k + 1))
    if chance >= 1:
        return int(trials), 1.0
    k = min(np.floor((trials + 1) * chance), trials)
    ways = math.lgamma(trials + 1) - math.lgamma(k + 1) - math.lgamma(trials - k + 1)
    return int(k), math.exp(ways + k * math.log(chance) + (trials - k) * math.log1p(-chance))


@inlined
def _ratio(trials: float, chance: float, k: int, step: int) -> float:
    """P(k + step) / P(k), for a step of ±1 away from the mode."""
    if trials == POISSON:
        return chance / (k + 1) if step > 0 else k / chance
    if step > 0:
        return (trials - k) * chance / ((k + 1) * (1 - chance)) if k < trials else 0.0
    return k * (1 - chance) / ((trials - k + 1) * chance)


@inlined
def _weight(mass: float, slots: int) -> int:
    """A probability in units of the table's resolution, rounded down with room for its own round-off."""
    return int(mass * (slots * _FULL * (1 - 1e-10)))


@inner
def build(family: Tables, key: int, trials: float, chance: float) -> None:
    """Make the table for this distribution, and note it in the header of `key`."""
    variance = chance if trials == POISSON else trials * chance * (1 - chance)
    mode, peak = _mode(trials, chance)
    reach = int(_COVERED_DEVIATIONS * math.sqrt(variance)) + 3
    slots = 8
    while slots - 1 < min(reach, mode) + reach + 1:
        slots *= 2
    lowest = max(mode - (slots - 2) // 2, 0)
    weights, queue = family[HEADERS : HEADERS + slots], family[HEADERS + _MOST_SLOTS : _SLOTS]
    left = slots * _FULL
    for step in (1, -1):
        k, mass = mode, peak
        while lowest <= k < lowest + slots - 1:
            if step > 0 or k < mode:
                weights[k - lowest] = _weight(mass, slots)
                left -= _weight(mass, slots)
            mass *= _ratio(trials, chance, k, step)
            k += step
    weights[slots - 1] = left
    offset = _SLOTS + np.int64(family[0])
    _pair_slots(weights, queue, family[offset : offset + slots])
    family[0] += slots
    family[2 + 2 * key], family[3 + 2 * key] = offset, (lowest << 10) | (slots - 1)


@inlined
def _pair_slots(weights: Tables, queue: Tables, slots: Tables) -> None:
    """Vose's pairing, in whole numbers: light slots queue from the front, and heavy ones from the back."""
    light, heavy = 0, len(slots)
    for slot in range(len(slots)):
        slots[slot] = slot
        if weights[slot] < _FULL:
            queue[light] = slot
            light += 1
        else:
            heavy -= 1
            queue[heavy] = slot
    for place in range(len(slots)):
        if place == heavy:
            break
        slot, donor = queue[place], queue[heavy]
        slots[slot] = (weights[slot] << 10) | donor
        weights[donor] -= _FULL - weights[slot]
        heavy += weights[donor] < _FULL  # Now light, and already last in their queue.


@inlined
def look_up(family: Tables, key: int, bits: np.uint32) -> int:
    """The count that 32 random bits pick. Negative where there is no table yet, or they pick the remainder."""
    place = np.uint64(2 + 2 * key)
    offset, header = np.uint64(family[place]), np.uint64(family[place + np.uint64(1)])
    last = header & np.uint64(1023)
    slot = np.uint64(bits) & last
    entry = family[offset + slot]
    picked = slot if (bits | np.uint32(1023)) < entry & np.uint32(0xFFFFFC00) else np.uint64(entry) & np.uint64(1023)
    picked &= last
    return -1 if picked == last else signed((header >> np.uint64(10)) + picked)


@inner
def look_closer(dice: Dice, family: Tables, key: int, bits: np.uint32, trials: float, chance: float) -> int:
    """Finish a draw that `look_up` could not, with the same result whether or not the table existed."""
    if family[2 + 2 * key] == 0:
        build(family, key, trials, chance)
        count = look_up(family, key, bits)
        if count >= 0:
            return count
    lowest, slots = signed(family[3 + 2 * key] >> 10), signed(family[3 + 2 * key] & 1023) + 1
    mode, peak = _mode(trials, chance)
    target = -1.0
    for _ in range(2):  # Once to sum the remainder, and once to find the target in it.
        remainder = 0.0
        for step in (1, -1):
            k, mass = mode, peak
            while k >= 0 and mass > 1e-22:
                if step > 0 or k < mode:
                    tabled = _weight(mass, slots) / (slots * _FULL) if lowest <= k < lowest + slots - 1 else 0.0
                    remainder += mass - tabled
                    if remainder >= target > 0:
                        return k
                mass *= _ratio(trials, chance, k, step)
                k += step
        target = uniform(dice) * remainder
    return mode
