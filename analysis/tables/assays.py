"""The readers of assays. Each gives censuses, as of a spread that stays in one patch or lasts one step."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from abm.arrays import Floats
from abm.errors import InputError
from analysis.tables.cells import by_value, listed
from analysis.tables.columns import Layout, assay_layout
from analysis.tables.conditions import select_rows
from analysis.tables.doubts import passed_over
from analysis.tables.entries import Entry, in_keywords, naming
from analysis.tables.extra_rows import drop_units, tidy_rows
from analysis.tables.files import load_sheet
from analysis.tables.geometry import place_counts
from analysis.tables.identities import identities
from analysis.tables.names import known_names
from analysis.tables.observations import Observations
from analysis.tables.options import TableOptions
from analysis.tables.pairs import MOST_COUNT, MOST_PAIRS, Pairs, pairs_in
from analysis.tables.records import Records, read_numbers, records_of
from analysis.tables.sheet import Sheet
from analysis.tables.understood import describe_columns, replicate_names


@dataclass(frozen=True)
class AssayTable:
    """A dispersal assay has the number `released` in each replicate, and a table of pairs keeps its `pairs`."""

    entry: Entry
    seen: Observations
    released: Floats | None = None
    pairs: Pairs | None = None

    @property
    def lost(self) -> float:
        """How many of those that were released were not found."""
        found = np.nansum(self.seen.records.values["count"])
        return 0.0 if self.released is None else round(float(self.released.sum() - found), 6)


def read_assay(entry: Entry) -> AssayTable:
    """Without a column of treatments, its one treatment has the table's name."""
    with naming(entry.source):
        found = {"pairs": _pairs, "closed": _closed, "dispersal": _dispersal}[entry.kind](entry, dict(entry.options))
        seen, records = found.seen, found.seen.records
        if len(records.replicates) > MOST_PAIRS or np.nanmax(list(records.values.values())) > MOST_COUNT:
            raise InputError(f"the limits of an assay are {MOST_PAIRS:,} replicates, and counts of {MOST_COUNT:,}.")
    if seen.treatments == ["all"]:
        records = replace(records, replicates=records.replicates.assign(treatment=entry.name))
    return replace(found, seen=replace(seen, records=records, warnings=tuple(map(in_keywords, seen.warnings))))


def _sheet(entry: Entry, options: TableOptions, along: str, released: str | None = None) -> tuple[Sheet, Layout]:
    sheet = load_sheet(entry.file, options, known_names(options))
    drop_units(sheet)
    layout = assay_layout(sheet, options, along, released)
    tidy_rows(sheet, layout)
    select_rows(sheet, layout, options)
    sheet.warnings += passed_over(sheet, layout, options)
    return sheet, layout


def _in_one_patch(source: str, records: Records, notes: list[str], warnings: list[str]) -> Observations:
    units, times = len(records.replicates), len(records.times)
    has_side, walls = np.tile([False, True], (units, 1)), np.tile([np.inf, 0], (units, 1))
    return Observations(source, records, has_side, walls, np.zeros((units, times), bool), None, (*notes,), (*warnings,))


def _gridded(replicates: pd.DataFrame, times: Floats, counts: Floats) -> Records:
    """From `counts[species, replicate, time]`."""
    unit, time = np.indices(counts.shape[1:]).reshape(2, -1)
    values = dict(zip(("count", "competitor"), counts.reshape(len(counts), -1), strict=False))
    return Records(replicates.reset_index(drop=True), times, unit, time, 0 * unit, values)


def _pairs(entry: Entry, keywords: dict[str, Any]) -> AssayTable:
    roles = ("before", "after", "competitor_before", "competitor_after")
    columns = {role: keywords.pop(role) for role in roles if role in keywords}
    if tuple(columns) not in (roles[:2], roles):
        lacking = next(role for role in roles if role not in columns)
        raise InputError(f'it needs the column {lacking}. Name it, as in {lacking} = "NAME".')
    pairs = pairs_in(entry.source, entry.file, columns, TableOptions(**keywords))
    order = np.array(sorted(range(len(pairs.before)), key=lambda row: by_value(pairs.treatment[row])))
    replicates = pd.DataFrame({"treatment": pairs.treatment, "block": "1"}).assign(replicate=lambda x: x.index + 1)
    counts = np.array([np.c_[pairs.before, pairs.after], *([] if pairs.competitor is None else [pairs.competitor])])
    records = _gridded(replicates.astype(str).iloc[order], np.arange(2.0), counts[:, order])
    return AssayTable(entry, _in_one_patch(entry.source, records, [*pairs.notes], [*pairs.warnings]), pairs=pairs)


