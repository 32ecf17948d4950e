"""What the factors and the harvest do to a sparse population in the long run."""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from abm.scenario import Scenario
from abm.scenario.factors import Factor
from analysis.meanfield.theory.moments import lost_over_the_sides

_LONGEST_CYCLE = 1_000_000  # generations


class LongRun(NamedTuple):
    """Multipliers on growth, the propensity and the kernel's parameter, or the `reason` why there are none.

    A sparse population grows by the product of its generations' multipliers, so `growth` is their geometric mean
    (Neubert, Kot and Lewis 2000). Habitat is left out of them.
    """

    growth: float = math.nan
    propensity: float = math.nan
    kernel: float = math.nan
    reason: str = ""


def long_run(scenario: Scenario) -> LongRun:
    if added := scenario.added_stage:
        return LongRun(reason=f"The formula does not know the stage {added!r}.")
    if scenario.shuffles and not scenario.redraws and len(scenario.focal.classes) > 1:
        return LongRun(reason="A shuffle gives the front the types of the whole population, which no formula follows.")
    if (sides := lost_over_the_sides(scenario)) > 1e-3 and scenario.focal.kernel.kind != "neighbour":
        return LongRun(reason=f"The absorbing sides take about {min(sides, 1):.1%} of the dispersers.")
    for name, factor in (scenario.factor or {}).items():
        if problem := _problem(scenario, factor):
            return LongRun(reason=f"factor.{name} {problem}.")
    births, survival, propensity, kernel = (
        list(scenario.factors_of(quantity).values()) for quantity in ("births", "survival", "propensity", "kernel")
    )
    if math.lcm(*(len(one.cycle) for one in survival)) > _LONGEST_CYCLE:
        return LongRun(reason=f"The schedules of survival do not repeat within {_LONGEST_CYCLE:,} generations.")
    log_births = sum(np.log(one.cycle).mean() - (one.sd or 0) ** 2 / 2 for one in births)
    return LongRun(
        growth=math.exp(log_births + _log_survival(survival)) * (1 - scenario.harvest),
        propensity=math.prod(one.cycle[0] for one in propensity),
        kernel=math.prod(one.cycle[0] for one in kernel),
    )


def _problem(scenario: Scenario, factor: Factor) -> str:
    if (
        factor.of == "survival"
        and factor.habitat
        and not all(one.habitat for one in scenario.factors_of("survival").values())
    ):
        return "is one of several on survival, whose product no formula follows in both space and time"
    if factor.of in ("propensity", "kernel"):
        varies = factor.random or len(factor.cycle) > 1
        return "keeps changing how individuals move, and the formula needs that to be constant" * varies
    if 0 in (factor.cycle if scenario.start.kind == "source" else factor.schedule):
        return "is 0 in some generation, which wipes the front out"
    if factor.of == "capacity":  # A sparse population does not feel it.
        unknown = scenario.focal.growth == "custom" and "capacity" in scenario.focal.offspring.names
        return "changes a capacity that your own growth function may read at low density too" * unknown
    if factor.by_patch:
        return "differs between patches at random, and no formula gives the speed among them"
    if factor.random and (factor.lasting or factor.autocorrelation == -1):
        return "is drawn once for each replicate, so each has a speed of its own"
    return ""


def _log_survival(factors: list[Factor]) -> float:
    """The mean of ln min(product, 1). In each generation of the schedules' cycle, the product is lognormal."""
    length, variance = math.lcm(*(len(one.cycle) for one in factors)), sum((one.sd or 0) ** 2 for one in factors)
    means = sum((np.resize(np.log(one.cycle), length) for one in factors), np.zeros(length)) - variance / 2
    if not variance:
        return float(np.minimum(means, 0).mean())
    sd, normal = math.sqrt(variance), NormalDist()
    return sum(mean * normal.cdf(-mean / sd) - sd * normal.pdf(mean / sd) for mean in means.tolist()) / length
