"""The names of the units of distance and time, for labels and sentences. They change no number."""

import re
from typing import NamedTuple

from abm.scenario import Scenario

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
