"""One generation: n'(x) = (1 − p(x))·f(n(x)) + ∫ (1 − mortality)·p(y)·f(n(y))·k(x − y) dy, for each type."""

import math

import numpy as np

from abm.arrays import Floats
from abm.compiling import compiled, inlined, inner
from abm.rules import life_cycle
from abm.rules.native import evaluate
from analysis.meanfield.ide.conditions import BIRTHS, LEAVING, ROOM, SHIFT, SURVIVAL, UNHARVESTED, WIDTH
from analysis.meanfield.ide.fronts import LEFT, RIGHT, measure, outermost
from analysis.meanfield.ide.habitat import local, with_edges
from analysis.meanfield.ide.nodes import (
    JUMP,
    PLACE,
    TOTAL,
    TYPES,
    VALUE,
    Nodes,
    add_up,
    copy,
    largest,
    level_until,
    plain_run,
    pruned,
    spanning,
    with_places,
)
from analysis.meanfield.ide.plan import UNBOUNDED, Plan
from analysis.meanfield.ide.rules import GROWTH, PROPENSITY, VARIANCE, apply_rule, leaving_chance
from analysis.meanfield.ide.spread import arrivals

_SMALLEST = 1e-300  # Less than this is 0, since smaller numbers lose their digits and are slow.
_BULK = 16  # An endless population that is never level is stepped for this many kernel spans behind its front.

_cue = inlined(life_cycle.cue)
_offspring_share = inlined(life_cycle.offspring_share)
_survival_chance = inlined(life_cycle.survival_chance)


@inner
def _share_offspring(nodes: Nodes, plan: Plan) -> None:
    """Replace each type's adults with its share of the offspring, and the total with the cue."""
    total, young, types = nodes[TOTAL], nodes[VALUE], len(nodes) - TYPES
    redrawn, adult_weight = plan.redrawn, plan.adult_weight
    for node in range(len(total) if plan.unequal else 0):  # Adults count by their fecundity.
        effort = 0.0
        for kind in range(types):
            effort += plan.fecundities[kind] * nodes[TYPES + kind, node]
        young[node] *= effort / total[node] if effort > 0 else 0.0
        for kind in range(types if effort > 0 else 0):
            nodes[TYPES + kind, node] *= plan.fecundities[kind] * (total[node] / effort)
    if types == 1:
        copy(young, nodes[TYPES])
    for row in range(TYPES, len(nodes) if types > 1 else 0):
        density = nodes[row]
        for node in range(len(total)):
            parents = density[node] / total[node] if total[node] > 0 else 0.0
            density[node] = young[node] * _offspring_share(parents, redrawn, types)
    for node in range(len(total)):
        total[node] = _cue(total[node], young[node], adult_weight)


@inner
def _thin(nodes: Nodes, share: float) -> None:
    """Leave this share of every type."""
    for row in range(TYPES, len(nodes)):
        density = nodes[row]
        for node in range(len(density)):
            density[node] *= share
    add_up(nodes)


@inner
def _survive(nodes: Nodes, plan: Plan) -> None:
    for node in range(nodes.shape[1]):
        chance = min(plan.survival * local(plan, SURVIVAL, nodes[PLACE, node]), 1.0)
        for row in range(TYPES, len(nodes)):
            nodes[row, node] *= chance
    add_up(nodes)


@inner
def _redraw(nodes: Nodes, plan: Plan) -> None:
    for row in range(TYPES, len(nodes)):
        for node in range(nodes.shape[1]):
            nodes[row, node] = nodes[TOTAL, node] * (plan.source[row - TYPES] / plan.capacity)


@compiled
def set_conditions(plan: Plan, conditions: Floats) -> None:
    """Those of the next generation."""
    plan.generation += 1
    plan.births, plan.room = conditions[BIRTHS], conditions[ROOM]
    plan.leaving, plan.widening, plan.survival = conditions[LEAVING], conditions[WIDTH], conditions[SURVIVAL]
    if plan.capacity_slot:
        plan.growth[plan.capacity_slot] = plan.capacity * plan.room


