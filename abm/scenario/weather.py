"""A replicate's factors, for the engines that work them out in Python."""

import numpy as np
from numpy.typing import NDArray

from abm.arrays import Floats, Ints
from abm.rules import factors
from abm.scenario.factors import Factor, Quantity
from abm.scenario.resolved import Resolved
from abm.scenario.start import end_patches, end_rows


def habitat_value(scenario: Resolved, factor: Factor, generation: int, x: int, y: int = 0) -> float:
    """A pattern, a zone or a map, in one patch."""
    if factor.kind == "pattern":
        return factors.patterned(factor.values or (), x)
    if factor.kind == "zone":
        return factors.zoned(factor.zone, x * scenario.landscape.spacing, generation)
    return float(scenario.grid_of(factor).values[y - end_rows(scenario)[0], x - (end_patches(scenario)[0] or 0)])


def habitat_values(scenario: Resolved, factor: Factor, generation: int, xs: Ints, ys: Ints) -> Floats:
    """The same as `[y, x]`, for many patches."""
    if factor.file:
        return scenario.grid_of(factor).values[np.ix_(ys - end_rows(scenario)[0], xs - (end_patches(scenario)[0] or 0))]
    along = [habitat_value(scenario, factor, generation, x) for x in xs.tolist()]
    return np.broadcast_to(along, (len(ys), len(xs)))


class Weather:
    """`keys` has one for each of the scenario's factors. Ask for the generations in their order."""

    def __init__(self, scenario: Resolved, keys: NDArray[np.uint64]) -> None:
        self._scenario, self._factors = scenario, list(zip(scenario.factors, keys, strict=True))
        self._states: dict[tuple[int, int, int], tuple[int, float]] = {}

    def at(self, quantity: Quantity, generation: int, x: int | None = None, y: int = 0, role: str = "focal") -> float:
        """The product of the factors on one species' quantity, in one patch. With no patch, the habitat is left out."""
        product = 1.0
        for number, (factor, key) in enumerate(self._factors):
            if factor.of != quantity or not factor.acts_on(role):
                continue
            if factor.habitat:
                product *= 1.0 if x is None else habitat_value(self._scenario, factor, generation, x, y)
            elif factor.schedule:
                product *= factors.scheduled(factor.schedule, bool(factor.repeat), generation)
            else:
                place = (x or 0, y) if factor.by_patch else (0, 0)
                product *= self._random(
                    number, factor, key, place, generation if "generation" in (factor.by or ()) else 1
                )
        return product

    def _random(self, number: int, factor: Factor, key: np.uint64, place: tuple[int, int], generation: int) -> float:
        known, state = self._states.get((number, *place), (0, 0.0))
        if known != generation:
            with np.errstate(over="ignore"):
                state = factors.random_state(key, *place, generation, known, state, factor.autocorrelation or 0.0)
            self._states[number, *place] = generation, state
        return factors.lognormal(state, factor.sd or 0.0)
