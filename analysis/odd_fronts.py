"""Fronts whose measured speed would mislead: those that retreat past the origin, and those that accelerate."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from abm.outcome import Outcome
from abm.scenario import Scenario
from analysis.meanfield.theory.linear import sparse_growth

ACCELERATING, MAY_ACCELERATE, RETREATING = "accelerating", "may accelerate", "retreating"


def with_retreat(scenario: Scenario, outcome: Outcome, again: Callable[[Scenario], Outcome]) -> Outcome:
    """Only "furthest" can follow a step's front behind the origin, so it gives the speed of one that goes there."""
    if scenario.start.kind != "step" or scenario.front.measure == "furthest" or not (outcome.speeds <= 0).any():
        return outcome
    speeds = again(scenario.at({"front.measure": "furthest"})).speeds
    return replace(outcome, speeds=np.where((outcome.speeds <= 0) & (speeds < 0), speeds, outcome.speeds))


def acceleration_note(scenario: Scenario) -> str:
    """On patches, where the speed over a run is finite even if it grows without end."""
    kind = scenario.focal.kernel.kind
    if kind == "cauchy" and scenario.engine != "ide":
        return ACCELERATING if sparse_growth(scenario) > 1 else MAY_ACCELERATE
    # Any trace of an endless tail founds a colony, where growth per head has no bound.
    endless = scenario.engine == "meanfield" and kind not in ("neighbour", "table")
    return ACCELERATING if endless and sparse_growth(scenario) == math.inf else ""
