"""Births drawn where they land: the expected offspring disperse, and each patch then needs one Poisson draw.

A Poisson count whose individuals each go their own way splits into independent Poisson counts.
"""

from abm.fast.shortcuts import place_of
from abm.fast.stage import Stage
from abm.fast.stages import disperse
from abm.fast.stages.breed.births import PoissonBirths
from abm.fast.stages.disperse.across_plane import ExpectedStepsOnPlane
from abm.fast.stages.disperse.along_row import ExpectedSteps
from abm.fast.stages.disperse.deaths import ExpectedDeathsOnTheWay
from abm.fast.stages.disperse.kernel import is_listed
from abm.fast.stages.disperse.leaving import ExpectedLeaving
from abm.fast.stages.disperse.plane_spread import Spread
from abm.fast.stages.disperse.settling import Settling
from abm.model.plane_kernels import RADIAL
from abm.scenario import Scenario
from abm.scenario.biology import Response


def is_exact(scenario: Scenario) -> bool:
    """Poisson births must come just before dispersal, where each goes its own way whatever the number born."""
    dispersal = scenario.dispersal
    reads_offspring = isinstance(dispersal.propensity, Response) and dispersal.adult_weight < 1
    poisson = scenario.growth.noise != "binomial" and scenario.order == "grow-first"
    return poisson and scenario.whole and is_listed(scenario) and not (reads_offspring or dispersal.concentration)


def apply(scenario: Scenario, stages: list[Stage]) -> list[Stage]:
    if scenario.planar and scenario.dispersal.kernel.kind in RADIAL:  # Their convolution costs more than it saves.
        return stages
    # The adults' weight decides whether these are used, and changing a number must compile nothing.
    on_plane = ExpectedStepsOnPlane if scenario.dispersal.kernel.kind == "neighbour" else Spread
    for needed in (ExpectedLeaving, ExpectedDeathsOnTheWay, on_plane if scenario.planar else ExpectedSteps):
        needed.compile()
    births = place_of(PoissonBirths, stages)
    if births is None or not is_exact(scenario):
        return stages
    settled = max(place for place, stage in enumerate(stages) if isinstance(stage, Settling)) + 1
    return [*stages[:births], *disperse.journeys(scenario, drawn=False), stages[births], *stages[settled:]]
