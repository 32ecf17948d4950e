"""Responses: how a propensity, a kernel's width or a diffusion coefficient follows a density cue."""

import math
from collections.abc import Callable


def constant(cue: float, value: float) -> float:
    return value


def saturating(cue: float, half: float) -> float:
    return cue / (half + cue)


def linear(cue: float, intercept: float, slope: float) -> float:
    return intercept + slope * cue


def logistic(cue: float, low: float, high: float, midpoint: float, steepness: float) -> float:
    """low + (high − low) / (1 + exp(−steepness·(cue − midpoint))), for any steepness up to ±inf."""
    if cue == midpoint:
        return (low + high) / 2
    exponent = -steepness * (cue - midpoint)
    return low if exponent > 700 else low + (high - low) / (1 + math.exp(exponent))


def exponential(cue: float, base: float, slope: float) -> float:
    """base·exp(slope·cue), held finite far above any value that a propensity or a kernel can take."""
    return base * math.exp(min(slope * cue, 400.0))


RESPONSES: dict[str, Callable[..., float]] = {
    "saturating": saturating,
    "linear": linear,
    "logistic": logistic,
    "exponential": exponential,
}
