"""A sheet's rows as checked records: one value for a replicate, a time, and a patch or a side."""

import datetime
import re
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from itertools import chain

import numpy as np
import pandas as pd

from abm.arrays import Flags, Floats, Ints
from abm.errors import InputError
from analysis.tables import repeats
from analysis.tables.cells import as_list, as_text, distinct, labels, listed, loose_numbers, numbers
from analysis.tables.columns import Layout
from analysis.tables.dates import date_form, read_dates
from analysis.tables.identities import identities, sides, stray_label
from analysis.tables.options import MOST_CENSUSES, TableOptions
from analysis.tables.sheet import Sheet, check_size
from analysis.tables.times import Clock, numbered_times, since_first_date
from analysis.units import plural, singular

_NINES = [10.0**digits - 1 for digits in range(2, 9)]
_CODES = [*_NINES, *(-one for one in _NINES), -9.0, -99.9, -999.9, 999.9, -999.99]
_FAR = 3  # times any other value


@dataclass
class Records:
    """Sorted by `unit` (a row of `replicates`), `time` (a place in `times`) and `place` (a patch, or a side as ±1).

    `values` holds "count" and perhaps "competitor", or "position" and "colonized". They are NaN where missing.
    `stray` says which label looks like a slip, if one does.
    """

    replicates: pd.DataFrame
    times: Floats
    unit: Ints
    time: Ints
    place: Ints
    values: dict[str, Floats]
    clock: Clock = field(default_factory=Clock)
    stray: str | None = None
    extinct: Flags | None = None  # for each replicate, where a run's own fronts tell
    sided: bool = False  # whether the table names its fronts' sides
    by_species: bool = False  # whether its rows name their species, as a run's do
    factors: list[str] = field(default_factory=list)  # the columns that name a treatment
    levels: dict[str, tuple[str, ...]] = field(default_factory=dict)  # each treatment's labels in them

    @property
    def empty(self) -> Flags:
        """The records of counts that found neither species."""
        return (self.values["count"] == 0) & ~(self.values.get("competitor", np.zeros(1)) > 0)

    def where(self, kept: np.ndarray) -> "Records":
        values = {name: column[kept] for name, column in self.values.items()}
        return replace(self, unit=self.unit[kept], time=self.time[kept], place=self.place[kept], values=values)


def records_of(sheet: Sheet, layout: Layout, options: TableOptions) -> Records:
    rows, width, roles = len(sheet.cells), len(layout.spread) or 1, layout.roles
    check_size(rows * width)
    moments, clock = _times(sheet, layout, options)
    time, times = pd.factorize(moments, sort=True)
    replicates, unit = identities(sheet, layout, options.order)
    if len(replicates) * len(times) > MOST_CENSUSES:
        raise InputError(
            f"its {len(replicates):,} replicates × {len(times):,} times pass the limit of {MOST_CENSUSES:,} "
            "censuses. Check --replicate and --generation, or round the times."
        )
    if layout.across in ("patch", "side"):
        place = np.repeat(_headers(sheet, layout, options), rows)
        if (place % 1 != 0).any():
            raise InputError("the patch columns must have whole numbers. Rename them, as P1, P2, ….")
    elif layout.of_counts:  # Closed patches have no column of places.
        place = np.tile(
            read_numbers(sheet, "patch", roles["patch"], options) if "patch" in roles else [0] * rows, width
        )
    else:
        place = np.tile(sides(sheet, roles["side"][0]), width) if "side" in roles else np.ones(rows * width)
    spread = [*layout.spread, *chain(*zip(*(layout.added.get(one, ()) for one in layout.spread), strict=True))]
    columns = {"count" if layout.of_counts else "position": spread} if spread else roles
    if layout.competitor:
        columns["competitor"] = [*chain(*zip(*(layout.competitor[one] for one in layout.spread), strict=True))]
    values: dict[str, Floats] = {
        role: read_numbers(sheet, role, columns[role], options)
        for role in ("count", "competitor", "position", "colonized")
        if role in columns
    }
    values = {role: column.reshape(-1, rows * width).sum(axis=0) for role, column in values.items()}
    if "competitor" in values and np.isnan(values["competitor"]).all():
        raise InputError("every count of the competitor is missing. Check --competitor, or leave it out.")
    if all(np.isnan(column).all() for role, column in values.items() if role != "competitor"):
        raise InputError(f"every {next(iter(values))} is missing. Check the columns.")
    records = Records(replicates, times, unit, time.astype(np.int64), place.astype(np.int64), values, clock)
    records.sided = "side" in roles
    if len(factors := roles.get("treatment", [])) > 1:
        combined = pd.DataFrame({column: labels(sheet.cells[column]) for column in factors}).drop_duplicates()
        records.factors = [sheet.names[column] for column in factors]
        records.levels = {"/".join(row): row for row in combined.itertuples(index=False, name=None)}
    if "species" in roles and (other := labels(sheet.cells[roles["species"][0]]) == "competitor").any():
        if not layout.of_counts:
            raise InputError("it holds the fronts of two species. Choose one, as in --where species=focal.")
        records.place = 2 * records.place + np.tile(other, width)
        records = _side_by_side(_merged(records, sheet, layout, options.repeats))
    else:
        records = _merged(records, sheet, layout, options.repeats)
    return _without_unused_columns(records, layout)


