"""A replicate's factors, for the engines that work them out in Python."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from abm.rules import factors

if TYPE_CHECKING:
    from abm.scenario import Scenario
    from abm.scenario.factors import Factor, Quantity


class Weather:
    """`keys` has one for each of the scenario's factors. Ask for the generations in their order."""

    def __init__(self, scenario: Scenario, keys: NDArray[np.uint64]) -> None:
        self._factors = list(zip((scenario.factor or {}).values(), keys, strict=True))
        self._states: dict[tuple[int, int, int], tuple[int, float]] = {}

    def at(self, quantity: Quantity, generation: int, x: int = 0, y: int = 0) -> float:
        """The product of the factors on this quantity, in one patch."""
        product = 1.0
        for number, (factor, key) in enumerate(self._factors):
            if factor.of != quantity:
                continue
            if factor.values is not None:
                product *= factors.scheduled(factor.values, bool(factor.repeat), generation)
            else:
                place = (x, y) if factor.by_patch else (0, 0)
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
