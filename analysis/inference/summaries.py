"""The few dozen numbers by which `fit` tells whether a simulated experiment is like the lab's.

Some follow the experiment as a whole, so that no model wins that goes astray over time. The others say how each census
departs from the one before, and keep nearly all that the counts tell.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from abm.arrays import Floats, Ints
from analysis.assays.design import Assay
from analysis.assays.summaries import AssaySummaries
from analysis.designs.design import Censuses, Design
from analysis.designs.envelope import mean_of, spread_of
from analysis.inference import residuals as kinds
from analysis.inference.candidates import Candidate
from analysis.inference.guide import Guide
from analysis.inference.residuals import Departures, Residuals

_CENSUSES = 5
_ZONES = 6


def summaries_about(guide: Guide, reference: Candidate, scores: Floats) -> list["AnySummaries"]:
    """Each design's, with a candidate's first model at these scores as the reference."""
    scenarios, found = reference.at(0, ndtr(scores)), list[AnySummaries]()
    parts = list(zip(guide.steps, guide.places, guide.with_scatter(reference, scores).scatters, strict=True))
    for place, design in enumerate(reference.designs):
        own = (Residuals(steps, scenarios[at], scatter) for steps, at, scatter in parts if at == place and steps)
        found.append(AssaySummaries(design) if isinstance(design, Assay) else Summaries(design, list(own)))
    return found


def _winsorized(fronts: Floats) -> Floats:
    """The outer tenths of the replicates are drawn in, so that one odd record cannot move an estimate."""
    ordered, count = np.sort(fronts, axis=1), (~np.isnan(fronts)).sum(axis=1, keepdims=True)
    outer = (count + 5) // 10
    return fronts.clip(*(np.take_along_axis(ordered, at, axis=1) for at in (outer, count - 1 - outer)))


class Summaries:
    """One treatment's. Differences below their `resolution` are no evidence, and the mean fronts are `strict`.

    Counts are on a log scale, so a front's thin edge weighs as much as its bulk. Extinct populations stay in, as fronts
    at 0 and empty patches. There are `residuals` for each species that has two complete censuses in a row.
    """

    def __init__(self, design: Design, residuals: Sequence[Residuals] = ()) -> None:
        self._counted = np.unique(np.linspace(0, len(design.counted) - 1, _CENSUSES).round().astype(int))
        self._times, self._threshold = design.counted[self._counted], design.threshold or 0
        self._counted, self._residuals = np.unique(self._counted[[0, -1]]) if residuals else self._counted, residuals
        distance = np.abs(design.patches)
        zones = np.array_split(np.unique(distance), min(_ZONES, len(np.unique(distance)))) if len(distance) else []
        self._zones = np.array([np.isin(distance, zone) for zone in zones], dtype=float).T
        fronts, whole, *steps = (part[0] for part in self._parts(design.observed))
        observed = np.hstack([fronts, whole, *steps])
        self._known = ~np.isnan(observed)
        self.observed, places = observed[self._known], np.flatnonzero(self._known)
        self.strict, self.of_steps = places < len(self._times), places >= len(fronts) + len(whole)
        # What half an individual, or half a patch of one front, does to a mean; and a trifle of a score or a logarithm.
        half = 0.5 / design.replicates
        least = [half * design.scenario.landscape.spacing, half, *[0.2, 0.002] * len(residuals)]
        self.resolution = np.repeat(least, [len(one) for one in (fronts, whole, *steps)])[self._known]

    def of(self, censuses: Censuses) -> Floats:
        """`[experiment, summary]`."""
        return np.hstack(self._parts(censuses))[:, self._known]

    def _parts(self, censuses: Censuses) -> list[Floats]:
        fronts = _winsorized(mean_of(censuses.fronts[..., self._times], 2))
        whole = [censuses.extinct.mean(axis=1)[:, None]]
        for species in (censuses.counts, censuses.competitor) if self._zones.size else ():
            if species is None:
                continue
            counts = species[:, :, self._counted]
            made = np.where(np.isnan(counts).all(axis=3), np.nan, 1.0)
            whole.append(mean_of((counts > self._threshold).sum(axis=3, dtype=float) * made, 1))
            whole.append(spread_of(np.log1p(np.nansum(counts, axis=3)) * made, 1))
            whole.append(np.log1p(np.nan_to_num(mean_of(counts, 1)) @ self._zones).reshape(len(counts), -1))
        parts = [np.c_[mean_of(fronts, 1), spread_of(fronts, 1)], np.hstack(whole)]
        each = self._residuals[0].of_each(censuses) if self._residuals else None
        return parts + [part for one in self._residuals for part in self._of_steps(one, one.of(censuses, each))]

    def _of_steps(self, residuals: Residuals, found: Departures) -> list[Floats]:
        """Standardized scores, with long tails drawn in; and the level of the totals' errors, and all the scatters."""
        score, information = found.sums[:, 0], found.sums[:, 1]
        sizes = {kinds.GROWTH_BY_COUNT: kinds.CLASSES, kinds.MOVES_BY_COUNT: kinds.CLASSES, kinds.TEXTURE: 5}
        sizes |= {kinds.BY_DISTANCE: kinds.BANDS, kinds.MEMORY: 1}
        sizes[kinds.NUMBERS_BY_RIVALS] = kinds.RIVAL_CLASSES * (residuals.steps.design.observed.competitor is not None)
        columns = [(score / np.sqrt(information + 1))[:, what, :size] for what, size in sizes.items()]
        for what in (kinds.MOVES_BY_TIME, kinds.EDGE_BY_TIME):  # as when dispersal evolves
            known, times = information[:, what], np.arange(kinds.GROUPS)
            later = times - (known @ times / (known.sum(axis=1) + 1e-9))[:, None]
            columns.append(
                ((score[:, what] * later).sum(axis=1) / np.sqrt((known * later**2).sum(axis=1) + 1))[:, None]
            )
        scores = np.hstack(columns)
        sizes = {kinds.SCATTER_BY_COUNT: kinds.CLASSES, kinds.BIRTHS_SCATTER: kinds.CLASSES, kinds.MOVES_SCATTER: 3}
        patches = np.hstack([((score + 2.4) / (information + 3))[:, what, :size] for what, size in sizes.items()])
        steps, weights = residuals.steps, 1 / found.variances

        def means(groups: Ints, values: Floats) -> Floats:
            members = sparse.csr_array((np.ones(len(groups)), (np.arange(len(groups)), groups)))
            return (weights * values) @ members / (weights @ members + 1e-9)

        periods = np.unique(np.minimum(steps.time, 1) + (steps.time > steps.time.max() / 2), return_inverse=True)[1]
        shared = means(steps.weather, found.errors)
        own = (found.errors - shared[:, steps.weather]) * np.sqrt(weights)
        lasting = np.abs(means(steps.replicate, own)).mean(axis=1)
        scatters = np.c_[patches, means(periods, np.abs(own)), lasting]
        scatters = np.log(np.c_[scatters, shared.std(axis=1)] + 1e-3)
        return [5 * np.arcsinh(scores / 5), np.c_[means(periods, found.errors), scatters]]


AnySummaries = Summaries | AssaySummaries
