"""The equations on a row of cells, compiled. `ends` holds the two `End`s, left then right."""

import math

import numpy as np

from abm.arrays import Floats
from abm.compiling import compiled, inlined
from abm.rules.native import evaluate


@inlined
def _add_ends(padded: Floats, ends: Floats, at_capacity: float) -> None:
    last = len(padded) - 2
    padded[0] = ends[0, 0] * padded[1] + ends[0, 1] * padded[min(2, last)] + ends[0, 2] * at_capacity
    padded[last + 1] = ends[1, 0] * padded[last]


@compiled
def steady_change(
    density: Floats,
    _: float,
    growth: Floats,
    movement: Floats,
    ends: Floats,
    step: float,
    capacity: float,
    death: float,
) -> Floats:
    """∂n/∂t = ∂²[φ(n)·n]/∂x² + f(n) − death·n. Round-off below 0 neither grows nor responds."""
    cells, per_area = len(density), 1 / step**2
    change, moving = np.empty(cells), np.empty(cells + 2)
    for cell in range(cells):
        n = max(density[cell], 0.0)
        moving[cell + 1] = evaluate(movement, n) * density[cell]
        change[cell] = evaluate(growth, n) - death * density[cell]
    _add_ends(moving, ends, evaluate(movement, capacity) * capacity)
    for cell in range(cells):
        change[cell] += ((moving[cell] - moving[cell + 1]) + (moving[cell + 2] - moving[cell + 1])) * per_area
    return change


@compiled
def seasonal_change(
    density: Floats,
    time: float,
    growth: Floats,
    movement: Floats,
    ends: Floats,
    step: float,
    capacity: float,
    period: float,
    winter_diffusion: Floats,
    winter_death: Floats,
) -> Floats:
    """∂n/∂t = ∂[(summer·φ(n) + winter·D₁(x))·∂n/∂x]/∂x + summer·f(n) − winter·d₁(x)·n (Wang et al. 2018, Eq. 13).

    D₁ is given at the cells' faces, and d₁ at their centres.
    """
    cells, per_area, summer = len(density), 1 / step**2, 1 + math.cos(2 * math.pi * time / period)
    change, padded, winter = np.empty(cells), np.empty(cells + 2), 2 - summer
    for cell in range(cells):
        padded[cell + 1] = density[cell]
    _add_ends(padded, ends, capacity)
    before = 0.0
    for face in range(cells + 1):
        between = max((padded[face] + padded[face + 1]) / 2, 0.0)
        diffusion = summer * evaluate(movement, between) + winter * winter_diffusion[face]
        flow = diffusion * (padded[face + 1] - padded[face]) * per_area
        if face:
            n = padded[face]
            change[face - 1] = (
                flow - before + summer * evaluate(growth, max(n, 0.0)) - winter * winter_death[face - 1] * n
            )
        before = flow
    return change


@compiled
def delayed_steps(
    state: Floats, begin: int, end: int, lag: float, tick: float, growth: Floats, ends: Floats, rates: Floats
) -> None:
    """Step ∂n/∂t = D·∂²n/∂x² − death·n + f(n(t − delay)) in place, from tick `begin` to tick `end`.

    `state[0]` is the density. The other rows are a ring that holds f at past ticks, and `lag` is the delay in ticks.
    `rates` are D/step², death and the capacity. Given its past the equation is linear, so a step is one tridiagonal
    solve: Crank–Nicolson, after two implicit Euler steps that smooth the start's edges.
    """
    density, past, cells = state[0], state[1:], state.shape[1]
    mixing, death, capacity = rates[0] * tick, rates[1] * tick, rates[2]
    padded, upper, pivot, swept = np.empty(cells + 2), np.empty(cells), np.empty(cells), np.empty(cells)
    implicit = 0.0
    for now in range(begin, end):
        if implicit != (1.0 if now < 2 else 0.5):
            implicit = 1.0 if now < 2 else 0.5
            _factor(upper, pivot, ends, implicit * mixing, implicit * death)
        then = min(math.floor(now + 0.5 - lag), now - 1)
        earlier, later, weight = past[then % len(past)], past[(then + 1) % len(past)], now + 0.5 - lag - then
        for cell in range(cells):
            padded[cell + 1] = density[cell]
        _add_ends(padded, ends, capacity)
        carried = ends[0, 2] * capacity
        for cell in range(cells):
            n = density[cell]
            explicit = (1 - implicit) * (mixing * (padded[cell] - 2 * n + padded[cell + 2]) - death * n)
            recruits = tick * (earlier[cell] + weight * (later[cell] - earlier[cell]))
            carried = (n + explicit + recruits + implicit * mixing * carried) * pivot[cell]
            swept[cell] = carried
        carried, newest = 0.0, past[(now + 1) % len(past)]
        for cell in range(cells - 1, -1, -1):
            carried = swept[cell] + upper[cell] * carried
            density[cell] = carried
        for cell in range(cells):
            newest[cell] = evaluate(growth, density[cell])


@inlined
def _factor(upper: Floats, pivot: Floats, ends: Floats, mixing: float, death: float) -> None:
    """The Thomas algorithm's multipliers and inverse pivots for 1 + death − mixing·(second difference)."""
    last, before = len(upper) - 1, 0.0
    for cell in range(last + 1):
        diagonal, ahead = 1 + death + 2 * mixing - mixing * before, mixing
        if cell == 0:
            diagonal -= mixing * (ends[0, 0] + (ends[0, 1] if last == 0 else 0.0))
            ahead += mixing * ends[0, 1]
        if cell == last:
            diagonal -= mixing * ends[1, 0]
        pivot[cell] = 1 / diagonal
        upper[cell] = before = ahead / diagonal
