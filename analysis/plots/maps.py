"""Maps of a plane: its habitat, and how often and when each patch was reached."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from abm.arrays import Floats
from abm.scenario import Scenario
from abm.scenario.factors import Factor
from abm.scenario.start import end_patches, end_rows
from abm.scenario.weather import habitat_values
from analysis.plots import style

_MOST_HABITATS = 4
_MOST_PIXELS = 1000  # along a side


def habitat_figure(scenario: Scenario) -> Figure:
    """A panel for each pattern, zone or map. A zone is shown where it is in generation 1."""
    factors = list(scenario.habitat.items())[:_MOST_HABITATS]
    figure, panels = _panels(scenario, len(factors))
    for axes, (name, factor) in zip(panels, factors, strict=False):
        _draw(axes, scenario, _values(scenario, factor), f"multiplier of {factor.of}", "YlGn", None)
        axes.set_title(style.literal(name))
    return figure


def arrival_figure(scenario: Scenario, arrival: pd.DataFrame, title: str = "") -> Figure:
    """From one sweep point's rows of arrival.parquet."""
    figure, (left, right) = _panels(scenario, 2)
    reached, times = (arrival[name].to_numpy().reshape(_shape(scenario)) for name in ("reached", "arrival"))
    _draw(
        left, scenario, reached, "share of replicates" if scenario.stochastic else "reached (1) or not (0)", "Blues", 1
    )
    _draw(right, scenario, times, f"median {style.time_label(scenario)}", style.SEQUENTIAL, None)
    left.set_title(f"Chance of arrival by {style.scenario_units(scenario).moment} {scenario.generations:,}")
    right.set_title("Arrival time")
    return style.headed(figure, title)


def _shape(scenario: Scenario) -> tuple[int, ...]:
    assert isinstance(scenario.landscape.patches, tuple)
    return scenario.landscape.patches[::-1]


def _panels(scenario: Scenario, count: int) -> tuple[Figure, list[Axes]]:
    (height, width), columns = _shape(scenario), min(count, 2)
    rows = -(-count // columns)
    size = 5.4 * columns, rows * (1.0 + 4.0 * float(np.clip(height / width, 0.4, 1.3)))
    figure, panels = style.panels(rows, columns, size=size)
    for unused in panels[count:]:
        unused.set_visible(False)
    return figure, panels


def _values(scenario: Scenario, factor: Factor) -> Floats:
    if factor.file:
        return scenario.grid_of(factor).cells
    rows, columns = map(np.arange, _shape(scenario))
    return habitat_values(scenario, factor, 1, (end_patches(scenario)[0] or 0) + columns, rows)


def _draw(axes: Axes, scenario: Scenario, values: Floats, label: str, colours: str, top: float | None) -> None:
    """`values[row, column]`. Cells with no data on any map are grey, and others with no value are white."""
    height, width = values.shape
    grids = [scenario.grid_of(one).cells for one in scenario.habitat.values() if one.file]
    no_data = np.isnan(sum(grids, np.zeros(values.shape)))
    look: dict[str, Any] = {"interpolation": "nearest", "aspect": "equal" if 0.1 < height / width < 10 else "auto"}
    some = (slice(None, None, -(-max(values.shape) // _MOST_PIXELS)),) * 2
    values, no_data, look["extent"] = values[some], no_data[some], (-0.5, width - 0.5, height - 0.5, -0.5)
    picture = axes.imshow(values, colours, vmin=0, vmax=top or np.nanmax(np.r_[values.ravel(), 1e-9]), **look)
    axes.imshow(np.where(no_data, float(style.BLANK), np.nan), "gray", vmin=0, vmax=1, **look)
    axes.figure.colorbar(picture, ax=axes, label=label, shrink=0.8)
    if scenario.start.kind not in ("source", "step"):
        column, row = -(end_patches(scenario)[0] or 0), end_rows(scenario)[1]
        axes.plot(column, row, "*", color=style.VERMILION, markeredgecolor="white", markersize=13, clip_on=False)
    axes.spines[["top", "right"]].set_visible(True)
    axes.set(xlabel="column (patches from the left)", ylabel="row (patches from the top)")
