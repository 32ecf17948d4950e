"""Breeding: the parents die, and leave offspring."""

from abm.fast.stage import Stage
from abm.fast.stages.breed import births, effort, growth
from abm.fast.stages.disperse import cue
from abm.scenario import Scenario


def stages(scenario: Scenario) -> list[Stage]:
    return cue.before_breeding(scenario) + growth.stages(scenario) + effort.stages(scenario) + births.stages(scenario)
