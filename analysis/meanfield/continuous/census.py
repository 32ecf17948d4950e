"""What is read off the window at each unit of time: the fronts, the population's size, counts and profiles."""

import math

import numpy as np

from abm import limits
from abm.arrays import Floats
from abm.errors import InputError
from abm.fronts import DRAINED
from abm.outcome import Keep, Profile, has_died_out, pictured_generations
from abm.scenario import Scenario
from abm.scenario.start import end_patches
from analysis.meanfield.continuous.grid import Grid
from analysis.meanfield.continuous.scales import Scales

_PICTURED_PLACES = 4000


class Census:
    def __init__(self, scenario: Scenario, grid: Grid, scales: Scales, keep: Keep) -> None:
        self._scenario, self._grid, self._scales, self._keep = scenario, grid, scales, keep
        self._patches = scenario.engine == "ode"
        self._level = scenario.front_count / scenario.landscape.scale
        self._pictured = set(pictured_generations(scenario).tolist()) if keep == "pictures" else set()
        self._peaks, self._totals = np.zeros((2, scenario.generations + 1))
        self._counted = 0
        self.positions = np.zeros((len(scenario.sides), scenario.generations + 1))
        self.at_wall = False
        self.counts: list[tuple[int, int, Floats]] = []
        self.profiles: list[Profile] = []

    def take(self, generation: int, first: int, density: Floats) -> None:
        """Record `density[census, cell − first]`, the first census being that of `generation`."""
        grid, when = self._grid, slice(generation, generation + len(density))
        x, (left_end, right_end) = grid.centres(first, density.shape[1]), end_patches(self._scenario)
        self.positions[:, when] = self._position(x, density, right_end, first)
        if self._scenario.start.two_sided and not grid.mirrored:
            self.positions[0, when] = self._position(-x[::-1], density[:, ::-1], -(left_end or 0), 0)
        self._peaks[when] = density.max(axis=1)
        behind = density[:, : grid.period or 1].mean(axis=1)
        self._totals[when] = behind if grid.first is None else density.sum(axis=1) + first * behind
        for now, row in enumerate(density, generation):
            if self._keep == "counts":
                self.counts.append((now, *self._counts(first, row)))
            elif now in self._pictured:
                self.profiles.append(self._profile(now, first, row))

    @property
    def extinct(self) -> bool:
        """Judged over a whole delay or season, in which a living population may dip and recover."""
        scenario = self._scenario
        cycle = scenario.seasons.period if scenario.seasons else 2 * (scenario.focal.delay)
        span = min(max(math.ceil(cycle), 1), (scenario.generations + 1) // 2)
        peak, totals = self._peaks[-span:].max(), self._totals[-2 * span :].reshape(2, span).sum(axis=1)
        if scenario.start.kind == "source":
            return False
        return bool(peak < 1e3 * self._scales.floor or has_died_out(scenario, peak, totals[1], totals[0]))

    def _position(self, x: Floats, density: Floats, end_patch: int | None, first: int) -> Floats:
        """The position of the front that faces rising x."""
        scenario, step = self._scenario, self._grid.step
        spacing, furthest = scenario.landscape.spacing, self._furthest(x, density)
        if end_patch is not None:
            self.at_wall |= bool(furthest.max() >= (end_patch - 1e-9) * spacing)
            if scenario.landscape.boundary == "absorbing":  # as in abm.fronts.meets_wall
                halfway = np.searchsorted(x, (furthest + (end_patch + 0.5) * spacing) / 2)
                stepped = np.flatnonzero(halfway < len(x))
                self.at_wall |= bool((density[stepped, halfway[stepped]] > DRAINED * self._level).any())
        if scenario.front.measure == "furthest":
            return furthest
        shares = density / scenario.capacity if scenario.front.measure == "biomass" else self._colonized(density)
        origin = spacing / 2 if self._patches else 0.0
        beyond = np.clip(x + step / 2 - origin, 0, step)
        held = max(self._grid.edge - origin, 0.0)  # the part of a source that lies beyond the origin
        behind = shares[:, : self._grid.period or 1].mean(axis=1)
        unstepped = behind * max(x[0] - step / 2 - origin - held, 0.0)
        if self._patches and first > 0:
            unstepped += (behind - shares[:, 0]) * step  # The origin's patch is not beyond the origin.
        return shares @ beyond + unstepped + held

    def _furthest(self, x: Floats, density: Floats) -> Floats:
        above, rows = density > self._level, np.arange(len(density))
        cell = density.shape[1] - 1 - above[:, ::-1].argmax(axis=1)
        found, inside = above[rows, cell], density[rows, cell]
        if self._patches:
            furthest = np.round(x[cell] / self._grid.step) * self._grid.step
        else:
            fall = inside - density[rows, np.minimum(cell + 1, len(x) - 1)]
            share = np.divide(inside - self._level, fall, out=np.full(len(rows), 0.5), where=fall > 0)
            furthest = x[cell] + share * self._grid.step
        if self._grid.first is None:  # Only the front of an endless range can retreat behind the origin.
            return np.where(found, furthest, 0.0)
        return np.maximum(np.where(found, furthest, 0.0), 0.0 if self._patches else max(self._grid.edge, 0.0))

    def _colonized(self, density: Floats) -> Floats:
        """The share of each cell that is above the threshold."""
        if self._patches:
            return (density > self._level).astype(np.float64)
        padded = np.pad(density, ((0, 0), (1, 1)), "edge")
        low, high = np.minimum(padded[:, :-1], padded[:, 1:]), np.maximum(padded[:, :-1], padded[:, 1:])
        between = (low > self._level).astype(np.float64)
        np.divide(high - self._level, high - low, out=between, where=(low <= self._level) & (high > self._level))
        return (between[:, :-1] + between[:, 1:]) / 2

    def _reach(self, first: int, density: Floats, least: float) -> tuple[float, float]:
        """The ends of the range that is denser than `least`. An endless range is cut off some way behind."""
        grid, dense = self._grid, np.flatnonzero(density > least)
        faces = grid.faces(first, len(density))
        right = faces[min(dense[-1] + 2, len(density))] if len(dense) else 0.0
        if grid.first is None:
            return min(faces[0], -10 * self._scales.length), right
        left = faces[max(dense[0] - 1, 0)] if len(dense) and not grid.period else min(grid.edge, 0.0)
        return -right if grid.mirrored else left, right

    def _density_at(self, places: Floats, first: int, density: Floats) -> Floats:
        grid = self._grid
        cells = ((np.abs(places) if grid.mirrored else places) - grid.edge) / grid.step - 0.5
        cells = (np.round(cells) if self._patches else cells) - first
        if first != grid.first:
            cells = np.where(cells < 0, cells % grid.period, cells)
        found = np.interp(cells, np.arange(len(density)), density)
        return np.where(places < grid.edge, self._scenario.capacity, found) if grid.left.capacity else found

    def _patch_range(self, first: int, density: Floats, least: float) -> range:
        left, right = (end / self._scenario.landscape.spacing for end in self._reach(first, density, least))
        return range(min(math.ceil(left), 0), max(math.floor(right), 0) + 1)

    def _counts(self, first: int, density: Floats) -> tuple[int, Floats]:
        landscape = self._scenario.landscape
        patches = self._patch_range(first, density, 1e-9 * min(self._level, 1 / landscape.scale))
        self._counted += len(patches)
        if self._counted > limits.RECORDED_COUNTS:
            raise InputError(
                f'record = "counts" would keep more than {limits.RECORDED_COUNTS:,} counts, the limit. '
                "Record fronts, lower generations, or raise landscape.spacing."
            )
        centres = np.array(patches, dtype=np.float64) * landscape.spacing
        return patches.start, landscape.scale * self._density_at(centres, first, density)[:, None]

    def _profile(self, generation: int, first: int, density: Floats) -> Profile:
        least = 1e-3 * min(self._level, density.max())
        if self._patches:
            patches = self._patch_range(first, density, least)
            x: Floats = np.array(patches, dtype=np.float64) * self._grid.step
        else:
            left, right = self._reach(first, density, least)
            x = np.linspace(left, right, min(round((right - left) / self._grid.step) + 2, _PICTURED_PLACES))
        return Profile(generation, x, self._density_at(x, first, density)[:, None])
