"""The fastest shift of a zone that its population survives (Zhou and Kot 2011).

A population keeps up if it grows while it is sparse. That growth is found by stepping the linear map in a window that
moves with the zone, and the shift at which it is nil by bisection.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from abm.model.kernel import step_deviation
from abm.rules.kernels import width_in_patches
from abm.rules.life_cycle import leaving_chance
from abm.scenario import Scenario
from analysis.meanfield.theory.linear import at_low_density, sparse_growth
from analysis.meanfield.theory.lines import lines_of
from analysis.meanfield.theory.long_run import long_run
from analysis.meanfield.theory.moments import either_way
from analysis.meanfield.theory.prediction import Prediction, first_unmet, not_applicable

_CELLS_PER_LENGTH = 30  # of the kernel, in continuous space
_MOST_CELLS = 2000
_MARGIN = 12  # deviations of the kernel, within which those who live outside the zone can still return to it
_SETTLING, _MEASURED = 300, 700  # generations


class _Zone(NamedTuple):
    """Lengths are in cells. Each pair multiplies a sparse population outside and inside the zone."""

    length: float
    margin: float
    before_moving: tuple[float, ...]
    after_moving: tuple[float, ...]
    moves: tuple[float, ...]  # with those who stay
    continuous: bool


def fastest_shift(scenario: Scenario) -> Prediction:
    zones, kernel, spacing = list(scenario.habitat.values()), scenario.focal.kernel, scenario.landscape.spacing
    one_zone = bool(zones) and all(one.kind == "zone" and one.zone[::4] == zones[0].zone[::4] for one in zones)
    if unmet := first_unmet({"a factor of the kind zone, and no other habitat": one_zone}) or first_unmet(
        {
            "one zone, with two ends": {one.to for one in zones} == {zones[0].to} and np.isfinite(zones[0].zone).all(),
            "a zone of births, capacity or survival": all(one.of not in ("propensity", "kernel") for one in zones),
            "a kernel with a thin tail": kernel.kind != "cauchy",
            "no [environment]": not (scenario.environment.rate_spread or scenario.environment.propensity_spread),
            "types that breed true, or are all drawn anew": lines_of(scenario),
            "a sparse population that breeds, within bounds": 0 < sparse_growth(scenario) < math.inf,
        }
    ):
        return not_applicable(unmet)
    if (factors := long_run(scenario)).reason:
        return not_applicable(factors.reason)
    width = at_low_density(scenario.focal.kernel.width, scenario.capacity) * factors.kernel
    leaving = leaving_chance(at_low_density(scenario.focal.propensity, scenario.capacity), 0.0, factors.propensity)
    births, room, survival = (
        np.prod([(1.0, 1.0), *((one.outside or 0, one.inside or 0) for one in zones if one.of == quantity)], axis=0)
        for quantity in ("births", "capacity", "survival")
    )
    births, after = sparse_growth(scenario) * factors.growth * births * (room > 0), np.minimum(survival, 1)
    after = after * ((room > 0) | (not scenario.model.competes))
    before, after = (births, after) if scenario.model.grows_first else (np.ones(2), births * after)
    length, continuous = (zones[0].zone[1] - zones[0].zone[0]) / spacing, scenario.engine == "ide"
    deviation = step_deviation(scenario.focal.kernel.shadow_tails(width))
    if continuous:
        deviation = width_in_patches(kernel.kind, width, spacing)
    if not leaving * deviation:
        return not_applicable("Nobody moves at low density, so a sparse population cannot follow the zone.")
    margin = _MARGIN * deviation * bool(before[0] * after[0])
    parts = min(_CELLS_PER_LENGTH / deviation, _MOST_CELLS / (length + 2 * margin + deviation)) if continuous else 1
    if (length + 2 * margin) * parts > _MOST_CELLS or (continuous and parts * deviation < 5):
        return not_applicable("The zone is so long that its population follows it up to the linear speed inside it.")
    shifts = []
    for line in lines_of(scenario):
        moves = line.births * leaving * line.arrives * either_way(scenario, width, parts)
        moves[len(moves) // 2] += line.births * (1 - leaving * line.leaves)
        if before[0] * after[0] * moves.sum() >= 1:
            return not_applicable("The population grows outside the zone too, so it survives any shift.")
        zone = _Zone(length * parts, margin * parts, tuple(before), tuple(after), tuple(moves), continuous)
        shifts.append(_fastest(zone, deviation * parts) / parts * spacing)
    if not max(shifts):
        return not_applicable("A sparse population dies out in this zone, however slowly it moves.")
    note = "This is no front's speed, but the fastest shift of the zone that a sparse population survives."
    return Prediction("exact" if continuous else "approximation", note, max(shifts))


@lru_cache(maxsize=256)
def _fastest(zone: _Zone, deviation: float) -> float:
    from scipy.optimize import brentq

    slow = fast = deviation * math.pi / 300  # Whole fractions of a cell would keep in step with the cells.
    if _log_growth(slow, zone) <= 0:
        return 0.0
    while _log_growth(fast := 4 * fast, zone) > 0:
        slow = fast
    return brentq(_log_growth, slow, fast, (zone,), xtol=2e-5 * deviation)


def _log_growth(shift: float, zone: _Zone) -> float:
    """The long-run growth of a sparse population, in a zone that moves so many cells a generation."""
    size = math.ceil(zone.length + 2 * zone.margin + shift) + 3
    moves = np.pad(zone.moves, 2 * size)
    middle, places = len(moves) // 2, np.arange(size) - math.ceil(zone.margin) - 1
    counts, total = np.ones(size), 0.0

    def inside(start: float) -> np.ndarray:
        if zone.continuous:  # the share of each cell
            return (np.minimum(places + 0.5, start + zone.length) - np.maximum(places - 0.5, start)).clip(0)
        return (places >= start) & (places <= start + zone.length)

    for generation in range(1, _SETTLING + _MEASURED + 1):
        was, now = math.floor(shift * (generation - 1)), math.floor(shift * generation)
        counts *= np.interp(inside(shift * generation - was), (0, 1), zone.before_moving)
        counts = np.convolve(moves[middle + now - was - size + 1 : middle + now - was + size], counts, "valid")
        counts *= np.interp(inside(shift * generation - now), (0, 1), zone.after_moving)
        if not (growth := counts.sum()):
            return -1e3
        counts /= growth
        total += math.log(growth) * (generation > _SETTLING)
    return total / _MEASURED