def _closed(entry: Entry, keywords: dict[str, Any]) -> AssayTable:
    sheet, layout = _sheet(entry, options := TableOptions(**keywords), "generation")
    records = records_of(sheet, layout, options)
    counts = np.full((len(records.values), len(records.replicates), len(records.times)), np.nan)
    values = np.array(list(records.values.values()))
    counts[:, records.unit, records.time] = np.nan_to_num(values) if options.blanks == "empty" else values
    ended = np.cumsum(~np.isnan(counts).all(axis=0)[:, ::-1], axis=1)[:, ::-1] == 0
    counts[:, ended & (options.ended == "extinct")] = 0
    warnings = sheet.warnings + [records.stray or ""] * bool(records.stray)
    if (halves := np.isnan(counts).any(axis=0) & ~np.isnan(counts).all(axis=0)).any():
        units, when = np.nonzero(halves)
        whose = zip(replicate_names(records.replicates, units), records.times[when], strict=True)
        halved = [f"{name} at {time:g}" for name, time in whose]
        if not (counts == 0).any():
            raise InputError(
                f"replicate {halved[0]} has a count of only one species, and no count is 0. If the other was absent, "
                "write 0, or give --blanks empty. If it was not counted, leave both blank."
            )
        warnings.append(f"These censuses count only one species, and are read as missing: replicate {listed(halved)}.")
        counts[:, halves] = np.nan
    made = ~np.isnan(counts[0])
    kept = (made.sum(axis=1) > 1) & (counts[:, np.arange(len(made)), made.argmax(axis=1)].sum(axis=0) > 0)
    if not kept.any():
        raise InputError("no patch has founders and a later census. Check --replicate and --generation.")
    if not kept.all():
        names = listed(replicate_names(records.replicates, np.flatnonzero(~kept)))
        warnings.append(f"These patches lack founders or a later census, and are left out: {names}.")
    if (stopped := ended.any(axis=1) & kept).any() and not options.ended and not (counts == 0).any():
        names = listed(replicate_names(records.replicates, np.flatnonzero(stopped)))
        warnings.append(
            f"No count is 0, and these patches stop early: {names}. Their later censuses are read as missing. "
            "If they died out, give --ended extinct."
        )
    times = made[kept].any(axis=0)
    notes = [describe_columns(sheet.names, layout), *sheet.notes]
    notes.append(
        f"Closed patches: {kept.sum():,}, counted at {times.sum():,} times, from {records.times[times][0]:g} to "
        f"{records.times[times][-1]:g}. Missing censuses: {(~made[kept][:, times]).sum():,}."
    )
    clock = records.clock._replace(release=float(records.times[times][0]))
    records = replace(
        _gridded(records.replicates[kept], records.times[times], counts[:, kept][..., times]), clock=clock
    )
    return AssayTable(entry, _in_one_patch(entry.source, records, notes, warnings))


def _dispersal(entry: Entry, keywords: dict[str, Any]) -> AssayTable:
    column, options = keywords.pop("released", None), TableOptions(**keywords)
    sheet, layout = _sheet(entry, options, "patch", column)
    records = records_of(sheet, layout, options)
    seen = place_counts(entry.source, records, options)
    units, count = seen.records.unit, seen.records.values["count"]
    found = np.bincount(units, count, len(records.replicates))
    released = _released(sheet, layout, options) if "released" in layout.roles else found
    for wrong, problem in (
        (
            np.isnan(found),
            "lacks some counts. If those patches were empty, give --blanks empty. Otherwise leave it out",
        ),
        (released < found - 1e-9, "has more individuals than were released, which cannot be without births"),
        (~(released > 0), "holds nobody. Leave it out with --where"),
    ):
        if wrong.any():
            raise InputError(f"replicate {replicate_names(records.replicates, [int(wrong.argmax())])[0]} {problem}.")
    origin = seen.notes[-1].replace(" because no single patch is occupied at generation 0", "")
    how = (
        f"{released.sum() - found.sum():g} were not found" if released is not found else "each is the sum of its counts"
    )
    notes = [describe_columns(sheet.names, layout), *sheet.notes, *seen.notes[:-1], origin]
    notes.append(f"Releases: {len(found):,}, of {released.min():g} to {released.max():g} individuals; {how}.")
    warnings = (*sheet.warnings, *[records.stray or ""] * bool(records.stray), *seen.warnings)
    return AssayTable(entry, replace(seen, notes=tuple(notes), warnings=warnings), released)


def _released(sheet: Sheet, layout: Layout, options: TableOptions) -> Floats:
    """Each replicate's number may stand in all its rows, or in one."""
    replicates, unit = identities(sheet, layout, options.order)
    values = np.resize(read_numbers(sheet, "count", layout.roles["released"], options), len(unit))
    ends = pd.Series(values).groupby(unit).agg(["min", "max"]).to_numpy()
    if (wrong := ~(ends[:, 0] == ends[:, 1])).any():
        name, column = replicate_names(replicates, [wrong.argmax()])[0], sheet.names[layout.roles["released"][0]]
        raise InputError(f"replicate {name} needs one number in column {column}, of those released. Check its rows.")
    return ends[:, 0]
