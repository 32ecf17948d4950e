"""Movement along a row: from `world.leaving` to `world.arrived`, by the kernel, either way alike."""

import numpy as np

from abm.arrays import Floats
from abm.compiling import inlined
from abm.fast.by_count import Shares, halves
from abm.fast.chance.generator import as_uniform, next_word
from abm.fast.records import method
from abm.fast.stage import Stage
from abm.fast.stages.disperse.kernel import Kernel, is_listed, kernel_of, quantile, set_width, tail
from abm.fast.stages.disperse.walls import fold_in, has_room, land
from abm.fast.world import World, add
from abm.scenario import Scenario

_FEW = 6  # dispersers, who are quicker to place one by one


class StepsToNeighbours(Stage):
    halves: Shares

    @method
    def step(self, world: World, low: int, high: int) -> None:
        if has_room(world, low - 1, high + 1):
            leftward, rightward = world.leaving[low:high], world.scratch[0, low:high]
            self.halves.draw(world, leftward, rightward)
            left = world.arrived[low - 1 : high - 1]
            for i in range(len(left)):
                left[i] += leftward[i] - rightward[i]
            add(rightward, 1.0, world.arrived[low + 1 : high + 1])
            fold_in(world, low - 1, high + 1)


class Steps(Stage):
    """Any kernel. A patch's multinomial draw is a binomial for each distance outward, and the last few go singly."""

    kernel: Kernel
    drawn: bool  # Otherwise exact fractions move, for a kernel that differs between patches.
    nearest: int = 0  # All of `world.leaving` go at least so far.

    @method
    def step(self, world: World, low: int, high: int) -> None:
        for cell in range(low, high):
            if world.leaving[cell] > 0 and not world.trouble:
                set_width(self.kernel, world.widths[cell])
                _scatter(world, self.kernel, self.drawn, self.nearest, cell, world.leaving[cell])


@inlined
def _scatter(world: World, kernel: Kernel, drawn: bool, nearest: int, cell: int, count: float) -> None:
    rng, distance, further = world.rng, nearest, tail(kernel, nearest - 1) if nearest else 1.0
    while count > 0 and not world.trouble:
        beyond = tail(kernel, distance)
        stopping = 1 - beyond / further
        if not drawn:
            stopped, count = count * stopping, count * (beyond / further)
            rightward = stopped / 2
        elif count <= _FEW or (kernel.by_formula and count * stopping < 1):
            break
        else:
            stopped = rng.binomial(count, stopping)
            count -= stopped
            rightward = rng.binomial(stopped, 0.5) if distance else 0.0
        if rightward > 0:
            land(world, cell + distance, rightward)
        if stopped > rightward:
            land(world, cell - distance, stopped - rightward)
        distance, further = distance + 1, beyond
    while count > 0 and not world.trouble:
        word = next_word(rng)
        step = quantile(kernel, distance, as_uniform(word) * further)
        land(world, cell + step if word & np.uint64(1) else cell - step, 1.0)
        count -= 1


class ExpectedSteps(Stage):
    """A convolution with one kernel for all patches."""

    tails: Floats

    @method
    def step(self, world: World, low: int, high: int) -> None:
        tails, leaving, arrived, reach = self.tails, world.leaving[low:high], world.arrived, len(self.tails) - 1
        if has_room(world, low - reach, high + reach):
            if tails[0] < 1:
                add(leaving, 1 - tails[0], arrived[low:high])
            for distance in range(reach, 0, -1):
                half = (tails[distance - 1] - tails[distance]) / 2
                add(leaving, half, arrived[low - distance : high - distance])
                add(leaving, half, arrived[low + distance : high + distance])
            fold_in(world, low - reach, high + reach)


def stages(scenario: Scenario, drawn: bool) -> list[Stage]:
    if drawn and scenario.focal.kernel.kind == "neighbour":
        return [StepsToNeighbours(halves=halves())]
    kernel = kernel_of(scenario)
    return [
        ExpectedSteps(tails=kernel.listed) if is_listed(scenario) and not drawn else Steps(kernel=kernel, drawn=drawn)
    ]
