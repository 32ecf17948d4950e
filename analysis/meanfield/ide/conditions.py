"""What changes from one generation to the next. It is drawn once for a replicate, and is the same on every grid."""

from dataclasses import dataclass

import numpy as np

from abm.arrays import Floats
from abm.lab import Keys
from abm.scenario import Scenario
from abm.scenario.factors import Quantity
from abm.scenario.weather import Weather
from abm.streams import Stream, generator_of

# The columns of `Conditions.steps`: the propensity's shift, the share left by the last harvest, and the factors.
SHIFT, UNHARVESTED, BIRTHS, ROOM, LEAVING, WIDTH, SURVIVAL = range(7)
COLUMNS: dict[Quantity, int] = {
    "births": BIRTHS,
    "capacity": ROOM,
    "propensity": LEAVING,
    "kernel": WIDTH,
    "survival": SURVIVAL,
}


@dataclass(frozen=True)
class Conditions:
    steps: Floats  # [generation − 1, column]
    ranges: Floats  # [column]: the least and the greatest of what habitat and types further multiply it by
    rate_key: int = 0  # from which each patch's own growth rate follows

    def peak(self, column: int) -> float:
        """A factor's greatest value, for choosing the grid. One that is always 0 is of no help there."""
        return float(self.steps[:, column].max() * self.ranges[column, 1]) or 1.0

    def trough(self, column: int) -> float:
        return float(self.steps[:, column].min() * self.ranges[column, 0])


def conditions_of(scenario: Scenario, stream: Stream, replicate: int, keys: Keys) -> Conditions:
    steps, weather = np.ones((scenario.generations, 2 + len(COLUMNS))), Weather(scenario, keys)
    steps[:, SHIFT], steps[1:, UNHARVESTED] = 0.0, 1 - scenario.harvest
    for quantity, column in COLUMNS.items():
        if scenario.factors_of(quantity):
            steps[:, column] = [weather.at(quantity, step + 1) for step in range(len(steps))]
    ranges = np.ones((steps.shape[1], 2))
    ranges[BIRTHS] = min(scenario.focal.classes.fecundities), max(scenario.focal.classes.fecundities)
    for factor in scenario.habitat.values():
        ranges[COLUMNS[factor.of]] *= scenario.range_of(factor)
    if not scenario.stochastic:
        return Conditions(steps, ranges)
    generator = generator_of(stream, replicate)
    rate_key = int(generator.integers(2**63))
    steps[:, SHIFT] = scenario.environment.propensity_spread * generator.uniform(-0.5, 0.5, len(steps))
    return Conditions(steps, ranges, rate_key)
