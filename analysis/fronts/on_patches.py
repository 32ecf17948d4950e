"""The regime of a deterministic front on patches with separate generations.

The run doubles in length until one of these holds.

- Locked or pinned: the profile comes back exactly, p patches on, after q generations.
- Pulled: the tip's mass A = Σ n(x)·exp(κ·(x − v·t)), at the linear speed v and decay rate κ, falls as 1/√t. Linear
  growth conserves A, so it measures what crowding adds. Its fall is the lag of (3/2κ)·ln t, read off the smooth tip
  instead of the pulsing front. At the transition A is constant, and in a pushed front it grows exponentially.
- Pushed: A grows, and the speed has converged, above the linear speed and away from every fraction with a short period.
"""

import math
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from abm.arrays import Floats
from abm.outcome import has_died_out
from abm.scenario import Scenario
from analysis.fronts.entering import NOT_ENTERED, has_entered
from analysis.fronts.lattice import BEHIND, LatticeFront
from analysis.fronts.verdict import (
    AT_FULL_REACH,
    NO_FRONT,
    RETREATS,
    TOO_SHORT,
    Verdict,
    horizons,
    is_steady,
    motion_of,
    smooth_speed,
)
from analysis.meanfield.theory.spread import LinearSpread

_EXACT = 1e-11  # as a share of capacity
_FALLING = -0.25  # half-way between the exponents of A in a pulled front and at the transition
_GROWTH_TIMES = 60  # A front has formed after this many times 1/(κ·v).
_GLANCE = 48  # generations that show how much the advance swings
_CYCLES = 8  # A speed is measured over this many of the longest periods.


def classify_on_patches(scenario: Scenario, linear: LinearSpread, longest_period: int) -> Verdict:
    """The scenario has an open landscape and the measure "furthest"."""
    front, path, masses = LatticeFront.at_start(scenario), np.zeros(1), []
    spacing, least = scenario.landscape.spacing, linear.speed if linear.applies else -math.inf
    for horizon in horizons(scenario.generations, 64):
        more, front = front.run(horizon - front.generation)
        path = np.concatenate((path[:-1], more))
        if (edge := front.edge) is None:
            if _is_dying(front):
                return Verdict("extinct", generations=horizon)
            continue
        speed = smooth_speed(path[horizon // 2 :])
        entered = has_entered(scenario, path[horizon // 4])
        at_full_reach = linear.decay == math.inf and np.allclose(np.diff(path[horizon // 2 :]), linear.speed)
        if entered and horizon > 1 and at_full_reach:
            return Verdict("pulled", "steady", speed=linear.speed, generations=horizon, note=AT_FULL_REACH)
        cycle = _recurrence(front, np.rint(path / spacing), least / spacing, longest_period)
        if edge < -BEHIND > path[horizon // 2] / spacing and speed < 0:
            return Verdict("extinct", speed=speed, generations=horizon, note=RETREATS)
        if cycle and (cycle[0] == 0 or (entered and cycle[0] > 0)):
            return _locked(*cycle, spacing, horizon)
        if not entered:
            continue
        if math.isfinite(linear.decay):
            masses.append(_log_tip_mass(front, linear))
            falling = len(masses) > 2 and np.diff(masses[-3:]).max() < _FALLING * math.log(2)
            if falling and speed < least and horizon * linear.decay * linear.speed > _GROWTH_TIMES:
                return _unlocked("pulled", front, linear.speed, longest_period)
            # Near a simple fraction, a pulled front's speed beats slowly, and can stay above the linear speed for long.
            if len(masses) < 2 or masses[-1] <= masses[-2]:
                continue
        if _is_pushed(path / spacing, max(least, 0) / spacing, longest_period):
            return _unlocked("pushed", front, speed, longest_period)
    if front.edge is None:
        return Verdict("undecided", generations=front.generation, note=NO_FRONT)
    if not entered:
        return Verdict("undecided", generations=front.generation, note=NOT_ENTERED)
    if not front.bulk():
        note = f"{TOO_SHORT} The bulk is uneven: if it is chaotic, no profile will ever recur."
        return replace(_unlocked("undecided", front, speed, longest_period), note=note)
    return Verdict("undecided", speed=speed, generations=front.generation, note=TOO_SHORT)


def _is_dying(front: LatticeFront) -> bool:
    if not front.counts.any():
        return True
    counts, scale = front.after(1).counts, front.scenario.landscape.scale
    return has_died_out(front.scenario, counts.sum(axis=1).max(initial=0) / scale, counts.sum(), front.counts.sum())


def _recurrence(front: LatticeFront, patches: Floats, least: float, longest: int) -> tuple[int, int] | None:
    """The patches and generations after which the profile comes back. The path's own period is the candidate."""
    longest = min(longest, len(patches) // 4)
    if not longest:
        return None
    windows = sliding_window_view(patches[-3 * longest :], 2 * longest)[::-1]
    moves = windows[0] - windows[1:]
    repeating = np.flatnonzero(moves.min(axis=1) == moves.max(axis=1))
    if not len(repeating):
        return None
    shift, period = int(moves[repeating[0], 0]), int(repeating[0]) + 1
    if shift / period < least * (1 - 1e-12):
        return None
    # Densities may take several of the path's periods to repeat. That is rare, so it is not tried at first.
    late = front.generation >= min(_CYCLES * longest, front.scenario.generations)
    later = front
    for cycles in range(1, (longest // period if late else 1) + 1):
        later = later.after(period)
        if front.mismatch(later, cycles * shift) < _EXACT:
            return cycles * shift, cycles * period
    return None


def _locked(shift: int, period: int, spacing: float, generations: int) -> Verdict:
    common = math.gcd(shift, period)
    return Verdict(
        "locked" if shift else "pinned",
        "steady" if period == 1 else "periodic",
        p=shift // common,
        q=period // common,
        period=math.nan if period == 1 else period,
        speed=shift / period * spacing,
        generations=generations,
    )


def _log_tip_mass(front: LatticeFront, linear: LinearSpread) -> float:
    steepness, totals = linear.decay * front.scenario.landscape.spacing, front.counts.sum(axis=1)
    if front.scenario.start.kind == "step":
        totals[0] /= -math.expm1(-steepness)  # The first patch stands for the endless bulk.
    occupied = np.flatnonzero(totals)
    terms = np.log(totals[occupied]) + steepness * (front.first + occupied)
    return terms.max() + math.log(np.exp(terms - terms.max()).sum()) - linear.decay * linear.speed * front.generation


def _is_pushed(patches: Floats, least: float, longest: int) -> bool:
    half = (len(patches) - 1) // 2
    if half < _CYCLES * longest:
        return False
    speed = smooth_speed(patches[half:])
    error = 2 * abs(speed - smooth_speed(patches[half // 2 : half + 1])) + 16 / half**2
    periods = np.arange(1, longest + 1)
    return bool(speed - error > least and np.abs(np.rint(speed * periods) / periods - speed).min() > error)


def _unlocked(regime: str, front: LatticeFront, speed: float, longest: int) -> Verdict:
    """The patches make an unlocked front pulse by up to one patch, out of step with the generations."""
    path = front.smooth_path(_GLANCE)
    if np.ptp(np.diff(path)) > front.scenario.landscape.spacing:
        motion, period = motion_of(front.smooth_path(8 * longest), longest)
    else:
        motion, period = "steady" if is_steady(np.diff(path)) else "aperiodic", math.nan
    return Verdict(regime, motion, period=period, speed=speed, generations=front.generation)
