"""The nearer steps of a wide kernel from tables: a pass over all patches for each distance outward."""

from abm.fast.by_count import Shares, halves
from abm.fast.chance.alias import tables_for
from abm.fast.records import method
from abm.fast.shortcuts import place_of, tables_pay
from abm.fast.stage import Stage
from abm.fast.stages.disperse.along_row import Steps
from abm.fast.stages.disperse.kernel import is_listed, kernel_of
from abm.fast.stages.disperse.walls import fold_in, has_room
from abm.fast.world import World, add
from abm.scenario import Scenario

_MOST_DISTANCES = 24
_FEW = 0.4  # dispersers from a full patch that go further, who are quicker to place one by one


class NearSteps(Stage):
    """Leaves in `world.leaving` those who go further."""

    stopping: tuple[Shares, ...]  # at each distance, of those who go at least so far
    halves: Shares

    @method
    def step(self, world: World, low: int, high: int) -> None:
        leaving, stopped, rightward = world.leaving[low:high], world.scratch[0, low:high], world.scratch[1, low:high]
        reach = len(self.stopping) - 1
        if has_room(world, low - reach, high + reach):
            for distance in range(reach + 1):
                self.stopping[distance].draw(world, leaving, stopped)
                add(stopped, -1.0, leaving)
                if distance:
                    self.halves.draw(world, stopped, rightward)
                    add(rightward, -1.0, stopped)
                    add(rightward, 1.0, world.arrived[low + distance : high + distance])
                add(stopped, 1.0, world.arrived[low - distance : high - distance])
            fold_in(world, low - reach, high + reach)


def is_exact(scenario: Scenario) -> bool:
    """Whole individuals must move by one kernel in all patches."""
    return scenario.whole and is_listed(scenario)


def apply(scenario: Scenario, stages: list[Stage]) -> list[Stage]:
    if scenario.planar or scenario.dispersal.kernel.kind == "neighbour" or scenario.dispersal.concentration:
        return stages
    Shares.compile()  # Numbers decide whether they are used, and changing a number must compile nothing.
    NearSteps.compile()
    if place_of(Steps, stages) is None or not (is_exact(scenario) and tables_pay(scenario)):
        return stages
    kernel, full = kernel_of(scenario), scenario.capacity * scenario.landscape.scale / len(scenario.type_shares)
    tails = [1.0, *kernel.listed.tolist()]
    distances = min(sum(full * tail > _FEW for tail in tails), _MOST_DISTANCES)
    if not distances:
        return stages
    chances = [1 - tails[distance + 1] / tails[distance] for distance in range(distances)]
    stopping = tuple(Shares(tables=tables_for(f"stopping {at}", one), chance=one) for at, one in enumerate(chances))
    both = NearSteps(stopping=stopping, halves=halves()), Steps(kernel=kernel, drawn=True, nearest=distances)
    return [one for stage in stages for one in (both if type(stage) is Steps else (stage,))]
