"""A linear spreading speed, and the search for the tail that gives it."""

import math
from collections.abc import Callable
from typing import NamedTuple

_GOLDEN = (math.sqrt(5) - 1) / 2


class LinearSpread(NamedTuple):
    """The speed in distance a generation, and the tail's decay rate κ per unit of distance.

    Where there is no such speed both are NaN, and `reason` says why. κ is infinite where the front moves as far
    as the kernel reaches in every generation, and so has no tail.
    """

    speed: float
    decay: float
    reason: str = ""

    @property
    def applies(self) -> bool:
        return not self.reason

    @property
    def needs_push(self) -> bool:
        """Whether the reason is that a sparse population cannot spread, and not the want of a formula."""
        return isinstance(self, _OnlyPushed)


class _OnlyPushed(LinearSpread):
    """A further field would break the programs that unpack all three."""


def no_speed(reason: str, *, needs_push: bool = False) -> LinearSpread:
    return (_OnlyPushed if needs_push else LinearSpread)(math.nan, math.nan, reason)


NO_GROWTH = no_speed("A sparse population does not grow, so a front can only be pushed from behind.", needs_push=True)
NO_MOVEMENT = no_speed("Nobody moves at low density, so a front can only be pushed from behind.", needs_push=True)


def slowest(log_growth: Callable[[float], float], steepest: float) -> LinearSpread:
    """The least of g(κ)/κ, by golden section in ln κ. SciPy's minimizers cost too much for a million points."""

    def speed(place: float) -> float:
        decay = steepest * math.exp(place)
        return log_growth(decay) / decay

    low, high = -30.0, 0.0
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    at_left, at_right = speed(left), speed(right)
    while high - low > 1e-8:
        if at_left <= at_right:
            high, right, at_right = right, left, at_left
            left = high - _GOLDEN * (high - low)
            at_left = speed(left)
        else:
            low, left, at_left = left, right, at_right
            right = low + _GOLDEN * (high - low)
            at_right = speed(right)
    return LinearSpread(at_left, steepest * math.exp(left))
