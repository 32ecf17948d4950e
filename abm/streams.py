"""Random streams. Each replicate's depends on the seed, the sweep point's values and its own number alone."""

import hashlib
import secrets
from collections.abc import Mapping
from typing import Any

import numpy as np

from abm.scenario.sweep import canonical

Stream = tuple[int, int]  # 128 bits that stand for a seed and a sweep point


def draw_seed() -> int:
    """A fresh seed, short enough to type."""
    return secrets.randbelow(2**31)


def stream_of(seed: int, point: Mapping[str, Any] | None = None) -> Stream:
    digest = hashlib.blake2b(f"{seed} {canonical(dict(point or {}))}".encode(), digest_size=16).digest()
    return int.from_bytes(digest[:8], "little"), int.from_bytes(digest[8:], "little")


def generator_of(stream: Stream, replicate: int) -> np.random.Generator:
    """A replicate's NumPy generator, for the engines that are not compiled."""
    return np.random.default_rng([*stream, replicate])
