"""Draws for individuals whose chances come from one Dirichlet draw, so that they tend to share their fate.

The Dirichlet's parameters are a concentration times the usual chances. Any group of its outcomes is again a
Dirichlet, with that group's share of the concentration, so the outcomes can be split off one after another.
"""

import math
from typing import Annotated

import numpy as np
from numpy.typing import NDArray

from abm import limits
from abm.arrays import Floats
from abm.compiling import inlined, inner, signed
from abm.fast.chance.generator import uniform
from abm.fast.chance.samplers import Sampler
from abm.fast.records import ZEROS, Inline, Record

_ONE_CLUMP = limits.ONE_CLUMP
_LONGEST_LINE = 512  # individuals
_GUIDES, _SHIFT = 8192, 44  # 256 for each doubling
_ONE = int(np.float64(1).view(np.int64))
_MOST_CUTS = 1024  # individuals × concentration. Beyond it, a line is cut too often to be quick.


@inlined
def _log_gamma(rng: Sampler, shape: float) -> float:
    """The logarithm of a gamma draw with scale 1. At a shape of 0.01 the draw itself can be too small for a float."""
    if shape >= 1:
        return math.log(shape * rng.gamma(shape))
    return math.log((shape + 1) * rng.gamma(shape + 1)) + math.log(uniform(rng)) / shape


@inlined
def own_chance(rng: Sampler, chance: float, concentration: float) -> float:
    """A patch's own chance of an outcome, around the usual one."""
    if chance <= 0 or chance >= 1:
        return chance
    if concentration < _ONE_CLUMP:
        return 1.0 if uniform(rng) < chance else 0.0
    first, second = concentration * chance, concentration * (1 - chance)
    if min(first, second) >= 1:
        weight = chance * rng.gamma(first)
        return weight / (weight + (1 - chance) * rng.gamma(second))
    return 1 / (1 + math.exp(-(_log_gamma(rng, first) - _log_gamma(rng, second))))


@inner
def beta_binomial(rng: Sampler, count: float, chance: float, concentration: float) -> float:
    """How many of `count` meet an outcome whose usual chance this is."""
    return rng.binomial(count, own_chance(rng, chance, concentration) if count > 1 else chance)


@inlined
def expected_clumps(count: float, concentration: float) -> float:
    """About how many clumps `count` individuals form."""
    return concentration * math.log1p(count / concentration) if concentration > _ONE_CLUMP else 1.0


@inlined
def clump_size(rng: Sampler, count: float, concentration: float) -> float:
    """The next clump of `count` individuals: the first, with a Beta(1, concentration) share of the others.

    A clump goes as one to an outcome drawn by the usual chances, and the rest form further clumps in the same way.
    """
    return 1 + rng.binomial(count - 1, -math.expm1(math.log(uniform(rng)) / concentration))


class Line(Record):
    """A quick way to the clumps of a few hundred individuals, who stand in a line and are numbered from 0.

    Individual j begins a new clump with the chance c / (c + j), whatever the others do (the Feller coupling). That
    is the chance that a running product of uniform draws, on its way down, stops between `marks[j − 1]` and
    `marks[j]`, where marks[j] = (1 + c/1)·(1 + c/2)·…·(1 + c/j). So it takes about one draw for each clump.
    """

    marks: Annotated[Floats, Inline(_LONGEST_LINE)] = ZEROS
    concentration: float = -1.0  # that of the marks
    known: int = 0  # how many of them are worked out
    # By a product's leading bits, the first mark that surely is not below it. It pays once a concentration recurs.
    guide: Annotated[NDArray[np.int16], Inline(_GUIDES)] = ZEROS
    guided: int = 0  # how much of it is filled in


@inlined
def fits_in_line(count: float, concentration: float) -> bool:
    return count <= _LONGEST_LINE and count * concentration <= _MOST_CUTS


@inlined
def _leading_bits(product: float) -> int:
    return (np.float64(product).view(np.int64) >> _SHIFT) - (_ONE >> _SHIFT)  # type: ignore[return-value]


@inlined
def line_up(line: Line, count: int, concentration: float) -> float:
    """Make the marks ready, and return the last one, from which the running product starts."""
    recurs = concentration == line.concentration
    if not recurs:
        line.concentration, line.known, line.guided, line.marks[0] = concentration, 1, 0, 1.0
    mark = line.marks[line.known - 1]
    for j in range(line.known, count):
        mark *= 1 + concentration / j
        line.marks[j] = mark
    line.known = max(line.known, count)
    if recurs and line.guided < min(_leading_bits(line.marks[count - 1]), _GUIDES):
        for j in range(line.guide[line.guided - 1] if line.guided else 0, count):
            while line.guided < min(_leading_bits(line.marks[j]), _GUIDES):
                line.guide[line.guided], line.guided = j, line.guided + 1
    return line.marks[count - 1]


@inlined
def clump_begins(line: Line, product: float, end: int) -> int:
    """The first individual of the clump that ends before `end`, given the next running product. It may be empty."""
    if product <= 1:
        return 0
    key = _leading_bits(product)
    begin = signed(line.guide[np.uint64(key)]) if key < line.guided else end
    while line.marks[np.uint64(begin - 1)] >= product:
        begin -= 1
    return begin