def _side_by_side(records: Records) -> Records:
    """From a record for each species, whose `place` is twice the patch, and 1 more for the competitor."""
    patch, other = np.divmod(records.place, 2)
    starts = np.flatnonzero(np.r_[True, np.diff([records.unit, records.time, patch]).any(axis=0)])
    values = {}
    for species, name in enumerate(("count", "competitor")):
        values[name] = np.add.reduceat(np.where(other == species, records.values["count"], 0), starts)
    return replace(records.where(starts), place=patch[starts], values=values, by_species=True)


def read_numbers(sheet: Sheet, role: str, columns: list[int], options: TableOptions) -> Floats:
    """These columns' numbers, end to end."""

    def cell(at: int) -> str:
        return sheet.place(at % len(sheet.cells), columns[at // len(sheet.cells)])

    parts, key = [sheet.cells[column] for column in columns], role in ("generation", "patch")
    if len({part.dtype.kind in "iuf" for part in parts}) > 1:
        parts = [part.astype(object) for part in parts]
    given = [] if options.missing is None or key else list(map(as_text, as_list(options.missing)))
    values = numbers(
        pd.concat(parts),
        cell,
        decimal=options.decimal,
        separator=sheet.separator,
        prefixed=key,
        codes_for_missing=given,
        warnings=sheet.warnings,
    )
    if options.missing is not None and not key:
        values = np.where(np.isin(values, loose_numbers(pd.Series(given, dtype=object))), np.nan, values)
    elif key:
        sheet.warnings += doubted_keys(values, role, cell)
    else:
        values = without_codes(values, role, cell, sheet.warnings)
    problems = [(np.abs(values) > 1e15, "is too large. Check it.")]
    if key:
        problems.append((np.isnan(values), f"has no {role}. Fill it in, or remove the row."))
    if role == "patch":
        problems.append(((values % 1 != 0) | (np.abs(values) > 1e9), "is not a patch. Number them 1, 2, 3, …."))
    if role in ("count", "competitor", "colonized"):
        problems.append((values < 0, "is negative. Correct it, or if it means a missing count, give it to --missing."))
    for wrong, problem in problems:
        if wrong.any():
            raise InputError(f"{cell(int(wrong.argmax()))} {problem}")
    return values


def _headers(sheet: Sheet, layout: Layout, options: TableOptions) -> Floats:
    values = loose_numbers(pd.Series(layout.spread))
    if len(set(values)) < len(values) and not options.repeats:
        twice = [
            sheet.names[column]
            for column, again in zip(layout.spread, pd.Series(values).duplicated(keep=False), strict=True)
            if again
        ]
        raise InputError(
            f"the columns {listed(twice)} have the same number. Correct it, "
            f"{'add them up with --repeats sum, ' * layout.of_counts}or average them with --repeats mean."
        )
    return values


def _times(sheet: Sheet, layout: Layout, options: TableOptions) -> tuple[Floats, Clock]:
    """Each value's time."""
    rows, width = len(sheet.cells), len(layout.spread) or 1
    if layout.across == "generation":
        if dates := read_dates(list(layout.spread.values()), options.dates, lambda _: "the header"):
            times, clock = since_first_date(dates.days, sheet.notes)
        else:
            if all(re.fullmatch(r"[0-3]\d\.(0[1-9]|1[0-2])", one) for one in layout.spread.values()):
                sheet.warnings.append(
                    f"Headers such as {sheet.names[min(layout.spread)]} look like dates with no year, but are read as "
                    "plain numbers. If they are dates, write them as 2024-02-16."
                )
            times, clock = numbered_times(_headers(sheet, layout, options), layout.word, sheet.notes, sheet.warnings)
        times = np.repeat(times, rows)
    elif "generation" not in layout.roles:  # one bout of dispersal
        return np.ones(rows * width), Clock()
    else:
        (column,) = layout.roles["generation"]
        cells, dates = sheet.cells[column], None
        if cells.dtype.kind == "m" or isinstance(cells.iloc[-1], datetime.timedelta):
            spans = pd.to_timedelta(cells.map(str), errors="coerce") / pd.Timedelta(days=1)
            if spans.notna().all():
                return np.tile(spans.to_numpy(dtype=float), width), Clock("day")
        if any(date_form(as_text(cell)) for cell in cells.head(20)):
            codes, spellings = distinct(cells)
            texts = list(map(as_text, spellings))
            dates = read_dates(texts, options.dates, lambda at: sheet.place(int((codes == at).argmax()), column))
        if dates:
            times, clock = since_first_date(dates.days[codes], sheet.notes)
        else:
            times = read_numbers(sheet, "generation", [column], options)
            times, clock = numbered_times(times, sheet.names[column], sheet.notes, sheet.warnings)
        times = np.tile(times, width)
    if dates:
        sheet.notes += dates.notes
        sheet.warnings += dates.warnings
    if options.dates and not clock.dated:
        sheet.warnings.append("--dates has no effect, since the times are not dates.")
    if options.time_unit and singular(options.time_unit) != clock.unit and (clock.dated or clock.release):
        raise InputError(f"its times are dates, and are read as {plural(clock.unit)}. Leave out --time-unit.")
    return times, clock._replace(unit=singular(options.time_unit.strip()), label="") if options.time_unit else clock


def _merged(records: Records, sheet: Sheet, layout: Layout, how: str | None) -> Records:
    """In order, with one record for each cell."""
    place, places = pd.factorize(records.place, sort=True)
    cell, rows = records.time * len(places) + place, len(sheet.cells)
    if layout.across != "replicate":
        records.stray = stray_label(sheet, layout, records.unit[:rows], cell[:rows])
    key = records.unit * len(records.times) * len(places) + cell
    order = np.argsort(key, kind="stable")
    key, records = key[order], records.where(order)
    starts = np.flatnonzero(np.r_[True, key[1:] != key[:-1]])
    if len(starts) == len(key):
        return records
    evidence = sheet, layout, key, order % rows, next(iter(records.values.values()))
    if how is None and ("type" not in layout.roles or "patch_y" in sheet.names):
        raise repeats.refusal(*evidence)
    sheet.warnings += repeats.merged_populations(*evidence, how or "sum")
    values = {name: repeats.combined(column, starts, how or "sum") for name, column in records.values.items()}
    return replace(records.where(starts), values=values)


def _without_unused_columns(records: Records, layout: Layout) -> Records:
    """With a column for each replicate, a treatment that has fewer replicates leaves some of them blank."""
    if layout.across != "replicate":
        return records
    measured = np.bincount(records.unit, ~np.isnan(next(iter(records.values.values())))) > 0
    kept = records.where(measured[records.unit])
    return replace(
        kept, replicates=records.replicates[measured].reset_index(drop=True), unit=(np.cumsum(measured) - 1)[kept.unit]
    )


def without_codes(values: Floats, role: str, cell: Callable[[int], str], warnings: list[str]) -> Floats:
    """Measurements, with NaN for those that are surely codes. `cell` names a value's place for a warning."""
    if (coded := _likely(values)).any():
        codes = listed([f"{code:g}" for code in np.unique(values[coded])])
        warnings.append(
            f"{codes} is read as a code for a missing value, first in {cell(int(coded.argmax()))[:-1]}. "
            "If it is data, give --missing NA."
        )
        return np.where(coded, np.nan, values)
    if (coded := _possible(values) & ((values > 0) | (role == "position"))).any():
        at = int(coded.argmax())
        warnings.append(
            f"R{cell(at)[1:]} holds {values[at]:g}, which is read as data. If it stands for a missing value, give "
            f"--missing={values[at]:g}."
        )
    return values


def doubted_keys(values: Floats, role: str, cell: Callable[[int], str]) -> list[str]:
    """A warning for a time or a patch that looks like a code."""
    return [
        f"R{cell(at)[1:]} holds {values[at]:g}, which looks like a code for a missing {role}. "
        "If it is, remove that row."
        for at in np.flatnonzero(_likely(values))[:1]
    ]


def _likely(values: Floats) -> Flags:
    """Rows of nines that lie far beyond all other values, or are the only negative ones."""
    nines = np.isin(values, _CODES)
    if not nines.any() or not (others := values[~nines & ~np.isnan(values)]).any():
        return np.zeros(len(values), dtype=bool)
    # A real count of 99 among small ones is no rarity, so it must be met more than once.
    far = (np.abs(values) > _FAR * np.abs(others).max()) & ((values != 99) | ((values == 99).sum() > 1))
    return nines & (far | ((values < 0) & (others.min() >= 0)))


def _possible(values: Floats) -> Flags:
    """Those that could be data as well: nines well above all other values, or a −1 among values well above 0."""
    nines = np.isin(values, _NINES)
    others = values[~nines & (values != -1) & ~np.isnan(values)]
    if not others.any():
        return np.zeros(len(values), dtype=bool)
    return (nines & (values > 1.5 * others.max())) | ((values == -1) & (others.min() >= 0) & (np.median(others) > 1))
