"""What a scenario's rules do at densities from the vanishing to the highest. The grid is chosen from this."""

import math
from dataclasses import dataclass

import numpy as np

from abm.rules.life_cycle import leaving_chance
from abm.rules.native import pack, tabulate
from abm.scenario import Scenario
from abm.scenario.start import start_density
from analysis.meanfield.ide.conditions import BIRTHS, LEAVING, ROOM, WIDTH, Conditions
from analysis.meanfield.ide.growth_table import TABLE_SIZE, growth_table

DEEPEST_TAIL = 650.0  # e-folds below the front; floating point ends soon after
_LOW = np.exp(-np.arange(0.0, 600.0))
_VANISHING = 20  # e-folds below capacity
_EVEN = np.linspace(0, 1, 65)


@dataclass(frozen=True)
class Survey:
    level: float  # the density that marks the front
    top: float  # about the highest density or cue
    critical: float  # the lowest density that matters: the front's, or the lowest that nearly replaces itself
    founding: float  # the front's density, or the lowest that grows in spite of deaths on the way
    lingering: float  # for about how many generations arrivals add up where they cannot grow
    sparse_growth: float  # of the growth map, per capita, as density vanishes
    linear_below: float  # the density below which per-capita growth is that, but for round-off; or 0
    growth_table: np.ndarray  # up to `top`; empty of values where a factor on the capacity changes the map
    tail_growth: float  # the logarithm of the highest per-capita growth far below the front's density, at least 0
    best_growth: float  # the same at any density
    widths: tuple[float, float, float]  # the kernel's variance or scale: at density 0, its least and its greatest
    accelerates: bool  # A fat tail grows where it lands, or per-capita growth has no bound.
    explodes: bool  # Per-capita growth has no bound as density falls, so no finite tail gives the front.


def survey_of(scenario: Scenario, conditions: Conditions) -> Survey:
    """Factors are taken at their highest, so that the grid holds the best of generations."""
    capacity, births = scenario.capacity * conditions.peak(ROOM), conditions.peak(BIRTHS)
    level = scenario.front_count / scenario.landscape.scale / scenario.detection
    offspring = scenario.focal.offspring.with_argument("capacity", capacity)
    if scenario.environment.rate_spread:
        offspring = offspring.with_argument("rate", scenario.focal.rate + scenario.environment.rate_spread / 2)
    growth, most = pack(offspring), capacity if scenario.focal.binomial else math.inf
    founders = max(capacity, float(start_density(scenario, np.zeros(1))[0]), *scenario.start.densities or ())
    top = max(founders, min(births * _greatest(tabulate(growth, founders * _EVEN[1:])), most))

    densities = np.maximum(capacity * _LOW, 1e-300)
    mated = (
        np.array([scenario.focal.mated_share(density) for density in densities]) if scenario.focal.female_share else 1.0
    )
    with np.errstate(over="ignore"):
        young = tabulate(growth, densities)
        plain, per_capita = (np.minimum(young * share, most) / densities for share in (1.0, births * mated))
    per_capita = per_capita + scenario.model.survival.sum(axis=0).max()
    lasting = densities[per_capita >= 0.9]
    cues = np.concatenate([capacity * _EVEN, top * _EVEN])
    widths = np.fmax(tabulate(pack(scenario.focal.kernel.width), cues), 0)
    widest, narrowest = conditions.peak(WIDTH), conditions.trough(WIDTH)
    eagerest = _greatest(tabulate(pack(scenario.focal.propensity), cues))
    chance = leaving_chance(eagerest, scenario.environment.propensity_spread / 2, conditions.peak(LEAVING))
    moves = chance > 0 and any(
        propensity * (1 - mortality) > 0 and (share > 0 or scenario.focal.mutation > 0 or scenario.focal.ages)
        for propensity, mortality, share in zip(
            scenario.focal.classes.propensities,
            scenario.focal.classes.mortalities,
            scenario.focal.classes.shares,
            strict=True,
        )
    )
    explodes = moves and bool(per_capita[-1] > max(1.001 * per_capita[-50], 1))
    fat = scenario.focal.kernel.kind == "cauchy"
    multipliers = per_capita * _survival(scenario) * (1 - scenario.harvest)
    growing, sparse = densities[multipliers > 1 + 1e-12], float(multipliers[-1])
    same = abs(plain[_VANISHING:] - plain[-1]) <= 1e-15 * plain[-1]
    steady = math.isfinite(plain[-1]) and not scenario.factors_of("capacity")
    linear = max(int(np.logical_and.accumulate(same[::-1]).sum()) - 2, 0) if steady else 0
    return Survey(
        level=level,
        top=top,
        critical=min(level, lasting[-1] / math.e) if len(lasting) else level,
        founding=min(level, growing[-1] / math.e) if moves and len(growing) else level,
        lingering=1 / max(1 - sparse, 0.01) if moves else 1.0,
        sparse_growth=float(plain[-1]) if linear else 0.0,
        linear_below=float(densities[-linear]) if linear else 0.0,
        growth_table=growth_table(growth, top) if steady else np.full(TABLE_SIZE, math.nan),
        tail_growth=math.log(min(max(_greatest(per_capita[densities < level / 1000]), 1), 1e300)),
        best_growth=math.log(min(max(_greatest(per_capita), 1), 1e300)),
        widths=(float(widths[0]) * widest, float(widths.min()) * narrowest, _greatest(widths) * widest),
        accelerates=explodes or (moves and fat and sparse >= 1 - 1e-12 and len(growing) > 0),
        explodes=explodes,
    )


def _greatest(values: np.ndarray) -> float:
    """The greatest finite value, or 0. The solver refuses the others if it meets them."""
    return float(values.max(initial=0.0, where=np.isfinite(values)))


def _survival(scenario: Scenario) -> float:
    """The share of a sparse population that survives dispersal, once its types have settled to their mix."""
    chance = leaving_chance(float(tabulate(pack(scenario.focal.propensity), np.zeros(1))[0]), 0.0)
    survival = 1 - chance * np.multiply(scenario.focal.classes.propensities, scenario.focal.classes.mortalities)
    if not np.isfinite(survival).all():
        return 0.0
    if scenario.focal.mutation == 0:
        return float(survival[np.array(scenario.focal.classes.shares) > 0].max())
    return float(abs(np.linalg.eigvals(scenario.model.inheritance * survival)).max())
