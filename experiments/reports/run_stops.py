"""Warnings of a run's speeds that are not those of a settled front."""

import numpy as np

from abm.scenario import Scenario
from abm.scenario.sweep import describe
from abm.streams import stream_of
from analysis.fronts.stops import WATCHED, can_be_stopped, decline_note, find_stop, stop_in_trial
from experiments.runner.results import Run

_POINTS_READ, _POINTS_SIMULATED = 100, 5


def stop_warnings(run: Run) -> list[str]:
    """One of each kind. A long sweep is looked at in points spread evenly over its speeds, from the slowest on."""
    summary, stored = run.summary, run.scenario.record != "speeds"
    order = summary["speed"].dropna().sort_values().index.to_numpy()
    most = _POINTS_READ if stored or not can_be_stopped(run.scenario) else _POINTS_SIMULATED
    chosen = np.unique(order[np.linspace(0, len(order) - 1, min(most, len(order))).astype(int)]).tolist()
    declining, stopped = {}, {}
    for index in chosen:
        scenario = run.scenario.at(run.scenario.points[index])
        if note := decline_note(scenario):
            declining[index] = note
        elif note := _stop_note(run, index, scenario):
            stopped[index] = note
    return [_first_of(run, notes) for notes in (declining, stopped) if notes]


def _first_of(run: Run, notes: dict[int, str]) -> str:
    index, note = next(iter(notes.items()))
    others = ", and at other points" * (len(notes) > 1)
    return f"At {describe(run.scenario.points[index])}{others}: {note}" if run.scenario.sweep else note


def _stop_note(run: Run, index: int, scenario: Scenario) -> str:
    """A wall, and the speeds on a map, have warnings of their own."""
    if not can_be_stopped(scenario) or scenario.maps or run.summary["at_wall"][index]:
        return ""
    if scenario.record == "speeds":
        stop = run.repeatable and stop_in_trial(scenario, stream_of(scenario.seed or 0, run.scenario.points[index]))
    else:
        paths = run._first_rows("fronts", "position", index, WATCHED)
        alive = ~run._first_rows("speeds", "extinct", index, WATCHED)
        stop = find_stop(scenario, paths.reshape(len(alive), len(scenario.sides), -1)[alive], scenario.front.burn_in)
    return f"{stop.note} The speed is a mean over moving and standing, and no settled one." if stop else ""
