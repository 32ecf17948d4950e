"""Alias tables (Walker 1977) for the Poisson and binomial distributions that recur, built when first needed.

A table covers the likely counts in 2^bits slots. Each slot is one 32-bit word: a 22-bit threshold and a 10-bit
alias. Probabilities are rounded down to fit, and the last slot stands for all that is left: the far tails
and the roundings. That rare outcome is drawn from the remainder by inversion, so the tables are exact.

The `words` of a family of tables hold a cursor, two words of header for each key up to TABLED, scratch space, and
then each table's slots with the weight of its remainder.
"""

import math
import threading
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from abm.arrays import Floats
from abm.compiling import inlined, inner, signed
from abm.fast.chance.generator import BLOCK, Generator, half_word, uniform
from abm.fast.chance.laws import POISSON, mass_at, ratio
from abm.fast.records import ZEROS, Inline, Record, method

Words = NDArray[np.uint32]

_W = np.uint32

TABLED = 4096
_MOST_SLOTS = 512
_FULL = 1 << 22
_COVERED_DEVIATIONS = 3.15
HEADERS = 4 + 2 * TABLED  # The key TABLED never has a table.
_SLOTS = HEADERS + 2 * _MOST_SLOTS
FAMILY_SIZE = _SLOTS + TABLED * (_MOST_SLOTS + 1)  # Only the pages that get used take memory.
_kept = threading.local()


@inner
def _mode(trials: float, chance: float) -> tuple[int, float]:
    """The likeliest count, and its probability."""
    if chance <= 0 or trials == 0:
        return 0, 1.0
    if trials != POISSON and chance >= 1:
        return int(trials), 1.0
    k = np.floor(chance if trials == POISSON else min((trials + 1) * chance, trials))
    return int(k), mass_at(trials, chance, k)


@inlined
def _weight(mass: float, slots: int) -> int:
    """A probability in units of the table's resolution, rounded down with room for its own round-off."""
    return int(mass * (slots * _FULL * (1 - 1e-10)))


@inlined
def build(family: Words, key: int, trials: float, chance: float) -> None:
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
            mass *= ratio(trials, chance, float(k), float(step))
            k += step
    weights[slots - 1] = left
    offset = _SLOTS + np.int64(family[0])
    _pair_slots(weights, queue, family[offset : offset + slots])
    family[offset + slots] = left
    family[0] += slots + 1
    family[2 + 2 * key], family[3 + 2 * key] = offset, (lowest << 10) | (slots - 1)


@inlined
def _pair_slots(weights: Words, queue: Words, slots: Words) -> None:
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
def _entry(family: Words, key: int, bits: np.uint32) -> tuple[np.uint32, np.uint32]:
    """A table's header, and the slot that 32 random bits pick."""
    place = np.uint64(2) * np.uint64(key)
    header = family[place + np.uint64(3)]
    return header, family[np.uint64(family[place + np.uint64(2)]) + np.uint64(bits & header & _W(1023))]


@inlined
def _count(header: np.uint32, entry: np.uint32, bits: np.uint32) -> np.int32:
    """The slot's own count or its alias. Negative where there is no table, or the bits pick the remainder."""
    last = _W(header & _W(1023))
    picked = _W((bits if _W(bits | _W(1023)) < _W(entry & _W(0xFFFFFC00)) else entry) & last)
    return np.int32(-1) if picked == last else np.int32(picked + (header >> _W(10)))


@inlined
def look_up(family: Words, key: int, bits: np.uint32) -> np.int32:
    """One draw from a table. It is negative where `AliasTables.look_closer` must finish it."""
    header, entry = _entry(family, key, bits)
    return _count(header, entry, bits)


@inlined
def draw_remainder(bits: Generator, family: Words, key: int, trials: float, chance: float) -> int:
    """A count from what a table leaves out: its upper tail, its lower tail, or else the roundings."""
    offset, header = signed(family[2 + 2 * key]), signed(family[3 + 2 * key])
    lowest, slots = header >> 10, (header & 1023) + 1
    mode, peak = _mode(trials, chance)
    target = uniform(bits) * family[offset + slots] / (slots * _FULL)
    for part in range(4):  # Each runs away from the mode.
        step, tabled = 1 - 2 * (part & 1), part >= 2
        k = mode if tabled else lowest + slots - 1 if step > 0 else lowest - 1
        possible = k >= 0 and (trials == POISSON or k <= trials) and peak < 1
        mass = peak if tabled else mass_at(trials, chance, float(k)) if possible else 0.0
        while mass > 1e-20 and (lowest <= k < lowest + slots - 1) == tabled:
            if step > 0 or k < mode:
                target -= mass - tabled * _weight(mass, slots) / (slots * _FULL)
                if target <= 0:
                    return k
            mass *= ratio(trials, chance, float(k), float(step))
            k += step
    return mode


class AliasTables(Record):
    """A family of tables, one for each whole number below TABLED, and the workings of one block of draws."""

    words: Words
    # For each whole number, the chance or mean of its law, and for a narrow law P(0). Either is −1 until it is known.
    parameters: Annotated[Floats, Inline(TABLED + 1)] = ZEROS
    nones: Annotated[Floats, Inline(TABLED + 1)] = ZEROS
    headers: Annotated[Words, Inline(BLOCK + 16)] = ZEROS
    entries: Annotated[Words, Inline(BLOCK + 16)] = ZEROS
    found: Annotated[NDArray[np.int32], Inline(BLOCK + 16)] = ZEROS

    @method
    def look_closer(self, bits: Generator, key: int, picking: int, trials: float, chance: float) -> int:
        """Finish a draw that began with these 32 bits, with the same result whether or not the table existed."""
        family = self.words
        if family[2 + 2 * key] == 0:
            build(family, key, trials, chance)
        count = signed(look_up(family, key, np.uint32(picking)))
        return count if count >= 0 else draw_remainder(bits, family, key, trials, chance)


def new_tables() -> AliasTables:
    tables = AliasTables(words=np.zeros(FAMILY_SIZE, dtype=np.uint32))
    _forget(tables)
    return tables


def _forget(tables: AliasTables) -> None:
    tables.words[:HEADERS], tables.parameters[:], tables.nones[:] = 0, -1, -1


def tables_for(name: str, parameters: object = ()) -> AliasTables:
    """This thread's family of that name. Its tables are kept from call to call while its parameters stay equal."""
    families = vars(_kept)
    if name not in families:
        families[name] = [new_tables(), parameters]
    tables, before = families[name]
    if before != parameters:
        _forget(tables)
        families[name][1] = parameters
    return tables


@inlined
def load_entries(tables: AliasTables, bits: Generator, size: int, first: int) -> None:
    """The first half of a block of draws, whose keys are in `tables.found`, from the half words `first` on.

    The loads have a loop to themselves, so that the rest vectorizes.
    """
    family = tables.words
    for i in range(size):
        tables.headers[i], tables.entries[i] = _entry(
            family, signed(np.uint32(tables.found[i])), half_word(bits, first + i)
        )


@inlined
def read_entries(tables: AliasTables, bits: Generator, size: int, first: int) -> bool:
    """Fill `tables.found` from the half words `first` on. Returns whether any is left negative, for `look_closer`."""
    unfinished = np.int32(0)
    for i in range((size + 7) & ~7):  # Whole vectors are faster, even with some waste.
        tables.found[i] = count = _count(tables.headers[i], tables.entries[i], half_word(bits, first + i))
        unfinished = np.int32(unfinished | (count if np.int32(i) < np.int32(size) else np.int32(0)))
    return unfinished < 0  # type: ignore[return-value]
