"""Zones, maps and planes that make no sense with the rest of a scenario."""

import math

from abm import limits
from abm.errors import InputError
from abm.model.plane_kernels import PLANE_KERNELS, RADIAL
from abm.rules.factors import zoned
from abm.scenario.resolved import Resolved
from abm.scenario.start import end_patches, end_rows
from abm.scenario.sweep import as_text


def check_landscape(scenario: Resolved) -> None:
    """Raise an InputError for the first problem."""
    patches, cell = scenario.landscape.patches, scenario.start.cell
    maps = {name: scenario.grid_of(one) for name, one in scenario.habitat.items() if one.file is not None}
    for name, grid in maps.items():
        if grid.size != patches:
            others = [f"factor.{other} has" for other, one in maps.items() if one.size == patches]
            mend = "Give all maps the same size." if others else "Remove that key: the map sets the size."
            raise InputError(
                f"factor.{name} is a map of {grid.size[0]} columns and {grid.size[1]} rows, but "
                f"{others[0] if others else 'landscape.patches is'} {as_text(patches)}. {mend}"
            )
    _check_zones(scenario)
    if not isinstance(patches, tuple):
        if cell:
            raise InputError("start.cell needs two dimensions. Add a map, or set landscape.patches = [nx, ny].")
        return
    if cell and not (cell[0] < patches[0] and cell[1] < patches[1]):
        raise InputError(
            f"start.cell {as_text(cell)} lies outside the landscape. It is [column, row], from [0, 0] at the top left "
            f"to [{patches[0] - 1}, {patches[1] - 1}]."
        )
    column, row = -(end_patches(scenario)[0] or 0), end_rows(scenario)[1]
    for name, grid in maps.items():
        if scenario.start.kind in ("release", "block", "gaussian") and math.isnan(grid.cells[row, column]):
            raise InputError(
                f"the release is in cell [{column}, {row}], where factor.{name} has no data. Give start.cell another "
                "[column, row], counted from 0 at the top left."
            )
    _check_kernel(scenario, math.prod(patches))


def _check_zones(scenario: Resolved) -> None:
    spacing = scenario.landscape.spacing
    for name, factor in scenario.habitat.items() if scenario.engine != "ide" else ():
        if factor.kind == "zone" and not factor.speed and (ends := factor.zone[:2])[1] - ends[0] < spacing:
            centre = round(sum(ends) / 2 / spacing) * spacing
            if not zoned((*ends, 1, 0, 0), centre, 0):
                raise InputError(
                    f"factor.{name} runs from {ends[0]:g} to {ends[1]:g}, and so holds no patch: their centres are "
                    f"{spacing:g} apart (landscape.spacing). Widen it."
                )


def _check_kernel(scenario: Resolved, cells: int) -> None:
    kind = scenario.dispersal.kernel.kind
    if kind not in PLANE_KERNELS:
        raise InputError(
            f"dispersal.kernel.kind {kind!r} has no form in two dimensions. Use one of {', '.join(PLANE_KERNELS)}."
        )
    whole = 'Use engine "fast" or "mesa" with multinomial dispersal'
    if kind in RADIAL and scenario.focal.kernel.varies and not scenario.whole:
        raise InputError(
            f"in two dimensions, only whole individuals can follow a {kind} kernel that density or a factor changes. "
            f"{whole}, or a normal or random-walk kernel."
        )
    if kind == "cauchy" and cells > limits.CAUCHY_PLANE and not scenario.whole:
        raise InputError(
            f"a Cauchy kernel sends fractions from every patch to every other, which is limited to a plane of "
            f"{limits.CAUCHY_PLANE:,} patches. {whole}, or fewer patches."
        )
