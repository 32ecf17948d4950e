"""Breeding: the parents leave offspring. Then they die, or where there are ages, some survive and grow older."""

from abm.fast import crowds
from abm.fast.stage import Stage
from abm.fast.stages.breed import births, effort, growth, mating
from abm.fast.stages.disperse import cue
from abm.scenario import Scenario


def stages(scenario: Scenario) -> list[Stage]:
    found = crowds.stages(scenario)
    for species in scenario.model.species:
        found += cue.before_breeding(species) + effort.breeders(scenario, species) + growth.stages(scenario, species)
        found += effort.stages(scenario, species)
        born = births.stages(scenario, species)
        if species.trait:
            efforts, descent = mating.stages(species)
            born = [efforts, *born, descent]
        found += born
    return found
