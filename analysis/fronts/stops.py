"""Fronts that never settle: those that are stopped on their way, and those of a population that is dying out."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from abm.arrays import Floats
from abm.errors import InputError
from abm.rules.life_cycle import leaving_chance
from abm.scenario import Scenario
from abm.streams import Stream
from analysis.engines import simulate
from analysis.meanfield.theory.linear import growth_per_head, leading_eigenvalue, projection_matrix
from analysis.meanfield.theory.long_run import long_run
from analysis.meanfield.theory.resident import meets_resident
from analysis.parallel import interruptibly

WATCHED = 20  # replicates that show whether a front is stopped
_SHORTEST_STAND = 10  # generations
_PAUSES = 3  # A front is stopped once it has stood for this many times its longest pause before.
_NEARLY = 1 - 1e-9
_DENSITIES = np.r_[1.0, np.geomspace(1e-9, 0.01, 50), np.linspace(0.01, 2, 200)]  # as shares of the capacity
_NEVER_MATURE = (
    " No newborn ever reaches an age that breeds. In ages.transitions, a column is the age now, and a row the next."
)


class Stop(NamedTuple):
    """Up to this `generation`, all fronts were still moving."""

    generation: int
    note: str


def can_be_stopped(scenario: Scenario) -> bool:
    """Whether a front may meet other conditions than it began in. A user's own code may lay out any."""
    uneven = any(factor.habitat or factor.passing for factor in scenario.factors)
    return uneven or meets_resident(scenario) or bool(scenario.added_stage)


def find_stop(scenario: Scenario, positions: Floats, start: float) -> Stop | None:
    """Where half of the fronts on any side of `positions[replicate, side, generation]` end in a long stand.

    Fronts that all stood from `start` on do not count, since their speed of 0 says it.
    """
    if not can_be_stopped(scenario) or not len(positions):
        return None
    stands: dict[str, list[int]] = {}
    lost = 0.0
    sides = [side for side in scenario.sides if side != "diagonal"]
    for side, paths in zip(sides, positions[:WATCHED].swapaxes(0, 1), strict=False):
        times = [time for path in paths if (time := _stands_from(path / scenario.landscape.spacing)) is not None]
        if 2 * len(times) >= len(paths):
            stands[side] = times
            lost = max(lost, float(np.median(paths.max(axis=1) - paths[:, -1])))
    if not stands or (len(stands) == len(sides) and max(map(max, stands.values())) <= start):
        return None
    which = "Both fronts are" if len(stands) > 1 else f"The {next(iter(stands))} front is"
    usual = max(round(np.median(times)) for times in stands.values())
    most = " in half of the replicates or more" * (min(map(len, stands.values())) < len(positions[:WATCHED]))
    note = f"{which if len(sides) > 1 else 'The front is'} stopped{most}, from about generation {usual:,} on."
    if lost > 2 * scenario.landscape.spacing:
        note += f" By the end, a distance of about {lost:,.3g} has been lost again: it is a retreat."
    return Stop(min(map(min, stands.values())), note)


def stop_in_trial(scenario: Scenario, stream: Stream) -> Stop | None:
    """The same, where no paths were kept."""
    if can_be_stopped(scenario):
        with suppress(InputError):  # A stored run holds a user's own function by name alone.
            replicates = range(min(scenario.replicates, WATCHED) if scenario.stochastic else 1)
            outcome = interruptibly(simulate, scenario, replicates, stream, "fronts")
            assert outcome.positions is not None
            return find_stop(scenario, outcome.positions[~outcome.extinct & ~outcome.at_wall], scenario.front.burn_in)
    return None


def _stands_from(patches: Floats) -> int | None:
    gains = np.r_[0, np.flatnonzero(np.diff(np.maximum.accumulate(np.floor(patches + 1e-9)))) + 1]
    standing = len(patches) - 1 - gains[-1]
    return int(gains[-1]) if standing >= max(_SHORTEST_STAND, _PAUSES * np.diff(gains).max(initial=0)) else None


def decline_note(scenario: Scenario) -> str:
    """A sentence if the population shrinks in the long run at every density, even in the best habitat, and alone."""
    scenario = scenario.alone(0)
    unfinished = any(factor.passing and len(factor.schedule) > scenario.generations for factor in scenario.factors)
    if scenario.patch or scenario.environment.rate_spread or scenario.seasons or unfinished:
        return ""
    with suppress(InputError, ArithmeticError, ValueError):  # of a user's own function
        if _declines(scenario):
            fate = "dies out away from its source" if scenario.start.kind == "source" else "is dying out"
            note = f"The population {fate}: at no density does it replace itself, so it has no settled front."
            return note + _NEVER_MATURE * bool(scenario.ages and not _newborn_come_to_breed(scenario))
    return ""


def _newborn_come_to_breed(scenario: Scenario) -> bool:
    births = projection_matrix(scenario, 1.0, 0.0)
    ages = np.linalg.matrix_power(np.eye(len(births)) + projection_matrix(scenario, 0.0), len(births))
    return bool((births @ ages @ births).any())


def _declines(scenario: Scenario) -> bool:
    """Whether the best growth per head surely cannot make up for all losses."""
    focal, classes, densities = scenario.focal, scenario.focal.classes, (_DENSITIES * scenario.capacity).tolist()
    # With ages, the crowd does not say how many mates there are.
    per_head = [focal.offspring(one) / one if focal.ages else growth_per_head(scenario, one) for one in densities]
    best = float(np.max(per_head))
    if scenario.engine in ("pde", "ode"):
        return best < focal.death * _NEARLY
    factors, trait = long_run(scenario), focal.trait
    births, survival = (
        math.prod(scenario.range_of(one)[1] for one in scenario.habitat.values() if one.of == quantity)
        for quantity in ("births", "survival")
    )
    if trait and trait.on_births:
        if scenario.keeps_evolving:  # Selection may yet rescue it.
            return False
        births *= math.exp(trait.on_births**2 * (trait.genetic_sd**2 + trait.environmental_sd**2) / 2)
    fixed = focal.propensity.constant and not scenario.factors_of("propensity")
    fixed &= not (trait and trait.of == "propensity")
    leaving = leaving_chance(focal.propensity(0.0), -scenario.environment.propensity_spread / 2, 1.0) * fixed
    kept = survival * (1 - leaving * np.multiply(classes.propensities, classes.mortalities))
    if not math.isfinite(births := births * best * factors.growth):
        return False
    if not focal.ages:
        return bool(births * (kept * classes.fecundities).max() < _NEARLY)
    # Survivors carry a population from one good year to the next, so mean births do not decide.
    matrix = kept[:, None] * projection_matrix(scenario, births, factors.survival)
    return factors.steady_births and leading_eigenvalue(matrix) < _NEARLY
