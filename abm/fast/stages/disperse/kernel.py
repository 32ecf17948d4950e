"""The kernel on a row: the chance that a disperser moves further than 0, 1, 2, … patches."""

import numpy as np

from abm import trouble
from abm.arrays import Floats
from abm.compiling import inlined, inner
from abm.fast.records import ZEROS, Formula, Record
from abm.rules import formula, kernels
from abm.rules.native import FIRST_ARGUMENT, evaluate, pack
from abm.rules.reach import patch_tails, thinnest_tail
from abm.scenario import Scenario
from abm.scenario.biology import Response

_FURTHEST = 1 << 55
_patch_edge = inlined(kernels.patch_edge)


class Kernel(Record):
    """Its tails are `listed`, down to 0. Those that vary or never end come from the formula `beyond` instead."""

    listed: Floats
    by_formula: bool = False
    varies: bool = False
    beyond: Formula = ZEROS
    spacing: float = 1.0
    thinnest: float = 0.0


def is_listed(scenario: Scenario) -> bool:
    """Whether one list of tails serves every patch."""
    kernel = scenario.dispersal.kernel
    return not (isinstance(kernel.width, Response) or (kernel.kind == "cauchy" and scenario.whole))


def kernel_of(scenario: Scenario) -> Kernel:
    kernel = scenario.dispersal.kernel
    if kernel.kind == "cauchy" and not scenario.whole and scenario.landscape.patches == "open":
        raise trouble.endless_tail()
    if is_listed(scenario):
        return Kernel(listed=patch_tails(scenario))
    return Kernel(
        listed=np.zeros(1),
        by_formula=True,
        varies=isinstance(kernel.width, Response),
        beyond=pack(formula.Formula(kernels.CONTINUOUS_KERNELS[kernel.kind], (scenario.kernel_width(0.0),))),
        spacing=scenario.landscape.spacing,
        thinnest=thinnest_tail(scenario),
    )


@inlined
def set_width(kernel: Kernel, width: float) -> None:
    """Make it the kernel of a patch with this variance."""
    if kernel.varies:
        kernel.beyond[FIRST_ARGUMENT] = width


@inlined
def tail(kernel: Kernel, distance: int) -> float:
    """The chance of moving further than `distance` patches."""
    if not kernel.by_formula:
        return kernel.listed[min(distance, len(kernel.listed) - 1)]
    chance = evaluate(kernel.beyond, _patch_edge(distance, kernel.spacing))
    return chance if chance > kernel.thinnest and distance < _FURTHEST else 0.0


@inner
def quantile(kernel: Kernel, nearest: int, chance: float) -> int:
    """The first distance from `nearest` on whose tail is no more than `chance`."""
    far, stride = nearest, 1
    while tail(kernel, far) > chance:
        nearest, far, stride = far + 1, far + stride, 2 * stride
    while nearest < far:
        middle = (nearest + far) // 2
        nearest, far = (middle + 1, far) if tail(kernel, middle) > chance else (nearest, middle)
    return far
