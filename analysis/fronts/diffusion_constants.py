"""Front diffusion constants of a run, a scenario, a lab's counts or a table of positions, and how they scale."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np
import pandas as pd
from scipy import special

from abm.arrays import Flags, Floats
from abm.errors import InputError
from abm.scenario import Scenario
from abm.scenario.finding import as_scenario, names_a_scenario
from abm.scenario.sweep import as_text
from abm.streams import stream_of
from analysis.fronts.estimate import Estimate, estimate_diffusion
from analysis.fronts.paths import Paths
from analysis.fronts.simulated import estimate_simulated, extinct_note
from analysis.parallel import Progress
from analysis.seeds import seeded
from analysis.tables.observations import Observations, table_units
from analysis.tables.reading import Table, read_counts
from analysis.units import Units, units_of

_FIT_INSTEAD = "`fit` gives Df from a short experiment, by way of a model."
SIZE_KEYS = ("landscape.capacity", "landscape.scale")
_COLUMNS = ["exponent", "exponent_low", "exponent_high", "prefactor", "points", "note"]


@runtime_checkable
class StoredRun(Protocol):
    @property
    def scenario(self) -> Scenario: ...

    def paths(self) -> Iterable[tuple[dict[str, Any], Floats, Flags]]: ...


@dataclass(frozen=True)
class DiffusionEstimates:
    """An estimate for each sweep point or treatment. `scenario` is None for a table."""

    groups: list[dict[str, Any]]
    estimates: list[Estimate]
    scenario: Scenario | None = None
    units: Units = field(default_factory=Units)

    @property
    def table(self) -> pd.DataFrame:
        rows = zip(self.groups, self.estimates, strict=True)
        return pd.DataFrame([{key: cell(value) for key, value in group.items()} | one.row() for group, one in rows])


def cell(value: Any) -> Any:
    """A swept value as a table holds it: a number, or else as the user would type it."""
    return value if isinstance(value, int | float) else as_text(value)


def front_diffusion(source: StoredRun | Scenario | Table, **options: Any) -> pd.DataFrame:
    """Df with its 95% interval, for each sweep point or treatment. It takes the options of `diffusion_estimates`.

    Where the data cannot give Df it is NaN, and `status` and `note` say why.
    """
    return diffusion_estimates(source, **options).table


def diffusion_estimates(
    source: StoredRun | Scenario | Table,
    *,
    burn_in: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    **reading: Any,
) -> DiffusionEstimates:
    """The estimates with the curves behind them. A scenario is simulated; `reading` goes to `read_counts`.

    Times before `burn_in` are left out. For a run or a scenario it is by default `front.burn_in`.
    """
    if burn_in is not None and not math.isfinite(burn_in):
        raise InputError(f"the burn-in must be a finite time, not {burn_in}.")
    if isinstance(source, str | Path) and names_a_scenario(source):
        source = as_scenario(source)
    if isinstance(source, Scenario | StoredRun):
        if reading:
            raise InputError(f"{', '.join(reading)}: these options are for reading a table. Leave them out.")
        scenario = seeded(source, seed) if isinstance(source, Scenario) else source.scenario
        repeated = scenario.record == "speeds"  # A run that kept no paths is simulated again.
        stored = None if isinstance(source, Scenario) or repeated else source
        found, total = _of_sweep(scenario, stored, burn_in, workers), len(scenario.points)
        units = units_of(scenario)
    else:
        scenario, seen = None, read_counts(source, **reading)
        found, total = _of_table(seen, burn_in), len(seen.treatments)
        units = table_units(seen)
    result = DiffusionEstimates([], [], scenario, units)
    for group, estimate in found:
        result.groups.append(group)
        result.estimates.append(estimate)
        if progress:
            progress(len(result.groups), total)
    return result


def _of_sweep(
    scenario: Scenario, run: StoredRun | None, burn_in: float | None, workers: int | None
) -> Iterator[tuple[dict[str, Any], Estimate]]:
    stored = iter(run.paths() if run else ())
    waiting = next(stored, None)
    for point in scenario.points:
        replicates = None
        if waiting and waiting[0] == point:
            replicates, waiting = waiting[1:], next(stored, None)
        try:
            if run and replicates is None:
                raise InputError("The run failed at this point: see its failures.csv.")
            one, stream = scenario.at(point), stream_of(scenario.seed or 0, point)
            estimate = estimate_simulated(one, stream, stored=replicates, burn_in=burn_in, workers=workers)
        except InputError as error:
            if len(scenario.points) == 1:
                raise
            estimate = Estimate("failed", str(error))
        yield point, estimate


def _of_table(seen: Observations, burn_in: float | None) -> Iterator[tuple[dict[str, Any], Estimate]]:
    positions = seen.paths("furthest" if "furthest" in seen.measures else "colonized")
    extinct = seen.replicates["extinct"].to_numpy()
    for treatment in seen.treatments:
        treated = (seen.replicates["treatment"] == treatment).to_numpy()
        own = positions[treated & ~extinct]
        own = own[:, np.isfinite(own).any(axis=(0, 2))]
        replicate, side, time = np.nonzero(np.isfinite(own))
        if not len(time):
            estimate = Estimate("extinct" if extinct[treated].any() else "too short", "No front is left to follow.")
        else:
            paths = Paths.from_censuses(replicate, side, seen.times[time], own[replicate, side, time])
            touching = seen.at_wall[treated & ~extinct].any(axis=(0, 1))
            estimate = estimate_diffusion(
                paths.between(-np.inf if burn_in is None else burn_in),
                arrival=seen.times[touching.argmax()] if touching.any() else None,
            )
        if estimate.status in ("too short", "wall") and seen.of_counts:
            estimate = estimate.noting(_FIT_INSTEAD)
        elif estimate.status in ("too short", "wall"):
            estimate = estimate.noting(f"With the counts behind the fronts, or a scenario: {_FIT_INSTEAD}")
        if "furthest" not in seen.measures and estimate.diffusion > 0:
            estimate = estimate.noting("The number colonized also counts gaps behind the front, which can inflate Df.")
        yield {"treatment": treatment}, estimate.noting(extinct_note(int(extinct[treated].sum())))


def swept_keys(table: pd.DataFrame) -> list[str]:
    """The columns that name a row of `front_diffusion`."""
    return list(table.columns[: table.columns.get_loc("diffusion")])


def population_size(table: pd.DataFrame) -> pd.Series:
    """Capacity times scale, as far as they are swept."""
    return table[[key for key in SIZE_KEYS if key in table]].astype(float).prod(axis=1)


def diffusion_exponent(table: pd.DataFrame) -> pd.DataFrame:
    """The exponent with its 95% interval, from a table of `front_diffusion` over capacity or scale.

    There is a row for each combination of the other swept keys, and none if neither is swept.
    """
    others = [key for key in swept_keys(table) if key not in SIZE_KEYS]
    if not set(SIZE_KEYS) & set(table):
        return pd.DataFrame(columns=[*others, *_COLUMNS])
    groups = table.groupby(others, sort=False) if others else [((), table)]
    rows = [dict(zip(others, values, strict=True)) | _fit(group) for values, group in groups]
    return pd.DataFrame(rows, columns=[*others, *_COLUMNS])


def _fit(table: pd.DataFrame) -> dict[str, object]:
    """Weighted least squares of ln Df on ln size. Scatter beyond the points' own errors widens the interval."""
    usable = table[table["diffusion_low"] > 0]
    size = np.log(population_size(usable).to_numpy())
    notes = ["Sizes at which Df is nil or unknown are left out."] * (len(usable) < len(table))
    if len(np.unique(size)) < 3:
        return {"points": len(usable), "note": "It takes three sizes with a Df above zero."}
    errors = np.log(usable["diffusion_high"] / usable["diffusion_low"]).to_numpy() / (2 * special.ndtri(0.975))
    logs = np.log(usable["diffusion"].to_numpy())
    line, covariance = np.polyfit(size, logs, 1, w=1 / errors, cov="unscaled")
    misfit, freedom = float((((logs - np.polyval(line, size)) / errors) ** 2).sum()), len(size) - 2
    reach = special.ndtri(0.975) * np.sqrt(max(misfit / freedom, 1))
    if special.chdtrc(freedom, misfit) < 0.01:
        reach = special.stdtrit(freedom, 0.975) * np.sqrt(misfit / freedom)
        notes.append("The points depart from one power law, so this is a mean slope over these sizes.")
    reach *= np.sqrt(covariance[0, 0])
    values = line[0], line[0] - reach, line[0] + reach, np.exp(line[1]), len(size), " ".join(notes)
    return dict(zip(_COLUMNS, values, strict=True))
