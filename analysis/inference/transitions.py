"""What a scenario expects of each census, given the one before it."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from abm.arrays import Floats, Ints
from abm.compiling import compiled, inlined
from abm.limits import KERNEL_WIDTH_EVER
from abm.rules import life_cycle
from abm.rules.kernels import widest_parameter
from abm.rules.native import pack, tabulate
from abm.scenario import Scenario
from abm.scenario.start import end_patches, founders
from analysis.designs.design import Design

_ENDLESS = 1 << 40
_WHOLE_UP_TO = 40  # Rules are worked out at each count up to this, and then at counts that are 8% apart.
_KERNEL_WIDTHS = 7
_NUDGE = 1.1
_THIN = 1e-9  # Moves that are rarer than this are left out.

_reflect = inlined(life_cycle.reflect)


@dataclass(frozen=True)
class Transitions:
    """The pairs of successive complete censuses in a whole design. Each has a `replicate`, the place of its later
    census among those counted as its `time`, and a `gap` in generations.

    `founders[replicate, patch]` come before the first of those.
    """

    replicate: Ints
    time: Ints
    gap: Ints
    founders: Floats

    @classmethod
    def of(cls, design: Design) -> "Transitions":
        counts, scenario = design.observed.counts[0], design.scenario
        listed = ~np.isnan(counts).all(axis=1, keepdims=True)  # Other patches lie beyond that replicate's walls.
        complete = ~(np.isnan(counts) & listed).any(axis=2) & listed.any(axis=2)
        begun, first = np.zeros(counts[:, 0].shape), np.zeros(len(counts), dtype=bool)
        if design.starts:
            first, low, totals = design.starts.generations == 0, design.starts.first, design.starts.totals
        elif scenario.start.kind in ("release", "given"):
            (low, totals), first = founders(scenario, 0), ~first
            totals = totals * scenario.detection
        if first.any():
            inside = np.isin(low + np.arange(totals.shape[-1]), design.patches)
            begun[:, np.searchsorted(design.patches, low + np.flatnonzero(inside))] = totals[..., inside]
        replicate, time = np.nonzero(complete & np.c_[first, complete[:, :-1]])
        return cls(replicate, time, np.diff(design.generations[design.counted], prepend=0)[time], begun)

    def censuses(self, counts: Floats) -> tuple[Floats, Floats]:
        """`[transition, patch]` before and after, from one experiment's `counts[replicate, time, patch]`."""
        counts = np.concatenate([self.founders[:, None], np.nan_to_num(counts)], axis=1)
        return counts[self.replicate, self.time], counts[self.replicate, self.time + 1]


class Rules(NamedTuple):
    """A scenario's rules at each of some `counts`: offspring per head, the squared relative spread of a patch's
    fecundity, and `moves[count, distance]`, the chance of going 0, 1, 2, … patches either way."""

    counts: Floats
    per_head: Floats
    unevenness: Floats
    moves: Floats
    elasticities: Floats  # By how many percent those who move so grow, where 1% more are born.
    concentration: float
    ceiling: float  # the count above which competition kills
    first: int  # the end patches, as places in the design's patches
    last: int
    absorbing: bool


@lru_cache(maxsize=16)
def count_grid(most: float) -> Floats:
    """The array is shared: read it only."""
    steps = np.ceil(np.log(max(most / _WHOLE_UP_TO, 1)) / np.log(1.08))
    return np.r_[1:_WHOLE_UP_TO, _WHOLE_UP_TO * 1.08 ** np.arange(steps + 2)]


