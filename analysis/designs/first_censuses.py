"""The start `observed`: each simulated replicate begins where its real one was first counted."""

import numpy as np
from numpy.typing import NDArray

from abm import limits
from abm.arrays import Flags, Floats
from abm.errors import InputError
from abm.lab import Starts
from abm.scenario import Scenario
from abm.scenario.start import end_patches, whole_individuals
from analysis.tables.cells import listed
from analysis.tables.observations import Observations
from analysis.tables.understood import replicate_names


def first_censuses(seen: Observations, rows: NDArray[np.intp], mirrored: Flags, scenario: Scenario) -> Starts:
    """The individuals recorded in these replicates' first censuses. A `mirrored` one spread to the left."""

    def refuse(wrong: NDArray, problem: str) -> None:
        if len(wrong):
            names = listed(replicate_names(seen.replicates, np.unique(rows[wrong])))
            rule = "start.kind 'observed' begins from each replicate's first census"
            raise InputError(f"{seen.source}: {rule}, but {problem.format(names)}")

    if not seen.of_counts:
        raise InputError(
            f"{seen.source}: it holds front positions alone, and start.kind 'observed' needs counts. "
            "Give the founders yourself, with another start.kind."
        )
    records, made = seen.records, seen.censused[rows]
    refuse(np.flatnonzero(~made.any(axis=1)), "these have none: {}. Leave them out with --where.")
    if (made.sum(axis=1) < 2).all():
        refuse(np.arange(len(rows)), "these have no later one to compare with: {}. Use another start.kind.")
    times = np.full(len(seen.replicates), -1)
    times[rows] = made.argmax(axis=1)
    species = ["count", "competitor"][: 1 + bool(seen.has_competitor and scenario.competitor)]
    counts = np.array([records.values[name] for name in species])
    own = (records.time == times[records.unit]) & (counts != 0).any(axis=0)
    unit, counts = np.searchsorted(rows, records.unit[own]), counts[:, own]
    count = counts.max(axis=0)
    patch, (first, last) = np.where(mirrored[unit], -1, 1) * records.place[own], end_patches(scenario)
    for lacking, whose in zip(np.isnan(counts), ("", " of the competitor"), strict=False):
        refuse(unit[lacking], f"that lacks some counts{whose} in {{}}. Fill them in, or leave that census out.")
    beyond = (patch < (-np.inf if first is None else first)) | (patch > (np.inf if last is None else last))
    refuse(unit[beyond], "that reaches beyond the scenario's landscape in {}. Check landscape.patches and --origin.")
    refuse(
        unit[count > limits.CAPACITY], f"that passes the limit of {limits.CAPACITY:g} individuals in a patch in {{}}."
    )
    low, high = int(patch.min(initial=0)), int(patch.max(initial=0))
    if len(rows) * (high - low + 1) > limits.CELLS:
        raise InputError(
            f"{seen.source}: its first censuses span more than {limits.CELLS:,} replicates × patches, the limit."
        )
    totals = np.zeros((len(species), len(rows), high - low + 1))
    totals[:, unit, patch - low] = counts
    return Starts(low, totals[0], seen.elapsed[times[rows]].astype(np.int64), *totals[1:])


def founders_behind(recorded: Starts, replicates: NDArray, detection: float) -> Starts:
    """The whole individuals that these replicates' records stand for. A patch with any record has at least one."""

    def behind(totals: Floats) -> Floats:
        return np.maximum(whole_individuals(totals[replicates] / detection), totals[replicates] > 0)

    competitor = None if recorded.competitor is None else behind(recorded.competitor)
    return Starts(recorded.first, behind(recorded.totals), recorded.generations[replicates], competitor)
