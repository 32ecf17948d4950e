"""Two ways through time: SciPy's LSODA, and fixed steps for the delay equation, which SciPy cannot solve.

A state is `[row, cell]`. Row 0 holds the densities, and any others what the stepper remembers.
"""

import math
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from abm.arrays import Floats
from abm.errors import InputError
from abm.rules.native import pack
from abm.scenario import Scenario
from analysis.meanfield.continuous.grid import Grid
from analysis.meanfield.continuous.kinetics import delayed_steps, seasonal_change, steady_change
from analysis.meanfield.continuous.scales import Scales

_MOST_STEPS = 20_000  # between two censuses
_TICK = 0.25  # the delay equation's coarsest step × its fastest rate
_LSODA_COST = 3  # of a step, in fixed steps


class Adaptive:
    """LSODA with a banded Jacobian. Its error is relative down to the floor, so it follows the tail too."""

    rows = 1

    def __init__(self, scenario: Scenario, grid: Grid, scales: Scales, fineness: float) -> None:
        self._scenario, self._grid, self._floor = scenario, grid, scales.floor
        self._formulas = pack(scenario.focal.offspring), pack(scenario.focal.diffusion)
        # On patches there is no grid to refine, and the tolerance alone sets the error.
        self.tolerance = max(1e-6 / fineness**6 if scenario.engine == "ode" else 1e-5 / fineness, 1e-12)
        self.work = 0.0

    def begin(self, density: Floats) -> Floats:
        return density[None]

    def advance(self, state: Floats, first: int, ends: Floats, times: Floats) -> tuple[Floats, Floats]:
        """The densities at `times[1:]`, and the last state."""
        change, arguments = self._equation(first, state.shape[1])
        band = min(1, state.shape[1] - 1)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ODEintWarning)
            densities, told = odeint(
                change,
                state[0],
                times,
                (*self._formulas, ends, self._grid.step, self._scenario.capacity, *arguments),
                ml=band,
                mu=band,
                rtol=self.tolerance,
                atol=self._floor,
                mxstep=_MOST_STEPS,
                hmax=self._scenario.seasons.period / 8 if self._scenario.seasons else 0.0,
                full_output=True,
            )
        if told["message"] != "Integration successful.":
            raise InputError(
                f"the equation cannot be followed past time {times[0]:g}: the population grows without bound, or "
                "growth or diffusion.coefficient jumps with density. Make them bounded and smooth."
            )
        self.work += _LSODA_COST * float(told["nst"][-1]) * state.shape[1]
        return densities[1:], densities[-1:].copy()

    def _equation(self, first: int, cells: int) -> tuple[Callable[..., Floats], tuple[Any, ...]]:
        seasons = self._scenario.seasons
        if seasons is None:
            return steady_change, (self._scenario.focal.death,)
        faces, centres = (
            1 + np.cos(2 * np.pi * places / seasons.wavelength)
            for places in (self._grid.faces(first, cells), self._grid.centres(first, cells))
        )
        return seasonal_change, (seasons.period, seasons.diffusion * faces, seasons.death * centres)


class Delayed:
    """Fixed steps of second order. Before time 0 the densities are those of the start."""

    tolerance = 1e-8

    def __init__(self, scenario: Scenario, grid: Grid, scales: Scales, fineness: float) -> None:
        focal, self._offspring = scenario.focal, scenario.focal.offspring
        self._ticks = math.ceil(math.ceil(scales.rate / _TICK) * fineness)  # in a unit of time
        self._lag = min(focal.delay, scenario.generations + 1) * self._ticks
        self._rates = np.array([focal.diffusion(0.0), focal.death, scenario.capacity], dtype=np.float64)
        self._rates[0] /= grid.step**2
        self.rows = math.ceil(self._lag) + 3
        self.work = 0.0

    def begin(self, density: Floats) -> Floats:
        recruits = [self._offspring(n) for n in density.tolist()]
        return np.vstack([density, np.tile(recruits, (self.rows - 1, 1))])

    def advance(self, state: Floats, first: int, ends: Floats, times: Floats) -> tuple[Floats, Floats]:
        """The densities at `times[1:]`, and the last state."""
        state, ticks, growth = state.copy(), np.round(times * self._ticks).astype(np.int64), pack(self._offspring)
        densities = np.empty((len(times) - 1, state.shape[1]))
        for census, density in enumerate(densities):
            delayed_steps(
                state, ticks[census], ticks[census + 1], self._lag, 1 / self._ticks, growth, ends, self._rates
            )
            density[:] = state[0]
        self.work += float(ticks[-1] - ticks[0]) * state.shape[1]
        return densities, state
