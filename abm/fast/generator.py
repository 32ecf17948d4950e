"""Random bits: xoshiro256++ (Blackman and Vigna 2021), inlined into the loops that draw.

`dice` is an array of 64-bit words: the generator's four words of state, then a block of output.
"""

import numpy as np
from numpy.typing import NDArray

from abm.compiling import inlined, inner

Dice = NDArray[np.uint64]

BLOCK = 256
_U = np.uint64
_GOLDEN = _U(0x9E3779B97F4A7C15)


def new_dice() -> Dice:
    return np.zeros(4 + BLOCK, dtype=np.uint64)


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
        dice[i] = scramble(keyed_word(stream[i % 2], 4 * replicate + i) ^ stream[1 - i % 2])


@inlined
def _turn(a: np.uint64, b: np.uint64, c: np.uint64, d: np.uint64) -> tuple[np.uint64, ...]:
    """The output, then the next state."""
    word = (((a + d) << _U(23)) | ((a + d) >> _U(41))) + a
    c, d = c ^ a, d ^ b
    return word, a ^ d, b ^ c, c ^ (b << _U(17)), (d << _U(45)) | (d >> _U(19))


@inlined
def next_word(dice: Dice) -> np.uint64:
    word, dice[0], dice[1], dice[2], dice[3] = _turn(dice[0], dice[1], dice[2], dice[3])
    return word


@inlined
def fill_block(dice: Dice, count: int) -> None:
    """Put up to BLOCK words in `dice[4:]` at once, with the state held in registers."""
    a, b, c, d = dice[0], dice[1], dice[2], dice[3]
    words = dice[4 : 4 + count]
    for i in range(count):
        words[i], a, b, c, d = _turn(a, b, c, d)
    dice[0], dice[1], dice[2], dice[3] = a, b, c, d


@inlined
def as_uniform(word: np.uint64) -> float:
    """A number strictly between 0 and 1."""
    return (float(np.int64(word >> _U(12))) + 0.5) * 2.0**-52


@inlined
def uniform(dice: Dice) -> float:
    return as_uniform(next_word(dice))
