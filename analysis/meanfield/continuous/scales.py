"""An equation's own scales of time, length and density, from which the solver lays out its grid."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import wrightomega

from abm.errors import InputError
from abm.scenario import Scenario
from abm.scenario.start import end_patches
from analysis.meanfield.theory.linear import sparse_growth

LONGEST_RUN = 200_000  # generations × the fastest rate
_DEEPEST = 570  # −ln of the least share of capacity that is followed. Below it lie the denormal numbers.


class Scales(NamedTuple):
    rate: float  # the fastest change of density, per unit of time
    length: float  # about the width of a front
    floor: float  # a density too low to have any effect within the run


def scales_of(scenario: Scenario) -> Scales:
    """Raises an InputError where the equation cannot be solved."""
    focal, seasons = scenario.focal, scenario.seasons
    sparse = sparse_growth(scenario)
    if sparse == math.inf:
        raise InputError(
            "growth per head has no bound at low density, so every place would fill at once. "
            "Change [growth], for instance to an exponent of at least 1."
        )
    rate, diffusion = _fastest_growth(scenario), _largest_diffusion(scenario)
    # A sparse tail grows at about this rate, and dips by this many factors of e between its bursts.
    pull, dip = _with_delay(max(sparse, 0.0), focal.delay), focal.death * focal.delay
    if seasons:
        rate = max(2 * rate, 4 * seasons.death, 2 * math.pi / seasons.period)
        diffusion, dip = max(2 * diffusion, seasons.diffusion), 2 * seasons.death * seasons.period
    if diffusion <= 0:
        raise InputError("diffusion.coefficient is 0 at every density up to capacity. Change its response.")
    if rate * scenario.generations > LONGEST_RUN:
        raise InputError(
            f"generations × the fastest rate of change ({rate:.3g}) is {rate * scenario.generations:,.0f}, and the "
            f"limit is {LONGEST_RUN:,}. Lower generations, or measure the rates in a shorter unit of time."
        )
    rate = max(rate, 10 / scenario.generations)
    length = min(math.sqrt(diffusion / rate), seasons.wavelength / 8 if seasons else math.inf)
    first, last = end_patches(scenario)
    if first is not None and last is not None:
        length = min(length, (last - first + 1) * scenario.landscape.spacing / 8)
    # A pulled front feels its tail as far ahead as individuals diffuse in the whole run.
    depth = 20 + 4 * math.sqrt(pull * scenario.generations) + dip if pull else 25
    founders = min(scenario.start.density or scenario.start.mass or scenario.capacity, scenario.capacity)
    least = min(founders, scenario.front_count / scenario.landscape.scale)
    return Scales(rate, length, max(least * math.exp(-min(depth, _DEEPEST)), 1e-280))


def _with_delay(rate: float, delay: float) -> float:
    """The growth that a rate of recruitment gives, when recruits take `delay` to mature."""
    return float(wrightomega(math.log(rate * delay))) / delay if rate and delay else rate


def _fastest_growth(scenario: Scenario) -> float:
    focal = scenario.focal
    values = dict(zip(focal.offspring.names, focal.offspring.arguments, strict=True))
    # Recruitment peaks at a density of its own, whatever the capacity.
    top = values.get("exponent", 1.0) / values["crowding"] if values.get("crowding") else scenario.capacity
    densities = np.linspace(0, top, 65)
    changes = np.array([scenario.focal.offspring(density) for density in densities.tolist()])
    if not np.isfinite(changes).all():
        raise InputError("growth is not a finite number at every density up to capacity. Change [growth].")
    if focal.growth == "delayed":
        return focal.death + _with_delay(float(np.max(changes[1:] / densities[1:])), focal.delay)
    return float(np.abs(np.diff(changes) / np.diff(densities)).max())


def _largest_diffusion(scenario: Scenario) -> float:
    response = scenario.focal.diffusion
    if response.constant:
        return response(0.0)
    if scenario.focal.delay:
        raise InputError("diffusion.coefficient must be a number where growth.delay is above 0. Change either.")
    start = scenario.start
    peak = start.density or (start.mass or 0.0) / math.sqrt(2 * math.pi)
    densities = np.union1d(np.linspace(0, scenario.capacity, 129), np.linspace(0, max(peak, scenario.capacity), 129))
    values = np.array([response(density) for density in densities.tolist()])
    if not (values >= 0).all():
        raise InputError(f"diffusion.coefficient is negative at density {densities[~(values >= 0)][0]:g}. Change it.")
    falls = np.diff(values * densities) < -1e-12 * values.max() * scenario.capacity
    if falls.any() and scenario.engine == "pde" and not scenario.seasons:
        raise InputError(
            f"diffusion.coefficient × density falls as density rises past {densities[:-1][falls][0]:g}. Crowds would "
            'then draw together without limit, and the equation has no solution. Change it, or use engine = "ode".'
        )
    return float(values[densities <= scenario.capacity].max())
