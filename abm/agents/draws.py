"""What a patch can ask of its model: the factors where it lies, and draws that several stages need."""

import math
from collections.abc import Sequence
from typing import Any

import mesa
import numpy as np

from abm import limits, trouble
from abm.arrays import Floats
from abm.rules.formula import Formula, value_or_nan
from abm.scenario import Scenario
from abm.scenario.factors import Quantity
from abm.scenario.weather import Weather


class Draws(mesa.Model):
    rng: np.random.Generator
    generation: int
    _scenario: Scenario
    _weather: Weather

    def factor(self, quantity: Quantity, patch: Any) -> float:
        """What the scenario's factors multiply this quantity by, in this patch and generation."""
        if not self._scenario.factor:
            return 1.0
        return self._weather.at(quantity, self.generation, patch.x, patch.y, patch._species.role)

    def draw_types(self, count: int, shares: Sequence[float]) -> list[float]:
        """Share individuals among the types at random."""
        return [count] if len(shares) == 1 else self.rng.multinomial(count, np.divide(shares, sum(shares))).tolist()

    def thin(self, count: float, chance: float) -> float:
        """How many of `count` dispersers something with this chance happens to."""
        if not self._scenario.whole or chance == 1:
            return count * chance
        return self.rng.binomial(int(count), chance)

    def clumped(self, chances: Sequence[float] | Floats, concentration: float) -> Floats:
        """A patch's own chances of some outcomes: a Dirichlet draw around the usual ones."""
        usual, own = np.asarray(chances), np.zeros(len(chances))
        if concentration < limits.ONE_CLUMP:
            return self.rng.multinomial(1, usual).astype(float)
        possible = concentration * usual > 0
        own[possible] = self.rng.dirichlet(concentration * usual[possible])
        return np.minimum(own, 1)

    def pick(self, counts: Sequence[float], size: int) -> list[float]:
        """How many of each type are among `size` individuals taken at random."""
        left, taken = np.array(counts, dtype=np.int64), np.zeros(len(counts), dtype=np.int64)
        while left.sum() >= 10**9:  # That is too many for NumPy, so look at a random half first.
            half = self.rng.binomial(left, 0.5)
            left, taken = (half, taken) if (taken + half).sum() >= size else (left - half, taken + half)
        return (taken + self.rng.multivariate_hypergeometric(left, size - int(taken.sum()))).tolist()

    def respond(self, response: Formula, cue: float) -> float:
        """A response's value, which must be a number."""
        value = value_or_nan(response.function, cue, *response.arguments)
        if math.isnan(value):
            species = self._scenario.model.species
            keys = {id(one.propensity): f"{'competitor.' * one.number}dispersal.propensity" for one in species}
            keys |= {id(one.kernel.width): f"{'competitor.' * one.number}{one.kernel.key}" for one in species}
            raise trouble.not_a_number(keys.get(id(response), "dispersal"), self.generation)
        return value
