"""The engine "meanfield": the agents' own life cycle, with each stage's `Expected` twin in place of its draws."""

import math

import numpy as np

from abm.arrays import Floats
from abm.fast import engine
from abm.fast.founders import Start
from abm.fast.life_cycle import life_cycle_of
from abm.fast.log import outcome_of
from abm.fast.row.extent import has_quiet_bulk
from abm.fast.row.layout import final_counts, run_on_row
from abm.lab import Lab
from abm.outcome import Keep, Outcome, has_died_out
from abm.scenario import Scenario
from abm.scenario.start import founders, with_competitor
from abm.streams import Stream

_CLEARANCE = 20  # generations of the fastest spread, between a front and the end of its competitor


def simulate(
    scenario: Scenario, replicates: range, stream: Stream, keep: Keep, lab: Lab | None = None, *, arrivals: bool = False
) -> Outcome:
    log = engine.run(scenario, life_cycle_of(scenario), replicates, stream, keep, lab, arrivals)
    scale = scenario.landscape.scale
    extinct = [has_died_out(scenario, peak / scale, total, before) for peak, total, before in log.endings.tolist()]
    return outcome_of(scenario, log, np.array(extinct), keep)


class SteppedRow:
    """A scenario's mean field on a row, to be stepped on from any state by one thread.

    A state is its first patch and `counts[patch − first, type]`, which are densities × landscape.scale. Behind a step,
    the first patch stands for the whole bulk. The scenario's factors must not change with time.
    A competitor has the last column. It must have no end on the right, and is laid out further as the front goes on.
    """

    def __init__(self, scenario: Scenario) -> None:
        self._cycle = life_cycle_of(scenario)
        self._scenario = scenario

    def start(self) -> tuple[int, Floats]:
        """The state at generation 0."""
        scenario = self._scenario
        depth = (
            0
            if scenario.start.kind != "step"
            else 4
            if has_quiet_bulk(scenario)
            else scenario.focal.kernel.bulk_depth(scenario.generations)
        )
        first_patch, totals = founders(scenario, depth)
        if scenario.competitor:
            first_patch, layers = with_competitor(scenario.model_copy(update={"generations": 1}), first_patch, totals)
            return first_patch, layers.T
        return first_patch, np.outer(totals, scenario.focal.classes.shares)

    def advance(
        self, state: tuple[int, Floats], generations: int, measure: str, *, begun: bool
    ) -> tuple[Floats, int, Floats]:
        """`positions[side, generation]` by this measure, with the given state as generation 0; and the new state.

        Founders are not handled after their census, as a population that has `begun` is.
        """
        front = self._scenario.front.model_copy(update={"burn_in": 0, "measure": measure})
        scenario = self._scenario.model_copy(update={"generations": generations + begun, "front": front})
        if scenario.competitor:
            scenario, state = _with_room_ahead(scenario, *state)
        start = Start.shared(state[0], state[1].T, int(begun))
        run = run_on_row(scenario, self._cycle, range(1), (0, 0), "fronts", start=start)
        return run.log.positions[0, :, int(begun) :], *final_counts(run)


def _with_room_ahead(scenario: Scenario, first: int, counts: Floats) -> tuple[Scenario, tuple[int, Floats]]:
    """A row whose end the front cannot near in the scenario's generations, with the competitor carried on to there."""
    edge = first + int(np.flatnonzero(counts[:, 0] > scenario.front_count).max(initial=0))
    stride, end = max(one.kernel.stride for one in scenario.model.species), first + len(counts) - 1
    last = max(end, -first, max(edge, 0) + math.ceil(stride * (scenario.generations + _CLEARANCE)))
    ahead = np.tile([0.0, counts[-1, 1] if len(counts) else 0.0], (last - end, 1))
    row = {"patches": 1 + last * (1 + scenario.start.two_sided), "boundary": "reflecting"}
    longer = scenario.model_copy(update={"landscape": scenario.landscape.model_copy(update=row)})
    return longer, (first, np.vstack([counts, ahead]))
