"""The few dozen numbers by which `fit` tells whether a simulated experiment is like the lab's."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from abm.arrays import Floats
from abm.errors import InputError
from abm.scenario.setting import Prior
from abm.streams import Stream
from analysis.inference.design import Censuses, Design, statistics_of
from analysis.inference.envelope import mean_of, spread_of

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
        names = [f"{kind} in generation {time}" for time in design.generations[self._times] for kind in kinds]
        observed = self._all(design.observed)[0]
        self._known = ~np.isnan(observed)
        self.observed = observed[self._known]
        self.names = [name for name, known in zip([*names, "the share extinct"], self._known, strict=True) if known]
        # What half an individual, or half a patch of one front, does to a mean. Smaller differences are no evidence.
        self.resolution = np.full(len(self.names), 0.5 / design.replicates)
        self.resolution[["front" in name for name in self.names]] *= design.scenario.landscape.spacing

    def of(self, censuses: Censuses) -> Floats:
        """`[experiment, summary]`."""
        return self._all(censuses)[:, self._known]

    def _all(self, censuses: Censuses) -> Floats:
        fronts = mean_of(censuses.fronts[..., self._times], 2)
        parts = [mean_of(fronts, 1), spread_of(fronts, 1)]
        if self._zones.size:
            counts = censuses.counts[:, :, self._counted]
            made = np.where(np.isnan(counts).all(axis=3), np.nan, 1.0)
            parts.append(mean_of((counts > self._threshold).sum(axis=3) * made, 1))
            parts.append(spread_of(np.log1p(np.nansum(counts, axis=3)) * made, 1))
            parts.extend(np.moveaxis(np.log1p(np.nan_to_num(mean_of(counts, 1)) @ self._zones), 2, 0))
        return np.c_[np.stack(parts, axis=2).reshape(len(fronts), -1), censuses.extinct.mean(axis=1)]


def value_of(prior: Prior, quantile: Floats) -> Floats:
    if prior.kind == "uniform":
        return prior.low + (prior.high - prior.low) * quantile
    return np.clip(prior.low * (prior.high / prior.low) ** quantile, prior.low, prior.high)


@dataclass(frozen=True)
class Candidate:
    """A scenario to fit, with a design for each treatment. Its parameters are given as quantiles of their priors."""

    name: str
    priors: dict[str, Prior]
    designs: list[Design]

    @cached_property
    def summaries(self) -> list[Summaries]:
        return [Summaries(design) for design in self.designs]

    def values(self, quantiles: Floats) -> dict[str, Floats]:
        return {
            key: value_of(prior, column) for (key, prior), column in zip(self.priors.items(), quantiles.T, strict=True)
        }

    def experiment(self, point: dict[str, float], stream: Stream, number: int) -> list[Censuses]:
        """Every treatment once. A treatment's own setting of a key stands in place of the estimate."""
        return [
            design.simulate(
                range(number, number + 1),
                (stream[0], stream[1] ^ place),
                {key: value for key, value in point.items() if key in design.scenario.prior},
                stream,
            )
            for place, design in enumerate(self.designs)
        ]

    def simulate(self, quantiles: Floats, stream: Stream, first: int, *, curves: bool = False) -> Floats:
        """The summaries of an experiment for each row, and then its `curves` if asked for.

        They are NaN where the values make no valid scenario.
        """
        values, runs = self.values(quantiles), {}
        for row in range(len(quantiles)):
            try:
                runs[row] = self.experiment({key: float(one[row]) for key, one in values.items()}, stream, first + row)
            except InputError:
                continue
        width = sum(len(one.names) for one in self.summaries) + (len(self.observed_curves) if curves else 0)
        found = np.full((len(quantiles), width), np.nan)
        if runs:
            joined = [_joined(parts) for parts in zip(*runs.values(), strict=True)]
            columns = [summaries.of(one) for summaries, one in zip(self.summaries, joined, strict=True)]
            found[list(runs)] = np.hstack(columns + ([self._curves(joined)] if curves else []))
        return found

    @cached_property
    def observed_curves(self) -> Floats:
        """Everything that `compare` checks, end to end."""
        return self._curves([design.observed for design in self.designs])[0]

    def _curves(self, treatments: list[Censuses]) -> Floats:
        checked = (
            statistics_of(one, design.tells_extinction) for design, one in zip(self.designs, treatments, strict=True)
        )
        return np.hstack([values.reshape(len(values), -1) for one in checked for values in one.values()])


def _joined(parts: tuple[Censuses, ...]) -> Censuses:
    return Censuses(
        *(np.concatenate([getattr(one, name) for one in parts]) for name in ("fronts", "counts", "extinct"))
    )
