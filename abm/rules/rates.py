"""Growth in continuous time: the change of density n in one unit of time."""

import math
from collections.abc import Callable


def logistic(n: float, capacity: float, rate: float) -> float:
    return rate * n * (1 - n / capacity)


def cubic(n: float, capacity: float, rate: float, threshold: float) -> float:
    """The classical Allee cubic (Haond et al. 2018, Eq. 3)."""
    return rate * n * (1 - n / capacity) * (n - threshold)


def cubic_rescaled(n: float, capacity: float, rate: float, threshold: float) -> float:
    """The cubic whose largest per-capita growth is `rate` at any capacity (Haond et al. 2018, Eq. 4)."""
    return 4 * rate * (capacity - n) * n * (n - threshold) / (capacity - threshold) ** 2


def cubic_relative(n: float, capacity: float, rate: float, threshold: float) -> float:
    """The cubic in shares of capacity. A negative threshold is a weak Allee effect (Wang et al. 2018, Eq. 16)."""
    return rate * n * (1 - n / capacity) * (n - threshold) / capacity


def delayed(n: float, rate: float, exponent: float, crowding: float) -> float:
    """Recruits from the density n of `delay` units of time ago (Sullivan et al. 2017, Eq. 8). Deaths come on top."""
    return rate * n**exponent * math.exp(-crowding * n) if n > 0 else 0.0


GROWTH_RATES: dict[str, Callable[..., float]] = {
    "logistic": logistic,
    "cubic": cubic,
    "cubic-rescaled": cubic_rescaled,
    "cubic-relative": cubic_relative,
    "delayed": delayed,
}
