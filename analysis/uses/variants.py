"""The variants of a scenario that explain its front: each key nudged, and each source of chance taken away."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from abm.errors import InputError
from abm.scenario import Scenario
from abm.scenario.edits import has_key, is_among, plain
from analysis.inference.changes import Change, numbers_in

STEP = math.log(1.2)
_FELT = ["landscape.capacity", "growth", "sexes", "dispersal", "factor", "environment", "protocol", "types", "ages"]
_FELT += ["trait", "competitor", "patch.parameters"]
_UNFELT = ["competitor.start", "ages.founders", "ages.counted", "types.shares", "dispersal.kernel.weights"]
_UNFELT += ["competitor.dispersal.kernel.weights"]
_OF_A_SPECIES: dict[str, dict[str, Any]] = {
    "sexes": {"sexes": None},
    "unequal-mothers": {"growth.individual_shape": None},
    "unequal-patches": {"growth.shape": None, "growth.noise": "poisson"},
    "clumps": {"dispersal.concentration": None},
}

Point = dict[str, Any]  # dotted keys


def keys_of(scenario: Scenario) -> list[str]:
    """The numbers that a settled front can feel, but for those that are 0 or at their defaults."""
    numbers = numbers_in(plain(scenario.model_dump(exclude_defaults=True, exclude_none=True)))
    numbers = {"landscape.capacity": scenario.capacity} | numbers
    factors = scenario.factor or {}
    held = [f"factor.{name}" for name, one in factors.items() if one.lasting]
    held += [f"factor.{name}.{key}" for name in factors for key in ("from", "to", "speed")]
    return [
        key
        for key, value in numbers.items()
        if is_among(key, _FELT) and not is_among(key, _UNFELT + held) and np.any(value)
        if not (key.startswith("ages.") and isinstance(value, list))
    ]


def stencil_of(scenario: Scenario, key: str) -> list[tuple[Scenario, float]]:
    """Scenarios, and the weights that turn anything's logarithms in them into its elasticity to the key.

    It takes a step each way. At the end of the key's range it takes two one way, and with no room none.
    """
    tables, step = scenario.to_dict(), STEP
    species = scenario.model.species[-key.startswith("competitor.")]
    if (
        key.endswith("growth.rate")
        and not species.growth.startswith("ricker")
        and (rate := numbers_in(tables)[key]) > 1
    ):
        step = float(np.clip(math.log(rate) / 6, STEP / 20, STEP))  # The speed bends sharply as the rate nears 1.
    for weights in ({1: 0.5, -1: -0.5}, {0: 1.5, -1: -2, -2: 0.5}, {0: -1.5, 1: 2, 2: -0.5}):
        try:
            return [
                (Scenario.from_dict(Change(times={key: math.exp(steps * step)}).made(tables)), weight / step)
                for steps, weight in weights.items()
            ]
        except InputError:
            continue
    return []


def sources_of(scenario: Scenario) -> dict[str, Point]:
    """Its sources of chance, each with the keys that take it away from both species."""
    tables, found = scenario.to_dict(), dict[str, Point]()
    for name, point in _OF_A_SPECIES.items():
        for whose in ("", "competitor."):
            if has_key(tables, whose + next(iter(point))):
                found[name] = found.get(name, {}) | {whose + key: value for key, value in point.items()}
    for name, factor in (scenario.factor or {}).items():
        if factor.random:
            taken = name in (*_OF_A_SPECIES, "environment", "all")
            found[f"factor.{name}" if taken else name] = {f"factor.{name}.sd": 0, f"factor.{name}.autocorrelation": 0}
    if scenario.environment.rate_spread or scenario.environment.propensity_spread:
        found["environment"] = {"environment.rate_spread": 0, "environment.propensity_spread": 0}
    return found


def without_all(sources: Mapping[str, Point]) -> Point:
    return {key: value for point in sources.values() for key, value in point.items()}
