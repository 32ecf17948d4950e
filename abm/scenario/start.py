"""Where a population starts. The origin is patch 0."""

import math

import numpy as np
from numpy.typing import NDArray

from abm import trouble
from abm.arrays import Floats, Ints
from abm.scenario.keys import Keys

GAUSSIAN_REACH = 5.0


def start_reach(scenario: Keys) -> float:
    """How far from the origin the founders reach, in distance. A source, a release and a step end in patch 0."""
    if scenario.start.densities:
        return (len(scenario.start.densities) - 1) * scenario.landscape.spacing
    return GAUSSIAN_REACH if scenario.start.kind == "gaussian" else scenario.start.half_width or 0.0


def start_density(scenario: Keys, x: Floats, y: Floats | float = 0.0) -> NDArray:
    """The total density at generation 0, at distances x (and y) from the origin.

    A source and a release fill the origin patch, from −spacing/2 to spacing/2. In two dimensions a source is
    the whole left edge, a step the left half-plane, a block a disc, and given densities lie along the x axis.
    """
    start, half_patch = scenario.start, scenario.landscape.spacing / 2
    x, y = np.broadcast_arrays(x, y)
    if start.kind == "observed":
        raise trouble.nothing_observed()
    if start.densities:
        patch = np.clip(np.floor(x / (2 * half_patch) + 0.5), -1, len(start.densities)).astype(np.int64)
        return np.append(start.densities, 0.0)[patch] * (np.abs(y) <= half_patch)
    if start.kind in ("source", "step"):
        return np.where(x <= (0 if start.kind == "step" else half_patch), scenario.capacity, 0.0)
    distance = np.hypot(x, y)
    inside = distance <= (half_patch if start.kind == "release" else start_reach(scenario) * (1 + 1e-12))
    if start.mass is None:
        return np.where(inside, start.density or 0.0, 0.0)
    peak = start.mass / math.sqrt(2 * math.pi) ** (1 + scenario.planar)
    return np.where(inside, peak * np.exp(-(distance**2) / 2), 0.0)


def end_patches(scenario: Keys) -> tuple[int | None, int | None]:
    """The first and last patch along x, or None where the landscape has no end."""
    patches = scenario.landscape.patches
    length = None if patches == "open" else patches[0] if isinstance(patches, tuple) else patches
    if scenario.start.cell and length:
        return -scenario.start.cell[0], length - 1 - scenario.start.cell[0]
    if scenario.start.two_sided or (scenario.planar and scenario.start.kind == "step"):
        return (None, None) if length is None else centred(length)
    return None if scenario.start.kind == "step" else 0, None if length is None else length - 1


def end_rows(scenario: Keys) -> tuple[int, int]:
    """The first and last patch along y, which points to the top of a map."""
    patches, cell = scenario.landscape.patches, scenario.start.cell
    length = patches[1] if isinstance(patches, tuple) else 1
    return (cell[1] + 1 - length, cell[1]) if cell else centred(length)


def centred(length: int) -> tuple[int, int]:
    """The first and last of `length` patches around the origin. An even number has one more on the right."""
    return -((length - 1) // 2), length // 2


def whole_individuals(count: Floats | float) -> Floats:
    """The nearest whole number, halves going up."""
    return np.floor(np.asarray(count) + 0.5)


def founders(scenario: Keys, depth: int = 0) -> tuple[int, Floats]:
    """The first patch of a row's start, and the counts from there on. A step's bulk is `depth` patches deep."""
    if scenario.start.kind in ("source", "release"):  # the usual case, which fitting asks for many times
        return 0, _individuals(scenario, np.array([scenario.start.density or scenario.capacity]))
    spacing, (first, last) = scenario.landscape.spacing, end_patches(scenario)
    reach = int(start_reach(scenario) / spacing * (1 + 1e-12))
    low = 0 if scenario.start.densities else -reach - depth if first is None else max(-reach, first)
    high = reach if last is None else min(reach, last)
    return low, founder_counts(scenario, np.arange(low, high + 1) * spacing)


def founder_counts(scenario: Keys, x: NDArray, y: NDArray | float = 0.0) -> Floats:
    """`start_density` in individuals, which for agents are whole."""
    return _individuals(scenario, start_density(scenario, x, y))


def _individuals(scenario: Keys, densities: Floats) -> Floats:
    counts = densities * scenario.landscape.scale
    return whole_individuals(counts) if scenario.agents else counts


def plane_founders(scenario: Keys) -> tuple[Ints, Ints, Floats]:
    """In two dimensions, a box around the founders: its patches' numbers along x and along y, and `counts[y, x]`."""
    (first, last), (bottom, top), spacing = end_patches(scenario), end_rows(scenario), scenario.landscape.spacing
    assert first is not None and last is not None
    if scenario.start.kind in ("source", "step"):
        x, y = np.arange(first, 1), np.arange(bottom, top + 1)
    else:
        reach = int(start_reach(scenario) / spacing * (1 + 1e-12))
        x, y = (np.arange(max(low, -reach), min(high, reach) + 1) for low, high in ((first, last), (bottom, top)))
    return x, y, founder_counts(scenario, x[None, :] * spacing, y[:, None] * spacing)
