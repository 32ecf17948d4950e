"""A scenario's kernel on patches: how far its dispersers go."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from abm.arrays import Floats
from abm.rules import kernels
from abm.rules.formula import parameters_of

if TYPE_CHECKING:
    from abm.scenario import Scenario

# A tail this thin is dropped. For individuals it is finer than a uniform draw can resolve. For expected values
# it must be far thinner, since a pulled front's speed rests on the tail weighted by a growing exponential.
INDIVIDUALS_TAIL = 1e-18
EXPECTED_TAIL = 1e-60
_CAUCHY_WRAPS = 200
STEP_CENSUS_DEPTH = 20  # how many patches of a step's endless bulk are recorded behind the origin or the front


def patch_tails(scenario: Scenario, cue: float = 0.0) -> Floats:
    """The chance that a disperser moves further than 0, 1, 2, … patches, down to 0.

    A Cauchy tail never ends, so here it needs a finite landscape, onto which it is folded.
    """
    kernel = scenario.dispersal.kernel
    thinnest = INDIVIDUALS_TAIL if scenario.agents else EXPECTED_TAIL
    if not kernel.continuous:
        chances = kernels.DISCRETE_KERNELS[kernel.kind]
        tails = kernels.tails_of(chances(*(getattr(kernel, key) for key in parameters_of(chances))))
        return np.append(tails[tails > thinnest], 0.0)
    if kernel.kind == "cauchy":
        return _folded_cauchy(scenario)
    beyond, width = kernels.CONTINUOUS_KERNELS[kernel.kind], scenario.kernel_width(cue)
    found: list[float] = []
    while (tail := beyond(kernels.patch_edge(len(found), scenario.landscape.spacing), width)) > thinnest:
        found.append(tail)
    return np.array([*found, 0.0])


def _folded_cauchy(scenario: Scenario) -> Floats:
    """Between reflecting walls, distances that differ by twice the landscape's length lead to the same patch."""
    length, spacing, scale = scenario.landscape.patches, scenario.landscape.spacing, scenario.kernel_width(0.0)
    assert isinstance(length, int)
    absorbing = scenario.landscape.boundary == "absorbing"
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
    """`patch_tails` at the cue, from 0 to a few times capacity, that sends dispersers furthest."""
    cues = [scenario.capacity * share for share in (0, 0.5, 1, 2, 4)]
    return patch_tails(scenario, max(cues, key=scenario.kernel_width))


def bulk_depth(scenario: Scenario) -> int:
    """How many patches behind the origin stand for a step's endless bulk.

    With steps to the neighbours, nothing further back can reach the origin in time. With a wider kernel it
    would have to travel four standard deviations in every generation.
    """
    tails = widest_tails(scenario)
    reach = len(tails) - 1
    return reach + STEP_CENSUS_DEPTH + math.ceil(min(reach, 4 * step_deviation(tails)) * scenario.generations)
