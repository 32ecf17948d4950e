"""The compiled engine. It draws individuals for engine "fast", and follows their expected values for "meanfield"."""

from abm.fast.census import outcome_of
from abm.fast.row import run_replicates
from abm.fast.window import window_of
from abm.outcome import Keep, Outcome
from abm.scenario import Scenario
from abm.streams import Stream


def simulate(scenario: Scenario, replicates: range, stream: Stream, keep: Keep) -> Outcome:
    if scenario.planar:
        from abm.fast.plane import run_on_plane

        return outcome_of(scenario, run_on_plane(scenario, replicates, stream, keep), keep)
    window = window_of(scenario) if keep in ("speeds", "fronts") else (0, 0.0)
    return outcome_of(scenario, run_replicates(scenario, replicates, stream, keep, window=window).log, keep)
