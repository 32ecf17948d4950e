"""What a run is drawn against: its deterministic limits, and the types at its front."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.outcome import Keep, Outcome, Profile
from abm.scenario import Scenario
from analysis.engines import simulate

LIMITS = {"meanfield": "mean field", "ide": "integrodifference"}
_ENVIRONMENTS = 8  # replicates of a deterministic engine under environmental noise
_WEATHERS, _WEATHERED_GENERATIONS = 200, 6000  # the most replicates, and generations in all, under random factors
_FRONT_PATCHES = 3


def limits_of(scenario: Scenario) -> list[str]:
    """The deterministic engines that this scenario's own engine tends to."""
    engines = ["meanfield"] if scenario.agents else []
    continuous = scenario.dispersal.kernel.continuous and (scenario.agents or scenario.engine == "meanfield")
    return engines + ["ide"] * continuous


def run_limit(scenario: Scenario, engine: str, keep: Keep) -> Outcome | None:
    """The scenario on a deterministic engine, or None where that engine cannot run it."""
    try:
        limit = scenario.at({"engine": engine})
        draws = _ENVIRONMENTS if limit.stochastic else 1
        if engine == "meanfield" and any(factor.random for factor in limit.factors):
            draws = max(draws, min(_WEATHERS, _WEATHERED_GENERATIONS // limit.generations))
        return simulate(limit, range(draws), (scenario.seed or 0, 0), keep)
    except InputError:
        return None


def limit_speed(scenario: Scenario, engine: str) -> float:
    outcome = run_limit(scenario, engine, "speeds")
    speeds = np.array([]) if outcome is None else outcome.speeds[~np.isnan(outcome.speeds)]
    return float(speeds.mean()) if len(speeds) else np.nan


def shares_at_front(scenario: Scenario, replicates: Sequence[Sequence[Profile]]) -> pd.DataFrame:
    """By generation, each type's share of those within three patches of the right front or beyond, over replicates."""
    level, depth = scenario.front_count / scenario.landscape.scale, _FRONT_PATCHES * scenario.landscape.spacing
    if scenario.engine == "ide":
        depth = np.sqrt(max(scenario.kernel_width(0.0), 0.0))
    shares: dict[int, list[np.ndarray]] = {}
    for profile in (profile for profiles in replicates for profile in profiles):
        density = profile.density if profile.y is None else profile.density[np.argmin(np.abs(profile.y))]
        inside = profile.x[density.sum(axis=1) > level]
        if len(inside):
            numbers = density[profile.x > inside[-1] - depth * (1 - 1e-9) - 1e-12].sum(axis=0)
            shares.setdefault(profile.generation, []).append(numbers / numbers.sum())
    return pd.DataFrame({generation: np.mean(rows, axis=0) for generation, rows in sorted(shares.items())}).T
