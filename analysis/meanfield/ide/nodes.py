"""A profile as straight lines between nodes.

Every grid point in the occupied range is a node. Further nodes lie between them wherever the profile jumps
or bends sharply. `nodes[row, node]` has the rows named below, then one row of densities for each type.
"""

import numpy as np

from abm.arrays import Floats
from abm.compiling import compiled, inlined, inner

Nodes = Floats

# TOTAL is the density of all types, and during dispersal the cue. VALUE and RUNG hold what rules make of it.
PLACE, TOTAL, VALUE, RUNG, TYPES = range(5)

JUMP = 1e-7  # the width of a jump that is known beforehand, in steps
_CORNER = 0.02  # A node this far off its neighbours' line, as a share of the density, stays however close they are.


@inlined
def copy(source: Floats, target: Floats) -> None:
    for node in range(len(source)):
        target[node] = source[node]


@inlined
def plain_run(places: Floats, node: int) -> int:
    """How many steps lead on from this node over grid points alone, with no node between them."""
    start, steps, stride = places[node], 0, 1
    while stride and start == np.floor(start):
        further = steps + stride
        if node + further < len(places) and places[node + further] == start + further:
            steps, stride = further, 2 * stride
        else:
            stride //= 4
    return steps


@compiled
def with_nodes(nodes: Nodes, added: Floats, count: int) -> Nodes:
    """A copy with `count` more nodes, in order. A row of `added` is (the node before, the share of the way on)."""
    wider = np.empty((len(nodes), nodes.shape[1] + count))
    for row in range(len(nodes)):
        old, new, done = nodes[row], wider[row], 0
        for extra in range(count):
            before = int(added[extra, 0])
            copy(old[done : before + 1], new[done + extra :])
            done = before + 1
            new[done + extra] = old[before] + added[extra, 1] * (old[done] - old[before])
        copy(old[done:], new[done + count :])
    return wider


@compiled
def with_places(nodes: Nodes, wanted: Floats) -> Nodes:
    """With a node at each of these rising places, unless it has one there or lies beyond the ends."""
    places, added, count, node, done = nodes[PLACE], np.empty((len(wanted), 2)), 0, 0, -np.inf
    for place in wanted:
        while node < len(places) and places[node] < place - JUMP / 4:
            node += 1
        if 0 < node < len(places) and places[node] > place + JUMP / 4 and place > done + JUMP / 4:
            added[count, 0], added[count, 1] = node - 1, (place - places[node - 1]) / (places[node] - places[node - 1])
            count, done = count + 1, place
    return with_nodes(nodes, added, count)


@compiled
def spanning(nodes: Nodes, first: int, last: int, level: bool) -> Nodes:
    """A copy that runs from the place `first` to `last`. New ground is empty, or on the left `level` with the end."""
    places, begin, end = nodes[PLACE], 0, nodes.shape[1]
    while places[begin] < first:
        begin += 1
    while places[end - 1] > last:
        end -= 1
    left, right = int(places[begin]) - first, last - int(places[end - 1])
    spanned = np.empty((len(nodes), left + end - begin + right))
    for row in range(len(nodes)):
        if row == RUNG:  # It is filled anew before it is read.
            continue
        before, after = spanned[row, :left], spanned[row, left + end - begin :]
        copy(nodes[row, begin:end], spanned[row, left:])
        for node in range(left):
            before[node] = first + node if row == PLACE else nodes[row, begin] * level
        for node in range(right):
            after[node] = last - right + 1 + node if row == PLACE else 0.0
    return spanned


@inner
def add_up(nodes: Nodes) -> None:
    """Fill the row TOTAL."""
    total = nodes[TOTAL]
    copy(nodes[TYPES], total)
    for row in range(TYPES + 1, len(nodes)):
        density = nodes[row]
        for node in range(len(total)):
            total[node] += density[node]


@inner
def largest(values: Floats) -> float:
    """The largest of some densities. They sort as their bits do, and integers are compared several at a time."""
    bits, most = values.view(np.int64), 0
    for node in range(len(bits)):
        most = max(most, bits[node])
    return np.int64(most).view(np.float64)  # type: ignore[return-value]


@inner
def _is_needed(nodes: Nodes, before: int, node: int, tolerance: float) -> bool:
    places, total = nodes[PLACE], nodes[TOTAL]
    span = places[node + 1] - places[before]
    share, miss = (places[node] - places[before]) / span, 0.0
    for row in range(TYPES, len(nodes)):
        miss += abs(nodes[row, node] - (1 - share) * nodes[row, before] - share * nodes[row, node + 1])
    return miss > max(total[before], total[node], total[node + 1]) * min(_CORNER, tolerance / span)


@compiled
def pruned(nodes: Nodes, first: int, last: int, tolerance: float) -> Nodes:
    """The nodes from the place `first` to `last`, less those between grid points that lie on a straight line."""
    places, begin, end = nodes[PLACE], 0, nodes.shape[1]
    while places[begin] < first:
        begin += 1
    while places[end - 1] > last:
        end -= 1
    dropped, count, before = np.empty(end - begin, np.int64), 0, begin
    node = begin + 1
    while node < end - 1:
        if places[node] == np.floor(places[node]) or _is_needed(nodes, before, node, tolerance):
            before = node = node + plain_run(places, node)
        else:
            dropped[count] = node
            count += 1
        node += 1
    dropped[count] = end
    kept = np.empty((len(nodes), end - begin - count))
    for row in range(len(nodes)):
        done = begin
        for gap in range(count + 1 if row != VALUE and row != RUNG else 0):
            copy(nodes[row, done : dropped[gap]], kept[row, done - begin - gap :])
            done = dropped[gap] + 1
    return kept


@inner
def level_until(nodes: Nodes) -> float:
    """The place up to which every type's density is that of the first node, but for round-off."""
    allowed = 1e-11 * nodes[TOTAL, 0]
    end = nodes.shape[1]
    for row in range(TYPES, len(nodes)):
        for node in range(1, end):
            if abs(nodes[row, node] - nodes[row, 0]) > allowed:
                end = node
                break
    return nodes[PLACE, end - 1]
