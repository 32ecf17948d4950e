"""A scenario's life cycle as a list of compiled stages, and the one step that runs it on a row or a plane."""

from collections.abc import Callable, Sequence
from functools import cache
from importlib import import_module

import numpy as np

from abm.arrays import Ints
from abm.compiling import inlined
from abm.fast.chance.generator import uniform
from abm.fast.records import Record, method
from abm.fast.shortcuts import on_arrival, tabled
from abm.fast.stage import Stage
from abm.fast.world import World
from abm.scenario import Scenario

# Each returns the list with some of its stages replaced, or as it was where that would not be exact.
Shortcut = Callable[[Scenario, list[Stage]], list[Stage]]
SHORTCUTS: tuple[Shortcut, ...] = (
    on_arrival.births_on_arrival,
    on_arrival.one_sweep,
    tabled.tabled_births,
    tabled.remembered_growth,
    tabled.tabled_leaving,
    tabled.tabled_steps,
    tabled.tabled_competition,
)


class LifeCycle(Record):
    stages: tuple[Stage, ...]  # from one census to the next
    handling: int  # So many of them follow a census, and are left out of the first generation.
    counting: tuple[Stage, ...]  # the census itself, where it is imperfect
    rounds: Ints  # where each round of stages begins, and where the last one ends; a stage that waits begins one
    propensity_spread: float

    @method
    def step(self, world: World) -> None:
        """Take `world.spans` through one generation. They widen to where dispersers have landed."""
        stages, spans, first = self.stages, world.spans, self.handling if world.generation == 1 else 0
        for span in range(len(spans)):
            world.reached[span, 0], world.reached[span, 1] = spans[span, 0], spans[span, 1]
        if len(spans) == 1:  # On a row no stage has to wait.
            for place in range(first, len(stages)):
                if not world.trouble:
                    stages[place].step(world, spans[0, 0], spans[0, 1])
            return
        for round_ in range(len(self.rounds) - 1):
            for span in range(len(spans)):
                world.span = span
                for place in range(max(self.rounds[round_], first), self.rounds[round_ + 1]):
                    if world.reached[span, 0] < world.reached[span, 1] and not world.trouble:
                        stages[place].step(world, spans[span, 0], spans[span, 1])


@inlined
def count(cycle: LifeCycle, world: World, low: int, high: int) -> None:
    """Bring `world.counted` up to date in these cells."""
    for place in range(len(cycle.counting)):
        cycle.counting[place].step(world, low, high)


@inlined
def draw_environment(cycle: LifeCycle, world: World) -> None:
    """This generation's shift of the propensity, which is the same in all patches."""
    if cycle.propensity_spread:
        world.shift = cycle.propensity_spread * (uniform(world.rng) - 0.5)


@cache
def _maker(name: str) -> Callable[[Scenario], list[Stage]]:
    """Each stage of the life cycle has the module of its name in `stages`, which lists what a scenario needs of it."""
    return import_module(f"abm.fast.stages.{name}").stages


def life_cycle_of(scenario: Scenario, shortcuts: Sequence[Shortcut] = SHORTCUTS) -> LifeCycle:
    handling, living, counting = (
        [stage for name in names for stage in _maker(name)(scenario)] for names in scenario.model.step
    )
    for shortcut in shortcuts if scenario.agents else ():
        living = shortcut(scenario, living)
    handling, living = ([stage for stage in part if not stage.idle] for part in (handling, living))
    begins = [place for place, stage in enumerate(handling + living) if stage.WAITS or not place]
    return LifeCycle(
        stages=(*handling, *living),
        handling=len(handling),
        counting=tuple(counting),
        rounds=np.array([*begins, len(handling + living)], dtype=np.int64),
        propensity_spread=scenario.environment.propensity_spread,
    )
