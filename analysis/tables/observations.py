"""What a table says, in the one form that every analysis takes."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm import limits
from abm.arrays import Flags, Floats, Ints
from abm.errors import InputError
from abm.scenario import Scenario
from analysis.tables.columns import IDENTITY
from analysis.tables.records import Records
from analysis.tables.times import Clock
from analysis.units import Units, plural

SIDES = ("left", "right")


@dataclass(frozen=True)
class Observations:
    """A lab's censuses. Make them with `read_counts`.

    Arrays are indexed by replicate (a row of `replicates`), side (left, right) and time (a place in `times`).
    `records` has patches counted from the origin. `has_side[replicate, side]` says which fronts exist, and
    `walls[replicate, side]` how many patches lie on each side: infinity where the table does not tell.
    `emptied[replicate, time]` marks censuses that found nobody and have no counts to show it. Where the patches next to
    the origin were not sampled, `unsampled[replicate, side]` says how many.
    """

    source: str
    records: Records
    has_side: Flags
    walls: Floats
    emptied: Flags
    threshold: float | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    distance_unit: str | None = None
    unsampled: Floats | None = None
    origins: Ints | int = 0  # each replicate's, as the table numbers it
    settings: Mapping[str, Any] = field(default_factory=dict)  # the dotted keys that a data set gives this table

    @property
    def of_counts(self) -> bool:
        """Whether the table holds counts, rather than front positions alone."""
        return "count" in self.records.values

    @property
    def has_competitor(self) -> bool:
        """Whether it holds a second species' counts too. Fronts and extinctions are never that one's."""
        return "competitor" in self.records.values

    @property
    def times(self) -> Floats:
        return self.records.times

    @property
    def elapsed(self) -> Floats:
        """The times since the release. Calendar years count from the first."""
        return self.times - self.records.clock.release

    @property
    def treatments(self) -> list[str]:
        """As `order` asks, or else alphabetically, with numbers by their values."""
        return list(self.records.replicates["treatment"].unique())

    @property
    def groups_unused(self) -> list[str]:
        """A warning for the analyses that do not count groups, if it has any."""
        text = "Only glmm counts groups. Here each replicate is taken as independent, so intervals may be too narrow."
        return [text] * ("group" in self.records.replicates)

    @property
    def measures(self) -> tuple[str, ...]:
        """Which of "colonized", "furthest" and "beyond" the table gives. The last is the count beyond the origin."""
        return tuple(name for name, paths in self._paths.items() if not np.isnan(paths).all())

    def paths(self, measure: str | None = None) -> Floats:
        """`positions[replicate, side, time]`, outward from the origin. NaN: no census, or no such front.

        By default they are the furthest patch, or the number colonized where the table has only that.
        """
        measure = measure or ("colonized" if self.measures == ("colonized",) else "furthest")
        if measure not in self.measures:
            raise InputError(f"{self.source}: it gives no {measure} fronts, only {', '.join(self.measures)}.")
        return self._paths[measure]

    def in_individuals(self, unit: float) -> Observations:
        """The same censuses, where each unit of the table's counts stands for `unit` individuals."""
        if unit == 1 or not self.of_counts:
            return self
        # 0.07 × 100 must not exceed 7.
        counts = {name: (values * unit).round(9) for name, values in self.records.values.items()}
        threshold = self.threshold and round(self.threshold * unit, 9)
        return replace(self, records=replace(self.records, values=counts), threshold=threshold)

    def in_steps(self, interval: float) -> Observations:
        """The same censuses, where a generation lasts `interval` of the table's units of time."""
        if interval == 1:
            return self
        return replace(self, records=replace(self.records, times=(self.elapsed / interval).round(6), clock=Clock()))

    @cached_property
    def censused(self) -> Flags:
        """`[replicate, time]`: whether anything was recorded of the focal species."""
        records, made = self.records, self.emptied.copy()
        known = np.any([~np.isnan(values) for name, values in records.values.items() if name != "competitor"], axis=0)
        made[records.unit[known], records.time[known]] = True
        return made

    @cached_property
    def competitor_censused(self) -> Flags:
        """The same for the competitor."""
        records, made = self.records, np.zeros_like(self.emptied)
        known = ~np.isnan(records.values["competitor"])
        made[records.unit[known], records.time[known]] = True
        return made

    @cached_property
    def missing(self) -> Flags:
        """`[replicate, time]`: censuses not made, at times when others of the treatment and block were."""
        groups = self.records.replicates.groupby(["treatment", "block"], sort=False).ngroup().to_numpy()
        due = np.zeros((groups.max() + 1, len(self.times)), dtype=bool)
        due[groups[self.records.unit], self.records.time] = True
        return due[groups] & ~self.censused

    @cached_property
    def last_census(self) -> NDArray[np.intp]:
        """Each replicate's, as a place in `times`."""
        return len(self.times) - 1 - self.censused[:, ::-1].argmax(axis=1)

    @cached_property
    def replicates(self) -> pd.DataFrame:
        """`treatment`, `block`, `replicate`; `extinct`, if its last census found nobody; and `at_wall`."""
        records, empty = self.records, self.emptied
        if self.of_counts:
            empty = self.censused.copy()
            maybe = ~(records.values["count"] <= (self.threshold or 0))
            empty[records.unit[maybe], records.time[maybe]] = False
        extinct = empty[np.arange(len(empty)), self.last_census]
        return records.replicates.assign(extinct=extinct, at_wall=self.at_wall.any(axis=(1, 2)))

    @cached_property
    def at_wall(self) -> Flags:
        """`[replicate, side, time]`: whether the front stands in the landscape's last patch."""
        return np.fmax(self._paths["furthest"], self._paths["colonized"]) >= self.walls[:, :, None]

    @cached_property
    def fronts(self) -> pd.DataFrame:
        """A row for each front and census, with `colonized` and `furthest`. A missing census has no row."""
        unit, side, time = np.nonzero(self.has_side[:, :, None] & self.censused[:, None, :])
        table = self._labelled(unit).assign(side=pd.Categorical.from_codes(side, SIDES))
        measured = {name: _whole(self._paths[name][unit, side, time]) for name in ("colonized", "furthest")}
        return table.assign(generation=_whole(self.times)[time], **measured)

    @cached_property
    def counts(self) -> pd.DataFrame:
        """The table in long form, with patches counted from the origin. A missing count is NaN."""
        if not self.of_counts:
            raise InputError(f"{self.source}: it holds front positions alone, and no counts.")
        records = self.records
        return self._labelled(records.unit).assign(
            generation=_whole(self.times)[records.time], patch=records.place, **records.values
        )

    def _labelled(self, unit: NDArray[np.integer]) -> pd.DataFrame:
        columns = {name: pd.factorize(self.records.replicates[name]) for name in IDENTITY}
        return pd.DataFrame({name: pd.Categorical.from_codes(at[unit], all_) for name, (at, all_) in columns.items()})

    @cached_property
    def _paths(self) -> dict[str, Floats]:
        records, shape = self.records, (len(self.has_side), 2, len(self.times))
        front = np.ravel_multi_index((records.unit, records.place > 0, records.time), shape)
        size = int(np.prod(shape))
        if not self.of_counts:
            paths = {name: np.full(size, np.nan) for name in ("colonized", "furthest")}
            for name, values in records.values.items():
                paths["furthest" if name == "position" else name][front] = values
            return {name: values.reshape(shape) for name, values in paths.items()}
        count, distance = records.values["count"], np.abs(records.place).astype(float)
        occupied, unknown = (count > (self.threshold or 0)) & (distance > 0), np.isnan(count) & (distance > 0)
        furthest, furthest_unknown = np.zeros(size), np.zeros(size)
        np.maximum.at(furthest, front[occupied], distance[occupied])
        np.maximum.at(furthest_unknown, front[unknown], distance[unknown])
        paths = {
            "colonized": np.where(furthest_unknown > 0, np.nan, np.bincount(front[occupied], minlength=size)),
            "furthest": np.where(furthest_unknown > furthest, np.nan, furthest),
            "beyond": np.bincount(front, np.where(distance > 0, count, 0), minlength=size),
        }
        if self.unsampled is not None and occupied.any():
            short = ((self.unsampled[:, :, None] > 0) & (self.elapsed != 0)).ravel() & (furthest == 0)
            paths["colonized"][short] = paths["furthest"][short] = np.nan
        made = self.has_side[:, :, None] & self.censused[:, None, :]
        return {name: np.where(made, values.reshape(shape), np.nan) for name, values in paths.items()}


