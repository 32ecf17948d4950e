"""Expected values moved across a plane, by any kernel but steps to the neighbours: a convolution, row by row."""

import numpy as np

from abm import limits
from abm.arrays import Floats
from abm.compiling import inlined, inner, signed
from abm.fast.records import FloatGrid, method
from abm.fast.stage import Stage
from abm.fast.stages.disperse.kernel import Kernel, kernel_of, set_width, tail
from abm.fast.stages.disperse.plane_walls import Walls, cell_at, column_reached, note_cells, row_reached, walls_of
from abm.fast.world import World, add, fill
from abm.model.plane_kernels import RADIAL, whole_stencil
from abm.scenario import Scenario

_MOST_REACH = 20 * limits.KERNEL_WIDTH_EVER  # patches, of a kernel that varies


class Spread(Stage):
    """A move of (x, y) patches has the chance `across[y, x] × up[y]`. One row of `across` may serve for every y."""

    walls: Walls
    across: FloatGrid
    up: Floats
    padded: Floats  # room for a row's dispersers, with their mirror images beyond the walls
    line: Floats  # and for where they land along x

    @method
    def step(self, world: World, low: int, high: int) -> None:
        if low < high:
            _spread(self, world, low, high, self.across.shape[1] - 1, len(self.up) - 1)


class VaryingSpread(Spread):
    """Each patch has a kernel of its own, with independent axes. `up` is the one row of `across`."""

    axis: Kernel
    axis_share: float

    @method
    def step(self, world: World, low: int, high: int) -> None:
        for cell in range(low, high):
            if world.leaving[cell] > 0 and not world.trouble:
                set_width(self.axis, self.axis_share * world.widths[cell])
                reach, further = signed(0), tail(self.axis, signed(0))
                self.up[0] = 1 - further
                while further > 0 and reach < _MOST_REACH:
                    reach += 1
                    nearer, further = further, tail(self.axis, reach)
                    self.up[reach] = (nearer - further) / 2
                _spread(self, world, cell, cell + 1, reach, reach)


@inner
def _spread(spread: Spread, world: World, low: int, high: int, reach: int, rows: int) -> None:
    first = cell_at(world, signed(0), world.span - 1)
    left, right = max(low - first - reach, 0), min(high - first + reach, world.columns - 2)
    padded, line = spread.padded[: right - left + 2 * reach], spread.line[: right - left]
    for i in range(len(padded)):
        cell = first + column_reached(spread.walls, world, left - reach + i)
        padded[i] = world.leaving[cell] if low <= cell < high else 0.0
    for up in range(rows + 1):
        if up < len(spread.across):
            _convolve(padded, spread.across[up, : reach + 1], line)
        for way in range(-up, up + 1, max(2 * up, 1)):
            row = row_reached(spread.walls, world, way)
            if row >= 0:
                target = cell_at(world, left, row)
                add(line, spread.up[up], world.arrived[target : target + len(line)])
                note_cells(world, row, target, target + len(line))


@inlined
def _convolve(padded: Floats, chances: Floats, line: Floats) -> None:
    reach = len(chances) - 1
    fill(line, 0.0)
    for distance in range(reach, -1, -1):
        chance = chances[distance] if distance else chances[0] / 2
        before, after = padded[reach - distance :], padded[reach + distance :]
        for i in range(len(line) if chance > 0 else 0):
            line[i] += chance * (before[i] + after[i])


def stage(scenario: Scenario) -> Stage:
    assert isinstance(scenario.landscape.patches, tuple)
    walls, line = walls_of(scenario), np.empty(scenario.landscape.patches[0])
    if scenario.focal.kernel.varies:
        across, padded = np.empty((1, _MOST_REACH + 1)), np.empty(len(line) + 2 * _MOST_REACH)
        axis, share = kernel_of(scenario), scenario.focal.kernel.axis_share
        return VaryingSpread(
            walls=walls, across=across, up=across[0], padded=padded, line=line, axis=axis, axis_share=share
        )
    across = whole_stencil(scenario.focal.kernel, scenario.focal.kernel.width(0.0))
    up = np.ones(len(across))
    if scenario.focal.kernel.kind not in RADIAL:
        across, up = across[:1].copy(), across[:, 0] / across[0, 0]
    return Spread(walls=walls, across=across, up=up, padded=np.empty(len(line) + 2 * across.shape[1]), line=line)
