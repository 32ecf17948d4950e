"""The summaries by which a search tells whether a simulated experiment is like the lab's.

Most say how each census departs from what one reference model expects of it, given the census before. They keep nearly
all that the counts tell. The rest follow the experiment as a whole, so that no model wins that goes astray over time.
"""

import numpy as np

from abm.arrays import Flags, Floats
from abm.compiling import compiled
from abm.scenario import Scenario
from analysis.designs.design import Censuses
from analysis.inference.family.guide import Observed
from analysis.inference.summaries import Summaries
from analysis.inference.transitions import Rules, between, landing, spread

_DISTANCES = 5  # 0, 1, 2, 3 to 4, and more patches
_CLASSES = 6  # of a patch's count


@compiled
def _by_source(rules: Rules, before: Floats, pull: Floats, weight: Floats, edges: Floats) -> Floats:
    """Trace each patch's surplus back to where its individuals came from, and how far.

    Returns the standardized surplus of growth and of distance for each class of parents' patch, and of each distance.
    """
    censuses, patches = before.shape
    sums, information = np.zeros((2, 2 * _CLASSES + _DISTANCES))
    reach = rules.moves.shape[1] - 1
    for census in range(censuses):
        for patch in range(patches):
            count = before[census, patch]
            if count <= 0:
                continue
            at, up = between(rules.counts, count)
            young, kind, usual = count * ((1 - up) * rules.per_head[at] + up * rules.per_head[at + 1]), 0, 0.0
            while kind < _CLASSES - 1 and count > edges[kind]:
                kind += 1
            for distance in range(reach + 1):
                usual += distance * rules.moves[at, distance]
            for step in range(-reach, reach + 1):
                to = landing(rules, patch + step, patches)
                if 0 <= to < patches:
                    distance = abs(step)
                    flow = young * rules.moves[at, distance] * (0.5 if step else 1.0)
                    surplus, known = flow * pull[census, to], flow**2 * weight[census, to]
                    band = 2 * _CLASSES + (distance if distance < 3 else 3 if distance < 5 else 4)
                    for place, covariate in ((kind, 1.0), (_CLASSES + kind, distance - usual), (band, 1.0)):
                        sums[place] += covariate * surplus
                        information[place] += covariate**2 * known
    return sums / np.sqrt(information + 1)


class Residuals:
    """One treatment's. The `reference` breeds before it disperses."""

    def __init__(self, observed: Observed, reference: Scenario, high: float) -> None:
        design, self._transitions = observed.design, observed.transitions
        self._rules, self._high = observed.rules(reference), high
        self._edges = np.r_[2.5, np.geomspace(min(6.5, high / 2), max(0.6 * high, 3), _CLASSES - 2)]
        self._kept, self._found = (1 - reference.harvest) / reference.detection, reference.detection
        time = self._transitions.time
        self._period = np.minimum(time, 1) + (time > time.max() / 2)
        self._block = np.unique(design.blocks[self._transitions.replicate] * 10**6 + time, return_inverse=True)[1]
        self._whole = Summaries(design)
        self.observed = self.of(design.observed)[0]
        own = len(self.observed) - len(self._whole.names)
        self.names = self._whole.names + ["a departure from census to census"] * own
        self.resolution = np.r_[self._whole.resolution, np.full(own, 0.002)]

    def columns(self, *, whole: bool) -> Flags:
        """The departures with an outline of the experiment, or else all that follows the experiment as a `whole`."""
        followed = self._whole.outline() | whole
        return np.r_[followed, np.full(len(self.names) - len(followed), not whole)]

    def of(self, censuses: Censuses) -> Floats:
        return np.c_[self._whole.of(censuses), [self._departures(one) for one in censuses.counts]]

    def _departures(self, counts: Floats) -> Floats:
        before, after = self._transitions.censuses(counts)
        before, after = before * self._kept, after / self._found
        mean, extra, total_extra = spread(self._rules, before, True)
        total, expected = after.sum(axis=1), mean[:, :-1].sum(axis=1)
        ratio = ((total + 1) / (expected + 1))[:, None]
        mean = mean[:, :-1] * ratio + 1e-9
        variance = mean + np.maximum(extra[:, :-1], 0) * ratio**2
        sources = _by_source(self._rules, before, ratio * (after - mean) / variance, ratio**2 / variance, self._edges)
        totals = self._totals(np.log(ratio[:, 0]), (expected + total_extra + 1) / (expected + 1) ** 2)
        return np.r_[sources, self._scatter(after, mean, variance), totals]

    def _scatter(self, after: Floats, mean: Floats, variance: Floats) -> list[float]:
        """Whether sparse patches are as often empty as expected, and how the others and their neighbours scatter."""
        deviations, found = (after - mean) / np.sqrt(variance), []
        for low, high in ((0.003, 0.3), (0.3, 2), (2, 8)):
            cells = (mean > low) & (mean <= high)
            clumping = variance[cells] / mean[cells] - 1 + 1e-9
            empty = np.exp(-mean[cells] * np.log1p(clumping) / clumping)
            found.append(((after[cells] == 0) - empty).sum() / np.sqrt((empty * (1 - empty)).sum() + 1))
        middle = max(self._high / 3, 10)
        for low, high in ((0.7, 5), (5, middle), (middle, np.inf)):
            cells = (mean > low) & (mean <= high)
            found.append(np.log((np.abs(deviations[cells]).sum() + 2.4) / (cells.sum() + 3)))
        deviations = np.where(mean > 2, deviations.clip(-3, 3), 0)
        squares = np.square(deviations).sum() + 3
        return [*found, (deviations[:, 1:] * deviations[:, :-1]).sum() / squares, (deviations**3).sum() / squares**1.5]

    def _totals(self, errors: Floats, variances: Floats) -> list[float]:
        """The level of the totals' log errors, and their scatter: within a block, between replicates, and shared."""
        weights, period, replicate = 1 / (variances + np.median(variances)), self._period, self._transitions.replicate

        def means(groups: np.ndarray, values: Floats, size: int = 0) -> Floats:
            return np.bincount(groups, weights * values, size) / (np.bincount(groups, weights, size) + 1e-9)

        shared = means(self._block, errors)
        own = (errors - shared[self._block]) / np.sqrt(variances)
        scatters = [*means(period, np.abs(own), 3), np.abs(means(replicate, own)).mean(), shared.std()]
        return [*means(period, errors, 3), *np.log(np.add(scatters, 1e-3))]
