"""The regime of a deterministic front in continuous space or time, from its path.

With v the speed around the time t, a pulled front has v = v* − c/(κ·t) with c = 3/2, where v* and κ are the linear
speed and decay rate. At the transition c = 1/2, and a pushed front's speed converges exponentially. c is taken from
the change of the speed, so that a solver's small error in v* has no say in it.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.interpolate import CubicSpline

from abm.arrays import Floats
from abm.outcome import Outcome, Profile
from abm.scenario import Scenario
from analysis.engines import simulate
from analysis.fronts.entering import NOT_ENTERED, has_entered
from analysis.fronts.verdict import NO_FRONT, RETREATS, TOO_SHORT, Verdict, horizons, motion_of, smooth_speed
from analysis.meanfield.theory.linear import sparse_growth
from analysis.meanfield.theory.spread import LinearSpread

_SOLVER_ERROR = 0.003  # of a speed, as a share of it
_GRID_WOBBLE = 0.05  # the swing of the advance, as a share of the speed, that crossing the solver's cells can cause
_AT_REST = 1e-6  # the change of a pinned profile, as a share of capacity
_RECURS = 1e-3  # and that of a locked one, which numerical integration cannot repeat exactly
_FEWEST_SEASONS = 16
_FIRST_LOOK = 200  # generations


def classify_in_continuum(scenario: Scenario, linear: LinearSpread, longest_period: int) -> Verdict:
    """The scenario has an open landscape and the measure "furthest"."""
    verdict = Verdict("undecided")
    first = math.ceil(_FEWEST_SEASONS * scenario.seasons.period) if scenario.seasons else _FIRST_LOOK
    for horizon in horizons(scenario.generations, first):
        verdict = replace(_at_horizon(scenario, horizon, linear, longest_period), generations=horizon)
        if verdict.regime in ("extinct", "accelerating") or "undecided" not in (verdict.regime, verdict.motion):
            break
    return verdict


def _run(scenario: Scenario, generations: int, measure: str = "furthest") -> Outcome:
    settings = {"generations": generations, "front.burn_in": 0, "front.measure": measure}
    return simulate(scenario.at(settings), range(1), (0, 0), "pictures")


def _at_horizon(scenario: Scenario, horizon: int, linear: LinearSpread, longest: int) -> Verdict:
    outcome = _run(scenario, horizon)
    assert outcome.positions is not None and outcome.profiles is not None
    if outcome.extinct[0] or outcome.note == "accelerating":
        return Verdict("extinct" if outcome.extinct[0] else "accelerating")
    last, halfway, path = outcome.profiles[-1], outcome.profiles[len(outcome.profiles) // 2], outcome.positions[0, -1]
    edges = [_edge(scenario, profile) for profile in (halfway, last)]
    if edges[1] < edges[0] - scenario.landscape.spacing < -2 * scenario.landscape.spacing:
        return Verdict("extinct", note=RETREATS)
    if math.isnan(edges[1]):
        return Verdict("undecided", note=NO_FRONT)
    if scenario.seasons:
        return _in_seasons(scenario, path, last, linear, longest)
    if not linear.applies and _mismatch(scenario, halfway, last, 0.0) < _AT_REST:
        return Verdict("pinned", "steady", p=0, q=1, speed=0.0)
    if not has_entered(scenario, path[horizon // 8]):
        return Verdict("undecided", note=NOT_ENTERED)
    if scenario.engine == "ode":  # Its furthest patch moves in jumps, which blur a speed.
        biomass = _run(scenario, horizon, "biomass").positions
        assert biomass is not None
        path = biomass[0, -1] * scenario.capacity / np.interp(edges[1] / 2, last.x, last.density.sum(axis=1))
    verdict = _by_lag(path, 1.0, linear.speed, linear.decay)
    motion, period = motion_of(path[horizon // 2 :], longest)
    if motion != "steady" and scenario.engine != "ide":
        motion, period = _motion_in_time(scenario, path[horizon // 2 :], verdict.speed, motion, longest)
    return replace(verdict, motion=motion, period=period)


def _by_lag(path: Floats, step: float, linear_speed: float, decay: float) -> Verdict:
    """From positions `step` apart in time. Where there is no linear speed, the front cannot be pulled."""
    end = len(path) - 1
    if end < _FEWEST_SEASONS:
        return Verdict("undecided", speed=smooth_speed(path[end // 2 :]) / step if end else math.nan, note=TOO_SHORT)
    early, middle, late = (smooth_speed(path[end >> (k + 1) : (end >> k) + 1]) / step for k in (2, 1, 0))
    time, change = 0.75 * end * step, late - middle
    lag, earlier_lag = decay * time * change, decay * time / 2 * (middle - early)
    limit = late + change  # where a speed that converges as 1/t is going
    if 1 < lag < 2 and 0.8 < earlier_lag < 2.2 and abs(limit - linear_speed) < 3 * _SOLVER_ERROR * linear_speed:
        return Verdict("pulled", speed=limit)
    least = 0.0 if math.isnan(linear_speed) else linear_speed * (1 + _SOLVER_ERROR)
    if late - 3 * abs(change) > least and abs(change) < 0.02 * late:
        return Verdict("pushed", speed=late)
    return Verdict("undecided", speed=late, note=TOO_SHORT)


def _motion_in_time(scenario: Scenario, path: Floats, speed: float, motion: str, longest: int) -> tuple[str, float]:
    """In continuous time a period need not be a whole number."""
    if scenario.engine == "ode" and not scenario.focal.delay:
        return ("periodic", scenario.landscape.spacing / speed) if speed > 0 else ("undecided", math.nan)
    if np.ptp(np.diff(path[len(path) // 2 :])) <= _GRID_WOBBLE * speed:
        return "steady", math.nan
    times = np.arange(len(path))
    wobble = CubicSpline(times, path - speed * times)
    starts, periods = times[: len(times) // 2], np.arange(2, min(longest, len(times) / 8), 0.01)
    # Four periods on, so that a small error in the period shows.
    misses = np.array([max(np.ptp(wobble(starts + k * one) - wobble(starts)) for k in (1, 4)) for one in periods])
    close = np.flatnonzero(misses < 0.15 * np.ptp(wobble(starts)))
    if not len(close):
        return motion if motion != "periodic" else "undecided", math.nan
    close = close[periods[close] < 1.2 * periods[close[0]]]
    return "periodic", round(float(periods[close[misses[close].argmin()]]), 2)


def _in_seasons(scenario: Scenario, path: Floats, last: Profile, linear: LinearSpread, longest: int) -> Verdict:
    """Look at the front once a year."""
    assert scenario.seasons is not None
    year, wavelength, horizon = scenario.seasons.period, scenario.seasons.wavelength, len(path) - 1
    yearly = np.interp(np.arange(horizon % year, horizon + year / 2, year), np.arange(horizon + 1), path)
    late = yearly[len(yearly) // 2 :]
    for q in range(1, min(longest, len(late) // 3) + 1):
        moves = (late[q:] - late[:-q]) / wavelength
        p = round(moves[-1])
        if np.abs(moves - p).max() < 0.02 and float(q * year).is_integer():
            earlier = _run(scenario, horizon - int(q * year)).profiles
            if earlier and _mismatch(scenario, earlier[-1], last, p * wavelength) < _RECURS:
                speed = p * wavelength / (q * year)
                return Verdict("locked" if p else "pinned", "periodic", p=p, q=q, period=q * year, speed=speed)
            return Verdict("undecided", speed=smooth_speed(late) / year, note=TOO_SHORT)
    verdict = _by_lag(yearly, year, linear.speed, linear.decay)
    if verdict.regime == "pushed" and not linear.applies and sparse_growth(scenario) > 0:
        # A pulled front's speed would still be rising by 3/(2κ·t), with κ read off the tip.
        change = verdict.speed - smooth_speed(yearly[len(yearly) // 4 : len(yearly) // 2 + 1]) / year
        if not abs(change) * 0.75 * horizon * _tip_decay(scenario, last) < 0.5:
            return Verdict("undecided", speed=verdict.speed, note=f"It is not locked. {linear.reason}")
    if verdict.regime == "undecided":
        return verdict
    motion, years = motion_of(late, min(longest, len(late) // 8))
    if motion == "steady":
        motion, years = "periodic", 1
    return replace(verdict, motion=motion, period=years * year)


def _edge(scenario: Scenario, profile: Profile) -> float:
    inside = profile.x[profile.density.sum(axis=1) * scenario.landscape.scale > scenario.front_count]
    return float(inside[-1]) if len(inside) else math.nan


def _tip_decay(scenario: Scenario, profile: Profile) -> float:
    shares = profile.density.sum(axis=1) / scenario.capacity
    tip = (profile.x > _edge(scenario, profile)) & (shares > 1e-12)
    return -float(np.polyfit(profile.x[tip], np.log(shares[tip]), 1)[0]) if tip.sum() > 2 else math.nan


def _mismatch(scenario: Scenario, earlier: Profile, later: Profile, shift: float) -> float:
    """The largest difference between a profile and a later one moved back, from half-way to the front onward."""
    ahead = earlier.x >= min(_edge(scenario, earlier) / 2, _edge(scenario, earlier) - 2 * scenario.landscape.spacing)
    moved = np.interp(earlier.x[ahead] + shift, later.x, later.density.sum(axis=1), right=0.0)
    return float(np.abs(moved - earlier.density[ahead].sum(axis=1)).max(initial=0) if ahead.any() else math.inf) / (
        scenario.capacity
    )
