"""How each census departs from what one reference model expects of it, given the census before.

Each census is first scaled to its own total, so that no good or bad generation can hide a miss, or pass for one. Its
departures are then added up as scores, each with its information: their ratio is the relative size of a miss.
"""

import math
from typing import NamedTuple

import numpy as np

from abm.arrays import Floats, Ints
from abm.compiling import compiled, inlined
from abm.rules.life_cycle import reflect
from abm.scenario import Scenario
from abm.scenario.start import end_patches
from analysis.designs.design import Censuses
from analysis.inference.guide import STRAY, Scatter, crowds_of
from analysis.inference.steps import Steps, mean_field_of, offspring_by_distance

# What is added up, and by what: by zone of the row, by period, by class of count, or by band of distance.
NUMBERS_BY_PLACE, MOVES_BY_PLACE, GROWTH_BY_TIME, MOVES_BY_TIME, EDGE_BY_TIME, MEMORY = range(6)
GROWTH_BY_COUNT, MOVES_BY_COUNT, SCATTER_BY_COUNT, BY_DISTANCE, BIRTHS_SCATTER, MOVES_SCATTER, TEXTURE = range(6, 13)
NUMBERS_BY_RIVALS = 13  # by class of the other species' count
GROUPS, CLASSES, BANDS, RIVAL_CLASSES = 24, 6, 5, 4
_COUNTS = 16  # at which the reference is asked where offspring land
_FAR_OUT = 4.0  # standard deviations, beyond which a count weighs no more
_THIN = 1e-4  # Moves that are rarer than this are not traced.


class _Layout(NamedTuple):
    """`flows[count, reach + step]` are offspring per head, and `stretches` their change if moves were twice as long.

    `landings[patch + reach + step]` is where such a move ends, or −1.
    """

    counts: Floats  # between those that were asked about
    flows: Floats
    stretches: Floats
    bands: Ints
    landings: Ints
    classes: Floats  # the greatest count of each but the last
    zones: Ints
    periods: Ints
    follows: Ints  # 1 where a step begins at the end of the one before


class Departures(NamedTuple):
    """`sums[experiment, (score, information), what, group]`; each step's log `errors` of its total, with their
    `variances`; and `leaps[experiment, step, side, (surprise, patch, patches ahead)]`.

    A surprise is the minus log of the chance that a front gets so far.
    """

    sums: Floats
    errors: Floats
    variances: Floats
    leaps: Floats


@inlined
def _place(edges: Floats, value: float) -> int:
    place = 0
    while place < len(edges) and value > edges[place]:
        place += 1
    return place


@inlined
def _add(sums: Floats, what: int, group: int, score: float, information: float) -> None:
    sums[0, what, group] += score
    sums[1, what, group] += information


