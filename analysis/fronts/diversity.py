"""How fast a front loses neutral diversity."""

from bisect import bisect
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm import limits, trouble
from abm.arrays import Floats
from abm.errors import InputError
from abm.outcome import Counts
from abm.scenario import Scenario
from abm.scenario.finding import AnyScenario, as_scenario
from abm.scenario.model import Labelled
from abm.scenario.start import start_reach
from abm.scenario.support import require
from abm.streams import stream_of
from analysis.engines import simulate
from analysis.fronts.diffusion_constants import cell
from analysis.fronts.loss import Loss, settled_loss
from analysis.fronts.simulated import check_size, extinct_note, walls_of
from analysis.fronts.stops import decline_note, find_stop
from analysis.parallel import Progress, in_batches, parallel_map
from analysis.references import EDGE_PATCHES
from analysis.seeds import seeded

_COUNTS_AT_ONCE = 4_000_000
_AT_WALL = 0.05  # of the replicates, from which on the edge is no longer a moving one


@dataclass(frozen=True)
class DiversityLoss:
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
    place: Floats  # [replicate, side, generation]: the outermost occupied patch, outward from the origin


def diversity(
    scenario: AnyScenario, *, seed: int | None = None, workers: int | None = None, progress: Progress | None = None
) -> DiversityLoss:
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
    return DiversityLoss(pd.concat(curves, ignore_index=True), table, scenario, len(rows) - len(curves))


def _left_out(scenario: Scenario) -> str:
    asked = {
        "engine 'mesa'": scenario.engine == "mesa",
        "[census]": scenario.census,
        "the window": scenario.landscape.window,
    }
    unused = [name for name, given in asked.items() if given]
    return f"Every individual is followed, on engine 'fast', without {' or '.join(unused)}." * bool(unused)


def _labelled(one: Scenario) -> Labelled:
    require("diversity", one)
    check_size(one)
    return Labelled.model_validate({**one.to_dict(), "engine": "fast", "census": None})


