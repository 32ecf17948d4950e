"""A row of cells: the patches themselves for the engine "ode", and as many as accuracy needs for "pde"."""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from abm.arrays import Floats
from abm.errors import InputError
from abm.scenario import Scenario
from abm.scenario.start import end_patches, start_density, start_reach


class End(NamedTuple):
    """The density just beyond an end, as a mix of the end cell's, its neighbour's and the capacity."""

    own: float = 0.0
    neighbour: float = 0.0
    capacity: float = 0.0


@dataclass(frozen=True)
class Grid:
    """Cell i reaches from `edge + i·step` to the next. Cells are numbered from `first` to before `stop`.

    Either is None where the landscape has no end. Far behind a front the densities repeat every `period` cells,
    and need not be stepped; a period of 0 says that they must be.
    """

    step: float
    edge: float
    first: int | None
    stop: int | None
    left: End
    right: End
    mirror: End  # at a place about which the densities are symmetric
    mirrored: bool  # whether the left half is the image of these cells
    period: int

    def faces(self, first: int, count: int) -> Floats:
        return self.edge + np.arange(first, first + count + 1) * self.step

    def centres(self, first: int, count: int) -> Floats:
        return self.faces(first, count)[:-1] + self.step / 2


def lay_out(scenario: Scenario, largest_step: float, *, mirrored: bool) -> Grid:
    """`mirrored` asks for the right half alone, which ends as far from the origin as the nearer wall."""
    landscape, kind, patches = scenario.landscape, scenario.start.kind, scenario.engine == "ode"
    first, last = end_patches(scenario)
    if mirrored and first is not None:
        last = -first
    if mirrored or kind == "step":
        edge = -landscape.spacing / 2 if patches else 0.0
    else:
        edge = (0.5 if kind == "source" else (first or 0) - 0.5) * landscape.spacing
    span = None if last is None else (last + 0.5) * landscape.spacing - edge
    if span is not None and span <= 0:
        raise InputError("landscape.patches is 1, and the source fills it. Use more patches.")
    whole = scenario.seasons.wavelength if scenario.seasons else span or largest_step
    step = landscape.spacing if patches else whole / math.ceil(whole / largest_step)
    wall = End(own=1) if landscape.boundary == "reflecting" else End() if patches else End(own=-1)
    mirror = End(neighbour=1) if patches else End(own=1)
    source = End(capacity=1) if patches else End(own=-1, capacity=2)
    return Grid(
        step=step,
        edge=edge,
        first=None if kind == "step" else 0,
        stop=None if span is None else max(round(span / step), 1),
        left=mirror if mirrored else source if kind == "source" else wall,
        right=wall,
        mirror=mirror,
        mirrored=mirrored,
        period=_period(scenario, step, mirrored),
    )


def _period(scenario: Scenario, step: float, mirrored: bool) -> int:
    endless = scenario.start.kind == "step"
    if scenario.start.two_sided and not mirrored:
        return 0
    if scenario.seasons is None:
        return 1
    cells = Fraction(scenario.seasons.wavelength / step).limit_denominator(100)
    if math.isclose(cells, scenario.seasons.wavelength / step, rel_tol=1e-9):
        return cells.numerator if mirrored or endless else 0
    if endless:
        raise InputError(
            "seasons.wavelength is no simple multiple of landscape.spacing, so the endless range of start.kind "
            "'step' never repeats. Change either, or start from a block."
        )
    return 0


def founders(scenario: Scenario, grid: Grid, first: int, count: int) -> Floats:
    """The starting densities. In continuous space each is its cell's mean, so no founder is lost between cells."""
    start, faces = scenario.start, grid.faces(first, count)
    if scenario.engine == "ode":
        patches = np.round(grid.centres(first, count) / grid.step)
        return start_density(scenario, patches * grid.step).astype(np.float64)
    if start.kind == "source":
        return np.zeros(count)
    if start.kind == "step":
        return np.where(faces[:-1] < -grid.step / 2, scenario.capacity, 0.0)
    reach = scenario.landscape.spacing / 2 if start.kind == "release" else start_reach(scenario)
    if reach == 0:
        raise InputError("start.half_width is 0, which in continuous space holds nobody. Raise it, or use a release.")
    inside = np.clip(faces, -reach, reach)
    return np.diff(start.mass * ndtr(inside) if start.mass else (start.density or 0.0) * inside) / grid.step
