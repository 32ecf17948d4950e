"""One treatment of a lab's experiment, laid out so that it can be simulated as it was censused."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.arrays import Flags, Floats, Ints
from abm.errors import InputError
from abm.lab import Lab, Starts
from abm.outcome import Counts, Outcome
from abm.scenario import Scenario
from abm.scenario.start import centred, end_patches
from abm.streams import Stream
from analysis.designs.envelope import mean_of, spread_of
from analysis.designs.first_censuses import first_censuses, founders_behind
from analysis.engines import simulate
from analysis.parallel import in_batches
from analysis.tables.observations import Observations
from analysis.tables.understood import replicate_names

_LEAST_COUNTED, _MOST_COUNTS = 12, 20_000  # Of a larger table, patch counts are kept at some censuses, evenly chosen.
MOST_CENSUSES = 60
MOST_PATCHES = 2_000  # Of a longer landscape only the fronts are kept.
_MARGIN = 6  # patches kept beyond the furthest listed, where the table shows no wall
_AT_ONCE = 2_000_000  # simulated counts held in memory


@dataclass(frozen=True)
class Censuses:
    """Whole experiments, NaN wherever the lab recorded nothing.

    `fronts[experiment, replicate, side, time]` is in distance, `counts[experiment, replicate, counted, patch]`
    in individuals, and `extinct[experiment, replicate]` says whether a last census found nobody. Where it is
    checked, the `competitor` is laid out as `counts` is.
    """

    fronts: Floats
    counts: Floats
    extinct: Flags
    competitor: Floats | None = None

    @classmethod
    def joined(cls, parts: Sequence[Censuses]) -> Censuses:
        names = [name for name, value in vars(parts[0]).items() if value is not None]
        return cls(*(np.concatenate([getattr(one, name) for one in parts]) for name in names))

    def of_survivors(self, values: Floats) -> Floats:
        return np.where(self.extinct.reshape(self.extinct.shape + (1,) * (values.ndim - 2)), np.nan, values)


@dataclass(frozen=True)
class Design:
    """`generations` are the censuses, and `counted` the places among them where `patches` are counted.

    `observed` is the lab's one experiment, `last` each replicate's last generation, and `at_wall[time]` the number
    of replicates with a front at the wall. `threshold` is a count that replaces the scenario's own. Each
    replicate's block has the same number in all treatments. `starts` holds the first censuses, for an observed start.
    """

    treatment: str
    scenario: Scenario
    generations: Ints
    counted: NDArray[np.intp]
    patches: Ints
    observed: Censuses
    last: Ints
    at_wall: Ints
    threshold: float | None
    tells_extinction: bool
    blocks: Ints
    starts: Starts | None
    names: list[str]  # of the replicates
    numbering: Ints  # [replicate, (origin, direction)] of the table's own patch numbers
    table: str = ""  # its name in a data set
    kind: str = "spread"

    @property
    def name(self) -> str:
        """Unlike that of any other design in a fit."""
        return self.treatment

    @property
    def replicates(self) -> int:
        return len(self.last)

    def batches(self, experiments: int) -> list[range]:
        """Of a size that suits one task."""
        steps = 20_000 if self.scenario.engine == "fast" else 2000  # of all the replicates in a batch
        cells = self.observed.counts.size + 1
        return in_batches(experiments, min(100, steps // (self.replicates * self.scenario.generations), 10**6 // cells))

    def label(self, replicate: int, place: int) -> str:
        """The table's own number for one of the `patches`."""
        return f"{self.numbering[replicate] @ [1, self.patches[place]]:g}"

    def scenario_at(self, point: Mapping[str, Any]) -> Scenario:
        scenario = self.scenario.at(point)
        if self.threshold:
            share = self.threshold / (scenario.capacity * scenario.landscape.scale)
            return scenario.at({"front.threshold": share})
        return scenario

    def counts_of(self, outcome: Outcome, *, competitor: bool = False) -> Floats:
        """`[replicate, counted, patch]`."""
        kept = np.zeros((len(outcome.extinct), len(self.counted), len(self.patches)))
        if outcome.counts is not None and kept.size:
            dense = outcome.counts.dense(self.patches[0], self.patches[-1], competitor=competitor)
            wanted = self.generations[self.counted]
            reached = wanted < dense.shape[1]
            kept[: len(dense), reached] = dense[:, wanted[reached]]
        return kept

    def lab(self, scenario: Scenario, numbers: range, weather: Stream) -> Lab:
        """For runs that are numbered replicate by replicate, through one experiment after another."""
        experiments, replicates = np.divmod(np.arange(numbers.start, numbers.stop), self.replicates)
        starts = self.starts and founders_behind(self.starts, replicates, scenario.detection)
        return Lab(weather, experiments, self.blocks[replicates], starts)

    def simulate(
        self, experiments: range, stream: Stream, point: Mapping[str, Any] | None = None, weather: Stream | None = None
    ) -> Censuses:
        """Experiments like the lab's, with the same gaps. Treatments share their weather if given one stream for it."""
        scenario, size = self.scenario_at(point or {}), self.replicates
        numbers = range(experiments.start * size, experiments.stop * size)
        batch = max(1, _AT_ONCE // ((scenario.generations + 1) * (len(self.patches) + 64)))
        parts = []
        for begin in range(0, len(numbers), batch):
            some = numbers[begin : begin + batch]
            lab = self.lab(scenario, some, weather or stream)
            outcome = simulate(scenario, some, stream, "counts" if self.tells_extinction else "fronts", lab=lab)
            assert outcome.positions is not None
            extinct = _found_nobody(outcome.counts, self.last[np.asarray(some) % size], self.threshold or 0)
            others = [] if self.observed.competitor is None else [self.counts_of(outcome, competitor=True)]
            parts.append((outcome.positions[:, :, self.generations], self.counts_of(outcome), extinct, *others))
        fronts, counts, extinct, *others = (
            np.concatenate(part).reshape(len(experiments), size, *part[0].shape[1:])
            for part in zip(*parts, strict=True)
        )
        competitor = None if self.observed.competitor is None else others[0] + 0 * self.observed.competitor
        if self.starts:  # The first census is given, and must not be taken for a prediction.
            given = self.starts.generations[:, None] == self.generations
            fronts = np.where(given[:, None, :], self.observed.fronts, fronts)
            counts = np.where(given[:, self.counted, None], self.observed.counts, counts)
            if competitor is not None and self.observed.competitor is not None:
                competitor = np.where(given[:, self.counted, None], self.observed.competitor, competitor)
        return Censuses(fronts + 0 * self.observed.fronts, counts + 0 * self.observed.counts, extinct, competitor)

    def statistics(self, censuses: Censuses) -> dict[str, Floats]:
        """Of both species. A competitor comes from afar, so its front is its nearest patch to the origin."""
        statistics = statistics_of(censuses, self.tells_extinction)
        if censuses.competitor is None:
            return statistics
        counts = censuses.of_survivors(censuses.competitor)
        held = np.where(counts > (self.threshold or 0), np.abs(self.patches), np.nan)
        return statistics | {
            "competitor front": mean_of(np.fmin.reduce(held, axis=3), 1) * self.scenario.landscape.spacing,
            "competitor size": mean_of(_sizes(counts), 1),
            "competitor counts": mean_of(counts, 1),
        }


def _sizes(counts: Floats) -> Floats:
    """Totals over the patches that were counted, or NaN."""
    return mean_of(counts, 3) * (~np.isnan(counts)).sum(axis=3)


def statistics_of(censuses: Censuses, tells_extinction: bool = True) -> dict[str, Floats]:
    """What is checked, for each experiment. Extinct populations are counted, and take no part in the rest."""
    fronts = censuses.of_survivors(mean_of(censuses.fronts, 2))
    statistics = {"mean": mean_of(fronts, 1), "spread": spread_of(fronts, 1)}
    if censuses.counts.size:
        counts = censuses.of_survivors(censuses.counts)
        statistics |= {"counts": mean_of(counts, 1), "size spread": spread_of(_sizes(counts), 1)}
    if tells_extinction:
        statistics["extinct"] = censuses.extinct.sum(axis=1, keepdims=True).astype(float)
    return statistics


def _found_nobody(counts: Counts | None, last: Ints, threshold: float) -> Flags:
    if counts is None:
        return np.zeros(len(last), dtype=bool)
    replicate, generation, _, width = counts.boxes[:, :4].T
    above, ends = np.r_[0, np.cumsum(counts.values.sum(axis=1) > threshold)], np.cumsum(width)
    found = (above[ends] > above[ends - width]) & (generation == last[replicate])
    return np.bincount(replicate[found], minlength=len(last)) == 0


def design_of(seen: Observations, treatment: str, scenario: Scenario, *, both: bool = False) -> Design:
    """The treatment's censuses, with its fronts measured as the scenario's `[front]` says unless the table's
    options or columns decide. With `both`, it holds the competitor's counts too, if there is one."""
    seen = seen.in_individuals(scenario.unit).in_steps(scenario.interval)
    rows = np.flatnonzero(seen.replicates["treatment"] == treatment)
    if scenario.start.kind == "observed" and scenario.start.at is None:
        scenario = scenario.with_settings({"start.at": "centre" if seen.has_side[rows].all(axis=1).any() else "edge"})
    extinct = seen.replicates["extinct"].to_numpy()[rows]
    times = np.flatnonzero(seen.censused[rows].any(axis=0))
    generations = seen.elapsed[times]
    if not (generations > 0).any() or (generations < 0).any() or (generations % 1).any():
        raise InputError(
            f"{seen.source}: treatment {treatment} needs censuses at whole generations after the release at 0, "
            f"and has {', '.join(f'{one:g}' for one in generations[:8]) or 'none'}. Give --generation such a column, "
            "or say how long a generation lasts with census.interval."
        )
    scenario, paths = _measured(seen, scenario, int(generations[-1]))
    has_side, paths, walls = seen.has_side[rows], paths[rows][:, :, times], seen.walls[rows]
    mirrored = ~has_side[:, 1] & (len(scenario.sides) == 1)
    if len(scenario.sides) == 1:
        if has_side.all(axis=1).any():
            raise InputError(
                f"{seen.source}: treatment {treatment} spreads both ways, but the scenario's start has one front. "
                'Check --origin, or use start.kind = "release" with start.at = "centre".'
            )
        paths, walls = (np.where(mirrored[:, None, None], paths[:, :1], paths[:, 1:]), walls.copy())
        walls[mirrored], has_side = walls[mirrored, ::-1], np.tile([False, True], (len(rows), 1))
    made = seen.censused[rows][:, times]
    # A population that died out would have been censused to the end, had it lived.
    beyond = extinct[:, None] & (times > seen.last_census[rows, None])
    paths = np.where(beyond[:, None, :] & has_side[:, None, -paths.shape[1] :].swapaxes(1, 2), 0.0, paths)
    later = np.flatnonzero(generations > 0)
    width = np.nanmax(paths, initial=0) / scenario.landscape.spacing * paths.shape[1] + _MARGIN
    most = max(_LEAST_COUNTED, int(_MOST_COUNTS / width) * (len(later) <= MOST_CENSUSES))
    counted = later[np.unique(np.linspace(0, len(later) - 1, most).round().astype(int))]
    starts = first_censuses(seen, rows, mirrored, scenario) if scenario.start.kind == "observed" else None
    both = both and seen.has_competitor and scenario.competitor is not None
    both = both and (meets_competitor(scenario, starts) or counts_competitor(seen, rows))
    species, reach = ["count", "competitor"][: 1 + both], np.where(has_side, walls, 0)
    patches, (counts, *others) = _counts(seen, species, rows, times[counted], mirrored, reach)
    counts[~(made | beyond)[:, counted]] = np.nan
    competitor = None
    if both and len(patches):
        competitor = np.where(seen.competitor_censused[rows][:, times[counted], None], others[0], np.nan)[None]
    ends = np.abs([np.inf if end is None else end for end in end_patches(scenario)])[-paths.shape[1] :]
    at_end = np.fmax.reduce([seen.paths(one)[rows][:, :, times] for one in seen.measures if one != "beyond"])
    at_end = at_end >= (ends[:, None] * (1 if seen.of_counts else scenario.landscape.spacing))
    return Design(
        treatment=treatment,
        scenario=scenario,
        generations=generations.astype(np.int64),
        counted=counted,
        patches=patches,
        observed=Censuses(paths[None], counts[None], extinct[None], competitor),
        last=np.where(extinct, generations[-1], seen.elapsed[seen.last_census[rows]]).astype(np.int64),
        at_wall=(at_end | seen.at_wall[rows][:, :, times]).any(axis=1).sum(axis=0),
        threshold=seen.threshold,
        tells_extinction=seen.of_counts or bool(seen.emptied.any()),
        blocks=pd.factorize(seen.replicates["block"], sort=True)[0][rows].astype(np.int64),
        starts=starts,
        names=replicate_names(seen.replicates.iloc[rows], range(len(rows))),
        numbering=np.c_[np.broadcast_to(seen.origins, len(seen.replicates))[rows], np.where(mirrored, -1, 1)],
    )


def row_of(seen: Observations, rows: Flags) -> tuple[int | str, str]:
    """The landscape.patches and the start.at of these replicates."""
    has_side = seen.has_side[rows]
    two_sided, walls = bool(has_side.all(axis=1).any()), np.where(has_side, seen.walls[rows], 0).max(axis=0)
    patches: int | str = "open"
    if np.isfinite(walls).all():
        patches = int(walls.sum() + 1)
        if two_sided and tuple(np.abs(centred(patches))) != tuple(walls) and not seen.at_wall[rows].any():
            patches = "open"
    return patches, "centre" if two_sided else "edge"


def meets_competitor(scenario: Scenario, starts: Starts | None) -> bool:
    """Whether the simulated populations begin with one."""
    return bool(starts.competitor.any() if starts and starts.competitor is not None else scenario.competitor_density)


def counts_competitor(seen: Observations, rows: NDArray[np.intp]) -> bool:
    """Whether one was ever found in these replicates."""
    records = seen.records
    return seen.has_competitor and bool((records.values["competitor"][np.isin(records.unit, rows)] > 0).any())


def _measured(seen: Observations, scenario: Scenario, generations: int) -> tuple[Scenario, Floats]:
    """The scenario as it will be simulated, and the observed fronts by the same measure."""
    settings: dict[str, Any] = {"generations": generations, "front.burn_in": 0, "landscape.window": "off"}
    if not seen.of_counts:
        if scenario.front.measure not in seen.measures:
            settings["front.measure"] = seen.measures[-1]
        scenario = scenario.with_settings(settings)
        return scenario, seen.paths(scenario.front.measure)
    if seen.threshold == 0:
        settings["front.threshold"] = 0
    scenario = scenario.with_settings(settings)
    if seen.threshold is None and scenario.front.threshold:
        seen = replace(seen, threshold=scenario.front_count)
    landscape = scenario.landscape
    if scenario.front.measure == "biomass":
        return scenario, seen.paths("beyond") / (scenario.capacity * landscape.scale) * landscape.spacing
    return scenario, seen.paths(scenario.front.measure) * landscape.spacing


def _counts(
    seen: Observations,
    species: list[str],
    rows: NDArray[np.intp],
    times: NDArray[np.intp],
    mirrored: NDArray,
    walls: NDArray,
) -> tuple[Ints, Floats]:
    """The patches kept, and `counts[species, replicate, time, patch]`.

    They are 0 where not listed, and NaN beyond a wall and before the first trap.
    """
    records, nothing = seen.records, (np.empty(0, dtype=np.int64), np.empty((len(species), len(rows), len(times), 0)))
    if not seen.of_counts:
        return nothing
    own = np.isin(records.unit, rows) & np.isin(records.time, times)
    unit, time = np.searchsorted(rows, records.unit[own]), np.searchsorted(times, records.time[own])
    patch = np.where(mirrored[unit], -1, 1) * records.place[own]
    count = np.array([records.values[name][own] for name in species])
    # Only occupied patches set the range, so that it is the same whether or not empty ones are listed.
    occupied = patch[(count > 0).any(axis=0)]
    reach = np.array([-occupied.min(initial=0), occupied.max(initial=0)]) + _MARGIN
    left, right = np.minimum(reach, walls.max(axis=0)).astype(int)
    if left + right >= MOST_PATCHES:
        return nothing
    patches, inside = np.arange(-left, right + 1), (patch >= -left) & (patch <= right)
    counts = np.zeros((len(species), len(rows), len(times), len(patches)))
    counts[:, unit[inside], time[inside], patch[inside] + left] = count[:, inside]
    outside = (-patches > walls[:, :1]) | (patches > walls[:, 1:])
    if seen.unsampled is not None:
        gaps = np.where(mirrored[:, None], seen.unsampled[rows, ::-1], seen.unsampled[rows])
        outside |= (patches != 0) & (-patches <= gaps[:, :1]) & (patches <= gaps[:, 1:])
    return patches, np.where(outside[:, None, :], np.nan, counts)
