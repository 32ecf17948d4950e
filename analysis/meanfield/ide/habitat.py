"""Patterns and zones in continuous space. The profile gets a node on each side of every edge between habitats."""

import math

import numpy as np

from abm.arrays import Floats
from abm.compiling import compiled, inlined, inner
from abm.errors import InputError
from abm.rules import factors
from abm.scenario import Scenario
from analysis.meanfield.ide.conditions import COLUMNS
from analysis.meanfield.ide.nodes import JUMP, PLACE, Nodes, with_places
from analysis.meanfield.ide.plan import HABITAT_SIZE, MOST_NODES, TOO_LARGE, Plan

_MOST_VALUES = 1000
_patterned, _zoned = inlined(factors.patterned), inlined(factors.zoned)


def packed(scenario: Scenario) -> Floats:
    """For each factor: its column in the conditions, how many numbers it has (negative for a zone), and those."""
    found: list[float] = []
    for one in scenario.habitat.values():
        found += [COLUMNS[one.of], *((len(one.values), *one.values) if one.values else (-len(one.zone), *one.zone))]
    if len(found) >= HABITAT_SIZE:
        raise InputError(
            f"its patterns and zones have more than {_MOST_VALUES:,} values, the limit of engine 'ide'. "
            'Use engine = "meanfield".'
        )
    return np.array(found)


@inner
def _product(plan: Plan, column: float, place: float) -> float:
    habitat, distance, product, at = plan.habitat, plan.origin + place * plan.step, 1.0, 0
    while habitat[at]:
        values = habitat[at + 2 : at + 2 + int(abs(habitat[at + 1]))]
        if habitat[at] == column and habitat[at + 1] > 0:
            product *= _patterned(values, math.floor(distance / plan.spacing + 0.5))
        elif habitat[at] == column:
            product *= _zoned(values, distance, plan.generation)
        at += 2 + len(values)
    return product


@inlined
def local(plan: Plan, column: int, place: float) -> float:
    """What the habitat multiplies one quantity by, at a place."""
    return _product(plan, float(column), place) if plan.uneven else 1.0


@compiled
def with_edges(nodes: Nodes, plan: Plan) -> Nodes:
    """With the nodes that this generation's edges need."""
    habitat, at = plan.habitat, 0
    first = math.floor((plan.origin + nodes[PLACE, 0] * plan.step) / plan.spacing) - 1
    last = math.ceil((plan.origin + nodes[PLACE, -1] * plan.step) / plan.spacing)
    while habitat[at]:
        values, patterned = habitat[at + 2 : at + 2 + int(abs(habitat[at + 1]))], habitat[at + 1] > 0
        if patterned and 2 * (last - first) > MOST_NODES:
            plan.trouble = TOO_LARGE
            break
        places, count = np.empty(2 * (last - first + 1) if patterned else 4), 0
        for number in range(len(places) // 2):
            patch = first + number
            if patterned and _patterned(values, patch) == _patterned(values, patch + 1):
                continue
            edge = (patch + 0.5) * plan.spacing if patterned else values[number] + values[4] * plan.generation
            middle = (edge - plan.origin) / plan.step
            places[count], places[count + 1], count = middle - JUMP, middle + JUMP, count + 2
        nodes = with_places(nodes, places[:count])
        at += 2 + len(values)
    return nodes
