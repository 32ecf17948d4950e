"""How a settled front on patches answers a push or a mutant (Wang et al. 2018, Figs. 8, 9 and 13).

The scenario's mean field runs for its `generations`. A push then makes each density n, as a share of capacity, into
n + strength·n·(1 − n).
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from abm.arrays import Floats
from abm.errors import InputError
from abm.fast.meanfield import SteppedRow
from abm.scenario import Scenario
from abm.scenario.support import require
from analysis.fronts.lattice import BEHIND, LatticeFront
from analysis.fronts.shape import check_watched
from analysis.fronts.verdict import smooth_speed

_AVERAGED = 512  # generations over which a shift is averaged
_SHAPES = 2000  # generations whose profiles stand for the settled shape
_LATE_SPANS = 7  # The law is that of the last seventeenfold range of times.
_ROUND_OFF = 1e-28
_STEEPEST_POWER = -6  # A sum of exponentials can look straight on logarithmic axes, but is then far steeper.


class Relaxation(NamedTuple):
    """`law` is "exponential", "power" or "undecided". The deviation goes as exp(−rate·t), or else as t^exponent."""

    law: str
    rate: float
    exponent: float


def perturbed(front: LatticeFront, strength: float) -> LatticeFront:
    if not -1 <= strength <= 1:
        raise InputError(f"a perturbation's strength must be from -1 to 1, not {strength}.")
    room = np.maximum(1 - front.counts.sum(axis=1, keepdims=True) / front.full, -1)
    return replace(front, counts=front.counts * (1 + strength * room))


def perturbation_shift(scenario: Scenario, *, strengths: Sequence[float], generations: int = 2000) -> pd.DataFrame:
    """The `shift`, for each `strength`: how far the front is ahead of its undisturbed twin, `generations` later."""
    check_watched(generations, 1)
    front = LatticeFront.settled(scenario)
    twin, *others = (perturbed(front, one).after(generations).smooth_path(_AVERAGED) for one in (0, *strengths))
    return pd.DataFrame({"strength": strengths, "shift": [smooth_speed(np.cumsum(path - twin)) for path in others]})


def relaxation(scenario: Scenario, *, strength: float = 0.75, generations: int = 5000) -> pd.DataFrame:
    """The `deviation` from the settled shape in each `generation` after the push, wherever the front has got to.

    It is the sum of squared differences of density, as shares of capacity. `floor` is the level below which it
    means nothing: the deviation that a front left alone exceeds in a tenth of its generations.
    """
    check_watched(generations, 1)
    front = LatticeFront.settled(scenario)
    alone = front.history(generations + _SHAPES)
    # Seen from the patches either side too, the shapes join up into one curve through the front's phases.
    shapes = np.concatenate([_windows(alone[generations + 1 :], offset) for offset in (-1, 0, 1)])
    shapes = shapes[np.argsort(shapes.sum(axis=1))]
    deviation = _squared_distances(_windows(perturbed(front, strength).history(generations)[1:]), shapes)
    floor = max(np.quantile(_squared_distances(_windows(alone[1 : generations + 1]), shapes), 0.9), _ROUND_OFF)
    return pd.DataFrame({"generation": np.arange(1, generations + 1), "deviation": deviation, "floor": floor})


def relaxation_law(table: pd.DataFrame) -> Relaxation:
    """Which law fits a table of `relaxation` clearly better, over the last generations well above its floor."""
    # The deviation pulses with the front, so its median is taken over spans that grow by half.
    spans = table.groupby((np.log(table["generation"].clip(lower=4)) / np.log(1.5)).astype(int)).median()[1:]
    spans = spans[(spans["deviation"] > 10 * spans["floor"]).cummin()].tail(_LATE_SPANS)
    if len(spans) < 4:
        return Relaxation("undecided", np.nan, np.nan)
    (straight, straight_miss, *_), (power, power_miss, *_) = (
        np.polyfit(time, np.log(spans["deviation"]), 1, full=True)
        for time in (spans["generation"], np.log(spans["generation"]))
    )
    if 2 * straight_miss[0] < power_miss[0] or power[0] < _STEEPEST_POWER:
        return Relaxation("exponential", -float(straight[0]), np.nan)
    if 2 * power_miss[0] < straight_miss[0]:
        return Relaxation("power", np.nan, float(power[0]))
    return Relaxation("undecided", np.nan, np.nan)


def _windows(states: Sequence[LatticeFront], offset: int = 0) -> Floats:
    return np.array([state.shares((state.edge or 0) + offset - BEHIND, 2 * BEHIND).sum(axis=1) for state in states])


def _squared_distances(points: Floats, curve: Floats) -> Floats:
    """From each point to the broken line through the rows of `curve`, beside its nearest corner."""
    nearest = KDTree(curve).query(points)[1]
    away, distances = points - curve[nearest], []
    for side in (-1, 1):
        along = curve[np.clip(nearest + side, 0, len(curve) - 1)] - curve[nearest]
        share = np.clip((away * along).sum(axis=1) / np.maximum((along**2).sum(axis=1), _ROUND_OFF), 0, 1)
        distances.append(((away - share[:, None] * along) ** 2).sum(axis=1))
    return np.minimum(*distances)


def mutant_share(scenario: Scenario, *, propensity: float, share: float = 0.01, generations: int = 100) -> pd.DataFrame:
    """A mutant's `share` of the front's patch and those beyond it, in each `generation`, with the front's `position`.

    The scenario's mean field runs for its `generations`. Then this share of every patch takes the new propensity.
    """
    check_watched(generations, 1)
    require("mutant_share", scenario)
    resident = scenario.focal.propensity(0.0)
    if not (0 < propensity <= 1 and 0 < share < 1):
        raise InputError(f"A mutant's propensity and share lie between 0 and 1, not {propensity} and {share}.")
    front = LatticeFront.settled(scenario)
    both = front.scenario.at({"dispersal.propensity": 1.0, "types.propensities": [resident, propensity]})
    mixed = replace(front, scenario=both, row=SteppedRow(both), counts=front.counts * [1 - share, share])
    states = mixed.history(generations)
    tips = np.array([state.counts[max((state.edge or 0) - state.first, 0) :].sum(axis=0) for state in states])
    return pd.DataFrame(
        {
            "generation": np.arange(generations + 1),
            "share": tips[:, 1] / tips.sum(axis=1),
            "position": [(state.place() - front.place()) * scenario.landscape.spacing for state in states],
        }
    )
