"""A table of results as a report shows it: words and units over the columns, and each interval in one cell."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

from abm.scenario import Scenario
from analysis.units import Units
from analysis.words import key_words, value_words

if TYPE_CHECKING:
    import pandas as pd

# Any other column is headed by its own name, which is then a word.
_HEADERS = {
    "aic": "AIC",
    "agreement_p": "agreement with the other tables (p)",
    "amplitude": "range of the late advances ({speed})",
    "at_wall": "runs that reached the wall",
    "colonized": "ground colonized ({distance})",
    "cv": "sd over the mean",
    "difference": "difference in speed ({speed})",
    "diffusion": "Df ({diffusion})",
    "effective_size": "effective size (individuals)",
    "elasticity": "elasticity (% for each 1%)",
    "extinct": "runs that died out",
    "first": "first treatment",
    "first_speed": "speed of the first ({speed})",
    "fit_p": "goodness of fit (p)",
    "fronts": "number of fronts",
    "furthest": "furthest patch ({distance})",
    "generation": "{moment}",
    "generations": "length ({times})",
    "given": "decided by what you set",
    "ide": "integrodifference limit ({distance})",
    "key": "key in a scenario",
    "lag": "lag ({times})",
    "linear_speed": "linear speed ({speed})",
    "loglik": "log-likelihood",
    "loss": "loss at the edge (per {time})",
    "meanfield": "mean field",
    "measure": "measure of the front",
    "overall": "probability among all models",
    "p": "p-value",
    "period": "period ({times})",
    "points": "sweep points",
    "ratio": "ratio of the sds",
    "scenario": "model",
    "sd": "sd between replicates ({distance})",
    "se": "standard error",
    "second": "second treatment",
    "second_speed": "speed of the second ({speed})",
    "semi_pushed": "semi-pushed",
    "settled_from": "measured from {moment}",
    "speed": "speed ({speed})",
    "speed_diagonal": "speed along the diagonal ({speed})",
    "speed_error": "solver's error ({speed})",
    "speed_sd": "sd between replicates ({speed})",
    "speed_se": "standard error ({speed})",
    "threshold": "threshold (count)",
    "variance_slope": "Df by the slope of the variance ({diffusion})",
    "z": "estimate over its error (z)",
}


class Column(NamedTuple):
    """`name` is that in the CSV file. A column `of_words` is set to the left, and may break into lines."""

    header: str
    name: str
    cells: list[str]
    of_words: bool


def cell_text(cell: Any, digits: int = 5) -> str:
    """A table's cell for people to read: a few significant `digits`, and a dash for no value."""
    if isinstance(cell, float):
        return "–" if math.isnan(cell) else f"{cell:.0f}" if 10**digits <= abs(cell) < 1e12 else f"{cell:.{digits}g}"
    return "–" if cell is None else str(cell)


def with_units(table: pd.DataFrame, units: Units) -> pd.DataFrame:
    """Of a table whose rows hold speeds and Df in turn."""
    return table.replace({"quantity": {"speed": f"speed ({units.speed})", "diffusion": f"Df ({units.diffusion})"}})


def columns_of(
    table: pd.DataFrame, units: Units, scenario: Scenario | None, own: Mapping[str, str], interval: str
) -> list[Column]:
    """`own` headers come before the usual ones. An `interval` follows the column that it bounds."""
    words = {name: getattr(units, name) for name in ("distance", "time", "times", "moment", "speed", "diffusion")}
    values, columns = {str(name): table[name].tolist() for name in table}, []
    bounds = {name: name.removesuffix("low") + "high" for name in values if name.rpartition("_")[2] == "low"}
    swept = scenario.sweep if scenario else {}
    for name, cells in values.items():
        if name in bounds.values() or name.removesuffix("_low") in values.keys() - {name}:
            continue
        if name in swept:
            texts = [value_words(cell) for cell in cells]
            columns.append(Column(key_words(name, scenario), name, texts, _of_words(cells)))
        elif name != "low":
            header = (own.get(name) or _HEADERS.get(name, "")).format(**words) or name
            texts = [("no", "yes")[cell] if isinstance(cell, bool) else cell_text(cell) for cell in cells]
            columns.append(Column(header, name, texts, _of_words(cells)))
        if (low := name if name == "low" else f"{name}_low") in bounds:
            ends = [[cell_text(end, 4) for end in pair] for pair in zip(values[low], values[bounds[low]], strict=True)]
            texts = [" to ".join(pair).replace("– to –", "–") for pair in ends]
            columns.append(Column(interval, f"{low}, {bounds[low]}", texts, False))
    return columns


def _of_words(cells: list[Any]) -> bool:
    return any(isinstance(cell, str | bool) for cell in cells)
