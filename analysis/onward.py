"""Populations on a row, carried on from counts that are given for every class."""

import numpy as np

from abm.arrays import Floats, Ints
from abm.compiling import compiled
from abm.fast.founders import Start
from abm.fast.life_cycle import life_cycle_of
from abm.fast.row.layout import run_on_row
from abm.scenario import Scenario
from abm.streams import Stream


@compiled
def _last_censuses(boxes: Ints, values: Floats, generation: int, first: int, found: Floats) -> None:
    cell, width = 0, found.shape[2] - 1
    for box in boxes:
        for step in range(box[3] if box[1] == generation else 0):
            place = box[2] + step - first
            for kind in range(found.shape[1]):
                found[box[0], kind, place if 0 <= place < width else width] += values[cell + step, kind]
        cell += box[3]


class Onward:
    """Runs a scenario up to one `generation`, from any starts."""

    def __init__(self, scenario: Scenario, generation: int) -> None:
        self._scenario = scenario.model_copy(update={"generations": generation})
        self._cycle = life_cycle_of(self._scenario)

    def __call__(self, start: Start, patches: range, stream: Stream = (0, 0)) -> tuple[Floats, Floats]:
        """The last census's `counts[start, class, patch]`, and `fronts[start, side, generation]` until then.

        After the `patches`, one more stands for all others.
        """
        scenario, count = self._scenario, len(start.counts)
        log = run_on_row(scenario, self._cycle, range(count), stream, "counts", start=start).log
        boxes, values = log.boxes[: log.boxes_used], log.values[: log.values_used]
        found = np.zeros((count, scenario.model.size, len(patches) + 1))
        _last_censuses(boxes, values, scenario.generations, patches.start, found)
        return found, log.positions
