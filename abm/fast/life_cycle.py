"""A scenario's life cycle as a list of compiled stages, and the one step that runs it on a row or a plane."""

from collections.abc import Callable, Sequence
from functools import cache
from importlib import import_module

import numpy as np

from abm.arrays import Ints
from abm.compiling import inlined
from abm.fast.chance.generator import uniform
from abm.fast.records import Record, method
from abm.fast.shortcuts import births_on_arrival, remembered_growth, tabled_births, tabled_competition, tabled_leaving
from abm.fast.stage import Stage
from abm.fast.world import World
from abm.rules.life_cycle import stages_of
from abm.scenario import Scenario

# Each returns the list with some of its stages replaced, or as it was where that would not be exact.
Shortcut = Callable[[Scenario, list[Stage]], list[Stage]]
SHORTCUTS: tuple[Shortcut, ...] = (
    births_on_arrival.apply,
    tabled_births.apply,
    remembered_growth.apply,
    tabled_leaving.apply,
    tabled_competition.apply,
)


class LifeCycle(Record):
    stages: tuple[Stage, ...]
    rounds: Ints  # where each round of stages begins, and where the last one ends; a stage that waits begins one
    propensity_spread: float

    @method
    def step(self, world: World) -> None:
        """Take `world.spans` through one generation. They widen to where dispersers have landed."""
        stages, spans = self.stages, world.spans
        for span in range(len(spans)):
            world.reached[span, 0], world.reached[span, 1] = spans[span, 0], spans[span, 1]
        for round_ in range(len(self.rounds) - 1):
            for span in range(len(spans)):
                world.span = span
                for place in range(self.rounds[round_], self.rounds[round_ + 1]):
                    if world.reached[span, 0] < world.reached[span, 1] and not world.trouble:
                        stages[place].step(world, spans[span, 0], spans[span, 1])


@inlined
def draw_environment(cycle: LifeCycle, world: World) -> None:
    """This generation's shift of the propensity, which is the same in all patches."""
    if cycle.propensity_spread:
        world.shift = cycle.propensity_spread * (uniform(world.dice) - 0.5)


@cache
def _maker(name: str) -> Callable[[Scenario], list[Stage]]:
    """Each stage of the life cycle has the module of its name in `stages`, which lists what a scenario needs of it."""
    return import_module(f"abm.fast.stages.{name}").stages


def life_cycle_of(scenario: Scenario, shortcuts: Sequence[Shortcut] = SHORTCUTS) -> LifeCycle:
    stages = [stage for name in stages_of(scenario) for stage in _maker(name)(scenario)]
    for shortcut in shortcuts if scenario.agents else ():
        stages = shortcut(scenario, stages)
    stages = [stage for stage in stages if not stage.idle]
    begins = [place for place, stage in enumerate(stages) if stage.WAITS or not place]
    return LifeCycle(
        stages=tuple(stages),
        rounds=np.array([*begins, len(stages)], dtype=np.int64),
        propensity_spread=scenario.environment.propensity_spread,
    )
