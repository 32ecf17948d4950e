"""Expected offspring that stay or step to a neighbour, in one sweep over a row instead of four."""

from abm.fast.records import method
from abm.fast.shortcuts import births_on_arrival, place_of
from abm.fast.stage import Stage
from abm.fast.stages.breed.inheritance import Inheritance
from abm.fast.stages.disperse.cue import leaving_chance
from abm.fast.stages.disperse.leaving import ExpectedLeaving
from abm.fast.stages.disperse.settling import Settling
from abm.fast.stages.disperse.walls import has_room
from abm.fast.world import World
from abm.scenario import Scenario


class OneSweep(Stage):
    """From `world.young` to the counts."""

    response: float
    propensity: float  # of the one class
    survival: float

    @method
    def step(self, world: World, low: int, high: int) -> None:
        if not has_room(world, low - 1, high + 1):
            return
        leaving = self.propensity * leaving_chance(self.response, world.shift, 1.0)
        staying, side, last = 1 - leaving, leaving * self.survival / 2, high - low - 1
        young, counts = world.young[low:high], world.totals[low:high]
        before, middle, after, inside = young, young[1:], young[2:], counts[1:]
        for i in range(last - 1):
            inside[i] = staying * middle[i] + side * (before[i] + after[i])
        counts[last] = staying * young[last] + (side * young[last - 1] if last else 0.0)
        counts[0] = staying * young[0] + (side * young[1] if last else 0.0)
        if low > world.left_wall:
            world.totals[low - 1], world.spans[0, 0] = side * young[0], low - 1
        elif not world.loses_left:
            counts[0] += side * young[0]
        if high <= world.right_wall:
            world.totals[high], world.spans[0, 1] = side * young[last], high + 1
        elif not world.loses_right:
            counts[last] += side * young[last]


def is_exact(scenario: Scenario) -> bool:
    """One class on a row must have the same chance of stepping to a neighbour in every patch."""
    plain = not (scenario.planar or scenario.dispersal.responds or scenario.factors_of("propensity"))
    return plain and scenario.dispersal.kernel.kind == "neighbour" and len(scenario.type_propensities) == 1


def apply(scenario: Scenario, stages: list[Stage]) -> list[Stage]:
    """It follows `births_on_arrival`, which leaves inheritance and expected moves in a row."""
    if not (is_exact(scenario) and births_on_arrival.is_exact(scenario)):
        return stages
    first, last = place_of(Inheritance, stages) or 0, place_of(Settling, stages) or 0
    if place_of(ExpectedLeaving, stages[first:last]) is None:
        return stages
    sweep = OneSweep(
        response=scenario.propensity(0.0),
        propensity=scenario.type_propensities[0],
        survival=1 - scenario.type_mortalities[0],
    )
    return [*stages[:first], sweep, *stages[last + 1 :]]
