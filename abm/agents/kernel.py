"""Where a patch's dispersers go, for the Mesa model."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from abm import trouble
from abm.agents.draws import Draws
from abm.arrays import Floats
from abm.model import plane_kernels
from abm.rules import kernels

Step = tuple[int, int]  # patches along x and along y
_NEIGHBOURS = [(-1, 0), (1, 0), (0, -1), (0, 1)]
_AT_ONCE = 1_000_000  # jumps


class Kernel:
    def __init__(self, model: Draws) -> None:
        self._model, self._kernel = model, model.scenario.focal.kernel
        kernel, self._fractions = self._kernel, not model.scenario.whole
        self._endless = kernel.kind == "cauchy" and not self._fractions
        if kernel.kind == "cauchy" and self._fractions and kernel.patches is None:
            raise trouble.endless_tail()
        self._jumps = kernel.planar and kernel.kind != "neighbour" and not self._fractions
        if not (self._kernel.varies or self._endless or self._jumps):
            self._usual = self._listed(self._kernel.width(0.0))

    def _listed(self, width: float) -> tuple[list[Step], Floats]:
        """Every step, and its chance."""
        if not self._kernel.planar:
            return _either_way(self._kernel.tails(width))
        if self._kernel.kind == "neighbour":
            return _NEIGHBOURS, np.full(4, 0.25)
        stencil = plane_kernels.whole_stencil(self._kernel, max(width, 0.0))
        ups, acrosses = (range(1 - length, length) for length in stencil.shape)
        steps = [(across, up) for up in ups for across in acrosses if stencil[abs(up), abs(across)]]
        return steps, np.array([stencil[abs(up), abs(across)] for across, up in steps])

    def steps(
        self, count: float, cue: float, factor: float = 1.0, concentration: float | None = None
    ) -> Iterator[tuple[Step, float]]:
        """Share `count` dispersers among steps, in clumps if there is a `concentration`. `factor` widens the kernel."""
        if not count:
            return
        if self._jumps or self._endless:
            drawn = self._plane_steps if self._jumps else self._cauchy_steps
            yield from drawn(int(count), self._width(cue, factor), concentration)
            return
        steps, chances = self._listed(self._width(cue, factor)) if self._kernel.varies else self._usual
        counts = (count * chances).tolist() if self._fractions else self._share(int(count), chances, concentration)
        yield from ((step, movers) for step, movers in zip(steps, counts, strict=True) if movers)

    def _width(self, cue: float, factor: float) -> float:
        width = self._model.respond(self._kernel.width, cue) * factor
        if not width <= self._kernel.limit:
            raise trouble.kernel_too_wide(self._kernel.key or "", self._model.generation)
        return width

    def _share(self, count: int, chances: Floats, concentration: float | None) -> list[int]:
        own = chances if concentration is None else self._model.clumped(chances, concentration)
        return self._model.rng.multinomial(count, own).tolist()

    def _plane_steps(self, count: int, width: float, concentration: float | None) -> Iterator[tuple[Step, float]]:
        """Each disperser, or each clump, makes a jump of its own."""
        for done in range(0, count, _AT_ONCE if concentration is None else count):
            sizes = [1] * min(count - done, _AT_ONCE) if concentration is None else self._clumps(count, concentration)
            jumps = plane_kernels.jumps(self._kernel, max(width, 0.0), len(sizes), self._model.rng)
            movers: Counter[Step] = Counter()
            for (across, up), size in zip(jumps.tolist(), sizes, strict=True):
                movers[int(across), int(up)] += size
            yield from movers.items()

    def _cauchy_steps(self, count: int, scale: float, concentration: float | None) -> Iterator[tuple[Step, float]]:
        """The many that land near are drawn together, and the few beyond them one by one, or clump by clump."""
        rng, spacing = self._model.rng, self._kernel.spacing

        def tail(patches: int) -> float:
            return kernels.cauchy(kernels.patch_edge(patches, spacing), scale)

        tails = np.array([tail(patches) for patches in range(2 + int(math.sqrt(count * scale / spacing)))])
        steps, chances = _either_way(tails)
        *near, far = self._share(count, np.append(chances, tails[-1]), concentration)
        yield from ((step, movers) for step, movers in zip(steps, near, strict=True) if movers)
        clumps = [1] * far if concentration is None else self._clumps(far, concentration * tails[-1])
        for size, chance in zip(clumps, tails[-1] * (1 - rng.random(len(clumps))), strict=True):
            distance = bisect_left(range(2**60), -chance, lo=len(tails), key=lambda patches: -tail(patches))
            yield (distance if rng.random() < 0.5 else -distance, 0), size

    def _clumps(self, count: int, concentration: float) -> list[int]:
        """Over endless places, a Dirichlet draw is a run of clumps that each take a Beta share of those left."""
        sizes = []
        while count:
            share = self._model.clumped(
                [1 / (1 + concentration), concentration / (1 + concentration)], 1 + concentration
            )
            sizes.append(1 + self._model.rng.binomial(count - 1, share[0]))
            count -= sizes[-1]
        return sizes


def _either_way(tails: Floats) -> tuple[list[Step], Floats]:
    """Steps and their chances. The shortest come last, where a multinomial draw puts its round-off."""
    return _steps_of(tuple(tails.tolist()))


@lru_cache(maxsize=256)
def _steps_of(tails: tuple[float, ...]) -> tuple[list[Step], Floats]:
    distances = [nearer - further for nearer, further in zip((1.0, *tails), tails, strict=False)]
    steps = [step for far in range(len(tails) - 1, -1, -1) for step in sorted({-far, far}) if distances[far] > 0]
    return [(step, 0) for step in steps], np.array([distances[abs(step)] / (2 if step else 1) for step in steps])