def rules_of(scenario: Scenario, design: Design, counts: Floats, *, exact: bool = False) -> Rules:
    """Unless `exact`, a kernel that follows density is interpolated between a few widths, up to the design's."""
    reach = KERNEL_WIDTH_EVER if exact else len(design.patches)
    scale, growth, sexes = scenario.landscape.scale, scenario.growth, scenario.sexes
    densities = counts / scale
    per_head = tabulate(pack(scenario.offspring), densities) / densities
    female_share = sexes.female_share if sexes else 1.0
    if sexes and sexes.mate_half is not None:
        per_head = per_head * _mated(counts, female_share, sexes.mate_half)
    each = (1 + 1 / (growth.individual_shape or np.inf)) / female_share - 1
    unevenness = (1 + 1 / (growth.shape or np.inf)) * (1 + each / counts) - 1
    # An individual that is about to disperse finds itself among more than the average number.
    crowd = densities if scenario.order == "disperse-first" else densities * per_head * (1 + unevenness) + 1 / scale
    weight = scenario.dispersal.adult_weight
    cues: Any = life_cycle.cue(densities, crowd, weight)  # type: ignore[arg-type]
    if scenario.dispersal.responds and scenario.order == "grow-first" and not exact:
        moves, fuller = _moves(scenario, np.concatenate([cues, _NUDGE * cues]), exact, reach).reshape(2, len(cues), -1)
        elasticities = (1 + (1 - weight) * np.log((fuller + _THIN) / (moves + _THIN)) / np.log(_NUDGE)).clip(-1, 4)
    else:
        moves = _moves(scenario, cues, exact, reach)
        elasticities = np.ones_like(moves)
    first, last = end_patches(scenario)
    return Rules(
        counts,
        per_head,
        unevenness,
        moves,
        elasticities,
        scenario.dispersal.concentration or np.inf,
        scenario.capacity * scale if scenario.competition.kind == "binomial" else np.inf,
        -_ENDLESS if first is None else first - int(design.patches[0]),
        _ENDLESS if last is None else last - int(design.patches[0]),
        scenario.landscape.boundary == "absorbing",
    )


def _mated(counts: Floats, female_share: float, half: float) -> Floats:
    """A female's chance of a mate, over the number of males among the others in her patch."""
    males = (counts - 1) * (1 - female_share)
    found, few = males / (half + males + 1e-300), (counts < _WHOLE_UP_TO) & (counts % 1 == 0)
    chances = np.array([life_cycle.mating_chance(number, half) for number in range(_WHOLE_UP_TO)])
    found[few] = (_males(female_share) @ chances)[counts[few].astype(int) - 1]
    return found


@lru_cache(maxsize=4)
def _males(female_share: float) -> Floats:
    from scipy.stats import binom

    numbers = np.arange(_WHOLE_UP_TO)
    return binom.pmf(numbers, numbers[:, None], 1 - female_share)


def _moves(scenario: Scenario, cues: Floats, exact: bool, widest: float) -> Floats:
    leaving = tabulate(pack(scenario.propensity), cues).clip(0, 1)[:, None]
    moves = leaving * (1 - scenario.type_mortalities[0]) * _steps(scenario, cues, exact, widest)
    moves[:, :1] += 1 - leaving
    return moves


def _steps(scenario: Scenario, cues: Floats, exact: bool, widest: float) -> Floats:
    """`[cue, distance]`: where a disperser goes, by kernels that are at most `widest` patches wide.

    One row serves all cues, where the kernel is the same for them.
    """
    kernel, widths = scenario.dispersal.kernel, np.ones(1)
    if kernel.parameter:
        limit = widest_parameter(kernel.kind, scenario.landscape.spacing, widest)
        widths = tabulate(pack(scenario.kernel_width), cues).clip(1e-9, limit)
    known = sorted(set(widths.tolist()))
    if len(known) > _KERNEL_WIDTHS and not exact:
        known = [known[0] * (known[-1] / known[0]) ** (step / (_KERNEL_WIDTHS - 1)) for step in range(_KERNEL_WIDTHS)]
    tails = [scenario.focal.kernel.tails(width) for width in known]
    reach = max(len(one) if exact else np.count_nonzero(one > _THIN) + 1 for one in tails)
    beyond = np.zeros((len(known), reach + 1))
    for row, one in zip(beyond, tails, strict=True):
        row[0], row[1 : len(one) + 1] = 1.0, one[:reach]
    chances = beyond[:, :-1] - beyond[:, 1:]
    return chances if len(known) == 1 else _between_kernels(chances, np.array(known), widths)


