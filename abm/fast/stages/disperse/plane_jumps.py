"""Individuals' jumps across a plane, by any kernel but steps to the neighbours.

The moves within a square around the patch are listed, the likeliest first. While many dispersers are left, each move
takes its binomial share. The rest are placed one by one, or clump by clump. A kernel that varies has no list.
"""

import math

import numpy as np

from abm.arrays import Floats, Ints
from abm.compiling import inlined, inner, signed
from abm.fast.chance.clumps import beta_binomial, clump_size, expected_clumps
from abm.fast.chance.generator import next_word, uniform
from abm.fast.chance.samplers import Sampler
from abm.fast.records import method
from abm.fast.stage import Stage
from abm.fast.stages.disperse.kernel import Kernel, kernel_of, quantile, set_width, tail
from abm.fast.stages.disperse.plane_walls import Walls, cell_at, land_on_plane, note_cells, walls_of
from abm.fast.world import World
from abm.model.plane_kernels import RADIAL, near_stencil
from abm.scenario import Scenario

_MOST_REACH = 15  # patches from the middle of the square to its side
_FEW = 8  # dispersers that a move expects, who are quicker to place one by one
_GUIDES = 4096
_FURTHEST = 2.0**55


class Jumps(Stage):
    walls: Walls
    concentration: float  # as in `in_clumps`, or 0 for independent moves

    axis: Kernel  # along each axis, where those are independent
    axis_share: float
    radial: bool
    cauchy: bool
    spacing: float
    varies: bool
    width: float

    reach: int  # of the listed moves, or −1 for none
    across: Ints
    up: Ints
    offsets: Ints  # in cells
    rest: Floats  # the chance of this move or a later one; then that of leaving the square; and then 0
    guide: Ints  # the first move that a chance below (i + 1) / _GUIDES can pick

    @method
    def step(self, world: World, low: int, high: int) -> None:
        row, width, reach = world.span - 1, world.columns - 2, self.reach
        first, inner_row = cell_at(world, signed(0), row), reach <= row < len(world.spans) - 2 - reach
        left, right = max(low - first - reach, 0), min(high - first + reach, width)
        if inner_row and low < high:
            for near in range(row - reach, row + reach + 1):
                note_cells(world, near, cell_at(world, left, near), cell_at(world, right, near))
        for cell in range(low, high):
            if world.leaving[cell] > 0:
                if self.varies:
                    self.width = world.widths[cell]
                    set_width(self.axis, self.axis_share * self.width)
                _scatter(self, world, cell, inner_row and reach <= cell - first < width - reach)


@inlined
def _scatter(jumps: Jumps, world: World, cell: int, clear_of_walls: bool) -> None:
    rng, rest, guide, listed, done = world.rng, jumps.rest, jumps.guide, len(jumps.offsets), signed(0)
    count, concentration = world.leaving[cell], jumps.concentration * world.chances[cell]
    clumped = jumps.concentration > 0
    while done < listed:
        chance, among = 1 - rest[done + 1] / rest[done], concentration * rest[done]
        if (expected_clumps(count, among) if clumped else count) * chance < _FEW:
            break
        movers = beta_binomial(rng, count, chance, among) if clumped else rng.binomial(count, chance)
        land_on_plane(jumps.walls, world, cell, jumps.across[done], jumps.up[done], movers)
        count, done = count - movers, done + 1
    arrived, offsets, left = world.arrived, jumps.offsets, rest[done]
    while count > 0:
        movers, chance = clump_size(rng, count, concentration * left) if clumped else 1.0, uniform(rng) * left
        move = np.uint64(guide[np.uint64(chance * _GUIDES)])
        while rest[move + np.uint64(1)] > chance:
            move += np.uint64(1)
        if move == np.uint64(listed):
            across, up = _jump(jumps, rng)
            land_on_plane(jumps.walls, world, cell, across, up, movers)
        elif clear_of_walls:
            arrived[np.uint64(cell + offsets[move])] += movers
        else:
            land_on_plane(jumps.walls, world, cell, jumps.across[move], jumps.up[move], movers)
        count -= movers


@inner
def _jump(jumps: Jumps, rng: Sampler) -> tuple[int, int]:
    """A move out of the square: far along one axis, and then sideways. Those far along both are kept half the time."""
    while True:
        if jumps.radial:
            along, sideways = _radial_jump(jumps, rng)
        else:
            beyond = tail(jumps.axis, jumps.reach) if jumps.reach >= 0 else 1.0
            along = quantile(jumps.axis, jumps.reach + 1, uniform(rng) * beyond)
            sideways = quantile(jumps.axis, signed(0), uniform(rng))
        bits = signed(next_word(rng) >> np.uint64(60))
        if sideways <= jumps.reach or jumps.reach < 0 or bits & 1:
            along, sideways = along if bits & 2 else -along, sideways if bits & 4 else -sideways
            return (along, sideways) if bits & 8 else (sideways, along)


@inlined
def _radial_jump(jumps: Jumps, rng: Sampler) -> tuple[int, int]:
    """Both kernels are shadows of a spherical one, whose distance `off` an axis has a simple form given that along."""
    edge = max(jumps.reach + 0.5, 0.0)
    if jumps.cauchy:
        scale = jumps.width / jumps.spacing
        along = scale / math.tan(uniform(rng) * math.atan2(scale, edge)) if scale > 0 else 0.0
        off = math.sqrt((scale**2 + along**2) * (1 / uniform(rng) - 1))
    else:
        length = math.sqrt(jumps.width / 2) / jumps.spacing
        along, more = edge - length * math.log(uniform(rng)), -length * math.log(uniform(rng))
        off = math.sqrt(more * (2 * along + more))
    return int(min(along, _FURTHEST) + 0.5), int(min(off * math.cos(math.pi / 2 * uniform(rng)), _FURTHEST) + 0.5)


def stage(scenario: Scenario, concentration: float = 0.0) -> Stage:
    assert isinstance(scenario.landscape.patches, tuple)
    kind, width, varies = scenario.focal.kernel.kind, scenario.focal.kernel.width(0.0), scenario.focal.kernel.varies
    reach, chances, beyond = -1, np.zeros((0, 0)), 1.0
    while not varies and reach < _MOST_REACH and beyond * scenario.focal.room > 0.01:
        reach += 2
        chances, beyond = near_stencil(scenario.focal.kernel, width, reach)
    up, across = np.mgrid[-reach : max(reach, 0) + 1, -reach : max(reach, 0) + 1].reshape(2, -1).astype(np.int64)
    chances = chances[abs(up), abs(across)]
    order = np.argsort(-chances, kind="stable")[: np.count_nonzero(chances)]
    rest = np.cumsum(np.r_[0.0, beyond, chances[order][::-1]])[::-1]
    rest = rest / rest[0]
    return Jumps(
        walls=walls_of(scenario),
        concentration=concentration,
        axis=Kernel(listed=np.zeros(1)) if kind in RADIAL else kernel_of(scenario),
        axis_share=scenario.focal.kernel.axis_share,
        radial=kind in RADIAL,
        cauchy=kind == "cauchy",
        spacing=scenario.landscape.spacing,
        varies=varies,
        width=width,
        reach=reach,
        across=across[order],
        up=up[order],
        offsets=(up * (scenario.landscape.patches[0] + 2) + across)[order],
        rest=rest,
        guide=np.searchsorted(-rest[1:], -np.arange(1, _GUIDES + 1) / _GUIDES, "right").astype(np.int64),
    )