@compiled
def _by_source(layout: _Layout, before: Floats, after: Floats, means: Floats, variances: Floats, sums: Floats) -> None:
    """Trace one experiment's surpluses back to their parents. `fields` say how the counts change with each miss."""
    fields = np.empty((2 * CLASSES + BANDS + 1, before.shape[1]))
    for step in range(len(before)):
        mean, weights = means[step], 1 / variances[step]
        pulls = np.minimum((after[step] - mean) * weights, _FAR_OUT * np.sqrt(weights))
        fields[:], young, low, high = 0.0, 0.0, len(mean), 0
        for source in np.flatnonzero(before[step]):
            count, births, moves, known, moved = before[step, source], 0.0, 0.0, 1e-12, 1e-12
            at, kind = _place(layout.counts, count), _place(layout.classes, count)
            for move in range(layout.flows.shape[1]):
                to = layout.landings[source + move]
                if to >= 0:
                    flow, stretch = count * layout.flows[at, move], count * layout.stretches[at, move]
                    fields[kind, to] += flow
                    fields[CLASSES + kind, to] += stretch
                    fields[2 * CLASSES + layout.bands[move], to] += flow
                    fields[-1, to] += stretch
                    births, known = births + flow * pulls[to], known + flow**2 * weights[to]
                    moves, moved = moves + stretch * pulls[to], moved + stretch**2 * weights[to]
                    young, low, high = young + flow, min(low, to), max(high, to + 1)
            _add(sums, BIRTHS_SCATTER, kind, min(abs(births) * math.sqrt(known), _FAR_OUT * known), known)
            _add(sums, MOVES_SCATTER, kind // 2, min(abs(moves) * math.sqrt(moved), _FAR_OUT * moved), moved)
        total = mean.sum()
        for field in range(len(fields)):
            share, score, information = fields[field, low:high].sum() / (young + 1), 0.0, 0.0
            for patch in range(low, high if fields[field, low:high].any() else low):
                change = fields[field, patch] * total / (young + 1) - share * mean[patch]
                own, known = change * pulls[patch], change**2 * weights[patch]
                score, information = score + own, information + known
                if field == len(fields) - 1:
                    _add(sums, MOVES_BY_PLACE, layout.zones[patch], own, known)
                    if before[step, patch] <= layout.classes[1]:
                        _add(sums, EDGE_BY_TIME, layout.periods[step], own, known)
            what, group = GROWTH_BY_COUNT + field // CLASSES, field % CLASSES
            if field >= 2 * CLASSES:
                what, group = (BY_DISTANCE, group) if group < BANDS else (MOVES_BY_TIME, layout.periods[step])
            _add(sums, what, group, score, information)


@compiled
def _by_patch(layout: _Layout, after: Floats, means: Floats, variances: Floats, sums: Floats) -> None:
    last = np.zeros(after.shape[1])
    for step in range(len(after)):
        beside = 0.0
        for patch in range(after.shape[1]):
            mean, variance, found, deviation = means[step, patch], variances[step, patch], after[step, patch], 0.0
            if mean > 3 * STRAY:
                deviation, ratio = min((found - mean) / math.sqrt(variance), _FAR_OUT), mean / math.sqrt(variance)
                _add(sums, NUMBERS_BY_PLACE, layout.zones[patch], deviation * ratio, ratio**2)
                deviation = max(deviation, -_FAR_OUT)
            if 3 * STRAY < mean <= 8:  # Are sparse patches as often empty as expected?
                clumping = variance / mean - 1 + 1e-9
                empty = math.exp(-mean * math.log1p(clumping) / clumping)
                _add(sums, TEXTURE, (mean > 0.3) + (mean > 2), (found == 0) - empty, empty * (1 - empty))
            if mean > 0.7:
                _add(sums, SCATTER_BY_COUNT, _place(layout.classes, mean), abs(deviation), 1.0)
            deviation *= mean > 2
            earlier = last[patch] * layout.follows[step]
            for what, group, other in ((TEXTURE, 3, beside), (TEXTURE, 4, abs(deviation)), (MEMORY, 0, earlier)):
                if deviation * other:
                    _add(sums, what, group, deviation * other, (deviation**2 + other**2) / 2)
            beside = last[patch] = deviation


@compiled
def _leaps(before: Floats, after: Floats, means: Floats) -> Floats:
    found, patches = np.zeros((len(before), 2, 3)), before.shape[1]
    for step in range(len(before)):
        for side in range(2):
            beyond, ahead, leap = 1e-30, 0, found[step, side]
            for place in range(patches):
                patch = patches - 1 - place if side else place
                if before[step, patch] > 0:
                    leap[2] = ahead
                    break
                beyond += means[step, patch]
                if after[step, patch] > 0 and not ahead:
                    leap[0], leap[1] = -math.log(-math.expm1(-beyond)), patch
                ahead += ahead > 0 or after[step, patch] > 0
    return found


def groups_of(count: int) -> Ints:
    return np.arange(count) * min(count, GROUPS) // count


class Residuals:
    """One treatment's, from a `reference` scenario. The `scatter` only weighs the counts."""

    def __init__(self, steps: Steps, reference: Scenario, scatter: Scatter) -> None:
        design, self.steps, self._scatter = steps.design, steps, scatter
        self._field, before = mean_field_of(reference, design.patches), steps.before(design.observed)
        self.high = high = float(np.quantile(np.r_[before[before > 0], 5], 0.98))
        if design.observed.competitor is not None:
            others = steps.before(design.observed, other=True)
            self._rivals = np.linspace(0.05, 0.7, RIVAL_CLASSES - 1) * np.quantile(np.r_[others[others > 0], 5], 0.98)
        counts = np.geomspace(1, 2 * high + 2, _COUNTS)
        flows = offspring_by_distance(reference.alone(steps.species), counts / reference.detection, len(design.patches))
        self.growth = float(flows.sum(axis=1).max()) * (1 - reference.harvest)  # per head, at best
        chances = flows / (flows.sum(axis=1, keepdims=True) + 1e-300)
        moves = np.arange(flows.shape[1]) - flows.shape[1] // 2
        reach = np.abs(moves[chances.max(axis=0) > _THIN]).max(initial=1)
        flows, chances, far = (one[..., np.abs(moves) <= reach] for one in (flows, chances, np.abs(moves)))
        beyond, squared = far - (chances @ far)[:, None], chances @ far**2
        tilts = beyond * (2 * squared / ((chances * beyond) @ far**2 + 1e-12))[:, None]
        first, last = end_patches(self._field)
        assert first is not None and last is not None
        aims, places = range(design.patches[0] - reach, design.patches[-1] + reach + 1), design.patches.tolist()
        ends = [reflect(one, first, last) if reference.landscape.boundary != "absorbing" else one for one in aims]
        self.layout = _Layout(
            np.sqrt(counts[1:] * counts[:-1]),
            np.ascontiguousarray(flows),
            np.ascontiguousarray(flows * tilts),
            np.searchsorted(np.array([0.5, 1.5, 2.5, 4.5]) * max(math.sqrt(squared.mean()) / 2, 1), far),
            np.array([end - places[0] if places[0] <= end <= places[-1] else -1 for end in ends]),
            np.r_[2.5, np.geomspace(min(6.5, high / 2 + 1), max(0.6 * high, 7), CLASSES - 2)],
            groups_of(len(places)),
            groups_of(len(design.counted))[steps.time],
            np.r_[0, (np.diff(steps.time) == 1) & (np.diff(steps.replicate) == 0)].astype(np.int64),
        )

    def of_each(self, censuses: Censuses) -> Floats:
        """What the reference expects of each species. The focal one's residuals can say."""
        return self.steps.of_each(self._field, censuses)

    def of(self, censuses: Censuses, each: Floats | None = None) -> Departures:
        steps, scatter = self.steps, self._scatter
        before, after = steps.before(censuses), steps.after(censuses)
        means = steps.own(self.of_each(censuses) if each is None else each)[..., :-1]
        expected = means.sum(axis=2)
        ratios = (after.sum(axis=2) + 0.5) / (expected + 0.5)
        means = means * ratios[..., None]
        flat = [one.reshape(-1, one.shape[2]) for one in (before, after, means)]
        leaps, crowds = _leaps(*flat), crowds_of(flat[0]).reshape(before.shape)
        means += STRAY
        variances = means * (1 + scatter.clumps * crowds + scatter.patches * means)
        sums = np.zeros((len(before), 2, NUMBERS_BY_RIVALS + 1, GROUPS))
        for parts in zip(before, after, means, variances, sums, strict=True):
            _by_source(self.layout, *parts)
            _by_patch(self.layout, *parts[1:])
        if censuses.competitor is not None:
            rivals = np.searchsorted(self._rivals, steps.before(censuses, other=True))
            for at, values in enumerate(((after - means).clip(max=_FAR_OUT * np.sqrt(variances)), means)):
                weighed = values * means / variances
                for group in range(RIVAL_CLASSES):
                    sums[:, at, NUMBERS_BY_RIVALS, group] = weighed.sum(axis=(1, 2), where=rivals == group)
        errors, unsure = np.log(ratios), scatter.births / (expected + 0.01) + scatter.weather
        periods = np.eye(GROUPS)[self.layout.periods]
        sums[:, 0, GROWTH_BY_TIME], sums[:, 1, GROWTH_BY_TIME] = errors / unsure @ periods, 1 / unsure @ periods
        return Departures(sums, errors, unsure, leaps.reshape(*errors.shape, 2, 3))