@compiled
def _between_kernels(chances: Floats, known: Floats, widths: Floats) -> Floats:
    """Geometric means of the two nearest of the `known` kernels."""
    mixed, logs = np.empty((len(widths), chances.shape[1])), np.log(chances)
    for cue in range(len(widths)):
        at, total = between(known, widths[cue])[0], 0.0
        up = min(math.log(widths[cue] / known[at]) / math.log(known[at + 1] / known[at]), 1.0)
        for far in range(chances.shape[1]):
            inside = math.exp((1 - up) * logs[at, far] + up * logs[at + 1, far])
            mixed[cue, far] = inside if 0 < up < 1 else chances[at + (up > 0), far]
            total += mixed[cue, far]
        for far in range(chances.shape[1]):
            mixed[cue, far] /= total
    return mixed


@inlined
def between(counts: Floats, count: float) -> tuple[int, float]:
    """The place of a count among the rules' own, and how far it lies toward the next."""
    low, high = 0, len(counts) - 1
    while high - low > 1:
        middle = (low + high) // 2
        if counts[middle] <= count:
            low = middle
        else:
            high = middle
    return low, min(max((count - counts[low]) / (counts[high] - counts[low]), 0.0), 1.0)


@inlined
def landing(rules: Rules, patch: int, patches: int) -> int:
    """Where a move to this patch ends: −1 where it is lost, and `patches` beyond those that are kept."""
    if not rules.first <= patch <= rules.last:
        if rules.absorbing:
            return -1
        patch = _reflect(patch, rules.first, rules.last)
    return patch if 0 <= patch < patches else patches


@compiled
def _competed(ceiling: float, mean: Floats, extra: Floats, total_extra: Floats) -> tuple[Floats, Floats, Floats]:
    """In place, and as if the counts before competition were normal."""
    for census in range(len(mean) if ceiling < np.inf else 0):
        before, free = mean[census].sum() + 1e-300, 0.0
        for patch in range(mean.shape[1]):
            count = mean[census, patch]
            deviation = math.sqrt(max(count + extra[census, patch], 0.0)) + 1e-9
            room = (ceiling - count) / deviation
            below = 0.5 * math.erfc(-room / math.sqrt(2))
            surplus = deviation * (math.exp(-(room**2) / 2) / math.sqrt(2 * math.pi) - room * (1 - below))
            mean[census, patch] = left = max(count - surplus, min(count, ceiling) / 2)
            extra[census, patch] = max((deviation * below) ** 2 - left, 0.0)
            free += count * below
        total_extra[census] *= (free / before) ** 2
    return mean, extra, total_extra


@inlined
def _add_either_way(sent: Floats, around: Floats) -> None:
    """Add `sent[distance]` on both sides of the middle of `around`."""
    reach = len(sent) - 1
    for place in range(reach):
        around[place] += sent[np.uint64(reach - place)]
    rightward = around[reach:]
    for far in range(len(sent)):
        rightward[far] += sent[far]


@compiled
def spread(rules: Rules, before: Floats, given_total: bool) -> tuple[Floats, Floats, Floats]:
    """After breeding and then dispersal: each patch's mean count, its variance beyond a Poisson count's, and the same
    for each census's total. One more patch stands for all that are not kept.

    The patches' variances may be those `given_total`, which a patch that holds most of the parents largely decides.
    """
    censuses, patches = before.shape
    mean, extra, total_extra = np.zeros((censuses, patches + 1)), np.zeros((censuses, patches + 1)), np.zeros(censuses)
    reach = rules.moves.shape[1] - 1
    sent, aimed = np.empty((2, reach + 1)), np.empty((2, patches + 2 * reach))  # means, and extra variances
    for census in range(censuses):
        parents, aimed[:] = before[census].sum(), 0.0
        for patch in range(patches):
            count = before[census, patch]
            if count <= 0:
                continue
            at, up = between(rules.counts, count)
            young = count * ((1 - up) * rules.per_head[at] + up * rules.per_head[at + 1])
            uneven = (1 - up) * rules.unevenness[at] + up * rules.unevenness[at + 1]
            total_extra[census] += young**2 * uneven
            rest = 1 - count / parents if given_total else 1.0
            clumping, single = (1 + rest * uneven) / (rules.concentration + rest), 1 / (young + 1)
            below, above, elasticities = rules.moves[at], rules.moves[at + 1], rules.elasticities[at]
            for far in range(reach + 1):
                chance = ((1 - up) * below[far] + up * above[far]) * (0.5 if far else 1.0)
                squared = elasticities[far] ** 2
                births = rest * (uneven * squared + (squared - 1) * single)
                sent[0, far] = young * chance
                sent[1, far] = young**2 * chance * (births * chance + clumping * (1 - rest * chance))
            for layer in range(2):
                _add_either_way(sent[layer], aimed[layer, patch : patch + 2 * reach + 1])
        for place in range(aimed.shape[1]):
            to = landing(rules, place - reach, patches) if aimed[0, place] > 0 else -1
            if to >= 0:
                mean[census, to] += aimed[0, place]
                extra[census, to] += aimed[1, place]
    return _competed(rules.ceiling, mean, extra, total_extra)


