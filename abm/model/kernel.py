"""A scenario's kernel on patches: how far its dispersers go."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from abm.arrays import Floats
from abm.rules import kernels
from abm.rules.factors import lognormal

if TYPE_CHECKING:
    from abm.scenario import Scenario

# A tail this thin is dropped. For individuals it is finer than a uniform draw can resolve. For expected values
# it must be far thinner, since a pulled front's speed rests on the tail weighted by a growing exponential.
INDIVIDUALS_TAIL = 1e-18
EXPECTED_TAIL = 1e-60
_CAUCHY_WRAPS = 200
_RARE_WEATHER = 3.0  # standard deviations
_REMEMBERED = 32  # kernels
STEP_CENSUS_DEPTH = 20  # how many patches of a step's endless bulk are recorded behind the origin or the front


def thinnest_tail(scenario: Scenario) -> float:
    return INDIVIDUALS_TAIL if scenario.agents else EXPECTED_TAIL


def kernel_varies(scenario: Scenario) -> bool:
    """Whether density or a factor changes the kernel from one patch or generation to the next."""
    return not isinstance(scenario.dispersal.kernel.width, float) or bool(scenario.factors_of("kernel"))


def patch_tails(scenario: Scenario, width: float | None = None) -> Floats:
    """The chance that a disperser moves further than 0, 1, 2, … patches, down to 0. The array is shared: read it only.

    `width` is the kernel's parameter, by default that in an empty patch. A Cauchy tail never ends, so here it needs a
    finite landscape, onto which it is folded.
    """
    kernel, landscape = scenario.dispersal.kernel, scenario.landscape
    if kernel.parameter is None:
        return _table_tails(kernel.weights or (1.0,), thinnest_tail(scenario))
    width = max(scenario.kernel_width(0.0) if width is None else width, 0.0)
    if kernel.kind == "cauchy":
        return _folded_cauchy(width, landscape.spacing, landscape.patches, landscape.boundary == "absorbing")
    if kernel.continuous:
        return _continuous_tails(kernel.kind, width, landscape.spacing, thinnest_tail(scenario))
    return _discrete_tails(kernel.kind, width, thinnest_tail(scenario))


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


def widest_tails(scenario: Scenario) -> Floats:
    """`patch_tails` at the cue, from 0 to a few times capacity, and the factors that send dispersers furthest."""
    if not kernel_varies(scenario):
        return patch_tails(scenario)
    width = max(scenario.kernel_width(scenario.capacity * share) for share in (0, 0.5, 1, 2, 4))
    for factor in scenario.factors_of("kernel").values():
        width *= scenario.range_of(factor)[1] if factor.sd is None else max(1.0, lognormal(_RARE_WEATHER, factor.sd))
    limit = kernels.widest_parameter(scenario.dispersal.kernel.kind, scenario.landscape.spacing)
    return patch_tails(scenario, min(width, limit))


def bulk_depth(scenario: Scenario) -> int:
    """How many patches behind the origin stand for a step's endless bulk.

    With steps to the neighbours, nothing further back can reach the origin in time. With a wider kernel it
    would have to travel four standard deviations in every generation.
    """
    tails = widest_tails(scenario)
    reach = len(tails) - 1
    return reach + STEP_CENSUS_DEPTH + math.ceil(min(reach, 4 * step_deviation(tails)) * scenario.generations)
