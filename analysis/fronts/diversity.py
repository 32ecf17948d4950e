"""How fast a front loses neutral diversity."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm.arrays import Floats
from abm.errors import InputError
from abm.outcome import Counts
from abm.scenario import Scenario
from abm.scenario.finding import AnyScenario, as_scenario
from abm.scenario.model import Labelled
from abm.scenario.start import end_patches
from abm.streams import stream_of
from analysis.engines import simulate
from analysis.fronts.diffusion import cell
from analysis.fronts.loss import Loss, settled_loss
from analysis.fronts.simulated import check_size, extinct_note
from analysis.parallel import Progress, parallel_map
from analysis.references import EDGE_PATCHES
from analysis.seeds import seeded

_COUNTS_AT_ONCE = 2_000_000
_AT_WALL = 0.05  # of the replicates, from which on the edge is no longer a moving one


@dataclass(frozen=True)
class Diversity:
    """`heterozygosity` and `diversity` are as in the files of those names. `scenario` holds the seed.

    `failed` is the number of sweep points that could not be run. Their notes say why.
    """

    heterozygosity: pd.DataFrame
    diversity: pd.DataFrame
    scenario: Scenario
    failed: int


class _Replicates(NamedTuple):
    """`[replicate, generation]`, of those that did not die out."""

    edge: Floats
    core: Floats
    place: Floats  # the outermost occupied patch on the right


def diversity(
    scenario: AnyScenario, *, seed: int | None = None, workers: int | None = None, progress: Progress | None = None
) -> Diversity:
    """Give the founders two neutral labels, and follow the heterozygosity at the edge and in the core.

    For each sweep point, `loss` is the settled rate of its decay at the edge, per generation, with a 95% interval.
    """
    scenario = seeded(as_scenario(scenario), seed)
    curves, rows = [], []
    for done, point in enumerate(scenario.points):
        keys = {key: cell(value) for key, value in point.items()}
        try:
            labelled = _labelled(one := scenario.at(point))
            found = _simulate(labelled, point, workers)
        except InputError as error:
            rows.append(keys | {"replicates": 0} | Loss(note=str(error))._asdict())
            continue
        means = {name: pd.DataFrame(getattr(found, name)).mean() for name in ("edge", "core")}
        curves.append(pd.DataFrame({**keys, "generation": np.arange(labelled.generations + 1), **means}))
        loss = _loss(labelled, found)
        notes = (loss.note, extinct_note(labelled.replicates - len(found.edge)), _left_out(one))
        note = " ".join(filter(None, notes))
        rows.append(keys | {"replicates": len(found.edge)} | loss._replace(note=note)._asdict())
        if progress:
            progress(done + 1, len(scenario.points))
    if not curves:
        raise InputError(rows[0]["note"])
    table = pd.DataFrame(rows)
    table.insert(table.columns.get_loc("loss_high") + 1, "effective_size", 1 / table["loss"].where(table["loss"] > 0))
    return Diversity(pd.concat(curves, ignore_index=True), table, scenario, len(rows) - len(curves))


def _left_out(scenario: Scenario) -> str:
    asked = {
        "engine 'mesa'": scenario.engine == "mesa",
        "[census]": scenario.census,
        "the window": scenario.landscape.window,
    }
    unused = [name for name, given in asked.items() if given]
    return f"Every individual is followed, on engine 'fast', without {' or '.join(unused)}." * bool(unused)


def _labelled(one: Scenario) -> Labelled:
    for refused, why in (
        (one.patch, "diversity follows its labels on the compiled engine, which cannot run a subclass of Patch."),
        (not one.agents, f'engine {one.engine!r} has no individuals, so nothing drifts. Set engine = "fast".'),
        (one.planar, "landscape.patches has two dimensions, and diversity follows the edge of a row."),
        (one.dispersal.kernel.kind == "cauchy", "a Cauchy kernel's front has no settled edge. Use another kernel."),
    ):
        if refused:
            raise InputError(why)
    check_size(one)
    return Labelled.model_validate({**one.to_dict(), "engine": "fast", "census": None})


def _simulate(scenario: Scenario, point: Mapping[str, Any], workers: int | None) -> _Replicates:
    stream, size = (
        stream_of(scenario.seed or 0, point),
        math.ceil(_COUNTS_AT_ONCE / (scenario.generations + 20) ** 2 / 4),
    )

    def some(first: int) -> list[Floats]:
        outcome = simulate(scenario, range(first, min(first + size, scenario.replicates)), stream, "counts")
        assert outcome.counts is not None
        return [one.reshape(len(outcome.extinct), -1)[~outcome.extinct] for one in _measure(scenario, outcome.counts)]

    parts = parallel_map(some, range(0, scenario.replicates, size), workers=workers, threads=True)
    return _Replicates(*map(np.concatenate, zip(*parts, strict=True)))


def _measure(scenario: Scenario, counts: Counts) -> _Replicates:
    """Each census's heterozygosity. Where there are two fronts, that at the edge is their mean."""
    labels = counts.values.reshape(len(counts.values), scenario.LABELS, -1).sum(axis=2)
    first, ends = counts.boxes[:, 2], np.cumsum(counts.boxes[:, 3])
    begins, occupied = ends - counts.boxes[:, 3], np.r_[-1, np.flatnonzero(labels.any(axis=1)), len(labels)]

    def heterozygosity(low: np.ndarray) -> Floats:
        cells = low[:, None] + np.arange(EDGE_PATCHES)
        inside = (cells >= begins[:, None]) & (cells < ends[:, None])
        pooled = (labels[cells * inside] * inside[..., None]).sum(axis=1)
        with np.errstate(invalid="ignore"):
            return 2 * pooled.prod(axis=1) / pooled.sum(axis=1) ** 2

    right, two_sided = occupied[np.searchsorted(occupied, ends) - 1], scenario.start.two_sided
    edge = heterozygosity(right - EDGE_PATCHES + 1)
    if two_sided:
        edge = (edge + heterozygosity(occupied[np.searchsorted(occupied, begins)])) / 2
    origin = begins - first
    return _Replicates(edge, heterozygosity(origin - two_sided * (EDGE_PATCHES // 2)), right - origin)


def _loss(scenario: Scenario, found: _Replicates) -> Loss:
    if not len(found.edge):
        return Loss(note="Every replicate died out.")
    if scenario.shuffles:
        return Loss(note="A shuffle makes one pool of a growing population, whose loss has no settled rate.")
    wall, furthest = end_patches(scenario)[1], np.maximum.accumulate(found.place, axis=1)
    at_wall = furthest >= (np.inf if wall is None else wall - (scenario.landscape.boundary == "absorbing"))
    free = int((at_wall.mean(axis=0) <= _AT_WALL).sum())
    loss = settled_loss(np.nan_to_num(found.edge[:, :free]), scenario.front.burn_in)
    if free <= scenario.generations:
        return loss._replace(note=f"{loss.note} Fronts reach the landscape's end from generation {free} on.".strip())
    if halted := int((furthest[:, -1] == furthest[:, scenario.generations // 2]).sum()):
        note = f"In {halted:,} replicates the front made no headway in the second half of the run."
        return loss._replace(note=f"{loss.note} {note}".strip())
    return loss
