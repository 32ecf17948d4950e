"""Rules applied along a profile, with nodes added where a rule's value jumps or bends between two of them.

Bisection finds those places from the values alone, so a user's own rule is treated like a built-in one.
"""

import math
from typing import Any

import numpy as np

from abm.arrays import Floats
from abm.compiling import compiled, inlined, inner, usable_in_compiled
from abm.rules import life_cycle, splitmix
from abm.rules.native import evaluate
from analysis.meanfield.ide.conditions import BIRTHS, LEAVING, ROOM, WIDTH
from analysis.meanfield.ide.growth_table import look_up
from analysis.meanfield.ide.habitat import local
from analysis.meanfield.ide.nodes import PLACE, RUNG, TOTAL, VALUE, Nodes, with_nodes
from analysis.meanfield.ide.plan import BAD_GROWTH, BAD_PROPENSITY, BAD_VARIANCE, MOST_NODES, TOO_LARGE, Plan

# A rule goes by the number of the trouble that it can cause. Numba would compile anew for each plain int.
GROWTH, PROPENSITY, VARIANCE = np.array([BAD_GROWTH, BAD_PROPENSITY, BAD_VARIANCE])

_DEEPEST = 60
_BLOCK = 32  # nodes that are first looked over together

leaving_chance = inlined(life_cycle.leaving_chance)
_mating_chance = inlined(life_cycle.mating_chance)
usable_in_compiled(splitmix.mixed)
_keyed_word = inlined(splitmix.keyed_word)


@inner
def _local_rate(plan: Plan, place: float) -> float:
    """The growth rate of the patch around a place. It follows from the patch's number, so is the same on every grid."""
    patch = math.floor((plan.origin + place * plan.step) / plan.spacing + 0.5)
    word = _keyed_word(np.uint64(plan.rate_key), patch + 2**62)
    return plan.rate + plan.rate_spread * (float(word) / 2.0**64 - 0.5)


@inlined
def _breeding(plan: Plan, density: float) -> float:
    """What the factors and the search for a mate multiply the growth map by."""
    return plan.births * _mating_chance(plan.males * density, plan.mate_half) if plan.needs_males else plan.births


@inlined
def _value(plan: Plan, rule: int, place: float, density: float, shift: float) -> float:
    if rule == GROWTH:
        room = plan.room * local(plan, ROOM, place)
        if density == 0 or room == 0:
            return 0.0
        if plan.capacity_slot:
            plan.growth[plan.capacity_slot] = plan.capacity * room
        if plan.rate_spread:
            plan.growth[plan.rate_slot] = _local_rate(plan, place)
        value = evaluate(plan.growth, density)
        if not value >= 0:
            plan.trouble = rule
        return min(value * _breeding(plan, density) * local(plan, BIRTHS, place), plan.most_offspring * room)
    value = evaluate(plan.propensity if rule == PROPENSITY else plan.width, density)
    if math.isnan(value) or (rule == VARIANCE and value == math.inf):
        plan.trouble = rule
    if rule == PROPENSITY:
        return leaving_chance(value, shift, plan.leaving * local(plan, LEAVING, place))
    return max(value * plan.widening * local(plan, WIDTH, place), 0.0)


@inner
def _grow_evenly(total: Floats, plan: Plan, young: Floats) -> None:
    """`_value` for growth at one rate, at every node. Most of a run's time is spent here."""
    growth, most, sound = plan.growth, plan.most_offspring * plan.room, True
    linear_below, sparse_growth = plan.linear_below, plan.sparse_growth
    table, cells_per_density = plan.growth_table, plan.cells_per_density
    for node in range(len(total)):
        density = total[node]
        value = look_up(table, cells_per_density, density) if density > linear_below else sparse_growth * density
        young[node] = value if value >= 0 else evaluate(growth, density)
    for node in range(len(total) if plan.needs_males or plan.births != 1 else 0):
        young[node] *= _breeding(plan, total[node])
    for node in range(len(total)):
        sound &= young[node] >= 0
        young[node] = most if young[node] > most else young[node]
    if not sound:
        plan.trouble = BAD_GROWTH


