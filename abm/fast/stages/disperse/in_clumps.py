"""Dispersal in clumps: each patch and class draws its own chances of all outcomes from one Dirichlet.

That draw is taken in three parts: stay or leave, die or arrive, and where. Each part has the concentration times the
usual chance of getting so far. A stage's `concentration` is that product where `world.chances` is 1.
"""

from typing import Annotated

import numpy as np

from abm.arrays import Floats
from abm.compiling import inlined, signed
from abm.fast.chance.clumps import Line, beta_binomial, clump_begins, clump_size, expected_clumps, fits_in_line, line_up
from abm.fast.chance.generator import as_uniform, next_word, uniform
from abm.fast.records import ZEROS, Inline, method
from abm.fast.stage import Stage
from abm.fast.stages.disperse import plane_jumps
from abm.fast.stages.disperse.across_plane import edges, note_neighbours
from abm.fast.stages.disperse.kernel import Kernel, is_listed, kernel_of, quantile, set_width, tail
from abm.fast.stages.disperse.leaving import DeathsOnTheWay, Leaving
from abm.fast.stages.disperse.walls import fold_in, has_room, land
from abm.fast.world import World
from abm.scenario import Scenario

_FEW = 24  # clumps, which are quicker to place one by one
_NEAR = 6  # distances, among which a clump finds its own without a search


class ClumpedLeaving(Leaving):
    concentration: float

    @method
    def step(self, world: World, low: int, high: int) -> None:
        counts, leaving, chances = world.counts[self.kind, low:high], world.leaving[low:high], world.chances[low:high]
        for i in range(len(counts)):
            leaving[i] = beta_binomial(world.rng, counts[i], self.propensity * chances[i], self.concentration)
            counts[i] -= leaving[i]


class ClumpedDeathsOnTheWay(DeathsOnTheWay):
    concentration: float

    @method
    def step(self, world: World, low: int, high: int) -> None:
        leaving, chances = world.leaving[low:high], world.chances[low:high]
        for i in range(len(leaving)):
            leaving[i] = beta_binomial(world.rng, leaving[i], self.survival, self.concentration * chances[i])


class ClumpedSteps(Stage):
    """Along a row. While the clumps are many, each distance outward is split off whole. The rest go clump by clump."""

    kernel: Kernel
    concentration: float
    margin: int  # Shorter steps than this ignore the walls, and are folded back afterwards.
    line: Line  # the sampler that cuts a patch's dispersers into clumps
    near: Annotated[Floats, Inline(_NEAR)] = ZEROS  # the chances of going beyond 0, 1, 2, … patches

    @method
    def step(self, world: World, low: int, high: int) -> None:
        known = False
        if self.margin and not has_room(world, low - self.margin, high + self.margin):
            return
        for cell in range(low, high):
            if world.leaving[cell] > 0 and not world.trouble:
                if not known or (self.kernel.varies and self.kernel.width != world.widths[cell]):
                    set_width(self.kernel, world.widths[cell])
                    for distance in range(_NEAR):
                        self.near[distance], known = tail(self.kernel, distance), True
                _scatter(self, world, cell, world.leaving[cell], self.concentration * world.chances[cell])
        if self.margin:
            fold_in(world, low - self.margin, high + self.margin)


@inlined
def _scatter(steps: ClumpedSteps, world: World, cell: int, count: float, concentration: float) -> None:
    """Land the `count` dispersers of a patch.

    Those still to land go at least `distance`. That has the chance `tail_left`, and so that share of the concentration.
    """
    rng, kernel, distance, tail_left = world.rng, steps.kernel, signed(0), 1.0
    while not (fits_in_line(count, concentration * tail_left) or world.trouble):
        beyond, clumps = tail(kernel, distance), expected_clumps(count, concentration * tail_left)
        stopping = 1 - beyond / tail_left
        if clumps <= _FEW or (kernel.by_formula and clumps * stopping < 1):
            size = clump_size(rng, count, concentration * tail_left)
            _place(steps, world, cell, size, tail_left, next_word(rng))
            count -= size
            continue
        stopped = beta_binomial(rng, count, stopping, concentration * tail_left)
        rightward = beta_binomial(rng, stopped, 0.5, concentration * (tail_left - beyond)) if distance else 0.0
        if rightward > 0:
            land(world, cell + distance, rightward)
        if stopped > rightward:
            land(world, cell - distance, stopped - rightward)
        count, distance, tail_left = count - stopped, distance + 1, beyond
    if count > 0 and not world.trouble:
        line, whole, end = steps.line, int(count), int(count)
        product = line_up(line, whole, concentration * tail_left)
        while end > 0:
            product *= uniform(rng)
            begin = clump_begins(line, product, end)
            _place(steps, world, cell, float(end - begin), tail_left, next_word(rng))
            end = begin


@inlined
def _place(steps: ClumpedSteps, world: World, cell: int, size: float, tail_left: float, word: np.uint64) -> None:
    """Land one clump, in the part of the kernel's tail that has the chance `tail_left`. An empty one goes nowhere."""
    chance, step = as_uniform(word) * tail_left if size > 0 else 1.0, signed(0)
    for distance in range(_NEAR):
        step += steps.near[distance] > chance
    way = 2 * signed(word & np.uint64(1)) - 1
    if step < steps.margin:
        world.arrived[np.uint64(cell + step * way)] += size
    else:
        land(world, cell + way * (step if step < _NEAR else quantile(steps.kernel, step, chance)), size)


class ClumpedStepsOnPlane(Stage):
    """To the four neighbours: first which axis, and then which way along it."""

    concentration: float

    @method
    def step(self, world: World, low: int, high: int) -> None:
        for cell in range(low, high):
            concentration = self.concentration * world.chances[cell]
            along = beta_binomial(world.rng, world.leaving[cell], 0.5, concentration)
            for step, movers in ((signed(1), along), (world.columns, world.leaving[cell] - along)):
                forward = beta_binomial(world.rng, movers, 0.5, concentration / 2)
                world.arrived[cell + step] += forward
                world.arrived[cell - step] += movers - forward
        note_neighbours(world, low, high)


def stages(scenario: Scenario, kind: int) -> list[Stage]:
    """One class's way from its patch to `world.arrived`."""
    whole = scenario.focal.concentration or 0.0
    propensity, survival = scenario.focal.classes.propensities[kind], 1 - scenario.focal.classes.mortalities[kind]
    found: list[Stage] = [
        ClumpedLeaving(kind=kind, propensity=propensity, concentration=whole),
        ClumpedDeathsOnTheWay(survival=survival, concentration=whole * propensity),
    ]
    if scenario.planar and scenario.focal.kernel.kind != "neighbour":
        return [*found, plane_jumps.stage(scenario, whole * propensity * survival)]
    if scenario.planar:
        return [*found, ClumpedStepsOnPlane(concentration=whole * propensity * survival), edges(scenario)]
    kernel = kernel_of(scenario)
    margin = min(kernel.last, _NEAR) if is_listed(scenario) else 0
    return [
        *found,
        ClumpedSteps(kernel=kernel, margin=margin, line=Line(), concentration=whole * propensity * survival),
    ]
