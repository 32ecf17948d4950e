"""Breeding: the parents die, and leave offspring.

Until the births, `world.young` is a patch's expected offspring, and `world.counts` its parents' claims to them.
"""

from abm.fast.stage import Stage
from abm.fast.stages.breed import births, fecundity, growth, inheritance, sexes
from abm.fast.stages.disperse import cue
from abm.scenario import Scenario


def stages(scenario: Scenario) -> list[Stage]:
    found = cue.before_breeding(scenario) + growth.stages(scenario)
    found += sexes.stages(scenario) + fecundity.stages(scenario)
    if scenario.growth.noise == "binomial":  # Their number is drawn first, and then their classes.
        return [*found, *births.binomial(scenario), *inheritance.stages(scenario, drawn=scenario.agents)]
    return [*found, *inheritance.stages(scenario, drawn=False), *births.poisson(scenario)]
