"""Dispersal with a heritable trait: each individual leaves and moves by its own values, on a row or a plane."""

import math
from typing import ClassVar

import numpy as np

from abm.arrays import Floats
from abm.compiling import inlined, signed, usable_in_compiled
from abm.fast.chance.generator import as_uniform, keyed_word, next_word, uniform
from abm.fast.records import method
from abm.fast.stage import Stage
from abm.fast.stages.disperse.plane_walls import Walls, cell_at, column_reached, note_cells, row_reached, walls_of
from abm.fast.stages.disperse.walls import destination
from abm.fast.world import TOO_WIDE, World, is_first_span
from abm.rules import traits
from abm.scenario import Scenario

usable_in_compiled(traits.poisson_quantile)
_jump = inlined(traits.jump)
_LOST = -1


class OwnMoves(Stage):
    """Moves all from the counts to `world.arrived`, and sorts the list anew. The first span does it for all."""

    WAITS: ClassVar[bool] = True
    on_propensity: bool
    on_kernel: bool
    mortality: float
    concentration: float  # 0 without clumps
    kind: int
    width: float  # NaN where it is in `world.widths`
    widest: float
    tails: Floats
    spacing: float
    planar: bool
    walls: Walls

    @method
    def step(self, world: World, low: int, high: int) -> None:
        if not is_first_span(world):
            return
        group, spans, own_span = world.individuals, world.spans, world.span
        group.targets[: group.used] = _LOST
        for span in range(len(spans)):
            world.span = span
            for cell in range(spans[span, 0], spans[span, 1]):
                self.send(world, cell)
                world.totals[cell] = 0.0
        world.span, size = own_span, 0
        for span in range(len(spans) * (not world.trouble)):
            for cell in range(world.reached[span, 0], world.reached[span, 1]):
                group.first[cell], group.held[cell], size = size, 0, size + int(world.arrived[cell])
        now, then = group.now, 1 - group.now
        for one in range(group.used * (not world.trouble)):
            cell = group.targets[one]
            if cell != _LOST:
                place, group.held[cell] = group.first[cell] + group.held[cell], group.held[cell] + 1
                group.genes[then, place] = group.genes[now, one]
                group.phenotypes[then, place] = group.phenotypes[now, one]
        group.now, group.used = then, size

    @method
    def send(self, world: World, cell: int) -> None:
        """Find where each of a patch's individuals ends. Its luck follows from a key, which a clump shares."""
        group, rng, first = world.individuals, world.rng, world.individuals.first[cell]
        keys, phenotypes = group.efforts[first:].view(np.uint64), group.phenotypes[group.now, first:]
        chance, width = world.chances[cell], world.widths[cell] if np.isnan(self.width) else self.width
        for i in range(group.held[cell]):
            before = int(min(uniform(rng) * (i + self.concentration), i)) if self.concentration else i
            keys[i] = key = keys[before] if before < i else next_word(rng)
            own = math.exp(phenotypes[i]) if self.on_propensity or self.on_kernel else 1.0
            target, leaving = cell, chance * own if self.on_propensity else chance
            if leaving >= 1 or _luck(key, 0) <= leaving:
                own_width = width * own if self.on_kernel else width
                if not own_width <= self.widest:
                    world.trouble = TOO_WIDE
                    return
                luck = _luck(key, 2), _luck(key, 3), _luck(key, 4), _luck(key, 5)
                across, up = _jump(self.kind, own_width, self.tails, self.spacing, self.planar, luck)
                dies = self.mortality > 0 and _luck(key, 1) <= self.mortality
                target = _LOST if dies else _landing(self, world, cell, across, up)
            group.targets[first + i] = target
            if target != _LOST:
                world.arrived[target] += 1


@inlined
def _luck(key: np.uint64, number: int) -> float:
    return as_uniform(keyed_word(key, signed(number)))


@inlined
def _landing(moves: OwnMoves, world: World, cell: int, across: int, up: int) -> int:
    if not moves.planar:
        inside = world.reached[0, 0] <= cell + across < world.reached[0, 1]
        return cell + across if inside else destination(world, cell + across)
    column = column_reached(moves.walls, world, cell - world.span * world.columns - 1 + across)
    row = row_reached(moves.walls, world, up)
    if column < 0 or row < 0:
        return _LOST
    note_cells(world, row, cell_at(world, column, row), cell_at(world, column, row) + 1)
    return cell_at(world, column, row)


def stage(scenario: Scenario) -> Stage:
    species, kernel = scenario.focal, scenario.focal.kernel
    assert species.trait is not None
    return OwnMoves(
        on_propensity=species.trait.of == "propensity",
        on_kernel=species.trait.of == "kernel",
        mortality=species.classes.mortalities[0],
        concentration=species.concentration or 0.0,
        kind=traits.KINDS.index(kernel.kind),
        width=math.nan if kernel.varies else kernel.width(0.0),
        widest=kernel.limit,
        tails=np.zeros(1) if kernel.key else kernel.tails(),
        spacing=kernel.spacing,
        planar=kernel.planar,
        walls=walls_of(scenario),
    )
