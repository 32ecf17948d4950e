"""What the explorer makes of a scenario: one sweep point, as agents."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import tomli_w

from abm import trouble
from abm.errors import InputError
from abm.scenario import Scenario
from abm.scenario.edits import is_among
from abm.scenario.model import storable
from abm.scenario.support import objection, require
from abm.scenario.sweep import describe
from analysis.seeds import chosen_seed
from experiments.bundled import bundled_scenarios, load
from experiments.explorer.sliders import moved, sliders

MOST_GENERATIONS = 500
MOST_PATCHES = 2001  # in a row
WIDEST_PLANE = 61
_INDIVIDUALS = 500  # in a patch at capacity, where a scenario has only densities


class Setup(NamedTuple):
    """A `scenario` that the Mesa model can run at a watchable pace: the `given` one at a point, and `adapted`.

    The methods take the `settings` that the user has chosen since.
    """

    scenario: Scenario
    given: Scenario
    adapted: dict[str, Any]

    def notes(self, settings: Mapping[str, Any]) -> list[str]:
        """How what is shown differs from what was given."""
        own: dict[str, Any] = {one.key: one.values[one.start] for one in sliders(self.scenario)}
        own |= {"types.inheritance": self.scenario.types.inheritance} if self.scenario.types else {}
        changed = {key: value for key, value in settings.items() if key in own and value != own[key]}
        point, adapted = (
            {key: value for key, value in keys.items() if not any(is_among(one, [key]) for one in changed)}
            for keys in (self.given.points[0], self.adapted)
        )
        return [
            *[f"You have changed: {describe(changed)}."] * bool(changed),
            *[f"The sweep is left out{f': {describe(point)}' * bool(point)}."] * bool(self.given.sweep),
            *["The treatments are left out, and kept in a download."] * bool(self.given.treatments),
            *[f"To watch it as agents: {describe(adapted)}."] * bool(adapted),
        ]

    def to_toml(self, settings: Mapping[str, Any]) -> str:
        """With the priors and the treatments, which play no part in what is shown."""
        unshown = {key: table for key in ("prior", "treatments") if (table := self.given.to_dict().get(key))}
        return f"{moved(self.scenario, settings).to_toml()}\n{tomli_w.dumps(storable(unshown))}"


def playable_names() -> list[str]:
    """The bundled scenarios that have generations, and so have agents."""
    return [name for name in bundled_scenarios() if not objection("explore", load(name))]


def set_up(scenario: Scenario) -> Setup:
    require("explore", scenario)
    if scenario.start.kind == "observed":
        raise trouble.nothing_observed()
    given, scenario, landscape = scenario, scenario.at({}), scenario.landscape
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
    return Setup(scenario.at({**settings, "seed": chosen_seed(scenario)}), given, settings)
