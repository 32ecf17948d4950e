"""Dispersal in clumps on a row, for individuals with neutral labels.

A label must change nothing, so the labels of one type share their patch's Dirichlet draw. Each takes it from a second
generator, which is seeded by the replicate, generation, type and patch.
"""

from typing import ClassVar

import numpy as np

from abm.compiling import inlined, signed
from abm.fast.chance.clumps import own_chance
from abm.fast.chance.generator import keyed_word, seed
from abm.fast.chance.samplers import Sampler
from abm.fast.records import method
from abm.fast.stage import Stage
from abm.fast.stages.disperse.kernel import Kernel, kernel_of, set_width, tail
from abm.fast.stages.disperse.walls import land
from abm.fast.world import World
from abm.scenario import Scenario


class MixedClumps(Stage):
    WAITS: ClassVar[bool] = True
    kind: int
    type_number: int
    propensity: float
    survival: float
    concentration: float
    kernel: Kernel
    shared: Sampler

    @method
    def step(self, world: World, low: int, high: int) -> None:
        key = keyed_word(keyed_word(world.rate_key, world.generation), self.type_number)
        for cell in range(low, high):
            if world.counts[self.kind, cell] > 0 and not world.trouble:
                seed(self.shared, key, np.uint64(0), cell - world.origin)
                leaving = self.propensity * world.chances[cell]
                count = _share(self, world, world.counts[self.kind, cell], leaving, 1.0)
                world.counts[self.kind, cell] -= count
                count = _share(self, world, count, self.survival, leaving)
                set_width(self.kernel, world.widths[cell])
                distance, further, arriving = signed(0), 1.0, leaving * self.survival
                while count > 0:
                    beyond = tail(self.kernel, distance)
                    stopped = _share(self, world, count, 1 - beyond / further, arriving * further)
                    rightward = _share(self, world, stopped, 0.5, arriving * (further - beyond))
                    land(world, cell + distance, rightward)
                    land(world, cell - distance, stopped - rightward)
                    count, distance, further = count - stopped, distance + 1, beyond


@inlined
def _share(clumps: MixedClumps, world: World, count: float, chance: float, so_far: float) -> float:
    """How many meet an outcome of this usual chance, among those who had the chance `so_far` of getting to it."""
    return world.rng.binomial(count, own_chance(clumps.shared, chance, clumps.concentration * so_far))


def stages(scenario: Scenario, kind: int) -> list[Stage]:
    return [
        MixedClumps(
            kind=kind,
            type_number=kind % scenario.focal.types,
            propensity=scenario.focal.classes.propensities[kind],
            survival=1 - scenario.focal.classes.mortalities[kind],
            concentration=scenario.focal.concentration or 0.0,
            kernel=kernel_of(scenario),
            shared=Sampler(),
        )
    ]
