"""The engines "pde" and "ode". A run is solved ever more finely, until its speed no longer changes."""

import math
from dataclasses import replace

import numpy as np

from abm.outcome import Counts, Keep, Outcome
from abm.scenario import Scenario
from abm.scenario.start import end_patches
from abm.streams import Stream
from analysis.meanfield.continuous.census import Census
from analysis.meanfield.continuous.grid import lay_out
from analysis.meanfield.continuous.scales import Scales, scales_of
from analysis.meanfield.continuous.stepping import Adaptive, Delayed
from analysis.meanfield.continuous.window import Window

WANTED_ERROR = 0.002  # of the speed
_MOST_HALVINGS = 5
_ENOUGH_WORK = 4e7  # cells × steps: no finer solution is tried after one that took this much
_SLOWEST = 0.01  # of a front's natural speed: a slower front's error is judged against this


def simulate(scenario: Scenario, replicates: range, stream: Stream, keep: Keep) -> Outcome:
    """Nothing is random, so all replicates are alike. `extras["speed_error"]` is the change on the last halving."""
    scales, refine = scales_of(scenario), scenario.solver.refine
    slowest = _SLOWEST * scales.length * scales.rate
    coarse = _outcome(scenario, _solve(scenario, scales, refine, "fronts")[0], 1, "speeds").speeds[0]
    for halvings in range(1, _MOST_HALVINGS + 1):
        census, work = _solve(scenario, scales, refine * 2**halvings, keep)
        speed = _outcome(scenario, census, 1, "speeds").speeds[0]
        # Where the population dies out on the coarser grid alone, the whole speed is in doubt.
        error = abs(speed - np.nan_to_num(coarse))
        settled = (
            math.isnan(coarse) if math.isnan(speed) else error * refine**2 <= WANTED_ERROR * max(abs(speed), slowest)
        )
        if settled or work > _ENOUGH_WORK * refine**2:
            break
        coarse = speed
    censuses = [(number, *counted) for number in range(len(replicates)) for counted in census.counts]
    return replace(
        _outcome(scenario, census, len(replicates), keep),
        counts=Counts.of_rows(censuses) if keep == "counts" else None,
        profiles=census.profiles if keep == "pictures" else None,
        extras={"speed_error": np.full(len(replicates), error)},
    )


def _solve(scenario: Scenario, scales: Scales, fineness: float, keep: Keep) -> tuple[Census, float]:
    """The censuses, and the work that they took. Two fronts are each other's image until uneven walls part them."""
    first, last = end_patches(scenario)
    uneven = first is not None and last is not None and first != -last
    mirrored = scenario.start.two_sided
    while True:
        grid = lay_out(scenario, scales.length / (2 * fineness), mirrored=mirrored)
        stepper = (Delayed if scenario.focal.delay else Adaptive)(scenario, grid, scales, fineness)
        window, census = Window(scenario, grid, scales, stepper), Census(scenario, grid, scales, keep)
        for generation, densities in window.censuses():
            if mirrored and uneven and window.met_wall:
                break
            census.take(generation, window.first, densities)
        else:
            return census, stepper.work
        mirrored = False


def _outcome(scenario: Scenario, census: Census, copies: int, keep: Keep) -> Outcome:
    positions = np.repeat(census.positions[None], copies, axis=0)
    return Outcome.measure(scenario, positions, np.full(copies, census.extinct), np.full(copies, census.at_wall), keep)
