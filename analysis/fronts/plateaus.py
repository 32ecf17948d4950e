"""Plateaus of speed under demographic, spatial and temporal noise (Wang et al. 2018, Fig. 10)."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from abm.errors import InputError, nearest
from abm.scenario import Scenario
from abm.scenario.support import require
from abm.streams import stream_of
from analysis.engines import simulate
from analysis.parallel import Progress, parallel_map
from analysis.seeds import chosen_seed

# The key that sets each noise's level, and the engine that has no other noise.
NOISES = {
    "demographic": ("landscape.scale", "fast"),
    "spatial": ("environment.rate_spread", "meanfield"),
    "temporal": ("environment.propensity_spread", "meanfield"),
}


def noisy_staircase(
    scenario: Scenario,
    *,
    noise: str,
    levels: Sequence[float],
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """The mean `speed` along a sweep over one key, at each level of one kind of noise.

    A level is `landscape.scale` for demographic noise, and else the spread of the rate or of the propensity.
    """
    if noise not in NOISES:
        raise InputError(f"{noise!r} is no kind of noise. {nearest(noise, NOISES)}")
    key, engine = NOISES[noise]
    if len(scenario.sweep) != 1 or key in scenario.sweep:
        raise InputError(f"A staircase needs a sweep over one key, other than {key}. Give the scenario one.")
    chosen = chosen_seed(scenario, seed)
    points = [{key: level, **point} for level in levels for point in scenario.points]

    def speed(point: dict[str, Any]) -> float:
        one = scenario.at({**point, "engine": engine})
        require("noisy_staircase", one)
        outcome = simulate(one, range(one.replicates if one.stochastic else 1), stream_of(chosen, point), "speeds")
        return np.nan if outcome.extinct.all() else float(outcome.speeds[~outcome.extinct].mean())

    speeds = []
    for one in parallel_map(speed, points, workers=workers, threads=True):
        speeds.append(one)
        if progress:
            progress(len(speeds), len(points))
    return pd.DataFrame(points).assign(speed=speeds)


def plateau_width(values: Sequence[float], speeds: Sequence[float], *, speed: float, tolerance: float = 1e-3) -> float:
    """The widest unbroken range of `values` over which the speeds stay within `tolerance` of `speed`."""
    order = np.argsort(values)
    on = np.abs(np.asarray(speeds, dtype=float)[order] - speed) <= tolerance
    begins, ends = np.flatnonzero(np.diff(np.r_[False, on, False])).reshape(-1, 2).T
    ordered = np.asarray(values, dtype=float)[order]
    return float((ordered[ends - 1] - ordered[begins]).max(initial=0.0))
