"""The stretch of cells that is stepped. It follows the front, from the settled range to the end of its tail.

Ahead of the window there is nobody. Behind it the densities repeat those of its first period. Each leg of time is
checked to have left both margins undisturbed, and is otherwise stepped again in a wider window.
"""

import math
from collections.abc import Iterator

import numpy as np

from abm import limits
from abm.arrays import Floats
from abm.errors import InputError
from abm.scenario import Scenario
from abm.scenario.start import start_reach
from analysis.meanfield.continuous.grid import Grid, founders
from analysis.meanfield.continuous.scales import Scales
from analysis.meanfield.continuous.stepping import Adaptive, Delayed

MOST_CELLS = 1_000_000
MOST_VALUES = 50_000_000  # cells × the moments that a delay spans
_LEG = 24  # a leg's duration × the fastest rate
_MOST_CENSUSES = 64  # in one leg


class Window:
    def __init__(self, scenario: Scenario, grid: Grid, scales: Scales, stepper: Adaptive | Delayed) -> None:
        self._scenario, self._grid, self._scales, self._stepper = scenario, grid, scales, stepper
        self._margin = math.ceil(4 * scales.length / grid.step) + 2
        self._ahead = self._behind = 4 * self._margin
        self.first = -grid.period * math.ceil(self._margin / grid.period + 1) if grid.first is None else grid.first
        reach = max(start_reach(scenario), scenario.landscape.spacing / 2)
        stop = self._within(math.ceil((reach - grid.edge) / grid.step) + 2)
        self._check_size(stop - self.first)
        self._state = stepper.begin(founders(scenario, grid, self.first, stop - self.first))
        self.met_wall = False  # whether any tail has come to the landscape's right end

    def censuses(self) -> Iterator[tuple[int, Floats]]:
        """A first generation, and `density[generation, cell − self.first]` from it on, until the run's end."""
        yield 0, self._state[:1]
        leg, now, end = _LEG / self._scales.rate, 0, self._scenario.generations
        while now < end:
            if leg >= 1:
                densities = self._advance(np.arange(now, min(now + min(int(leg), _MOST_CENSUSES), end) + 1.0))
            else:
                for part in range(parts := math.ceil(1 / leg)):
                    densities = self._advance(now + np.array([part, part + 1]) / parts)
            yield now + 1, densities
            now += len(densities)

    def _advance(self, times: Floats) -> Floats:
        grid, tip, settled = self._grid, self._tip(self._state), self._settled(self._state)
        start, before = self.first, self._state
        while True:
            state = self._reframed(
                before, start, settled - self._margin - self._behind, tip + self._ahead + self._margin
            )
            stop, at_left = self.first + state.shape[1], self.first == grid.first
            ends = np.array([grid.left if at_left else grid.mirror, grid.right], dtype=np.float64)
            densities, state = self._stepper.advance(state, self.first, ends, times)
            if not np.abs(state[0]).max() * self._scenario.landscape.scale <= limits.COUNT:
                raise InputError(
                    f"the population grows without bound: it passes {limits.COUNT:g} in a patch by time "
                    f"{times[-1]:g}. Change [growth] so that it levels off."
                )
            state[np.abs(state) < self._scales.floor] = 0.0
            clear_ahead = stop == grid.stop or self._tip(state) <= stop - self._margin
            clear_behind = at_left or self._settled(state) >= self.first + self._margin + grid.period - 1
            if clear_ahead and clear_behind:
                break
            self._ahead *= 1 if clear_ahead else 2
            self._behind *= 1 if clear_behind else 2
        gained = self._tip(state) - tip
        self._ahead = max(math.ceil(1.3 * gained) + self._margin, self._ahead * 3 // 4)
        self.met_wall |= self._tip(state) == grid.stop
        self._state = state
        return np.maximum(densities, 0.0)

    def _tip(self, state: Floats) -> int:
        """The cell after the last in which there is anybody, or will be."""
        occupied = np.flatnonzero(state.any(axis=0))
        return self.first + (int(occupied[-1]) + 1 if len(occupied) else 0)

    def _settled(self, state: Floats) -> int:
        """The first cell that does not repeat the window's first period."""
        if not self._grid.period:
            return self.first
        repeated = state[:, np.arange(state.shape[1]) % self._grid.period]
        differs = (np.abs(state - repeated) > min(10 * self._stepper.tolerance, 1e-5) * np.abs(repeated)).any(axis=0)
        settled = int(differs.argmax()) if differs.any() else state.shape[1]
        # A source feeds a range that is not at rest at capacity, however even that range looks just now.
        fed = self.first == self._grid.first and self._grid.left.capacity
        if fed and (
            self._scenario.focal.growth == "delayed" or self._scenario.focal.offspring(self._scenario.capacity)
        ):
            return self.first
        return self.first + settled

    def _reframed(self, state: Floats, start: int, first: int, stop: int) -> Floats:
        """The state that began at cell `start`, in a window that reaches at least from `first` to `stop`."""
        grid, period = self._grid, self._grid.period or 1
        first = (first - period + 1) // period * period
        self.first = first if grid.first is None else max(first, grid.first)
        stop = self._within(max(stop, self.first + period + 2 * self._margin))
        self._check_size(stop - self.first)
        places = np.arange(self.first - start, stop - start)
        added, known = places[places < 0], places[(places >= 0) & (places < state.shape[1])]
        # The mirror behind the window keeps a period as it is only if that is exactly symmetric.
        image = -added if grid.mirror.neighbour else -1 - added
        framed = np.zeros((len(state), len(places)))
        framed[:, : len(added)] = (state[:, added % period] + state[:, image % period]) / 2
        framed[:, len(added) : len(added) + len(known)] = state[:, known]
        return framed

    def _within(self, stop: int) -> int:
        return stop if self._grid.stop is None else min(stop, self._grid.stop)

    def _check_size(self, cells: int) -> None:
        if cells > MOST_CELLS or cells * self._stepper.rows > MOST_VALUES:
            raise InputError(
                f"the solver needs {cells:,} cells and {cells * self._stepper.rows:,} stored values, and the limits "
                f"are {MOST_CELLS:,} and {MOST_VALUES:,}. Lower generations, solver.refine or the start's width."
            )
