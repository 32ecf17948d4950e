"""Censuses of a profile, for tables and for figures."""

import math

import numpy as np

from abm import limits, trouble
from abm.arrays import Floats
from abm.outcome import Profile
from abm.scenario import Scenario
from abm.scenario.start import end_patches
from analysis.meanfield.ide.nodes import JUMP, PLACE, TOTAL, TYPES, Nodes
from analysis.meanfield.ide.plan import Plan

_PICTURED_VALUES = 20_000  # places × types in one profile, but at least 1,000 places


def unfolded(nodes: Nodes, plan: Plan, least: float) -> tuple[Floats, Floats]:
    """Distances and the recorded `density[type, place]` along the whole line, without the tails below `least`."""
    x, density = plan.origin + nodes[PLACE] * plan.step, nodes[TYPES:]
    if len(dense := np.flatnonzero(nodes[TOTAL] > least)):
        shown = slice(0 if plan.slides else max(dense[0] - 1, 0), dense[-1] + 2)
        x, density = x[shown], density[:, shown]
    if plan.slides:
        end = -plan.reach * plan.length if plan.endless else plan.origin + plan.left_wall * plan.step
        if end < x[0]:
            x, density = np.append(end, x), np.hstack([density[:, :1], density])
    if plan.mirrored:
        mirror = slice(None, 0 if x[0] == 0 else None, -1)
        x, density = np.append(-x[mirror], x), np.hstack([density[:, mirror], density])
    return x, density * plan.detection


def profile_of(nodes: Nodes, plan: Plan, generation: int) -> Profile:
    x, density = unfolded(nodes, plan, 1e-3 * min(plan.level, nodes[TOTAL].max()))
    most = max(_PICTURED_VALUES // len(density), 1_000)
    if len(x) <= most:
        return Profile(generation, x, density.T.copy())
    even = np.linspace(x[0], x[-1], most)
    return Profile(generation, even, np.column_stack([np.interp(even, x, row) for row in density]))


def counts_of(nodes: Nodes, plan: Plan, scenario: Scenario, held: int) -> tuple[int, Floats]:
    """The first patch, and `counts[patch, type]`: density × scale at the centres. `held` counts are kept already."""
    spacing, scale = scenario.landscape.spacing, scenario.landscape.scale
    x, density = unfolded(nodes, plan, 1e-9 * min(plan.level, 1 / scale))
    first, last = min(math.ceil(x[0] / spacing), 0), max(math.floor(x[-1] / spacing), 0)
    left_end, right_end = end_patches(scenario)
    first, last = (
        first if left_end is None else max(first, left_end),
        last if right_end is None else min(last, right_end),
    )
    if held + (last - first + 1) * len(density) > limits.RECORDED_COUNTS:
        raise trouble.too_many_counts()
    # A centre that lies on the start's edge belongs to the start, whatever the round-off.
    centres = np.arange(first, last + 1) * spacing
    centres = centres - np.sign(centres) * JUMP * plan.step / 1000
    return first, scale * np.column_stack([np.interp(centres, x, row, right=0.0) for row in density])
