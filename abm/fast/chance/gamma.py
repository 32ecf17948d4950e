"""Exact gamma draws."""

import math

from abm.compiling import inlined
from abm.fast.chance.generator import Generator, uniform


@inlined
def gamma(bits: Generator, shape: float) -> float:
    """A gamma draw with mean 1 (Marsaglia and Tsang 2000)."""
    boost = uniform(bits) ** (1 / shape) if shape < 1 else 1.0
    d = shape + (shape < 1) - 1 / 3
    while True:
        x, y = 2 * uniform(bits) - 1, 2 * uniform(bits) - 1
        radius = x * x + y * y
        if radius >= 1:
            continue
        normal = x * math.sqrt(-2 * math.log(radius) / radius)
        cube = (1 + normal / math.sqrt(9 * d)) ** 3
        if cube <= 0:
            continue
        u = uniform(bits)
        if u < 1 - 0.0331 * normal**4 or math.log(u) < normal**2 / 2 + d * (1 - cube + math.log(cube)):
            return d * cube * boost / shape
