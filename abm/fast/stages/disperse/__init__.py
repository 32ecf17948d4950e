"""Dispersal: some leave, some of those die on the way, and the rest move by the kernel and settle.

The classes take turns, since `world.leaving` and `world.arrived` hold one class at a time.
"""

from abm.fast.stage import Stage
from abm.fast.stages.disperse import across_plane, along_row, cue, deaths, in_clumps, in_mixed_clumps, leaving, settling
from abm.scenario import Scenario


def stages(scenario: Scenario) -> list[Stage]:
    return journeys(scenario, drawn=scenario.whole)


def journeys(scenario: Scenario, *, drawn: bool) -> list[Stage]:
    """Individuals are `drawn`, or else exact fractions of each count move."""
    found = cue.stages(scenario)
    if drawn and scenario.dispersal.concentration:
        clumps = in_clumps if scenario.LABELS == 1 else in_mixed_clumps
        for kind in range(len(scenario.type_propensities)):
            found += [*clumps.stages(scenario, kind), *settling.stages(scenario, kind)]
        return found
    movement = (across_plane if scenario.planar else along_row).stages(scenario, drawn)
    for kind in range(len(scenario.type_propensities)):
        found += [*leaving.stages(scenario, kind, drawn), *deaths.stages(scenario, kind, drawn), *movement]
        found += settling.stages(scenario, kind)
    return found
