"""The rhythm and the shape of a settled front on patches (Wang et al. 2018, Figs. 3 to 5).

Each function runs the scenario's mean field for its `generations`, and then looks at the front.
"""

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.scenario import Scenario
from analysis.fronts.lattice import LatticeFront
from analysis.fronts.verdict import smooth_speed

MOST_GENERATIONS = 100_000


def check_watched(generations: int, least: int) -> None:
    if not least <= generations <= MOST_GENERATIONS:
        raise InputError(f"generations to watch must be from {least} to {MOST_GENERATIONS:,}, not {generations}.")


def front_advance(scenario: Scenario, *, generations: int = 840) -> pd.DataFrame:
    """The `position` gained and the `advance` in each further `generation`, by the biomass."""
    check_watched(generations, 1)
    path = LatticeFront.settled(scenario).smooth_path(generations)
    return pd.DataFrame(
        {"generation": np.arange(1, generations + 1), "position": path[1:] - path[0], "advance": np.diff(path)}
    )


def advance_spectrum(advance: pd.DataFrame) -> pd.DataFrame:
    """The `power` of the `advance` at each `frequency`, in cycles a generation. The powers sum to its variance.

    A front locked at p/q has lines at the multiples of 1/q, which are sharp where q divides the number of rows.
    """
    from scipy.signal import periodogram

    frequency, power = periodogram(advance["advance"].to_numpy(), detrend="constant", scaling="spectrum")
    return pd.DataFrame({"frequency": frequency[1:], "power": power[1:]})


def moving_profile(scenario: Scenario, *, generations: int = 300, patches: int = 8) -> pd.DataFrame:
    """The `density` of the `patches` either side of the front in each further `generation`.

    `distance` is from a point that moves at the front's mean speed. There a front locked at p/q shows q points to
    a patch, and any other front fills a curve.
    """
    check_watched(generations, 1)
    if not 1 <= patches <= 1000:
        raise InputError(f"patches must be from 1 to 1,000, not {patches}.")
    front, spacing = LatticeFront.settled(scenario), scenario.landscape.spacing
    speed, start = smooth_speed(front.smooth_path(max(generations, 1024))), front.place() * spacing
    states, width = front.history(generations - 1), 2 * patches + 1
    firsts = np.array([(state.edge or 0) - patches for state in states])
    shares = [state.shares(first, width).sum(axis=1) for state, first in zip(states, firsts, strict=True)]
    generation, patch = np.repeat(np.arange(generations), width), (firsts[:, None] + np.arange(width)).ravel()
    return pd.DataFrame(
        {
            "generation": generation,
            "patch": patch,
            "distance": patch * spacing - start - speed * generation,
            "density": np.concatenate(shares) * scenario.capacity,
        }
    )
