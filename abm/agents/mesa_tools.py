"""What Mesa's own tools look for on a model: a data collector, and a grid to draw."""

import math
from typing import Any

import mesa
from mesa.discrete_space import OrthogonalVonNeumannGrid

from abm.agents.draws import Draws
from abm.errors import InputError
from abm.model.kernel import step_deviation
from abm.scenario import Scenario
from abm.scenario.start import end_patches, end_rows, start_reach

MOST_CELLS = 250_000
OPEN_REACH = 500  # patches each way
LOSES_THE_LAST_STEP = mesa.__version__.startswith(("3.3.", "3.4."))  # Their `batch_run` omits the last collection.


class Collector(mesa.DataCollector):
    """The one that a model has unless it is given another. The model fills it at each census."""

    def __init__(self, model: Draws) -> None:
        # Of Mesa's forms of reporter, this one can be pickled and is called alike by every version.
        fronts = {f"front_{side}": [_front, [side, model]] for side in model.scenario.sides}
        other = {"competitor_population": [_competitors, [model]]} if model.scenario.competitor else {}
        super().__init__({"generation": "generation", "population": "population", **other, **fronts})


def _front(side: str, model: Draws) -> float:
    return model.fronts()[side]


def _competitors(model: Draws) -> float:
    return sum(patch.total for patch in model.competitors.values())


class Landscape(OrthogonalVonNeumannGrid):
    """The patches as cells, with their totals in the layer `count`. `origin` is the cell of the patch (0, 0).

    A competitor's totals are in the layer `competitor`, and its agents in no cell.

    Mesa's pictures keep their size, so an open row has the cells that its front may reach in the run.
    """

    def __init__(self, model: Draws) -> None:
        (first, last), (bottom, top) = _columns(model.scenario), end_rows(model.scenario)
        size = (last - first + 1, top - bottom + 1)
        if math.prod(size) > MOST_CELLS:
            raise InputError(f"the landscape has {math.prod(size):,} patches, and a grid's limit is {MOST_CELLS:,}.")
        super().__init__(size, torus=False, random=model.random)
        self.origin = (-first, -bottom)
        self._totals: Any = self.create_property_layer("count", default_value=0.0, dtype=float)
        self._others: Any = None
        if model.scenario.competitor:
            self._others = self.create_property_layer("competitor", default_value=0.0, dtype=float)
        self.show(model)

    def show(self, model: Draws) -> None:
        """Put new patches in their cells, and bring the counts up to date."""
        for (x, y), patch in model.patches.items():
            place = (x + self.origin[0], y + self.origin[1])
            if 0 <= place[0] < self.width:
                if patch.cell is None:
                    patch.cell, patch.pos = self[place], place
                    self[place].add_agent(patch)
                self._totals.data[place] = patch.total
        if self._others is not None:
            self._others.data[:] = 0
            for (x, y), patch in model.competitors.items():
                if 0 <= x + self.origin[0] < self.width:
                    self._others.data[x + self.origin[0], y + self.origin[1]] = patch.total

    def clear(self, patch: Any) -> None:
        """Take a removed patch out of its cell."""
        self._totals.data[patch.pos] = 0
        patch.cell.remove_agent(patch)
        patch.cell = patch.pos = None


def _columns(scenario: Scenario) -> tuple[int, int]:
    first, last = end_patches(scenario)
    if first is not None and last is not None:
        return first, last
    kind, reach = scenario.focal.kernel.kind, float(OPEN_REACH)
    if kind != "cauchy":
        stride = 1 if kind == "neighbour" else 1 + 3 * step_deviation(scenario.focal.kernel.widest_tails())
        reach = min(reach, start_reach(scenario) / scenario.landscape.spacing + stride * scenario.generations)
    return -math.ceil(reach) if first is None else first, math.ceil(reach) if last is None else last
