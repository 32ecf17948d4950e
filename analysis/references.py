"""What a run is drawn against: its deterministic limits, and the types at its front."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.fronts import EDGE_PATCHES
from abm.model.plane_kernels import RADIAL
from abm.outcome import Keep, Outcome, Profile
from abm.scenario import Scenario
from analysis.engines import simulate

LIMITS = {"meanfield": "mean field", "ide": "integrodifference"}
TRAIT_COLUMNS = ("edge_mean", "edge_sd", "core_mean", "core_sd")  # the last axis of `Outcome.traits`
_PICTURED_WITH_WINDOW = 1000  # generations
_ENVIRONMENTS = 8  # replicates of a deterministic engine under environmental noise
_WEATHERS, _WEATHERED_GENERATIONS = 200, 6000  # the most replicates, and generations in all, under random factors
_MOST_PLANE_WORK = 2e9  # moves of the mean field on a plane: patches × generations × the kernel's cells


def limits_of(scenario: Scenario) -> list[str]:
    """The deterministic engines that this scenario's own engine tends to, and that are quick enough to run."""
    if scenario.patch or scenario.trait:  # They know nothing of its biology.
        return []
    engines = ["meanfield"] if scenario.agents else []
    if isinstance(patches := scenario.landscape.patches, tuple):
        kernels = [species.kernel for species in scenario.model.species]
        slow = any(kernel.kind in RADIAL or kernel.varies for kernel in kernels)
        work = patches[0] * patches[1] * scenario.generations * (10_000 if slow else 100)
        return engines if work < _MOST_PLANE_WORK or all(one.kind == "neighbour" for one in kernels) else []
    continuous = scenario.focal.kernel.continuous and (scenario.agents or scenario.engine == "meanfield")
    return engines + ["ide"] * continuous


def pictured_part(scenario: Scenario) -> Scenario:
    """Pictures need every patch, so a long run with a window is cut short."""
    if scenario.landscape.window and scenario.generations > _PICTURED_WITH_WINDOW:
        return scenario.at({"generations": _PICTURED_WITH_WINDOW, "front.burn_in": 0})
    return scenario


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


def shares_of_types(scenario: Scenario, replicates: Sequence[Sequence[Profile]]) -> dict[str, pd.DataFrame]:
    """By generation, each type's share at the `edge` and in the `core`, as a mean over replicates.

    The edge is the last patches of the right front with all beyond them, and the core those nearest the origin.
    """
    level, depth = scenario.front_count / scenario.landscape.scale, EDGE_PATCHES * scenario.landscape.spacing
    if scenario.engine == "ide":
        depth = np.sqrt(max(scenario.focal.kernel.width(0.0), 0.0))
    depth = depth * (1 - 1e-9) + 1e-12
    shares: dict[str, dict[int, list[np.ndarray]]] = {"edge": defaultdict(list), "core": defaultdict(list)}
    for profile in (profile for profiles in replicates for profile in profiles):
        density = profile.density if profile.y is None else profile.density[np.argmin(np.abs(profile.y))]
        inside = profile.x[density.sum(axis=1) > level]
        core = np.abs(profile.x) < depth / (1 + scenario.start.two_sided)
        for name, places in (("edge", profile.x > inside[-1] - depth), ("core", core)) if len(inside) else ():
            if (numbers := density[places].sum(axis=0)).any():
                shares[name][profile.generation].append(numbers / numbers.sum())
    return {
        name: pd.DataFrame({generation: np.mean(rows, axis=0) for generation, rows in sorted(found.items())}).T
        for name, found in shares.items()
    }
