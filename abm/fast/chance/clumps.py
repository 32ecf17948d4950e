"""Draws for individuals whose chances come from one Dirichlet draw, so that they tend to share their fate.

The Dirichlet's parameters are a concentration times the usual chances. Any group of its outcomes is again a
Dirichlet, with that group's share of the concentration, so the outcomes can be split off one after another.
"""

import math

from abm import limits
from abm.compiling import inlined, inner
from abm.fast.chance.dice import Dice
from abm.fast.chance.generator import uniform

_ONE_CLUMP = limits.ONE_CLUMP
_SMALL_CLUMP = 80  # Up to this mean size, a clump is quicker counted out than drawn.


@inlined
def _log_gamma(dice: Dice, shape: float) -> float:
    """The logarithm of a gamma draw with scale 1. At a shape of 0.01 the draw itself can be too small for a float."""
    if shape >= 1:
        return math.log(shape * dice.gamma(shape))
    return math.log((shape + 1) * dice.gamma(shape + 1)) + math.log(uniform(dice)) / shape


@inner
def beta_binomial(dice: Dice, count: float, chance: float, concentration: float) -> float:
    """How many of `count` meet an outcome whose usual chance this is."""
    if count <= 1 or chance <= 0 or chance >= 1:
        return dice.binomial(count, chance)
    if concentration < _ONE_CLUMP:
        return count if uniform(dice) < chance else 0.0
    log_odds = _log_gamma(dice, concentration * chance) - _log_gamma(dice, concentration * (1 - chance))
    return dice.binomial(count, 1 / (1 + math.exp(-log_odds)))


@inlined
def expected_clumps(count: float, concentration: float) -> float:
    """About how many clumps `count` individuals form."""
    return concentration * math.log1p(count / concentration) if concentration > _ONE_CLUMP else 1.0


@inlined
def clump_size(dice: Dice, count: float, concentration: float) -> float:
    """The next clump of `count` individuals: the first, with a Beta(1, concentration) share of the others.

    A clump goes as one to an outcome drawn by the usual chances, and the rest form further clumps in the same way.
    """
    others, chance = count - 1, uniform(dice)
    if others > _SMALL_CLUMP * (1 + concentration):
        return 1 + dice.binomial(others, -math.expm1(math.log(chance) / concentration))
    # With m others left, one more joins with the chance m / (m + concentration). Two products save the divisions.
    joined = 1.0
    while others > 0:
        joined, chance = joined * others, chance * (others + concentration)
        if joined <= chance:
            break
        others -= 1
        if joined > 1e150:
            joined, chance = 1.0, chance / joined
    return count - others
