"""Births drawn where they land: the expected offspring disperse, and each patch then needs one Poisson draw.

A Poisson count whose individuals each go their own way splits into independent Poisson counts.
"""

from abm.fast.records import method
from abm.fast.shortcuts import place_of
from abm.fast.stage import Stage
from abm.fast.stages import disperse
from abm.fast.stages.breed.births import Inheritance, PoissonBirths
from abm.fast.stages.disperse.across_plane import ExpectedStepsOnPlane
from abm.fast.stages.disperse.along_row import ExpectedSteps
from abm.fast.stages.disperse.cue import leaving_chance
from abm.fast.stages.disperse.kernel import is_listed
from abm.fast.stages.disperse.leaving import ExpectedDeathsOnTheWay, ExpectedLeaving, Settling
from abm.fast.stages.disperse.plane_spread import Spread
from abm.fast.stages.disperse.walls import has_room
from abm.fast.world import World
from abm.model.plane_kernels import RADIAL
from abm.scenario import Scenario


def births_are_exact(scenario: Scenario) -> bool:
    """Poisson births must come just before dispersal, where each goes its own way whatever the number born."""
    reads_offspring = not scenario.focal.propensity.constant and scenario.focal.adult_weight < 1
    poisson = not scenario.focal.binomial and scenario.model.grows_first
    return poisson and scenario.whole and is_listed(scenario) and not (reads_offspring or scenario.focal.concentration)


def births_on_arrival(scenario: Scenario, stages: list[Stage]) -> list[Stage]:
    if scenario.planar and scenario.focal.kernel.kind in RADIAL:  # Their convolution costs more than it saves.
        return stages
    # The adults' weight decides whether these are used, and changing a number must compile nothing.
    on_plane = ExpectedStepsOnPlane if scenario.focal.kernel.kind == "neighbour" else Spread
    for needed in (ExpectedLeaving, ExpectedDeathsOnTheWay, on_plane if scenario.planar else ExpectedSteps):
        needed.compile()
    births = place_of(PoissonBirths, stages)
    if births is None or not births_are_exact(scenario):
        return stages
    settled = max(place for place, stage in enumerate(stages) if isinstance(stage, Settling)) + 1
    return [*stages[:births], *disperse.journeys(scenario, drawn=False), stages[births], *stages[settled:]]


class OneSweep(Stage):
    """From `world.young` to the counts, where they stay or step to a neighbour, in one sweep instead of four."""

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


def sweep_is_exact(scenario: Scenario) -> bool:
    """One class on a row must have the same chance of stepping to a neighbour in every patch."""
    plain = not (scenario.planar or scenario.focal.responds or scenario.factors_of("propensity"))
    return plain and scenario.focal.kernel.kind == "neighbour" and len(scenario.focal.classes) == 1


def one_sweep(scenario: Scenario, stages: list[Stage]) -> list[Stage]:
    """It follows `births_on_arrival`, which leaves inheritance and expected moves in a row."""
    if not (sweep_is_exact(scenario) and births_are_exact(scenario)):
        return stages
    first, last = place_of(Inheritance, stages) or 0, place_of(Settling, stages) or 0
    if place_of(ExpectedLeaving, stages[first:last]) is None:
        return stages
    sweep = OneSweep(
        response=scenario.focal.propensity(0.0),
        propensity=scenario.focal.classes.propensities[0],
        survival=1 - scenario.focal.classes.mortalities[0],
    )
    return [*stages[:first], sweep, *stages[last + 1 :]]
