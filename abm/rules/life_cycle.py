"""The small rules that join the stages of a life cycle."""

import math

from abm.limits import COUNT


def cue(adults: float, dispersers: float, adult_weight: float) -> float:
    """The density that a response reads: that at the generation's start, mixed with that about to disperse."""
    return adult_weight * adults + (1 - adult_weight) * dispersers


def leaving_chance(response: float, shift: float, factor: float = 1.0) -> float:
    """The propensity, after the environment's shift of this generation and the factors, clipped to [0, 1]."""
    return min(max((response + shift) * factor, 0.0), 1.0) if factor > 0 else 0.0


def mating_chance(males: float, half: float) -> float:
    """The chance that a female finds a mate, which is a half where her patch has `half` males."""
    return males / (half + males) if males > 0 else 0.0


def birth_places(capacity: float) -> float:
    """The trials of binomial births in a patch of this capacity: the nearest whole number."""
    return float(math.floor(min(capacity, COUNT) + 0.5))


def offspring_share(parents_share: float, redrawn: float, types: int) -> float:
    """A type's share of a patch's offspring, when the share `redrawn` of them take a type evenly anew."""
    return (1 - redrawn) * parents_share + redrawn / types


def survival_chance(total: float, capacity: float) -> float:
    """The chance to survive competition in a patch that holds `total` individuals."""
    return capacity / total if total > capacity else 1.0


def harvested(total: float, share: float) -> float:
    """How many of a whole number of individuals are removed. A half goes to the even number, as in R and NumPy."""
    exact = share * total
    below = math.floor(exact)
    if abs(exact - below - 0.5) <= 4e-16 * exact:  # 0.07 × 150 misses 10.5 by its last digit.
        return float(below + below % 2)
    return float(math.floor(exact + 0.5))


def reflect(patch: int, first: int, last: int) -> int:
    """Where a step to `patch` ends between reflecting walls: one step off an end patch lands in it."""
    length = last - first + 1
    folded = (patch - first) % (2 * length)
    return first + (folded if folded < length else 2 * length - 1 - folded)
