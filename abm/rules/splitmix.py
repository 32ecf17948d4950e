"""Random words that can be had in any order, so that a patch's luck does not depend on when it is reached."""

import numpy as np

_U = np.uint64
STRIDE = _U(0x9E3779B97F4A7C15)


def keyed_word(key: np.uint64, number: int) -> np.uint64:
    """The word at place `number` of the SplitMix64 sequence that `key` starts (Steele, Lea and Flood 2014).

    Neighbouring keys or numbers give unrelated words. The sums and products overflow on purpose.
    """
    return mixed(key + _U(number) * STRIDE)


def mixed(word: np.uint64) -> np.uint64:
    word = (word ^ (word >> _U(30))) * _U(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> _U(27))) * _U(0x94D049BB133111EB)
    return word ^ (word >> _U(31))
