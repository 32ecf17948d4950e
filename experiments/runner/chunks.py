"""How a study is cut into chunks, and what it will cost. No number in the results depends on the cut."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from abm.rules.kernels import width_in_patches
from abm.scenario import Scenario
from abm.scenario.start import competitor_patches, start_reach
from analysis.speeds import sample_points

_CHUNK_SECONDS = 0.4
_CHUNK_ROWS = 400_000
POINT_SECONDS = 5e-4  # Python's share of one sweep point
_CELL_SECONDS = {"fast": 1.5e-8, "meanfield": 1.5e-8, "mesa": 2e-5, "ide": 6e-7, "pde": 3e-5, "ode": 1e-5}
_CLUMP_SECONDS = 5e-7  # more for each cell, where individuals move in clumps
_CROWD_SECONDS = 4e-8  # and with a competitor or ages
_INDIVIDUAL_SECONDS = {"fast": 6e-8, "mesa": 3e-6}  # in a generation, where each has a trait


class Chunk(NamedTuple):
    name: str
    points: range
    replicates: range


@dataclass(frozen=True)
class Batch:
    """The replicates `first` to `beyond` of every point. Raising `replicates` adds a batch to a study."""

    first: int
    beyond: int
    points_in_chunk: int
    replicates_in_chunk: int

    def chunks(self, points: int) -> Iterator[Chunk]:
        """In the order of the stored rows: by point, then by replicate."""
        for point in range(0, points, self.points_in_chunk):
            for replicate in range(self.first, self.beyond, self.replicates_in_chunk):
                yield Chunk(
                    f"{point}-{replicate}",
                    range(point, min(point + self.points_in_chunk, points)),
                    range(replicate, min(replicate + self.replicates_in_chunk, self.beyond)),
                )


@dataclass(frozen=True)
class Cost:
    """Rough figures for one replicate."""

    seconds: float
    rows: float
    bytes: float


def cost_of(scenario: Scenario) -> Cost:
    """The mean over a few of the sweep's points."""
    costs = [_cost(point) for point in sample_points(scenario)] or [Cost(1e-3, 1, 24)]
    return Cost(*(sum(getattr(cost, name) for cost in costs) / len(costs) for name in ("seconds", "rows", "bytes")))


def _cost(scenario: Scenario) -> Cost:
    landscape, model, censuses = scenario.landscape, scenario.model, scenario.generations + 1
    kernel = scenario.focal.kernel
    width = max(kernel.width(scenario.capacity), 0)
    step = len(kernel.weights or ()) or width_in_patches(kernel.kind, width, landscape.spacing)
    patches = occupied = (
        len(scenario.sides) * (start_reach(scenario) / landscape.spacing + max(step, 1) * censuses / 2) + 20
    )
    if landscape.patches != "open":
        patches = math.prod(landscape.patches) if isinstance(landscape.patches, tuple) else landscape.patches
    elif scenario.competitor:
        first, last = competitor_patches(scenario, 0)
        patches = max(patches, last - first + 1)
    windowed = landscape.window is not None and model.size == 1 and not (scenario.focal.typed or scenario.trait)
    stepped = min(patches, 2 * (landscape.window or 0)) if windowed else patches
    fronts = len(scenario.sides) * censuses * (scenario.record != "speeds")
    counts = patches * sum(species.columns for species in model.species) * censuses * (scenario.record == "counts")
    arrivals, traits, whole = patches * scenario.planar, censuses * bool(scenario.trait), scenario.whole
    clumped = whole and any(species.concentration for species in model.species)
    cell = _CELL_SECONDS[scenario.engine] + _CLUMP_SECONDS * clumped + _CROWD_SECONDS * model.structured
    seconds = censuses * stepped * model.size * cell
    if scenario.trait:
        individuals = min(patches, occupied ** (1 + scenario.planar)) * scenario.focal.room
        seconds += censuses * individuals * _INDIVIDUAL_SECONDS[scenario.engine]
    size = 24 + fronts * (1.5 if whole and scenario.front.measure != "biomass" else 9) + counts * (3 if whole else 9)
    return Cost(seconds, 1 + fronts + counts + arrivals + traits + censuses / 10, size + arrivals + 33 * traits)


def new_batch(cost: Cost, first: int, beyond: int) -> Batch:
    replicates = max(1, int(min(_CHUNK_SECONDS / cost.seconds, _CHUNK_ROWS / cost.rows)))
    count = beyond - first
    points = min(_CHUNK_SECONDS / (count * cost.seconds + POINT_SECONDS), _CHUNK_ROWS / (count * cost.rows))
    return Batch(first, beyond, max(1, int(points)) if replicates >= count else 1, replicates)


def sweeps_noise(scenario: Scenario) -> bool:
    """Whether some points of the sweep may have replicates that differ, and others not."""
    return any(key.split(".")[0] in ("engine", "environment", "factor") for key in scenario.sweep)


def possible_values(scenario: Scenario, key: str) -> list[object]:
    """The values that a key of few choices can take in a study, through the sweep or not."""
    values: list[object] = [scenario.to_dict()]
    path = key.split(".")
    for depth, name in enumerate(path):
        swept = scenario.sweep.get(".".join(path[: depth + 1]))
        inner = [value.get(name) for value in values if isinstance(value, dict)]
        values = swept if isinstance(swept, list) else inner
    return values
