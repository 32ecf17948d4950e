"""A slider for each number of a scenario's biology."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from abm.errors import InputError
from abm.scenario import Scenario
from abm.scenario.start import competitor_patches, end_patches
from analysis.words import age_words, key_words

_TABLES = ("landscape", "start", "growth", "sexes", "dispersal", "types", "environment", "factor", "protocol", "census")
_ORGANISMS = ("competitor", "ages", "trait")
_BY_AGE = ("fecundities", "crowding", "mobility", "counted")
_FIXED = ("patches", "spacing", "window", "parameters", "weights", "propensities", "shares", "repeat", "unit")
_CHANCES = ("propensity", "mortality", "adult_weight", "mutation", "propensity_spread", "harvest", "heritability")
_AGES_CHANCES = ("transitions", "mobility", "newborn_mobility", "counted")
_SHARES_ABOVE_ZERO = ("female_share", "detection")
_ABOVE_ZERO = ("capacity", "scale", "density", "mass", "half", "maximum", "constant", "exponent", "variance")
_SHAPES = ("shape", "individual_shape", "concentration")
_SIGNED = ("steepness", "slope", "cost")


class Slider(NamedTuple):
    """The values that a key can be moved through. The scenario's own value is among them, to its last digit.

    One number of a list has its place in the key, as in `ages.transitions[1][0]`, and its ages in the `label`.
    """

    key: str
    values: list[float]
    start: int
    label: str


def typed(text: str) -> float | str:
    """A whole number stays one. What is no number is left for `moved` to refuse."""
    for kind in (int, float):
        with suppress(ValueError, OverflowError):
            if math.isfinite(number := kind(text.replace("−", "-"))):
                return number
    return text


def moved(scenario: Scenario, settings: Mapping[str, Any]) -> Scenario:
    """The scenario with its sliders at these values."""
    whole: dict[str, Any] = {}
    for key, value in settings.items():
        if isinstance(value, str) and key != "types.inheritance":
            raise InputError(f"{key} takes a number, such as 0.25, and not {value!r}.")
        name, *places = key.replace("]", "").split("[")
        if places:
            numbers = np.array(whole.get(name, scenario.to_dict()["ages"][name.removeprefix("ages.")]), dtype=float)
            numbers[tuple(map(int, places))] = value
            value = numbers.tolist()
        whole[name] = value
    return scenario.at(whole)


def sliders(scenario: Scenario) -> list[Slider]:
    tables = scenario.to_dict()
    if scenario.competitor:  # By default it is the capacity, and has no number of its own.
        tables["competitor"]["start"]["density"] = scenario.competitor_density
    found = [pair for name in _ORGANISMS + _TABLES for pair in _numbers(name, tables.get(name, {}))]
    return _by_age(scenario) + [_slider(scenario, key, value) for key, value in found if _matters(scenario, key)]


def _by_age(scenario: Scenario) -> list[Slider]:
    """For the lists that are given, and the transitions that can happen."""
    ages, names, found = scenario.to_dict().get("ages", {}), age_words(scenario), []
    for name in (name for name in ("transitions", *_BY_AGE) if isinstance(ages.get(name), list)):
        for place, value in np.ndenumerate(np.array(ages[name], dtype=float)):
            if value or name != "transitions":
                slider = _slider(scenario, f"ages.{name}", float(value))
                key, who = slider.key + "".join(f"[{age}]" for age in place), [names[age] for age in place[::-1]]
                found.append(slider._replace(key=key, label=f"{slider.label}, {' to '.join(who)}"))
    return found


def _numbers(path: str, table: Mapping[str, Any]) -> Iterator[tuple[str, float]]:
    for name, value in table.items():
        if name in _FIXED and path != "factor":
            continue
        if isinstance(value, dict):
            yield from _numbers(f"{path}.{name}", value)
        elif isinstance(value, int | float) and math.isfinite(value):
            yield f"{path}.{name}", value


def _matters(scenario: Scenario, key: str) -> bool:
    if key.endswith(("dispersal.adult_weight", "dispersal.competitor_weight")):
        responds = scenario.model.species[key.startswith("competitor.")].responds
        return responds and (key.endswith("adult_weight") or scenario.competitor is not None)
    if key == "environment.rate_spread":
        return scenario.growth.rate is not None
    if scenario.factor and key.endswith(".autocorrelation"):
        return "generation" in (scenario.factor[key.split(".")[1]].by or ())
    return key != "landscape.scale" or scenario.landscape.scale != 1


def _slider(scenario: Scenario, key: str, value: float) -> Slider:
    name = key.rpartition(".")[2]
    if key in ("competitor.start.from", "competitor.start.to"):
        (first, last), own = end_patches(scenario), competitor_patches(scenario, 0)
        patches = list(
            range(min(0, own[0]) if first is None else first, (2 * abs(own[1]) if last is None else last) + 1)
        )
        patches = sorted({int(value), *patches})
        return Slider(key, [*patches], patches.index(int(value)), key_words(key, scenario))
    if name in _CHANCES + _AGES_CHANCES or key.endswith(("dispersal.propensity.low", "dispersal.propensity.high")):
        values = np.linspace(0, 1, 101)
    elif key == "competitor.start.density":
        values = np.linspace(0, 2 * scenario.model.species[1].capacity, 101)
    elif name in _SHARES_ABOVE_ZERO:
        values = np.linspace(0.01, 1, 100)
    elif name == "autocorrelation":
        values = np.linspace(-1, 1, 41)
    elif name in _ABOVE_ZERO + _SHAPES:
        values = value * np.geomspace(0.02, 10, 82)
    elif name in _SIGNED:
        values = np.linspace(-2, 2, 81) * (abs(value) or (0.5 if name == "cost" else 1 / scenario.capacity))
    else:
        natural = scenario.capacity / 4 if name in ("threshold", "midpoint") else 1.0
        values = np.linspace(min(3 * value, 0), 3 * (abs(value) or natural), 101)
    ordered = sorted({value, *(float(f"{one:.2g}") for one in values)})
    return Slider(key, ordered, ordered.index(value), key_words(key, scenario))