@compiled
def begin(nodes: Nodes, plan: Plan, conditions: Floats) -> Nodes:
    """The nodes once the last census has been handled."""
    set_conditions(plan, conditions)
    if conditions[UNHARVESTED] < 1:
        _thin(nodes, conditions[UNHARVESTED])
    if plan.redraws and plan.generation > 1:
        _redraw(nodes, plan)
    return with_edges(nodes, plan) if plan.uneven else nodes


@compiled
def depart(nodes: Nodes, plan: Plan, conditions: Floats) -> tuple[Nodes, float]:
    """The nodes about to disperse, with the propensity in the row VALUE, and their highest density."""
    nodes = begin(nodes, plan, conditions)
    if plan.grow_first:
        nodes = apply_rule(nodes, plan, GROWTH, 0.0)
        _share_offspring(nodes, plan)
        peak = largest(nodes[VALUE])
    else:
        peak = largest(nodes[TOTAL])
    if peak > plan.ceiling:
        plan.trouble = UNBOUNDED
    return respond(nodes, plan, conditions[SHIFT]), peak


@compiled
def respond(nodes: Nodes, plan: Plan, shift: float) -> Nodes:
    """To the cue in the row TOTAL."""
    if plan.propensity_responds:
        nodes = apply_rule(nodes, plan, PROPENSITY, shift)
    else:
        nodes[VALUE] = leaving_chance(evaluate(plan.propensity, 0.0), shift, plan.leaving)
    if plan.variance_responds:
        nodes = apply_rule(nodes, plan, VARIANCE, 0.0)
    return nodes


@inner
def _join(nodes: Nodes, plan: Plan, first: int, landed: Floats) -> None:
    """Replace each type's density with that of its stayers and its arrivals."""
    places, chances = nodes[PLACE], nodes[VALUE]
    for kind in range(len(landed)):
        density, arrived, propensity = nodes[TYPES + kind], landed[kind], plan.propensities[kind]
        node = 0
        while node < len(places):
            cell, count = np.floor(places[node]), 1 + plain_run(places, node)
            here, leaving, new = density[node : node + count], chances[node:], arrived[int(cell) - first :]
            between = (places[node] - cell) * (new[1] - new[0]) if places[node] > cell else 0.0
            for at in range(count):
                joined = here[at] * (1 - propensity * leaving[at]) + new[at] + between
                here[at] = joined if joined > _SMALLEST else 0.0
            node += count
    add_up(nodes)


@compiled
def compete(nodes: Nodes, plan: Plan) -> None:
    """In the crowd that the row TOTAL holds."""
    total, places, capacity = nodes[TOTAL], nodes[PLACE], plan.capacity * plan.room
    for row in range(len(nodes) - 1, 0, -1):
        if row >= TYPES or row == TOTAL:
            density = nodes[row]
            for node in range(len(total)):
                density[node] *= _survival_chance(total[node], capacity * local(plan, ROOM, places[node]))


@compiled
def _refill_source(nodes: Nodes, plan: Plan) -> Nodes:
    edge = np.empty(2)
    edge[0], edge[1] = plan.source_edge, plan.source_edge + JUMP
    nodes = with_places(nodes, edge)
    for node in range(nodes.shape[1]):
        if nodes[PLACE, node] > plan.source_edge + JUMP / 2:
            break
        nodes[TOTAL, node] = plan.capacity
        for row in range(TYPES, len(nodes)):
            nodes[row, node] = plan.source[row - TYPES]
    return nodes


@inlined
def _is_reached(landed: Floats, point: int, floor: float) -> bool:
    total = 0.0
    for kind in range(len(landed)):
        total += landed[kind, point]
    return total > floor


