"""Maps whose values may not be the multipliers that they are taken for, or that may not lie where they are put."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from abm.errors import InputError
from abm.scenario.factors import Factor
from abm.scenario.model import Scenario

_LARGE = 10  # Habitat seldom multiplies anything by more.
_SAME_LENGTH = (1, 1000, 0.001)  # in one unit, or in metres and kilometres
_NO_DATA_CODES = (99, 127, 128, 254, 255, 999, 9999, 32767, 32768, 65535, 99999, 999999)


def map_doubts(scenario: Scenario) -> list[str]:
    """What to tell the user about each map that the scenario or its sweep uses."""
    found = [
        f"factor.{name}, {factor.file}: {doubt}"
        for point in (_uses(scenario) if scenario.maps else ())
        for name, factor in point.habitat.items()
        if factor.file
        for doubt in (*point.grid_of(factor).doubts, *_of_values(point, factor), *_of_place(point, name))
    ]
    return list(dict.fromkeys(found))


def _uses(scenario: Scenario) -> Iterator[Scenario]:
    """The scenario, and the same with each swept value that may change a map, its target or its scale."""
    yield scenario
    for key, axis in scenario.points.axes.items():
        of_map = key.startswith("factor") and (key.count(".") < 2 or key.endswith((".file", ".of")))
        if of_map or key == "landscape.spacing":
            for value in axis:
                with suppress(InputError):  # That point's failure is told when it is run.
                    yield scenario.at({**scenario.points[0], key: value})


def _of_place(scenario: Scenario, name: str) -> Iterator[str]:
    """Against the spacing, and against the first map that says where it lies."""
    grids = {key: scenario.grid_of(one) for key, one in scenario.habitat.items() if one.file}
    places, spacing = {key: grid.place for key, grid in grids.items() if grid.place}, scenario.landscape.spacing
    if (own := places.get(name)) is None:
        return
    if spacing != 1 and not own.degrees and not np.isclose(own.cell / spacing, _SAME_LENGTH, rtol=0.01).any():
        yield (
            f"Its cells measure {own.cell:g}, but landscape.spacing is {spacing:g}. Each cell is one patch, so unless "
            "those are one length in two units, distances and speeds are wrong. Set the spacing to the cell size."
        )
    other, first = next(iter(places.items()))
    corners = np.array([np.add.outer(one[:2], (0, one.cell * max(grids[name].size))) for one in (own, first)])
    mend = "Maps are laid on each other cell by cell. Resample one to the other's grid, as with gdalwarp."
    if not np.isclose(own.cell, first.cell, rtol=0.01):
        yield f"Its cells measure {own.cell:g}, and those of factor.{other} {first.cell:g}. {mend}"
    elif (np.ptp(corners, axis=0) > own.cell / 4).any():
        yield (
            f"It covers other ground than factor.{other}: their lower left corners are at ({own.west:.10g}, "
            f"{own.south:.10g}) and ({first.west:.10g}, {first.south:.10g}). {mend}"
        )


def _of_values(scenario: Scenario, factor: Factor) -> Iterator[str]:
    cells = scenario.grid_of(factor).cells
    levels = np.unique(cells[cells > 0])
    if not len(levels) or (most := levels[-1]) <= 1 + 1e-6:
        return
    chance = factor.of == "survival" and len(scenario.factors_of("survival")) == 1
    effect = f"It multiplies {factor.of} by up to {most:g}" + ", and a chance above 1 counts as 1" * chance
    if most in _NO_DATA_CODES and most > 2 * levels[:-1].max(initial=0):
        yield (
            f"{effect}. That number fills {np.count_nonzero(cells == most):,} of its cells, and often stands for no "
            "data. If it does here, write NA, or declare it as the raster's no-data value."
        )
    elif factor.of == "capacity" and scenario.capacity <= 1:
        return  # The map gives the capacities themselves.
    elif chance or most > _LARGE or (len(levels) > 2 and (levels == np.round(levels)).all()):
        percentages = "If its values are percentages, divide them by 100. " * bool(most <= 100)
        yield (
            f"{effect}. {percentages}If they are scores or the codes of classes, put a multiplier in place of each, "
            "with 1 for ordinary habitat. If a number stands for no data, write NA."
        )