def _simulate(scenario: Scenario, point: Mapping[str, Any], workers: int | None) -> _Replicates:
    """The engine keeps every patch of a row with ends, so ends that nobody can reach are left off."""
    stream = stream_of(scenario.seed or 0, point)
    if _reach(scenario, scenario.generations) < walls_of(scenario).min() and not scenario.focal.kernel.varies:
        scenario = Labelled.model_validate(scenario.at({"landscape.patches": "open"}).to_dict())

    def some(replicates: range) -> list[Floats]:
        outcome = simulate(scenario, replicates, stream, "counts")
        assert outcome.counts is not None
        return [one[~outcome.extinct] for one in _measure(scenario, outcome.counts)]

    batches = in_batches(scenario.replicates, _COUNTS_AT_ONCE // _counts_kept(scenario, scenario.generations))
    try:
        parts = list(parallel_map(some, batches, workers=workers, threads=True))
    except InputError as error:
        if error.args != trouble.too_many_counts().args:
            raise
        fitting = bisect(range(scenario.generations), limits.RECORDED_COUNTS, key=partial(_counts_kept, scenario)) - 1
        shorter = "" if scenario.landscape.patches == "open" else ', or set landscape.patches = "open"'
        raise InputError(
            f"diversity keeps every census of a replicate, and these would pass {limits.RECORDED_COUNTS:,} counts, the "
            f"limit. Lower generations to {max(fitting, 1):,}{shorter}. Replicates add more to its precision than "
            "generations do."
        ) from None
    return _Replicates(*map(np.concatenate, zip(*parts, strict=True)))


def _reach(scenario: Scenario, generations: float) -> float:
    """How many patches from the origin anyone can get."""
    return start_reach(scenario) / scenario.landscape.spacing + (len(scenario.focal.kernel.widest_tails()) - 1) * (
        generations + 1
    )


def _counts_kept(scenario: Scenario, generations: int) -> int:
    """At most, for one replicate."""
    patches = scenario.landscape.patches
    width = patches if isinstance(patches, int) else len(scenario.sides) * _reach(scenario, generations / 2)
    return int(width + 64) * (generations + 1) * len(scenario.focal.classes)


def _measure(scenario: Scenario, counts: Counts) -> _Replicates:
    """Each census's heterozygosity. Where there are two fronts, that at the edge is their mean."""
    labels = counts.values.reshape(len(counts.values), -1, scenario.focal.types).sum(axis=2)
    first, ends = counts.boxes[:, 2], np.cumsum(counts.boxes[:, 3])
    begins, occupied = ends - counts.boxes[:, 3], np.r_[-1, np.flatnonzero(labels.any(axis=1)), len(labels)]

    def heterozygosity(low: np.ndarray) -> Floats:
        cells = low[:, None] + np.arange(EDGE_PATCHES)
        inside = (cells >= begins[:, None]) & (cells < ends[:, None])
        pooled = (labels[cells * inside] * inside[..., None]).sum(axis=1)
        with np.errstate(invalid="ignore"):
            return 2 * pooled.prod(axis=1) / pooled.sum(axis=1) ** 2

    left, right = occupied[np.searchsorted(occupied, begins)], occupied[np.searchsorted(occupied, ends) - 1]
    origin, two_sided, shape = begins - first, scenario.start.two_sided, (-1, scenario.generations + 1)
    edge, places = heterozygosity(right - EDGE_PATCHES + 1), [right - origin]
    if two_sided:
        edge, places = (edge + heterozygosity(left)) / 2, [origin - left, *places]
    core = heterozygosity(origin - two_sided * (EDGE_PATCHES // 2))
    return _Replicates(edge.reshape(shape), core.reshape(shape), np.stack([one.reshape(shape) for one in places], 1))


def _loss(scenario: Scenario, found: _Replicates) -> Loss:
    if not len(found.edge):
        return Loss(note="Every replicate died out.")
    if scenario.shuffles:
        return Loss(note="A shuffle makes one pool of a growing population, whose loss has no settled rate.")
    if declining := decline_note(scenario):
        return Loss(note=declining)
    furthest, burn_in = np.maximum.accumulate(found.place, axis=2), scenario.front.burn_in
    at_wall = (furthest >= walls_of(scenario) - (scenario.landscape.boundary == "absorbing")).any(axis=1)
    free, edge = int((at_wall.mean(axis=0) <= _AT_WALL).sum()), np.nan_to_num(found.edge)
    if free and (stop := find_stop(scenario, furthest[:, :, :free] * scenario.landscape.spacing, 0)):
        loss = settled_loss(edge[:, : stop.generation + 1], burn_in)
        if np.isnan(loss.loss):
            return Loss(note=f"{stop.note} That is too soon to give the loss of a moving front.")
        return loss._replace(note=f"{loss.note} {stop.note} Only earlier generations are used.".strip())
    loss = settled_loss(edge[:, :free], burn_in)
    notes = [loss.note, _change_note(scenario, found.place[:, :, :free], loss.settled_from)]
    if free <= scenario.generations:
        notes.append(f"Fronts reach the landscape's end from generation {free} on.")
    elif halted := int((furthest[:, :, -1] == furthest[:, :, scenario.generations // 2]).any(axis=1).sum()):
        notes.append(f"In {halted:,} replicates a front made no headway in the second half of the run.")
    return loss._replace(note=" ".join(filter(None, notes)))


def _change_note(scenario: Scenario, place: Floats, start: float) -> str:
    """Whether the edges that were measured, from the generation `start` on, did not all live in like conditions."""
    generations, spacing = np.arange(place.shape[2]), scenario.landscape.spacing
    outward = np.array([[-1 if side == "left" else 1] for side in scenario.sides])
    ends = np.stack([place.min(axis=0) - EDGE_PATCHES, place.max(axis=0) + EDGE_PATCHES]) * outward * spacing
    for name, factor in (scenario.factor or {}).items():
        if factor.passing and len(set(factor.schedule[int(np.nan_to_num(start, nan=len(generations))) :])) > 1:
            return f"factor.{name} changes while the loss is measured, so that is a mean over its schedule."
        if factor.kind == "zone" and factor.inside != factor.outside:
            first, last, *_, speed = factor.zone
            spans = (ends - speed * generations)[:, :, generations >= start]
            low, high = spans.min(axis=0), spans.max(axis=0)
            within = (low >= first) & (high <= last)
            if not (((high < first) | (low > last)).all() or within.all()):
                return (
                    f"factor.{name} changes the habitat where a front passes, so the loss is a mean over unlike edges, "
                    "and not that of a free front."
                )
    return ""
