"""What the explorer makes of a scenario: one sweep point, as agents, with a slider for each number."""

import math
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from abm import trouble
from abm.errors import InputError
from abm.scenario import Scenario
from abm.scenario.start import competitor_patches, end_patches
from abm.scenario.support import objection, require
from abm.scenario.sweep import describe
from analysis.plots.words import age_words
from analysis.seeds import chosen_seed
from experiments.bundled import bundled_scenarios, load

MOST_GENERATIONS = 500
MOST_PATCHES = 2001  # in a row
WIDEST_PLANE = 61
_INDIVIDUALS = 500  # in a patch at capacity, where a scenario has only densities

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


class Setup(NamedTuple):
    """A scenario that the Mesa model can run at a watchable pace, and what was changed to make it so."""

    scenario: Scenario
    changes: list[str]


def playable_names() -> list[str]:
    """The bundled scenarios that have generations, and so have agents."""
    return [name for name in bundled_scenarios() if not objection("explore", load(name))]


def set_up(scenario: Scenario) -> Setup:
    require("explore", scenario)
    if scenario.start.kind == "observed":
        raise trouble.nothing_observed()
    changes = [f"The sweep is left out: {describe(scenario.points[0])}."] if scenario.sweep else []
    scenario, landscape = scenario.at({}), scenario.landscape
    settings: dict[str, Any] = {}
    if not scenario.agents:
        settings["engine"] = "fast"
        if scenario.capacity * landscape.scale < _INDIVIDUALS / 10:
            settings["landscape.scale"] = float(f"{_INDIVIDUALS / scenario.capacity:.2g}")
    if scenario.engine == "ide" and landscape.patches == "open":
        width = max(scenario.kernel_width(cue) for cue in (0, scenario.capacity))
        length = width if scenario.dispersal.kernel.kind == "cauchy" else math.sqrt(width)
        settings["landscape.spacing"] = min(landscape.spacing, float(f"{length / 2:.2g}") or landscape.spacing)
    if isinstance(landscape.patches, tuple) and max(landscape.patches) > WIDEST_PLANE:
        if scenario.maps or scenario.start.cell:
            raise InputError(f"its map is too large to watch as agents: the limit is {WIDEST_PLANE} patches each way.")
        settings["landscape.patches"] = [min(length, WIDEST_PLANE) for length in landscape.patches]
    elif isinstance(landscape.patches, int) and landscape.patches > MOST_PATCHES:
        settings["landscape.patches"] = MOST_PATCHES
    if scenario.generations > MOST_GENERATIONS:
        settings["generations"] = MOST_GENERATIONS
        if scenario.front.burn_in:
            settings["front.burn_in"] = scenario.front.burn_in * MOST_GENERATIONS // scenario.generations
    if settings:
        changes.append(f"To watch it as agents: {describe(settings)}.")
    return Setup(scenario.at({**settings, "seed": chosen_seed(scenario)}), changes)


class Slider(NamedTuple):
    """The values that a key can be moved through. The scenario's own value is among them, to its last digit.

    One number of a list has its place in the key, as in `ages.transitions[1][0]`, and its ages in the `label`.
    """

    key: str
    values: list[float]
    start: int
    label: str


def moved(scenario: Scenario, settings: Mapping[str, Any]) -> Scenario:
    """The scenario with its sliders at these values."""
    whole: dict[str, Any] = {}
    for key, value in settings.items():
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
                found.append(slider._replace(key=key, label=f"{slider.key}, {' to '.join(who)}"))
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
        return Slider(key, [*patches], patches.index(int(value)), key)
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
    return Slider(key, ordered, ordered.index(value), key)
