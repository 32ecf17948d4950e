"""Random bits: xoshiro256++ (Blackman and Vigna 2021), inlined into the loops that draw.

A block of draws takes its bits from the SplitMix64 sequence that one such word starts, which vectorizes.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from abm.compiling import inlined, inner

Dice = Any  # one record: the generator's `state`, a block's `words`, and room for the samplers' workings

BLOCK = 256
_U = np.uint64
_GOLDEN = _U(0x9E3779B97F4A7C15)
_FIELDS = {
    (np.uint64, 8): ("state",),
    (np.uint64, 2 * BLOCK): ("words",),
    (np.uint32, BLOCK + 16): ("headers", "entries", "unsure", "places"),
    (np.int32, BLOCK + 16): ("found", "more"),
    (np.float64, BLOCK + 8): ("trials", "chances", "drawn"),
}
_DICE = np.dtype([(name, kind) for kind, names in _FIELDS.items() for name in names])


def new_dice() -> Dice:
    return np.zeros(1, dtype=_DICE)[0]


@inlined
def scramble(word: np.uint64) -> np.uint64:
    """The bijection that ends SplitMix64: neighbouring words give unrelated ones."""
    word = (word ^ (word >> _U(30))) * _U(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> _U(27))) * _U(0x94D049BB133111EB)
    return word ^ (word >> _U(31))


@inlined
def keyed_word(key: np.uint64, number: int) -> np.uint64:
    """The word at place `number` of the SplitMix64 sequence that `key` starts."""
    return scramble(key + _U(number) * _GOLDEN)


@inner
def seed(dice: Dice, stream: NDArray[np.uint64], replicate: int) -> None:
    """Give a replicate its own state. No two replicates of a stream share one."""
    for i in range(4):
        dice.state[i] = scramble(keyed_word(stream[i % 2], 4 * replicate + i) ^ stream[1 - i % 2])


@inlined
def next_word(dice: Dice) -> np.uint64:
    state = dice.state
    a, b, c, d = state[0], state[1], state[2], state[3]
    word = (((a + d) << _U(23)) | ((a + d) >> _U(41))) + a
    c, d = c ^ a, d ^ b
    state[0], state[1], state[2], state[3] = a ^ d, b ^ c, c ^ (b << _U(17)), (d << _U(45)) | (d >> _U(19))
    return word


@inlined
def fill_words(dice: Dice, count: int) -> None:
    """Put at least `count` words, up to 2·BLOCK, in `dice.words`."""
    key, words = next_word(dice), dice.words
    for i in range((count + 15) & ~15):
        words[i] = keyed_word(key, i)


@inlined
def half_word(dice: Dice, place: int) -> np.uint32:
    return dice.words.view(np.uint32)[np.uint64(place)]


@inlined
def as_uniform(word: np.uint64) -> float:
    """A number strictly between 0 and 1."""
    return (float(np.int64(word >> _U(12))) + 0.5) * 2.0**-52


@inlined
def uniform(dice: Dice) -> float:
    return as_uniform(next_word(dice))
