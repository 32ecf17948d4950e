"""The few numbers that stand for an assay, in a fit and in its check. All but a correlation are logarithms."""

from typing import NamedTuple

import numpy as np

from abm.arrays import Flags, Floats, Ints
from analysis.assays.design import Assay
from analysis.designs.design import Censuses
from analysis.designs.envelope import mean_of

_CLASSES, _IN_A_CLASS = 6, 8  # of closed patches by their parents: the most, and the fewest patches in each
_CENSUSES, _SIZES, _BANDS = 5, 3, 6


class Summary(NamedTuple):
    """Of each experiment. A `level` bears on the speed, and a scatter only on Df.

    Of a count, it is the logarithm with so much `added`.
    """

    words: str
    values: Floats
    level: bool = True
    added: float = 0


class AssaySummaries:
    """It has what the estimator asks of `Summaries`."""

    def __init__(self, design: Assay) -> None:
        self.design = design
        found = self._summaries(design.observed)
        self.words, self.levels = [one.words for one in found], np.array([one.level for one in found])
        self.added = [one.added for one in found]
        self.observed = np.hstack([one.values for one in found])
        self.resolution = np.full(len(found), 0.01)
        self.strict = self.of_steps = np.zeros(len(found), dtype=bool)

    def of(self, censuses: Censuses) -> Floats:
        """`[experiment, summary]`."""
        return np.column_stack([one.values for one in self._summaries(censuses)])

    def _summaries(self, censuses: Censuses) -> list[Summary]:
        if self.design.kind == "dispersal":
            return _of_releases(self.design, censuses.counts[:, :, 0])
        own, simulated = (series_of(self.design, one) for one in (self.design.observed, censuses))
        names = ("", "the competitor's ") if len(own) == 1 else ("the focal species' ", "the competitor's ")
        found = []
        for species, whose in enumerate(names[: len(own)]):
            found += _of_patches(self.design, whose, np.roll(own, -species, 0), np.roll(simulated, -species, 0))
        return found


def series_of(design: Assay, censuses: Censuses) -> Floats:
    """`[species, experiment, replicate, time]` of closed patches, with generation 0 before those counted."""
    assert design.starts
    found, starts = [], design.starts
    for counts, founders in ((censuses.counts, starts.totals), (censuses.competitor, starts.competitor)):
        if counts is not None and founders is not None:
            first = np.where(starts.generations[:, None] == 0, founders, np.nan)
            found.append(np.concatenate([np.broadcast_to(first, (len(counts), *first.shape)), counts[..., 0]], axis=2))
    return np.array(found)


def _edges(values: Floats, classes: int) -> Floats:
    """The greatest value of each class but the last."""
    edges = np.unique(np.quantile(values, np.arange(1, classes) / classes, method="inverted_cdf"))
    return edges[edges < values.max()]


def _span(values: Floats) -> str:
    return f"{values.min():g}" + f" to {values.max():g}" * bool(np.ptp(values))


def _of_patches(design: Assay, whose: str, own: Floats, simulated: Floats) -> list[Summary]:
    """Of the first species in these series. The lab's `own` fix the classes of steps from census to census."""
    generations = np.r_[0, design.generations[design.counted]]
    gaps, made = np.diff(generations), ~np.isnan(own[0, 0])
    founded = np.nanmax(own[0, 0], axis=1) > 0
    replicate, time = np.nonzero(made[:, :-1] & made[:, 1:] & founded[:, None] & (gaps == np.bincount(gaps).argmax()))
    found, errors = list[Summary](), None
    if (own[0, 0, replicate, time] > 0).any():
        counted, parents = (one[:, :, replicate, time] for one in (own, simulated))
        found, errors = _of_steps(whose, counted, parents, simulated[0][:, replicate, time + 1])
    if len(generations) == 2 or not founded.any():
        return found
    for at in np.unique(np.linspace(1, len(generations) - 1, _CENSUSES).round().astype(int)):
        if made[founded, at].any():
            values = np.log1p(mean_of(simulated[0][:, founded, at], 1))
            found.append(Summary(f"{whose}mean count in generation {generations[at]}", values))
    if errors is not None and (follows := (np.diff(replicate) == 0) & (np.diff(time) == 1)).any():
        memory = (errors[:, :-1] * errors[:, 1:])[:, follows].sum(axis=1) / (np.square(errors).sum(axis=1) + 1e-9)
        found.append(Summary(f"{whose}likeness of one generation's surplus to the next", memory, False))
        for words, groups in (("generations", design.blocks[replicate] * len(gaps) + time), ("patches", replicate)):
            members = groups[:, None] == np.unique(groups)
            means = errors @ members / members.sum(axis=0)
            found.append(Summary(f"{whose}scatter between {words}", np.log(np.abs(means).mean(axis=1) + 0.01), False))
    return found


