"""The few dozen numbers by which `fit` tells whether a simulated experiment is like the lab's."""

import numpy as np

from abm.arrays import Flags, Floats
from analysis.designs.design import Censuses, Design
from analysis.designs.envelope import mean_of, spread_of

_CENSUSES = 5
_ZONES = 6


class Summaries:
    """One treatment's, at up to five censuses. Counts are on a log scale, so a front's thin edge weighs as much as
    its bulk. Extinct populations stay in, as fronts at 0 and empty patches."""

    def __init__(self, design: Design) -> None:
        self._counted = np.unique(np.linspace(0, len(design.counted) - 1, _CENSUSES).round().astype(int))
        self._times, self._threshold = design.counted[self._counted], design.threshold or 0
        distance = np.abs(design.patches)
        zones = np.array_split(np.unique(distance), min(_ZONES, len(np.unique(distance)))) if len(distance) else []
        self._zones = np.array([np.isin(distance, zone) for zone in zones], dtype=float).T
        kinds = ["the mean front", "the spread of fronts"]
        if zones:
            kinds += ["the number of occupied patches", "the spread of population size"]
            spans = [f"{zone[0]}" if len(zone) == 1 else f"{zone[0]}–{zone[-1]}" for zone in zones]
            kinds += [f"the count at distance {span}" for span in spans]
        self._generations = design.generations[self._times]
        names = [f"{kind} in generation {time}" for time in self._generations for kind in kinds]
        observed = self._all(design.observed)[0]
        self._known = ~np.isnan(observed)
        self.observed = observed[self._known]
        self.names = [name for name, known in zip([*names, "the share extinct"], self._known, strict=True) if known]
        # What half an individual, or half a patch of one front, does to a mean. Smaller differences are no evidence.
        self.resolution = np.full(len(self.names), 0.5 / design.replicates)
        self.resolution[["front" in name for name in self.names]] *= design.scenario.landscape.spacing

    def outline(self) -> Flags:
        """Which of them follow the experiment in outline: the fronts throughout, and the rest at the ends."""
        ends = [f"generation {time}" for time in self._generations[[0, -1]]]
        return np.array([name.startswith("the mean front") or name.endswith((*ends, "extinct")) for name in self.names])

    def of(self, censuses: Censuses) -> Floats:
        """`[experiment, summary]`."""
        return self._all(censuses)[:, self._known]

    def _all(self, censuses: Censuses) -> Floats:
        fronts = mean_of(censuses.fronts[..., self._times], 2)
        parts = [mean_of(fronts, 1), spread_of(fronts, 1)]
        if self._zones.size:
            counts = censuses.counts[:, :, self._counted]
            made = np.where(np.isnan(counts).all(axis=3), np.nan, 1.0)
            parts.append(mean_of((counts > self._threshold).sum(axis=3, dtype=float) * made, 1))
            parts.append(spread_of(np.log1p(np.nansum(counts, axis=3)) * made, 1))
            parts.extend(np.moveaxis(np.log1p(np.nan_to_num(mean_of(counts, 1)) @ self._zones), 2, 0))
        return np.c_[np.stack(parts, axis=2).reshape(len(fronts), -1), censuses.extinct.mean(axis=1)]