def _whole(values: Floats) -> NDArray:
    """As integers, if they all are."""
    return values.astype(np.int64) if (values % 1 == 0).all() else values


def table_units(seen: Observations) -> Units:
    """Positions with decimals are in a unit of the table's own."""
    in_patches = seen.of_counts or not any((values % 1 > 0).any() for values in seen.records.values.values())
    clock = seen.records.clock
    return Units(seen.distance_unit or ("patches" if in_patches else "units of position"), clock.label or clock.unit)


def unit_names(seen: Observations, interval: float, spacing: float) -> dict[str, str]:
    """The keys of `[units]` that the table decides, for a model whose generation lasts `interval` of its times."""
    names, time = {}, table_units(seen).time
    if time != "generation":
        names["units.time"] = time if interval == 1 else f"{interval:g} {plural(time)}"[: limits.UNIT_NAME]
    if seen.distance_unit and (spacing == 1 or not seen.of_counts):
        names["units.distance"] = seen.distance_unit
    return names


def with_units_of(seen: Observations, scenario: Scenario) -> Scenario:
    """The scenario's own names stay, unless its generations are the very times that the table has a unit for."""
    names = unit_names(seen, scenario.interval, scenario.landscape.spacing)
    stated = scenario.interval == 1 and not seen.records.clock.label
    if scenario.units and scenario.units.time and not stated:
        names.pop("units.time", None)
    if scenario.units and scenario.units.distance:
        names.pop("units.distance", None)
    return scenario.with_settings(names) if names else scenario