def _of_steps(whose: str, own: Floats, before: Floats, after: Floats) -> tuple[list[Summary], Floats]:
    """With each step's error about a smooth curve of growth. `before[species, experiment, step]` are the parents."""
    alive, parents = own[0, 0] > 0, before[0]
    others, own_others = (one[1] if len(one) > 1 else 0 * one[0] for one in (before, own))
    high, weights = own[:, 0].max(), np.sqrt(np.minimum(parents, own[0, 0].max() / 4 + 1))
    terms = np.stack([1 + 0 * parents, np.log1p(parents), parents / high, others / high], axis=2) * weights[..., None]
    growth = (weights * np.log((after + 1) / (parents + 1)))[..., None]
    slopes = np.linalg.solve(terms.mT @ terms + 1e-6 * np.eye(4), terms.mT @ growth)
    errors, found = (growth - terms @ slopes)[..., 0], []
    for alone in (True, False):
        if not (chosen := alive & ((own_others[0] == 0) == alone)).any():
            continue
        edges = _edges(own[0, 0, chosen], int(np.clip(chosen.sum() // _IN_A_CLASS, 1, _CLASSES)))
        for number in range(len(edges) + 1):
            members = (edges.searchsorted(parents) == number) & (parents > 0) & ((own_others == 0) == alone)
            where = f"from {_span(own[0, 0, chosen & (edges.searchsorted(own[0, 0]) == number)])} parents"
            where += " beside the other species" * (not alone)
            level = np.log(((after * members).sum(axis=1) + 1) / ((parents * members).sum(axis=1) + 1))
            scatter = np.log(((np.abs(errors) * members).sum(axis=1) + 0.5) / (members.sum(axis=1) + 1))
            found += [Summary(f"{whose}growth {where}", level), Summary(f"{whose}scatter {where}", scatter, False)]
    failures = np.log(((after == 0) & (parents > 0)).sum(axis=1) + 3)
    return [*found, Summary(f"{whose}number of patches that leave no offspring", failures, added=3)], errors


def sizes_of(design: Assay) -> list[tuple[str, Flags]]:
    """The releases in a few classes of size, each in words."""
    assert design.starts
    released = design.starts.totals[:, 0] / design.scenario.detection / design.scenario.unit
    classes = _edges(released, int(np.clip(len(released) // 4, 1, _SIZES))).searchsorted(released)
    return [(f"releases of {_span(released[classes == one])}", classes == one) for one in np.unique(classes)]


def _of_releases(design: Assay, counts: Floats) -> list[Summary]:
    """From `counts[experiment, replicate, patch]`."""
    assert design.starts
    counts, far, released = np.nan_to_num(counts), np.abs(design.patches), design.starts.totals[:, 0]
    bands, found = _bands(far, np.nansum(design.observed.counts[0, :, 0], axis=0)), []
    members = bands[:, None] == np.unique(bands)
    for words, rows in sizes_of(design):
        own = counts[:, rows]
        totals, pooled = own.sum(axis=2) + 1e-9, own.sum(axis=1)
        shares = (pooled + 0.5 * (far == 0)) / (totals.sum(axis=1, keepdims=True) + 0.5)
        leaving = np.log((pooled[:, far > 0].sum(axis=1) + 1) / (pooled[:, far == 0].sum(axis=1) + 1))
        found.append(Summary(f"odds of ending outside the origin, in {words}", leaving))
        found.append(Summary(f"mean squared distance, in {words}", np.log(shares @ far**2 + 1 / released.sum())))
        if rows.sum() > 1:
            expected = totals[..., None] * (shares @ members)[:, None]
            scatter = np.square(np.sqrt(own @ members + 0.4) - np.sqrt(expected + 0.4)).mean(axis=(1, 2))
            found.append(Summary(f"scatter between {words}", np.log(scatter + 0.01), False))
    by_band = np.log(counts.sum(axis=1) @ members + 2)
    for band, values in enumerate(by_band.T[1:], 1):
        within = far[members[:, band]]
        where = f"{within.min()} or more" if band == members.shape[1] - 1 else _span(within)
        found.append(Summary(f"number found {where} patches from the origin", values, added=2))
    return [*found, Summary("number that were found", np.log(counts.sum(axis=(1, 2)) + 1))]


def _bands(far: Ints, counts: Floats) -> Ints:
    """Of each patch: the origin, and then each about half of those who went further than the last."""
    moved = np.cumsum(np.bincount(far, counts * (far > 0))) / (counts[far > 0].sum() + 1e-9)
    return np.unique(np.r_[0, moved.searchsorted(1 - 0.4 ** np.arange(1, _BANDS))]).searchsorted(far)
