"""A species' kernel on its landscape: how far its dispersers go."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from abm.arrays import Floats
from abm.rules import kernels
from abm.rules.formula import Formula

# A tail this thin is dropped. For individuals it is finer than a uniform draw can resolve. For expected values
# it must be far thinner, since a pulled front's speed rests on the tail weighted by a growing exponential.
INDIVIDUALS_TAIL = 1e-18
EXPECTED_TAIL = 1e-60
_CAUCHY_WRAPS = 200
_REMEMBERED = 32  # kernels
STEP_CENSUS_DEPTH = 20  # how many patches of a step's endless bulk are recorded behind the origin or the front


@dataclass(frozen=True, kw_only=True)
class Kernel:
    kind: str
    key: str | None  # of the one number that sets its width, if it has one
    width: Formula  # that number, by the cue: the steps, the mean, the variance or the scale
    weights: tuple[float, ...]  # of the distances, where it has none
    varies: bool  # Density or a factor changes it from one patch or generation to the next.
    widening: float  # about the most that factors multiply its width by
    spacing: float
    patches: int | tuple[int, ...] | None  # None on an open row
    absorbing: bool
    individuals: bool  # It moves agents, and not expected values.
    cut: float = 0.0  # a thicker tail, at which it is dropped instead

    @property
    def continuous(self) -> bool:
        return self.kind in kernels.CONTINUOUS_KERNELS

    @property
    def planar(self) -> bool:
        return isinstance(self.patches, tuple)

    @property
    def thinnest(self) -> float:
        return self.cut or (INDIVIDUALS_TAIL if self.individuals else EXPECTED_TAIL)

    @property
    def limit(self) -> float:
        """The greatest width that it may ever have."""
        return kernels.widest_parameter(self.kind, self.spacing)

    @property
    def axis_share(self) -> float:
        """The share of its width that goes with one axis."""
        return 0.5 if self.planar and self.kind == "random-walk" else 1.0

    def tails(self, width: float | None = None) -> Floats:
        """The chance that a disperser moves further than 0, 1, 2, … patches, down to 0. Read the array only.

        `width` is by default that in an empty patch. A Cauchy tail never ends, so here it needs a finite row, onto
        which it is folded.
        """
        if self.key is None:
            return _table_tails(self.weights, self.thinnest)
        width = max(self.width(0.0) if width is None else width, 0.0)
        if self.kind == "cauchy":
            return _folded_cauchy(width, self.spacing, self.patches, self.absorbing)
        if self.continuous:
            return _continuous_tails(self.kind, width, self.spacing, self.thinnest)
        return _discrete_tails(self.kind, width, self.thinnest)

    def shadow_tails(self, width: float) -> Floats:
        """`tails` for the part of a move that runs along x, on a row or a plane. The kernel has a thin tail."""
        return np.array([0.5, 0.0]) if self.planar and self.kind == "neighbour" else self.tails(width * self.axis_share)

    def widest_tails(self) -> Floats:
        """`tails` at the cue, from 0 to a few times capacity, and the factors that send dispersers furthest."""
        if not self.varies:
            return self.tails()
        width = max(self.width(self.width.capacity * share) for share in (0, 0.5, 1, 2, 4))
        return self.tails(min(width * self.widening, self.limit))

    @property
    def stride(self) -> float:
        """More patches than a front with this kernel advances in a generation, at any plausible growth."""
        tails = self.widest_tails()
        if self.continuous and not self.varies:  # In continuous space it moves, however narrow beside a patch.
            return 6 * max(kernels.width_in_patches(self.kind, self.width(0.0), self.spacing), step_deviation(tails))
        return max(min(len(tails) - 1, 6 * step_deviation(tails)), 1)

    def bulk_depth(self, generations: int) -> int:
        """How many patches behind the origin stand for a step's endless bulk.

        With steps to the neighbours, nothing further back can reach the origin in time. With a wider kernel it
        would have to travel four standard deviations in every generation.
        """
        tails = self.widest_tails()
        reach = len(tails) - 1
        return reach + STEP_CENSUS_DEPTH + math.ceil(min(reach, 4 * step_deviation(tails)) * generations)


def _cut(chances: Floats, thinnest: float) -> Floats:
    tails = kernels.tails_of(chances)
    return np.append(tails[tails > thinnest], 0.0)


@lru_cache(maxsize=_REMEMBERED)
def _table_tails(weights: tuple[float, ...], thinnest: float) -> Floats:
    return _cut(kernels.table(weights), thinnest)


@lru_cache(maxsize=_REMEMBERED)
def _discrete_tails(kind: str, width: float, thinnest: float) -> Floats:
    chances = np.empty(kernels.distances_needed(width, kind == "random-walk", thinnest))
    kernels.DISCRETE_KERNELS[kind](width, chances)
    return _cut(chances, thinnest)


@lru_cache(maxsize=_REMEMBERED)
def _continuous_tails(kind: str, width: float, spacing: float, thinnest: float) -> Floats:
    found: list[float] = []
    while (tail := kernels.CONTINUOUS_KERNELS[kind](kernels.patch_edge(len(found), spacing), width)) > thinnest:
        found.append(tail)
    return np.array([*found, 0.0])


@lru_cache(maxsize=1)
def _folded_cauchy(scale: float, spacing: float, length: int, absorbing: bool) -> Floats:
    """Between reflecting walls, distances that differ by twice the landscape's length lead to the same patch."""
    reach = length if absorbing else 2 * length * max(_CAUCHY_WRAPS * math.ceil(1 + scale / spacing) // length, 8)
    tails = np.array([kernels.cauchy(kernels.patch_edge(patches, spacing), scale) for patches in range(reach)])
    if absorbing:
        return np.append(tails, 0.0)
    chances = -np.diff(tails, prepend=1.0)
    # So far out the tail is nearly flat over one fold.
    return kernels.tails_of(chances.reshape(-1, 2 * length).sum(axis=0) + tails[-1] / (2 * length))


def step_deviation(tails: Floats) -> float:
    """The root mean square of a disperser's step, in patches."""
    return math.sqrt(float(tails @ (2 * np.arange(len(tails)) + 1)))
