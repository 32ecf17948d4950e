"""Random numbers that a user's own code or driver would otherwise leave unseeded, or seed alike."""

import inspect
import random
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from abm.streams import Stream

_borrowing = threading.RLock()  # Such generators are shared by all threads.


def batch_iteration() -> int | None:
    """`mesa.batch_run` makes every iteration with the same arguments, so its number is read from the caller."""
    frame = inspect.currentframe()
    while frame and not (frame.f_globals.get("__name__") == "mesa.batchrunner" and "iteration" in frame.f_locals):
        frame = frame.f_back
    return frame.f_locals["iteration"] if frame else None


def generator_for(seed: int | None) -> np.random.Generator:
    iteration = batch_iteration()
    return np.random.default_rng([seed, iteration] if iteration and seed is not None else seed)


@contextmanager
def seeded_for_replicate(generators: Sequence[Any], stream: Stream, replicate: int) -> Iterator[None]:
    """Seed `random`, `np.random` and a subclass's own generators for one replicate, and then put them back."""
    shared = [random, np.random, *generators]
    with _borrowing:
        states = list(map(_state, shared))
        try:
            for one, seed in zip(
                shared, np.random.SeedSequence([*stream, replicate, 1]).spawn(len(shared)), strict=True
            ):
                if isinstance(one, np.random.Generator):
                    one.bit_generator.state = type(one.bit_generator)(seed).state
                else:
                    words = seed.generate_state(4)
                    one.seed(words.tobytes() if hasattr(one, "getstate") else words)
            yield
        finally:
            for one, state in zip(shared, states, strict=True):
                if isinstance(one, np.random.Generator):
                    one.bit_generator.state = state
                else:
                    (one.setstate if hasattr(one, "getstate") else one.set_state)(state)


def _state(one: Any) -> Any:
    if isinstance(one, np.random.Generator):
        return one.bit_generator.state
    return one.getstate() if hasattr(one, "getstate") else one.get_state()