@compiled
def land(nodes: Nodes, plan: Plan, first: int, landed: Floats, floor: float) -> tuple[Nodes, int, int]:
    """The nodes with `landed[type, place − first]`, and the places at which the density falls to `floor`."""
    old_left, old_right = int(nodes[PLACE, 0]), int(nodes[PLACE, -1])
    left = old_left if plan.slides else max(first, plan.left_wall)
    right = min(first + landed.shape[1] - 1, plan.right_wall)
    while left < old_left and not _is_reached(landed, left + 1 - first, floor):
        left += 1
    while right > old_right and not _is_reached(landed, right - 1 - first, floor):
        right -= 1
    nodes = spanning(nodes, left, right, plan.slides)
    if plan.uneven:
        nodes = with_edges(nodes, plan)
    _join(nodes, plan, first, landed)
    # The tail is cut before any growth, so that ground where the young have just died stays in the range.
    edge = outermost(nodes, floor, RIGHT)
    if not math.isnan(edge):
        right = min(math.floor(edge) + 1, right)
        if not plan.slides and math.isnan(plan.source_edge):
            left = max(math.ceil(outermost(nodes, floor, LEFT)) - 1, left)
    if not math.isnan(plan.source_edge):
        right = max(right, min(math.floor(plan.source_edge) + 2, int(nodes[PLACE, -1])))
    return nodes, left, right


@compiled
def settle(nodes: Nodes, plan: Plan, first: int, landed: Floats, floor: float) -> Nodes:
    """The nodes at the census, given those who have landed."""
    nodes, left, right = land(nodes, plan, first, landed, floor)
    if not plan.grow_first:
        nodes = apply_rule(nodes, plan, GROWTH, 0.0)
        if largest(nodes[VALUE]) > plan.ceiling:
            plan.trouble = UNBOUNDED
        _share_offspring(nodes, plan)
        add_up(nodes)
    if plan.competes:
        compete(nodes, plan)
    return finish(nodes, plan, left, right)


@compiled
def finish(nodes: Nodes, plan: Plan, left: int, right: int) -> Nodes:
    """Those between these places that live until the census."""
    if plan.survival < 1 or plan.uneven:
        _survive(nodes, plan)
    nodes = pruned(nodes, left, right, plan.tolerance)
    return nodes if math.isnan(plan.source_edge) else _refill_source(nodes, plan)


@inner
def _left_end(nodes: Nodes, plan: Plan) -> int:
    """Where to put the mirror that stands in for a level stretch: at least a kernel's span inside that stretch."""
    first, span = int(nodes[PLACE, 0]), int(plan.reach * plan.length / plan.step) + 2
    level = int(level_until(nodes))
    if span <= level - first <= span + span // 2:
        return first
    end = max(level - span - span // 4, plan.left_wall)
    if plan.endless and end < first:
        front = outermost(nodes, plan.level, RIGHT)
        end = min(first, max(end, (int(front) if front < 0 else 0) - _BULK * span))
    return end


@compiled
def slid(nodes: Nodes, plan: Plan) -> Nodes:
    """Without the level stretch at the left end, where that need not be stepped."""
    end = _left_end(nodes, plan) if plan.slides else int(nodes[PLACE, 0])
    return spanning(nodes, end, int(nodes[PLACE, -1]), plan.slides) if end != nodes[PLACE, 0] else nodes


@compiled
def floor_of(plan: Plan, peak: float) -> float:
    """The density down to which the tail of a population with this peak is followed."""
    return max(plan.floor * min(1.0, peak / plan.level), _SMALLEST)


@compiled
def advance(nodes: Nodes, plan: Plan, conditions: Floats, fronts: Floats) -> Nodes:
    """Step one generation for each row of conditions, and measure each census into `fronts`."""
    for generation in range(len(conditions)):
        nodes, peak = depart(slid(nodes, plan), plan, conditions[generation])
        if plan.trouble:
            break
        floor = floor_of(plan, peak)
        first, landed = arrivals(nodes, plan, peak, floor)
        if plan.trouble:
            break
        nodes = settle(nodes, plan, first, landed, floor)
        if plan.trouble or (peak == 0 and math.isnan(plan.source_edge)):
            break
        measure(nodes, plan, fronts[generation])
    return nodes
