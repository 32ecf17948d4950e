"""Dispersal: some leave, some of those die on the way, and the rest move by the kernel and settle.

The classes take turns, since `world.leaving` and `world.arrived` hold one class at a time.
"""

from abm.fast.stage import Stage
from abm.fast.stages.disperse import across_plane, along_row, cue, in_clumps, in_mixed_clumps
from abm.fast.stages.disperse.leaving import DeathsOnTheWay, ExpectedDeathsOnTheWay, ExpectedLeaving, Leaving, Settling
from abm.scenario import Scenario


def stages(scenario: Scenario) -> list[Stage]:
    return journeys(scenario, drawn=scenario.whole)


def journeys(scenario: Scenario, *, drawn: bool) -> list[Stage]:
    """Individuals are `drawn`, or else exact fractions of each count move."""
    found, species = cue.stages(scenario), scenario.focal
    if drawn and species.concentration:
        clumps = in_clumps if species.types == len(species.classes) else in_mixed_clumps
        for kind in range(len(species.classes)):
            found += [*clumps.stages(scenario, kind), Settling(kind=kind)]
        return found
    movement = (across_plane if scenario.planar else along_row).stages(scenario, drawn)
    leaving, deaths = (Leaving, DeathsOnTheWay) if drawn else (ExpectedLeaving, ExpectedDeathsOnTheWay)
    for kind, propensity in enumerate(species.classes.propensities):
        found += [leaving(kind=kind, propensity=propensity), deaths(survival=1 - species.classes.mortalities[kind])]
        found += [*movement, Settling(kind=kind)]
    return found
