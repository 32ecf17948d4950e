"""Where a patch's dispersers go, for the Mesa model."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from abm import trouble
from abm.arrays import Floats
from abm.rules import kernels
from abm.rules.reach import patch_tails
from abm.scenario.biology import Response

if TYPE_CHECKING:
    from abm.agents.model import Expansion

Step = tuple[int, int]  # patches along x and along y
_NEIGHBOURS = [(-1, 0), (1, 0), (0, -1), (0, 1)]


class Kernel:
    def __init__(self, model: Expansion) -> None:
        self._model, self._scenario = model, model.scenario
        dispersal = model.scenario.dispersal
        self._fractions = dispersal.noise == "none"
        self._varies = isinstance(dispersal.kernel.width, Response)
        self._endless = dispersal.kernel.kind == "cauchy" and not self._fractions
        if dispersal.kernel.kind == "cauchy" and self._fractions and model.scenario.landscape.patches == "open":
            raise trouble.endless_tail()
        if model.scenario.planar:
            self._usual = _NEIGHBOURS, np.full(4, 0.25)
        elif not (self._varies or self._endless):
            self._usual = _either_way(patch_tails(model.scenario))

    def steps(self, count: float, cue: float) -> Iterator[tuple[Step, float]]:
        """Share `count` dispersers among steps."""
        if not count:
            return
        if self._endless:
            yield from self._cauchy_steps(int(count))
            return
        if self._varies:
            self._model.respond(self._scenario.kernel_width, cue)
        steps, chances = _either_way(patch_tails(self._scenario, cue)) if self._varies else self._usual
        counts = count * chances if self._fractions else self._model.rng.multinomial(int(count), chances)
        yield from ((step, movers) for step, movers in zip(steps, counts.tolist(), strict=True) if movers)

    def _cauchy_steps(self, count: int) -> Iterator[tuple[Step, float]]:
        """The many that land near are drawn together, and the few beyond them one by one."""
        rng, spacing, scale = self._model.rng, self._scenario.landscape.spacing, self._scenario.kernel_width(0)

        def tail(patches: int) -> float:
            return kernels.cauchy(kernels.patch_edge(patches, spacing), scale)

        tails = np.array([tail(patches) for patches in range(2 + int(math.sqrt(count * scale / spacing)))])
        steps, chances = _either_way(tails)
        *near, far = rng.multinomial(count, [*chances, tails[-1]]).tolist()
        yield from ((step, movers) for step, movers in zip(steps, near, strict=True) if movers)
        for chance in tails[-1] * (1 - rng.random(far)):
            distance = bisect_left(range(2**60), -chance, lo=len(tails), key=lambda patches: -tail(patches))
            yield (distance if rng.random() < 0.5 else -distance, 0), 1


def _either_way(tails: Floats) -> tuple[list[Step], Floats]:
    """Steps and their chances. The shortest come last, where a multinomial draw puts its round-off."""
    distances = -np.diff(tails, prepend=1.0)
    steps = [step for far in range(len(tails) - 1, -1, -1) for step in sorted({-far, far}) if distances[far] > 0]
    return [(step, 0) for step in steps], np.array([distances[abs(step)] / (2 if step else 1) for step in steps])
