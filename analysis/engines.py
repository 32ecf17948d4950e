"""One way in to every engine. It also sees to fronts whose speed would mislead, as they retreat or accelerate."""

import math
import secrets
from collections.abc import Callable
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np

from abm import sources
from abm.lab import Lab
from abm.outcome import Keep, Outcome
from abm.scenario import Scenario
from abm.streams import Stream
from analysis.meanfield.theory.linear import sparse_growth, sparse_increase

# Each module has `simulate(scenario, replicates, stream, keep) -> Outcome`, and is imported when first used.
# Those with generations also take `lab`.
_ENGINES = {
    "fast": "abm.fast.engine",
    "mesa": "abm.agents.engine",
    "meanfield": "analysis.meanfield.lattice",
    "ide": "analysis.meanfield.ide.engine",
    "pde": "analysis.meanfield.continuous.engine",
    "ode": "analysis.meanfield.continuous.engine",
}

# These spend their time in compiled code without the GIL, so threads run them side by side.
THREADED = ("fast", "meanfield")
ACCELERATING, MAY_ACCELERATE, RETREATING = "accelerating", "may accelerate", "retreating"


def simulate(
    scenario: Scenario,
    replicates: range,
    stream: Stream,
    keep: Keep,
    lab: Lab | None = None,
    *,
    arrivals: bool = False,
) -> Outcome:
    """Run these replicates of a scenario on its engine, ignoring its sweep.

    Without a `lab`, each replicate is an experiment of its own. On a plane, `arrivals` asks for those too.
    """
    engine: Callable[..., Outcome] = import_module(_ENGINES[scenario.engine]).simulate
    given = {} if lab is None else {"lab": lab}
    outcome = engine(scenario, replicates, stream, keep, **given, **{"arrivals": True} if arrivals else {})
    outcome = with_retreat(scenario, outcome, lambda other: engine(other, replicates, stream, "speeds", **given))
    return replace(outcome, note=note) if (note := acceleration_note(scenario)) else outcome


def engine_digest() -> str:
    """It changes when a rule or an engine is edited, whatever the version says.

    After an edit while Python is open, nobody knows which code runs, and it equals no other.
    """
    here = Path(__file__).parent
    return sources.digest(str(here.with_name("abm")), str(here / "meanfield")) or secrets.token_hex(8)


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
        return ACCELERATING if sparse_increase(scenario) > 1 else MAY_ACCELERATE
    # Any trace of an endless tail founds a colony, where growth per head has no bound.
    endless = scenario.engine == "meanfield" and kind not in ("neighbour", "table")
    return ACCELERATING if endless and sparse_growth(scenario) == math.inf == sparse_increase(scenario) else ""
