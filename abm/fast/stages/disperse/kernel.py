"""The kernel on a row, or along one axis: the chance that a disperser moves further than 0, 1, 2, … patches."""

import math

import numpy as np

from abm import trouble
from abm.arrays import Floats
from abm.compiling import inlined
from abm.fast.records import ZEROS, Formula, Record, method
from abm.rules import formula, kernels
from abm.rules.native import FIRST_ARGUMENT, evaluate, pack
from abm.scenario import Scenario

_FURTHEST = 1 << 55
_patch_edge, _distances_needed = inlined(kernels.patch_edge), inlined(kernels.distances_needed)
_random_walk, _poisson = inlined(kernels.random_walk), inlined(kernels.poisson)


class Kernel(Record):
    """Its tails are `listed`, down to the 0 at `last`. Continuous ones that vary or never end are `by_formula`."""

    listed: Floats
    last: int = 0
    by_formula: bool = False
    beyond: Formula = ZEROS
    spacing: float = 1.0
    thinnest: float = 0.0  # A tail this thin counts as 0.
    varies: bool = False
    width: float = math.nan  # the parameter that it has now, if it varies

    @method
    def widen(self) -> None:
        """Bring the tails into line with `width`."""
        self.beyond[FIRST_ARGUMENT] = self.width


class VaryingDiscreteKernel(Kernel):
    random_walk: bool  # or else a Poisson distance

    @method
    def widen(self) -> None:
        listed = self.listed[: _distances_needed(self.width, self.random_walk, self.thinnest)]
        if self.random_walk:
            _random_walk(self.width, listed)
        else:
            _poisson(self.width, listed)
        further = 0.0
        for distance in range(len(listed) - 1, -1, -1):
            chance, listed[distance] = listed[distance], min(further, 1.0) if further > self.thinnest else 0.0
            further += chance
        self.last = len(listed) - 1


def is_listed(scenario: Scenario) -> bool:
    """Whether one list of tails serves every patch and generation."""
    return not (scenario.focal.kernel.varies or (scenario.focal.kernel.kind == "cauchy" and scenario.whole))


def kernel_of(scenario: Scenario) -> Kernel:
    kind, spacing, thinnest = scenario.focal.kernel.kind, scenario.landscape.spacing, scenario.focal.kernel.thinnest
    if kind == "cauchy" and not scenario.whole and scenario.landscape.patches == "open":
        raise trouble.endless_tail()
    if is_listed(scenario):
        tails = scenario.focal.kernel.tails(scenario.focal.kernel.width(0.0) * scenario.focal.kernel.axis_share)
        return Kernel(listed=tails, last=len(tails) - 1)
    if kind in kernels.DISCRETE_KERNELS:
        walks = kind == "random-walk"
        room = np.empty(kernels.distances_needed(kernels.widest_parameter(kind, spacing), walks, thinnest) + 1)
        return VaryingDiscreteKernel(listed=room, thinnest=thinnest, varies=True, random_walk=walks)
    return Kernel(
        listed=np.zeros(1),
        by_formula=True,
        beyond=pack(formula.Formula(kernels.CONTINUOUS_KERNELS[kind], (scenario.focal.kernel.width(0.0),))),
        spacing=spacing,
        thinnest=thinnest,
        varies=scenario.focal.kernel.varies,
    )


@inlined
def set_width(kernel: Kernel, width: float) -> None:
    """Make it the kernel of a patch with this parameter."""
    if kernel.varies and width != kernel.width:
        kernel.width = width
        kernel.widen()


@inlined
def tail(kernel: Kernel, distance: int) -> float:
    """The chance of moving further than `distance` patches."""
    if not kernel.by_formula:
        return kernel.listed[np.uint64(min(distance, kernel.last))]
    chance = evaluate(kernel.beyond, _patch_edge(distance, kernel.spacing))
    return chance if chance > kernel.thinnest and distance < _FURTHEST else 0.0


@inlined
def quantile(kernel: Kernel, nearest: int, chance: float) -> int:
    """The first distance from `nearest` on whose tail is no more than `chance`."""
    far, stride = nearest, 1
    while tail(kernel, far) > chance:
        nearest, far, stride = far + 1, far + stride, 2 * stride
    while nearest < far:
        middle = (nearest + far) // 2
        nearest, far = (middle + 1, far) if tail(kernel, middle) > chance else (nearest, middle)
    return far
