"""The names of the units of distance and time, for labels and sentences. They change no number."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, NamedTuple

from abm import limits
from abm.scenario import Scenario

if TYPE_CHECKING:
    from analysis.tables.observations import Observations

_REGULAR = "generation second minute hour day week fortnight month season year step transfer cycle"
_PLURALS = {word: f"{word}s" for word in _REGULAR.split()} | {"census": "censuses", "unit of time": "units of time"}


def singular(time: str) -> str:
    return next((word for word, several in _PLURALS.items() if time.casefold() in (word, several)), time)


def plural(time: str) -> str:
    """A symbol, or a word that is not known, stays as it is."""
    return f"steps of {time}" if time[0].isdigit() else _PLURALS.get(time, time)


class Units(NamedTuple):
    """`distance` is in the plural, and `time` names one step: "week", or "7 days"."""

    distance: str = "patches"
    time: str = "generation"

    @property
    def times(self) -> str:
        return plural(self.time)

    @property
    def moment(self) -> str:
        """The word before a census's number, as in "week 3"."""
        return "step" if self.time[0].isdigit() else "time" if self.time == "unit of time" else self.time

    @property
    def speed(self) -> str:
        return f"{self.distance} per {self.time}"

    @property
    def diffusion(self) -> str:
        return f"{self.distance}² per {self.time}"

    def worded(self, text: str) -> str:
        """A sentence that numbers generations, with this unit in their place."""
        several = _PLURALS.get(self.moment, "times" if self.moment == "time" else self.moment)
        return re.sub(r"\bgeneration(s?) (?=\d)", lambda found: f"{several if found[1] else self.moment} ", text)


def units_of(scenario: Scenario) -> Units:
    distance = "patches" if scenario.on_patches and scenario.landscape.spacing == 1 else "distance units"
    time = "unit of time" if scenario.engine in ("pde", "ode") else "generation"
    named = scenario.units
    return Units(named.distance or distance, singular(named.time or time)) if named else Units(distance, time)


def table_units(seen: Observations) -> Units:
    """Positions with decimals are in a unit of the table's own."""
    in_patches = seen.of_counts or not any((values % 1 > 0).any() for values in seen.records.values.values())
    clock = seen.records.clock
    return Units(seen.distance_unit or ("patches" if in_patches else "units of position"), clock.label or clock.unit)


def unit_names(seen: Observations, interval: float, spacing: float) -> dict[str, str]:
    """The keys of `[units]` that the table decides, for a model whose generation lasts `interval` of its times."""
    names, time = {}, table_units(seen).time
    if time != "generation":
        names["units.time"] = time if interval == 1 else f"{interval:g} {plural(time)}"[: limits.UNIT_NAME]
    if seen.distance_unit and (spacing == 1 or not seen.of_counts):
        names["units.distance"] = seen.distance_unit
    return names


def with_units_of(seen: Observations, scenario: Scenario) -> Scenario:
    """The scenario's own names stay, unless its generations are the very times that the table has a unit for."""
    names = unit_names(seen, scenario.interval, scenario.landscape.spacing)
    stated = scenario.interval == 1 and not seen.records.clock.label
    if scenario.units and scenario.units.time and not stated:
        names.pop("units.time", None)
    if scenario.units and scenario.units.distance:
        names.pop("units.distance", None)
    return scenario.with_settings(names) if names else scenario
