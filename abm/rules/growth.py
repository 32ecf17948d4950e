"""Growth maps: the expected offspring f(n) of a patch at total density n.

A map's parameters are named after the keys of `[growth]` that it takes; `capacity` is the landscape's.
"""

import math
from collections.abc import Callable


def linear(n: float, rate: float) -> float:
    return rate * n


def allee_ramp(n: float, rate: float, threshold: float) -> float:
    """rate·n·min(1, n / (threshold·rate)): a patch replaces itself at the threshold (Haond et al. 2018)."""
    return rate * n if n >= threshold * rate else n * n / threshold


def ricker(n: float, capacity: float, rate: float, threshold: float) -> float:
    return n * math.exp(rate * (1 - n / capacity)) if n > threshold else 0.0


def ricker_allee(n: float, capacity: float, rate: float, threshold: float) -> float:
    """Where a factor takes the capacity down to the threshold, no density can grow, and there are no births."""
    return n * math.exp(rate * (1 - n / capacity) * (1 - threshold / n)) if n > 0 and capacity > threshold else 0.0


def piecewise(n: float, capacity: float, rate: float, threshold: float) -> float:
    """rate·n below the threshold, and capacity from it on. An empty patch stays empty."""
    return rate * n if n < threshold or n == 0 else capacity


def beverton_holt(n: float, capacity: float, rate: float, threshold: float) -> float:
    return rate * n / (1 + (rate - 1) * n / capacity) if n >= threshold else 0.0


def beverton_holt_offset(n: float, maximum: float, half: float, threshold: float) -> float:
    return maximum * (n - threshold) / (half + (n - threshold)) if n > threshold else 0.0


def hill(n: float, maximum: float, constant: float, exponent: float) -> float:
    """maximum·n^exponent / (constant + n^exponent), arranged so that no power overflows."""
    if n > 1:
        return maximum / (constant * n**-exponent + 1)
    return maximum * n**exponent / (constant + n**exponent)


GROWTH_MAPS: dict[str, Callable[..., float]] = {
    "linear": linear,
    "allee-ramp": allee_ramp,
    "ricker": ricker,
    "ricker-allee": ricker_allee,
    "piecewise": piecewise,
    "beverton-holt": beverton_holt,
    "beverton-holt-offset": beverton_holt_offset,
    "hill": hill,
}

# These maps set their own capacity: their upper fixed point, which lies below `maximum`.
SELF_LIMITED = ("beverton-holt-offset", "hill")


def upper_fixed_point(offspring: Callable[[float], float], maximum: float) -> float | None:
    """The largest n > 0 with f(n) = n, for a map below `maximum` whose f(n)/n has one peak. None if there is none."""
    low, high = 0.0, maximum
    for _ in range(100):
        left, right = low + (high - low) / 3, high - (high - low) / 3
        if offspring(left) / left > offspring(right) / right:
            high = right
        else:
            low = left
    low, high = high, maximum
    if offspring(low) <= low:
        return None
    for _ in range(100):
        middle = (low + high) / 2
        low, high = (middle, high) if offspring(middle) >= middle else (low, middle)
    return low
