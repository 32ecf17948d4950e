"""The engine "fast": individuals, drawn from the same distribution as in the Mesa model."""

from collections.abc import Sequence

from abm.fast.life_cycle import SHORTCUTS, LifeCycle, Shortcut, life_cycle_of
from abm.fast.log import Log, outcome_of
from abm.fast.plane import run_on_plane
from abm.fast.row.layout import run_on_row
from abm.fast.row.window import window_of
from abm.lab import Lab
from abm.outcome import Keep, Outcome
from abm.scenario import Scenario
from abm.streams import Stream


def simulate(
    scenario: Scenario,
    replicates: range,
    stream: Stream,
    keep: Keep,
    lab: Lab | None = None,
    *,
    arrivals: bool = False,
    shortcuts: Sequence[Shortcut] = SHORTCUTS,
) -> Outcome:
    log = run(scenario, life_cycle_of(scenario, shortcuts), replicates, stream, keep, lab, arrivals)
    return outcome_of(scenario, log, log.endings[:, 1] < 0.5, keep)


def run(
    scenario: Scenario,
    cycle: LifeCycle,
    replicates: range,
    stream: Stream,
    keep: Keep,
    lab: Lab | None,
    arrivals: bool = False,
) -> Log:
    """Run a life cycle on the scenario's landscape."""
    if scenario.planar:
        return run_on_plane(scenario, cycle, replicates, stream, keep, lab, arrivals).log
    window = window_of(scenario) if keep in ("speeds", "fronts") else (0, 0.0)
    return run_on_row(scenario, cycle, replicates, stream, keep, lab, window=window).log
