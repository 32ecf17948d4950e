"""The engine "ide": each run is solved on two grids, and their difference is the error of its speed."""

import math
from dataclasses import replace

import numpy as np

from abm.errors import InputError
from abm.lab import Lab, weather_keys
from abm.outcome import Counts, Keep, Outcome
from abm.scenario import Scenario
from abm.streams import Stream
from analysis.meanfield.ide.conditions import Conditions, conditions_of
from analysis.meanfield.ide.grid import kernel_length
from analysis.meanfield.ide.solve import Solution, solve
from analysis.meanfield.ide.survey import Survey, survey_of

WANTED_ERROR = 0.002  # of a steady speed
_MOST_HALVINGS = 3
_SLOWEST = 0.01  # kernel lengths a generation: a slower front's error is judged against this speed
_CREEPING = 0.35  # kernel lengths a generation
_STEADY = 0.1  # the largest amplitude of a steady front, as a share of its speed


def simulate(scenario: Scenario, replicates: range, stream: Stream, keep: Keep, lab: Lab | None = None) -> Outcome:
    """The expected densities in continuous space. Replicates differ only by their environment and weather."""
    if lab and lab.starts:
        raise InputError("it has no patches to take each replicate's first census, as start.kind 'observed' asks.")
    runs: list[tuple[Solution, float]] = []
    for replicate, keys in zip(replicates, weather_keys(scenario, replicates, stream, lab), strict=True):
        if runs and not scenario.stochastic:
            runs.append(runs[0])
        else:
            kept = "fronts" if runs and keep == "pictures" else keep
            conditions = conditions_of(scenario, stream, replicate, keys)
            survey = survey_of(scenario, conditions)
            runs.append(_converged(scenario, survey, conditions, kept))
    solutions = [solution for solution, _ in runs]
    outcome = _measured(scenario, solutions, keep)
    accelerating = np.array([_accelerates(survey, solution) for solution in solutions])
    censuses = [(number, *census) for number, solution in enumerate(solutions) for census in solution.censuses]
    return replace(
        outcome,
        speeds=np.where(accelerating, np.nan, outcome.speeds),
        amplitudes=np.where(accelerating, np.nan, outcome.amplitudes),
        counts=Counts.of_rows(censuses) if keep == "counts" else None,
        profiles=solutions[0].profiles if keep == "pictures" else None,
        extras={"speed_error": np.array([error for _, error in runs])},
        note="accelerating" if accelerating.any() else "",
    )


def _converged(scenario: Scenario, survey: Survey, conditions: Conditions, keep: Keep) -> tuple[Solution, float]:
    """A solution, and by how much its speed differs from that on a grid twice as coarse."""
    fineness, length = scenario.solver.refine, kernel_length(scenario, survey.widths[2])
    solution, coarse, error = solve(scenario, survey, conditions, fineness, keep), None, math.nan
    for halvings in range(_MOST_HALVINGS + 1):
        if solution.extinct or _accelerates(survey, solution):
            return solution, math.nan
        coarse = coarse or solve(scenario, survey, conditions, fineness / 2, "fronts")
        both = _measured(scenario, [solution, coarse])
        # Where the population dies out on the coarser grid, the whole speed is in doubt.
        speed, error = abs(both.speeds[0]), float(abs(both.speeds[0] - np.nan_to_num(both.speeds[1])))
        if both.amplitudes[0] > _STEADY * max(speed, _STEADY * length):
            # Two chaotic paths can end side by side by chance, so their widest parting counts.
            parting = (solution.positions - coarse.positions).mean(axis=0)[scenario.front.burn_in :]
            return solution, max(error, float(np.ptp(parting)) / (len(parting) - 1))
        wanted = WANTED_ERROR * max(speed, _SLOWEST * length)
        # Two grids can agree by chance on a front that creeps by a step or two, so that is always refined once.
        creeping = halvings == 0 and wanted < speed < _CREEPING * length / fineness
        if (error <= wanted and not creeping) or halvings == _MOST_HALVINGS:
            break
        try:
            solution, coarse = solve(scenario, survey, conditions, fineness * 2 ** (halvings + 1), keep), solution
        except InputError:  # The finer grid is past the limit. The answer stands, with its larger error.
            break
    return solution, error


def _accelerates(survey: Survey, solution: Solution) -> bool:
    return survey.accelerates and not solution.extinct and not solution.at_wall


def _measured(scenario: Scenario, solutions: list[Solution], keep: Keep = "speeds") -> Outcome:
    return Outcome.measure(
        scenario,
        np.array([solution.positions for solution in solutions]),
        np.array([solution.extinct for solution in solutions]),
        np.array([solution.at_wall for solution in solutions]),
        keep,
    )
