"""Leavers from a table for each number about to disperse."""

from abm.arrays import Floats
from abm.fast.by_count import DrawsByCount
from abm.fast.chance.alias import tables_for
from abm.fast.records import Formula, method
from abm.fast.shortcuts import place_of
from abm.fast.stage import Stage
from abm.fast.stages.disperse.cue import Propensity, adult_weight, leaving_chance, propensity_at
from abm.fast.stages.disperse.leaving import Leaving
from abm.fast.world import World, add
from abm.rules.native import identity, pack
from abm.scenario import Scenario
from abm.scenario.biology import Response


class Leavers(DrawsByCount):
    response: Formula
    scale: float
    propensity: float  # of the one class

    @method
    def describe(self, world: World, counts: Floats, parameters: Floats) -> None:
        for i in range(len(counts)):
            response = propensity_at(world, self.response, counts[i] / self.scale)
            parameters[i] = self.propensity * leaving_chance(response, 0.0, 1.0)


class TabledLeaving(Stage):
    WAITS = Leaving.WAITS
    leavers: Leavers

    @method
    def step(self, world: World, low: int, high: int) -> None:
        self.leavers.draw(world, world.totals[low:high], world.leaving[low:high])
        add(world.leaving[low:high], -1.0, world.totals[low:high])


def is_exact(scenario: Scenario) -> bool:
    """With one class, the chance of leaving must follow from the number about to disperse alone."""
    reads_adults = isinstance(scenario.dispersal.propensity, Response) and adult_weight(scenario) > 0
    varies = scenario.environment.propensity_spread or scenario.factors_of("propensity")
    return len(scenario.type_propensities) == 1 and not (reads_adults or varies)


def apply(scenario: Scenario, stages: list[Stage]) -> list[Stage]:
    if place_of(Leaving, stages) is None and not isinstance(scenario.dispersal.propensity, Response):
        return stages
    Leavers.compile()  # Numbers decide whether they are used, and changing a number must compile nothing.
    TabledLeaving.compile()
    if place_of(Leaving, stages) is None or not is_exact(scenario):
        return stages
    scale, (propensity,) = scenario.landscape.scale, scenario.type_propensities
    leavers = Leavers(
        tables=tables_for("leavers", (identity(scenario.propensity), scale, propensity)),
        response=pack(scenario.propensity),
        scale=scale,
        propensity=propensity,
    )
    kept = (stage for stage in stages if type(stage) is not Propensity)
    return [TabledLeaving(leavers=leavers) if type(stage) is Leaving else stage for stage in kept]
