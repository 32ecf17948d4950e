"""Speeds under step growth, with and without spatial sorting: Lemmas 1–4 of Shaw et al. 2023, as mended.

Step growth fills a place to capacity where its density reaches the threshold, and empties it elsewhere.
Throughout, a is the threshold as a share of capacity, and q = p·(1 − μ) the share of a type that leaves and arrives.
"""

import math
from statistics import NormalDist

import numpy as np

from abm.arrays import Floats
from abm.errors import InputError
from abm.scenario import Scenario
from analysis.meanfield.theory.prediction import Prediction, Standing, first_unmet, not_applicable, plain_life_cycle

_SETTLING = 2000  # generations of the recursion that decide between two stable fronts


def step_speed(scenario: Scenario) -> Prediction:
    """Lemmas 1 and 2: one type, or types without sorting. The speed c solves F(c) = 1 − a/q̄."""
    if reason := _step_problem(scenario):
        return not_applicable(reason)
    if len(scenario.focal.classes) > 1 and scenario.focal.mutation < 1:
        return not_applicable('It needs one type, or no sorting: types.inheritance = "uniform".')
    fates = _fates(scenario)
    return _one_step(scenario, *(math.fsum(column) / len(fates) for column in zip(*fates, strict=True)))


def sorted_front(scenario: Scenario) -> Prediction:
    """Lemma 4: the speed of two sorted types, and the high disperser's share of the front.

    It is an approximation, in which the low disperser takes over a place one generation after it is settled.
    """
    if reason := _sorting_problem(scenario):
        return not_applicable(reason)
    (staying, low), (_, high) = _low_and_high(scenario)
    threshold = _threshold(scenario)
    if high > max(low, 8 * threshold):
        tail = 4 * threshold / high / (1 + math.sqrt(1 - 8 * threshold / high))  # the lesser root of Eq. S20
        share = (1 - low / high - low * tail**2 / (2 * threshold)) / (1 - low / high)
        # Where the greater root has a positive share too, it parts this front from that of the low disperser alone.
        contested = low < high * tail
        if share > 0 and (not contested or sorting_recursion(scenario, generations=_SETTLING)[1][-1] > share / 2):
            note = "Both types share the front, and the high disperser sets its speed."
            return Prediction("approximation", note, _distance(scenario, tail), share=share)
    alone = _one_step(scenario, staying, low)
    if not alone.applies:
        return alone
    return Prediction("approximation", f"The low disperser takes the front. {alone.note}", alone.speed, share=0.0)


def sorting_recursion(scenario: Scenario, *, generations: int | None = None) -> tuple[Floats, Floats]:
    """Lemma 3: each generation's advance c, and the high disperser's share H of the front, from a step.

    With E = exp(−c/b), the next are c' = b·ln{[q₁·E + (q₁·(1 − H) + q₂·H)·(1 − E)] / 2a} and
    H' = q₂·H·[F(c' + c) − F(c')] / a. The paper's Eq. S18 gives c + c', and its Eq. S19 is misprinted.
    A front that cannot advance has c = 0, and loses its high dispersers.
    """
    if reason := _sorting_problem(scenario):
        raise InputError(f"The sorting recursion does not apply to this scenario. {reason}")
    (_, low), (_, high) = _low_and_high(scenario)
    threshold, steps = _threshold(scenario), []
    tail, share = 0.0, max(zip(scenario.focal.classes.propensities, scenario.focal.classes.shares, strict=True))[1]
    for _ in range(generations or scenario.generations):
        high_arrivals = high * share * (1 - tail)
        arrivals = low * (1 - share * (1 - tail)) + high_arrivals
        tail, share = (2 * threshold / arrivals, high_arrivals / arrivals) if arrivals > 2 * threshold else (1.0, 0.0)
        steps.append((_distance(scenario, tail), share))
    advances, shares = np.array(steps).T
    return advances, shares


def _one_step(scenario: Scenario, staying: float, arriving: float) -> Prediction:
    """After dispersal a step has the density arriving/2 just ahead of its edge, and staying + arriving/2 behind."""
    threshold = _threshold(scenario)
    standing: Standing = "exact" if scenario.engine == "ide" else "approximation"
    patches = "" if scenario.engine == "ide" else " The formula is for continuous space."
    if arriving > 2 * threshold:
        return Prediction(standing, f"The range advances.{patches}", _distance(scenario, 2 * threshold / arriving))
    if staying + arriving / 2 >= threshold:
        return Prediction(standing, f"Too few arrive to pass the threshold, so the front is pinned.{patches}", 0.0)
    if staying + arriving <= threshold:
        return not_applicable("Dispersal leaves even a full range below the threshold, so it dies out at once.")
    retreat = _distance(scenario, 2 * (staying + arriving - threshold) / arriving)
    return Prediction(standing, f"The range retreats.{patches}", -retreat)


def _distance(scenario: Scenario, tail: float) -> float:
    """The distance that a disperser exceeds, either way, with the chance `tail`."""
    kind, width = scenario.focal.kernel.kind, scenario.focal.kernel.width(0.0)
    if kind == "laplace":
        return math.sqrt(width / 2) * math.log(1 / tail)
    return (
        -math.sqrt(width) * NormalDist().inv_cdf(tail / 2) if kind == "normal" else width / math.tan(math.pi * tail / 2)
    )


def _threshold(scenario: Scenario) -> float:
    return scenario.focal.threshold / scenario.capacity


def _fates(scenario: Scenario) -> list[tuple[float, float]]:
    """The shares of each type that stay, and that leave and arrive."""
    leaving = [scenario.focal.propensity(0.0) * propensity for propensity in scenario.focal.classes.propensities]
    return [
        (1 - left, left * (1 - died)) for left, died in zip(leaving, scenario.focal.classes.mortalities, strict=True)
    ]


def _low_and_high(scenario: Scenario) -> list[tuple[float, float]]:
    return sorted(_fates(scenario), reverse=True)


def _step_problem(scenario: Scenario) -> str:
    focal, environment = scenario.focal, scenario.environment
    return first_unmet(
        {
            'step growth: growth.kind = "piecewise", with rate 0 and a threshold above 0': (
                focal.growth == "piecewise" and focal.rate == 0 and focal.threshold
            ),
            "a Laplace, normal or Cauchy kernel": focal.kernel.continuous,
            "dispersal that does not depend on density": (not focal.responds),
            "a constant environment": not environment.propensity_spread and not environment.rate_spread,
            **plain_life_cycle(scenario),
        }
    )


def _sorting_problem(scenario: Scenario) -> str:
    return _step_problem(scenario) or first_unmet(
        {
            "two types that differ in propensity, both present at the start": (
                len(scenario.focal.classes) == len(set(scenario.focal.classes.propensities)) == 2
                and all(scenario.focal.classes.shares)
            ),
            'sorting: types.inheritance = "parent", with no mutation': scenario.focal.mutation == 0,
            "a Laplace kernel": scenario.focal.kernel.kind == "laplace",
        }
    )