def expectations(scenario: Scenario, rules: Rules, before: Floats, gap: Ints) -> tuple[Floats, Floats, Floats]:
    """As `spread`, for the counts that a census records, in either order of the stages and after `gap` generations."""
    kept, detection, longest = 1 - scenario.harvest, scenario.detection, int(gap.max(initial=1))
    mean, extra, total_extra = _generation(scenario, rules, before * (kept / detection))
    for done in range(1, longest):  # Earlier generations' noise is only roughly allowed for.
        later = gap > done
        mean[later], extra[later], total_extra[later] = _generation(scenario, rules, mean[later, :-1] * kept)
    if longest > 1:
        extra += (gap[:, None] - 1) * (mean + extra) / 2
        total_extra += (gap - 1) * (mean.sum(axis=1) + total_extra) / 2
    if not scenario.census:
        return mean, extra, total_extra
    error = np.expm1(2 * scenario.census.error**2)  # in both censuses
    total_extra += error * np.square(mean).sum(axis=1)
    return mean * detection, (extra + error * mean**2) * detection**2, total_extra * detection**2


def _generation(scenario: Scenario, rules: Rules, before: Floats) -> tuple[Floats, Floats, Floats]:
    if scenario.order == "grow-first":
        return spread(rules, before, True)
    moving = rules._replace(per_head=np.ones(len(rules.counts)), unevenness=-1 / rules.counts, ceiling=np.inf)
    parents, extra, _ = spread(moving, before, False)
    return _bred(rules, parents, extra)


@compiled
def _bred(rules: Rules, parents: Floats, extra: Floats) -> tuple[Floats, Floats, Floats]:
    """As `spread`, where those who have dispersed now breed. It overwrites its arguments."""
    counts, per_head, total_extra = rules.counts, rules.per_head, np.zeros(len(parents))
    slopes = np.empty(len(counts))  # of the offspring against the parents
    for at in range(len(counts)):
        low, high = max(at - 1, 0), min(at + 1, len(counts) - 1)
        slopes[at] = (counts[high] * per_head[high] - counts[low] * per_head[low]) / (counts[high] - counts[low])
    for census in range(len(parents)):
        for patch in range(parents.shape[1]):
            count = parents[census, patch]
            variance = max(count + extra[census, patch], 0.0)
            crowd = max(count + variance / (count + 1e-300), 1.0)  # as the average parent finds it
            at, up = between(counts, crowd)
            below, above = (1 - up) * per_head[at], up * per_head[at + 1]
            mean, slope = count * (below + above), (1 - up) * slopes[at] + up * slopes[at + 1]
            own = mean * crowd * (below * rules.unevenness[at] + above * rules.unevenness[at + 1])
            sparse = math.exp(-count)  # An arrival brings all of its offspring.
            carried = variance * (sparse * (below + above) ** 2 + (1 - sparse) * slope**2)
            parents[census, patch], extra[census, patch] = mean, own + carried
            total_extra[census] += own + carried / 4
    return _competed(rules.ceiling, parents, extra, total_extra)