@inlined
def _bends(
    values: Floats, total: Floats, node: Any, before: float, suspicion: float, per_head: float, slight: float
) -> bool:
    """Whether the rise after this node differs enough from the rise before it."""
    here, after = values[node], values[node + np.uint64(1)]
    size = (here + after) / 2 + per_head * total[node] + slight
    return (abs((after - here) - (here - before)) > suspicion * size) & (after != here)


@inner
def _bisect(nodes: Nodes, row: int, plan: Plan, rule: int, shift: float, added: Floats, ends: Floats) -> int:
    """Count the nodes to add, and list as many as `added` holds, each as (the node before, share, value)."""
    places, total, values = nodes[PLACE], nodes[TOTAL], nodes[row]
    # Values well below these matter too little to be followed closely.
    per_head, slight = (0.01, 0.0) if rule == GROWTH else (0.0, 0.01 if rule == PROPENSITY else 0.01 * plan.length**2)
    suspicion = plan.suspicion if rule == GROWTH and not plan.rate_spread else plan.suspicion / 5
    count, node = 0, -1
    while node < len(values) - 2:
        node += 1
        if node % _BLOCK == 1 and node + _BLOCK < len(values):
            bent = False
            for at in range(np.uint64(node), np.uint64(node + _BLOCK)):
                bent |= _bends(values, total, at, values[at - np.uint64(1)], suspicion, per_head, slight)
            if not bent:
                node += _BLOCK - 1
                continue
        if not _bends(values, total, np.uint64(node), values[max(node - 1, 0)], suspicion, per_head, slight):
            continue
        size = (values[node] + values[node + 1]) / 2 + per_head * total[node] + slight
        width, climb = places[node + 1] - places[node], total[node + 1] - total[node]
        # Walk from left to right. `ends` is a stack of the right ends that are still to be reached.
        share, value, depth = 0.0, values[node], 0
        ends[0, 0], ends[0, 1] = 1.0, values[node + 1]
        while depth >= 0 and count <= MOST_NODES:
            span = (ends[depth, 0] - share) * width
            if span > plan.tolerance and depth < _DEEPEST - 1:
                middle = (share + ends[depth, 0]) / 2
                found = _value(plan, rule, places[node] + middle * width, total[node] + middle * climb, shift)
                if abs(found - (value + ends[depth, 1]) / 2) * span > plan.tolerance * size:
                    depth += 1
                    ends[depth, 0], ends[depth, 1] = middle, found
                    continue
            share, value = ends[depth, 0], ends[depth, 1]
            depth -= 1
            if depth >= 0:
                if count < len(added):
                    added[count, 0], added[count, 1], added[count, 2] = node, share, value
                count += 1
    return count


@compiled
def apply_rule(nodes: Nodes, plan: Plan, rule: int, shift: float) -> Nodes:
    """Nodes with the rule's value for the row TOTAL: a variance in the row RUNG, and otherwise in VALUE."""
    row = RUNG if rule == VARIANCE else VALUE
    places, total, values = nodes[PLACE], nodes[TOTAL], nodes[row]
    if rule == GROWTH and not (plan.rate_spread or plan.uneven) and plan.room > 0:
        _grow_evenly(total, plan, values)
    else:
        for node in range(len(values)):
            values[node] = _value(plan, rule, places[node], total[node], shift)
    ends, count = np.empty((_DEEPEST, 2)), 64 + len(values) // 2
    while True:
        added = np.empty((count, 3))
        count = _bisect(nodes, row, plan, rule, shift, added, ends)
        if (count + len(values)) * (len(nodes) - RUNG - 1) > MOST_NODES:
            plan.trouble = TOO_LARGE
        if plan.trouble or count == 0:
            return nodes
        if count <= len(added):
            break
    nodes = with_nodes(nodes, added, count)
    for extra in range(count):
        nodes[row, int(added[extra, 0]) + extra + 1] = added[extra, 2]
    return nodes
