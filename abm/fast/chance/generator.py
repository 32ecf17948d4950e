"""Random bits: xoshiro256++ (Blackman and Vigna 2021), inlined into the loops that draw.

A block of draws takes its bits from the SplitMix64 sequence that one such word starts, which vectorizes.
"""

from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from abm.compiling import inlined, signed, usable_in_compiled
from abm.fast.records import ZEROS, Inline, Record
from abm.rules import splitmix

BLOCK = 256  # the most draws that are made side by side
_U = np.uint64

usable_in_compiled(splitmix.mixed)
keyed_word, _mixed = inlined(splitmix.keyed_word), inlined(splitmix.mixed)


class Generator(Record):
    state: Annotated[NDArray[np.uint64], Inline(4)] = ZEROS
    words: Annotated[NDArray[np.uint64], Inline(BLOCK + 16)] = ZEROS  # the bits of the present block
    ready: int = 0  # draws that have been begun ahead of need


@inlined
def seed(bits: Generator, first: np.uint64, second: np.uint64, replicate: int) -> None:
    """Give a replicate its own state, from the two words of its stream. No two replicates of a stream share one."""
    bits.ready = 0
    for i in range(4):
        bits.state[i] = keyed_word(keyed_word(first, 4 * replicate + i) ^ second, signed(0))
        first, second = second, first


@inlined
def next_word(bits: Generator) -> np.uint64:
    state = bits.state
    a, b, c, d = state[0], state[1], state[2], state[3]
    word = (((a + d) << _U(23)) | ((a + d) >> _U(41))) + a
    c, d = c ^ a, d ^ b
    state[0], state[1], state[2], state[3] = a ^ d, b ^ c, c ^ (b << _U(17)), (d << _U(45)) | (d >> _U(19))
    return word


@inlined
def fill_words(bits: Generator, count: int) -> None:
    """Put at least `count` words, up to BLOCK, in `bits.words`."""
    key, words = next_word(bits), bits.words
    for i in range((count + 3) & ~3):
        words[i] = _mixed(key)
        key += splitmix.STRIDE


@inlined
def half_word(bits: Generator, place: int) -> np.uint32:
    return bits.words.view(np.uint32)[np.uint64(place)]


@inlined
def as_uniform(word: np.uint64) -> float:
    """A number strictly between 0 and 1."""
    return (float(np.int64(word >> _U(12))) + 0.5) * 2.0**-52


@inlined
def uniform(bits: Generator) -> float:
    return as_uniform(next_word(bits))
