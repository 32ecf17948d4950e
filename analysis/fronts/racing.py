"""Whether a fitted model's front is pushed or pulled: its mean field is raced against its own sparse tip."""

import math

from abm.scenario import Scenario
from analysis.fronts.lattice import calm_settings
from analysis.fronts.settling import crowd_helps, crowded_deviation, period_of
from analysis.fronts.treadmill import paths_on_treadmill
from analysis.meanfield.theory.linear import at_low_density, linear_spread, sparse_growth

_GENERATIONS = 300  # in each half of a race
_SHORT_MOVES = 3  # patches
_PUSHED_FROM = 1.01  # times the linear speed
_ROOM = 60  # patches behind a front and beyond its reach, where moves are short
_STRETCHES = 6  # in each half


def regime_of(scenario: Scenario) -> tuple[float, str]:
    """Of a front that advances: 1 if it is pushed, 0 if it is pulled, or NaN with the reason why that is not known."""
    if scenario.patch:
        return math.nan, "A subclass of Patch has no linear speed to be measured against."
    if scenario.competitor:  # A front can also push by driving the competitor back.
        scenario = scenario.at(calm_settings(scenario))
    elif not crowd_helps(scenario):
        return 0.0, ""
    moves = at_low_density(scenario.focal.propensity, scenario.capacity) or scenario.environment.propensity_spread
    if (linear := linear_spread(scenario)).needs_push or not (sparse_growth(scenario) and moves):
        return 1.0, ""
    if not linear.applies:
        return math.nan, linear.reason
    # The race is run in average weather and over whole cycles of the schedules.
    cycle = max((len(one.cycle) for one in scenario.factors), default=1)
    shorter = min(max(crowded_deviation(scenario) / _SHORT_MOVES, 1), 10)  # Its work goes as the square of both.
    half = cycle * math.ceil(_GENERATIONS / shorter / cycle)
    timed = {"engine": "meanfield", "generations": 2 * half, "front": {"threshold": 0.01, "burn_in": half}}
    calm = scenario.at({**calm_settings(scenario), **timed, "start": {"kind": "step"}, "protocol.shuffle": False})
    if not (linear := linear_spread(calm)).applies:
        return math.nan, "A sparse population spreads only through chance changes in its conditions."
    slack = max(period_of(scenario), 1) * scenario.landscape.spacing / half
    room = math.ceil(_ROOM * shorter)
    path = paths_on_treadmill(calm, 1, (0, 0), room, room, math.ceil(half / _STRETCHES))[0]
    speed = (path[-1] - path[half]) / half
    return float(speed > _PUSHED_FROM * linear.speed + slack), ""
