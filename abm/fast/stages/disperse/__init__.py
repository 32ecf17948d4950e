"""Dispersal: some leave, some of those die on the way, and the rest move by the kernel and settle.

The classes take turns, since `world.leaving` and `world.arrived` hold one class at a time.
"""

from collections.abc import Container

from abm.fast import crowds
from abm.fast.stage import Stage
from abm.fast.stages.disperse import across_plane, along_row, cue, in_clumps, in_mixed_clumps, one_by_one
from abm.fast.stages.disperse.leaving import DeathsOnTheWay, ExpectedDeathsOnTheWay, ExpectedLeaving, Leaving, Settling
from abm.model import Species
from abm.scenario import Scenario


def stages(scenario: Scenario) -> list[Stage]:
    return journeys(scenario, drawn=range(scenario.model.size * scenario.whole))


def journeys(scenario: Scenario, *, drawn: Container[int]) -> list[Stage]:
    """The individuals of the classes in `drawn` are drawn. Of the others, exact fractions move."""
    found = crowds.stages(scenario) if any(species.responds for species in scenario.model.species) else []
    for species in scenario.model.species:
        found += cue.stages(scenario, species)
        movements: dict[bool, list[Stage]] = {}
        for kind in species.rows:
            if species.ages and kind != species.rows[-1] and not species.classes.propensities[kind]:
                continue  # An age that never moves.
            found += _journey(scenario.alone(species.number), species, kind, kind in drawn, movements)
            found.append(Settling(kind=kind))
    return found


def _journey(
    alone: Scenario, species: Species, kind: int, drawn: bool, movements: dict[bool, list[Stage]]
) -> list[Stage]:
    """One class's way from its patch to `world.arrived`. A species' classes share their kernel's `movements`."""
    if species.trait:
        return [one_by_one.stage(alone)]
    propensity = species.classes.propensities[kind - species.first]
    survival = 1 - species.classes.mortalities[kind - species.first]
    if drawn and species.concentration:
        labelled = len(species.classes) > species.types and not species.ages
        return (in_mixed_clumps if labelled else in_clumps).stages(alone, kind, propensity, survival)
    if drawn not in movements:
        movements[drawn] = (across_plane if alone.planar else along_row).stages(alone, drawn)
    leaving, deaths = (Leaving, DeathsOnTheWay) if drawn else (ExpectedLeaving, ExpectedDeathsOnTheWay)
    return [leaving(kind=kind, propensity=propensity), deaths(survival=survival), *movements[drawn]]
