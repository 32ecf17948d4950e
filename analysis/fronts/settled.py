"""The speed and Df of one scenario's front, once it has settled on an open row."""

import math
from typing import NamedTuple

import numpy as np

from abm.arrays import Floats
from abm.errors import InputError
from abm.fast.life_cycle import life_cycle_of
from abm.fast.row.layout import run_on_row
from abm.scenario import Scenario
from abm.streams import Stream
from analysis.engines import simulate
from analysis.fronts.lattice import calm_settings
from analysis.fronts.racing import regime_of
from analysis.fronts.settling import (
    DIES_OUT,
    STALLS,
    crowded_deviation,
    far_on,
    obstacle,
    on_open_row,
    period_of,
    share_dying,
)
from analysis.fronts.treadmill import paths_on_treadmill
from analysis.meanfield.theory.linear import linear_spread
from analysis.meanfield.theory.spread import LinearSpread

_SETTLING, _MEASURED = 3, 12  # a run's two parts, in lags
_LAGS = (20, 400)  # generations: the least and the most
_BAND = (20, 48)  # neighbouring lags that are averaged: the fewest and the most
_MEMORIES = 6  # in a lag
_REPLICATES, _FEWEST = 120, 6  # for each draw
_WORK = 15e6  # for each draw at full effort, in generations of a plain patch
_CLEAR = 3  # standard errors, by which a front is seen to advance


class Settled(NamedTuple):
    """A front, with the variance that the simulation leaves in each number.

    `failing` is the share of its populations that make no such front, and `problem` says why. Where `pushed` is NaN
    for a front that settles, `undecided` says why. `each[(speed, Df), replicate]` lies behind the two means.
    """

    speed: float = math.nan
    speed_variance: float = math.nan
    diffusion: float = math.nan
    diffusion_variance: float = math.nan
    pushed: float = math.nan
    undecided: str = ""
    failing: float = 1.0
    problem: str = ""
    each: Floats = np.zeros((2, 0))

    def with_replicates(self, more: Floats) -> "Settled":
        each = np.hstack([self.each, more])
        (speed, diffusion), errors = each.mean(axis=1), each.var(axis=1, ddof=1) / each.shape[1]
        return self._replace(
            speed=speed, speed_variance=errors[0], diffusion=diffusion, diffusion_variance=errors[1], each=each
        )


def settled_front(
    scenario: Scenario, stream: Stream, effort: float, raced: bool = True, like: Scenario | None = None
) -> Settled:
    """Df is half the growth of the variance of advances, between one lag and two that outlast the front's memory.

    Only a front that is `raced` is found to be pushed or pulled, which can take longer than all the rest. Fronts
    that take their lag from a `like` one are measured over the same generations, and so in the same weather.
    """
    if scenario.competitor and scenario.patch:
        return Settled(problem="a subclass of Patch would take hours to settle among a competitor")
    try:
        if problem := obstacle((scenario := on_open_row(scenario)).alone(0), stream):
            return Settled(problem=problem)
        if (dying := share_dying((scenario := far_on(scenario)).alone(0), stream, effort)) > 0.5:
            return Settled(problem=DIES_OUT)
        lag = _lag_of(far_on(on_open_row(like)) if like else scenario)
        paths = _long_run(scenario, stream, effort, lag)
    except InputError as error:
        return Settled(problem=f"the engine stops ({str(error).split('. ')[0].rstrip('.')})")
    replicates, generations = len(paths), paths.shape[1] - 1
    speeds, wandering = (paths[:, -1] - paths[:, 0]) / generations, paths - paths.mean(axis=0)
    speed, variance = speeds.mean(), speeds.var(ddof=1) / replicates
    if speed - _CLEAR * math.sqrt(variance) <= scenario.landscape.spacing / generations:
        return Settled(problem=STALLS)
    try:
        regime = regime_of(scenario) if raced else (math.nan, "")
    except InputError as error:
        regime = math.nan, f"Its mean field cannot be run: {error}"
    short, longer = (_squared_advances(wandering, one, lag) for one in (lag, 2 * lag))
    each = (longer - short) / (2 * lag) * replicates / (replicates - 1)
    front = Settled(pushed=regime[0], undecided=regime[1], failing=dying, problem=DIES_OUT)
    return front.with_replicates(np.array([speeds, each]))


def _squared_advances(wandering: Floats, least: int, lag: int) -> Floats:
    """Each replicate's mean, over a band of lags from the `least` on.

    Whole patches make it swing from one lag to the next, by as much as a small Df adds in all.
    """
    weights, every = np.hanning(np.clip(lag // 2, *_BAND) + 2)[1:-1], max(lag // 8, 1)
    lags = least + np.arange(len(weights))
    each = [np.square(wandering[:, one::every] - wandering[:, :-one:every]).mean(axis=1) for one in lags]
    return weights @ each / weights.sum()


def _tip_of(scenario: Scenario) -> tuple[LinearSpread, float]:
    """With the front's depth, as the logarithm of a full patch."""
    plain = {"patch": None} | (calm_settings(scenario) if scenario.model.structured else {})
    return linear_spread(scenario.at(plain)), math.log(scenario.capacity * scenario.landscape.scale + 2)


def _lag_of(scenario: Scenario) -> int:
    """A front forgets its shape in the time that it takes to diffuse across its own depth."""
    linear, depth = _tip_of(scenario)
    growth = math.log(max(scenario.focal.offspring(1 / scenario.landscape.scale) * scenario.landscape.scale, 1.3))
    growth = min(growth, linear.speed * linear.decay / 2) if linear.applies else min(growth, 0.5)
    return int(np.clip(_MEMORIES * depth**2 / (math.pi**2 * growth), *_LAGS))


def _long_run(scenario: Scenario, stream: Stream, effort: float, lag: int) -> Floats:
    """`positions[replicate, generation]`, once the front has settled."""
    if scenario.patch:  # Mesa steps every patch behind the front, and is far slower.
        long = scenario.at({"generations": (settling := _SETTLING * lag // 2) + _MEASURED * lag // 3})
        positions = simulate(long, range(max(round(effort * _FEWEST), _FEWEST // 2)), stream, "fronts").positions
        assert positions is not None
        return positions[:, 0, settling:]
    linear, depth = _tip_of(scenario)
    width = 2 * depth / linear.decay / scenario.landscape.spacing if linear.applies else 0
    alike = not (scenario.focal.typed or scenario.trait)
    window = math.ceil(10 + 4 * crowded_deviation(scenario) + width) if alike else 0
    window += period_of(scenario) * bool(window)
    long = scenario.at({"generations": (_SETTLING + _MEASURED) * lag})
    cost = long.generations * (window or long.generations / 2) * _patch_cost(scenario)
    replicates = max(round(effort * min(_REPLICATES, _WORK / cost)), _FEWEST)
    if scenario.competitor:
        spare = math.ceil(4 + 6 * crowded_deviation(scenario))
        return paths_on_treadmill(long, replicates, stream, window, spare)[:, _SETTLING * lag :]
    run = run_on_row(long, life_cycle_of(long), range(replicates), stream, "fronts", window=(window, 1.0))
    return run.log.positions[:, 0, _SETTLING * lag :]


def _patch_cost(scenario: Scenario) -> float:
    """Roughly how many plain patches take as long to step as one of this scenario's."""
    each = [(8 if one.concentration else 1) * (3 if one.kernel.varies else 1) for one in scenario.model.species]
    return (1 + crowded_deviation(scenario)) * sum(each) * (scenario.model.size if scenario.model.structured else 1)
