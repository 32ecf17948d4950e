"""What kind of front one scenario makes, and the measures that all the ways of deciding it share."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from abm.arrays import Floats
from analysis.fronts.estimate import NO_WANDERING, SAME_PATH

REGIMES = ("extinct", "pinned", "locked", "pushed", "pulled", "accelerating", "undecided", "failed")
MOTIONS = ("steady", "periodic", "aperiodic", "undecided")
LONGEST_PERIOD = 64

_STEADY = 0.02  # the swing of a steady advance, as a share of the speed
_FEWEST_CYCLES = 8
_REPEATS = 0.05  # the swing within one phase of a periodic advance, as a share of the whole swing


@dataclass(frozen=True)
class Verdict:
    """A locked front advances `p` patches in `q` generations; with seasons, `p` wavelengths in `q` years.

    `period` is that of a periodic advance, and `generations` how long it took to decide.
    """

    regime: str
    motion: str = "undecided"
    p: float = math.nan
    q: float = math.nan
    period: float = math.nan
    speed: float = math.nan
    linear_speed: float = math.nan
    generations: int = 0
    note: str = ""


TOO_SHORT = "The run is too short to decide. Raise generations."
AT_FULL_REACH = "Even a sparse population moves as far as the kernel reaches in every generation."
RETREATS = "The front retreats, so any finite range dies out."
NIL_DIFFUSION = "Df is nil, and the speed is this fraction."
BEST_WHEN_SPARSE = "Df is above zero, and no density grows or moves better than the lowest."
OUTRUNS = "Df is above zero, and the front outruns the linear speed."
CALM_IS_PULLED = "Df is above zero, and the mean field is pulled. Noise slows such a front."
NEEDS_PUSH = "Df is above zero, and a sparse population cannot spread on its own."
_EVIDENCE = (
    *(AT_FULL_REACH, RETREATS, NIL_DIFFUSION, SAME_PATH, NO_WANDERING),
    *(BEST_WHEN_SPARSE, OUTRUNS, CALM_IS_PULLED, NEEDS_PUSH),
)
NO_FRONT = "The density stays below front.threshold, so there is no front to follow. Lower it, or raise generations."


def doubt_in(note: str) -> str:
    """A verdict's note, without the evidence that bears the verdict out."""
    for evidence in _EVIDENCE:
        note = note.replace(evidence, "")
    return note.strip()


def horizons(generations: int, first: int) -> list[int]:
    """Times that double up to `generations`, from the least that is `first` or more."""
    return [generations >> halvings for halvings in range(max((generations // first).bit_length() - 1, 0), -1, -1)]


def smooth_speed(path: Floats) -> float:
    """The mean advance under a bell-shaped weight, which a front's pulses disturb far less than a plain mean."""
    return float(np.diff(path) @ _bell(len(path) - 1))


@lru_cache(maxsize=64)
def _bell(length: int) -> Floats:
    weights = np.sin(np.pi * (np.arange(length) + 0.5) / length) ** 4
    return weights / weights.sum()


def is_steady(advances: Floats) -> bool:
    return bool(np.ptp(advances) <= _STEADY * abs(advances.mean()))


def motion_of(path: Floats, longest_period: int) -> tuple[str, float]:
    """Whether the advance along a path of real-valued positions is steady, periodic or aperiodic; and its period."""
    advances = np.diff(path)
    quarter = len(advances) // 4
    if quarter < 2:
        return "undecided", math.nan
    late = advances[-2 * quarter :]
    if is_steady(late):
        return "steady", math.nan
    for period in range(2, min(longest_period, len(late) // _FEWEST_CYCLES) + 1):
        phases = late[len(late) % period :].reshape(-1, period)
        if np.ptp(phases, axis=0).max() <= _REPEATS * np.ptp(late):
            return "periodic", period
    fading = np.ptp(advances[-quarter:]) < 0.7 * np.ptp(advances[: 2 * quarter])
    return "undecided" if fading or len(late) < 3 * longest_period else "aperiodic", math.nan
