"""Where a table's origin, sides and walls are, and what its gaps mean."""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.arrays import Flags, Floats, Ints
from abm.errors import InputError
from abm.scenario.start import centred
from analysis.tables.axis import Axis
from analysis.tables.cells import listed
from analysis.tables.observations import Observations
from analysis.tables.options import TableOptions
from analysis.tables.origins import is_uncounted_source, origins_of
from analysis.tables.records import Records
from analysis.tables.understood import replicate_names


def _extent(groups: NDArray[np.integer], values: Ints, size: int) -> Floats:
    """`[group, (lowest, highest)]`, NaN for a group with no values."""
    return pd.Series(values).groupby(groups).agg(["min", "max"]).reindex(range(size)).to_numpy(dtype=float)


def place_counts(source: str, records: Records, options: TableOptions) -> Observations:
    """Counts, with their patches numbered from the origin."""
    units, times, count = len(records.replicates), len(records.times), records.values["count"]
    census, notes = records.unit * times + records.time, []
    warnings = options.without_effect("counts", "toward", "zeros")
    other = records.values.get("competitor", np.full(len(count), np.nan))
    made = np.bincount(census, ~np.isnan(count) | (~np.isnan(other) & (options.blanks == "empty")), units * times) > 0
    has_zeros, blank = bool((count == 0).any()), np.isnan(count) & made[census]
    # Blanks beyond a replicate's outermost count are patches that its landscape lacks, or that it never reached.
    known = _extent(records.unit[~np.isnan(count)], records.place[~np.isnan(count)], units)
    outside = (records.place < known[records.unit, 0]) | (records.place > known[records.unit, 1])
    outside &= np.isnan(other)
    # One that stands at a few censuses only was meant to be counted there.
    spot = pd.Series(records.unit[outside] * (np.ptp(records.place) + 1) + records.place[outside] - records.place.min())
    censuses = made.reshape(units, times).sum(axis=1)
    outside[outside] = (spot.groupby(spot).transform("size").to_numpy() >= censuses[records.unit[outside]]) | ~blank[
        outside
    ]
    blanks = options.blanks or ("empty" if not has_zeros and (blank.mean() > 0.1) else "missing")
    if blanks == "empty" and blank.any():
        count = np.where(blank, 0.0, count)
        notes.append("Blank counts are read as empty patches. If those were not counted, give --blanks missing.")
    elif (doubtful := np.unique(census[blank & ~outside])).size:
        if options.blanks is None and len(doubtful) > max(made.sum() / 2, 3):
            raise InputError(
                f"{len(doubtful):,} of its {made.sum():,} censuses have blank counts. If those patches were empty, "
                "give --blanks empty. If they were not counted, give --blanks missing."
            )
        at = int((blank & ~outside).argmax())
        warnings.append(
            f"Censuses that lack some counts: {len(doubtful):,}, first in patch {records.place[at]} of replicate "
            f"{replicate_names(records.replicates, [records.unit[at]])[0]} at {records.times[records.time[at]]:g}. "
            "A front that depends on such a count is missing. If those patches were empty, give --blanks empty."
        )
    kept = ~(outside & np.isnan(count))
    records, census = replace(records, values=records.values | {"count": count}).where(kept), census[kept]
    if "competitor" in records.values:
        records.values["competitor"] = _competitor_counts(records, census, made[census], options, notes, warnings)
    unit, patch, count = records.unit, records.place, records.values["count"]

    ends, listing = _extent(unit, patch, units), _extent(census, patch, units * times).reshape(units, times, 2)
    made = made.reshape(units, times)
    # A table shows its landscapes' ends if nearly every census lists the same patches, empty or not.
    whole = (count == 0).any() and (listing == ends[:, None, :]).all(axis=2)[made].mean() > 0.9
    if whole and not records.empty.any():  # Rows may be there for the competitor alone.
        whole = (np.bincount(census, minlength=made.size).reshape(made.shape) > np.ptp(listing, axis=2))[
            made
        ].mean() > 0.9
    origins, note, doubts = origins_of(records, options)
    warnings += doubts + _absent_rows(records, made) * bool(whole)
    unsampled = _unsampled(unit, patch - origins[unit], units) if whole else np.zeros((units, 2))
    if options.origin is not None and not (patch == options.origin).any():
        if is_uncounted_source(records, options, whole):
            groups = unit if whole else np.zeros_like(unit)
            unsampled = np.nan_to_num(_nearest(groups, patch - origins[unit], units) - 1)[np.arange(units) * whole]
            records, ends = (
                _with_uncounted_source(records, int(options.origin)),
                np.c_[np.minimum(ends[:, 0], origins), np.maximum(ends[:, 1], origins)],
            )
            notes.append("The origin is a source that was not counted, so no population is taken to be extinct.")
        elif not whole:
            warnings.append(f"The origin, patch {origins[0]}, is never occupied. Check --origin.")
    if unsampled.any():
        (warnings if options.origin and not (patch == options.origin).any() else notes).append(
            f"The nearest counts are {unsampled[unsampled > 0].min() + 1:g} patches from the origin, and a front short "
            "of them is not known, so it is read as missing. If the release was nearer, correct --origin."
        )
    reach = np.c_[origins - ends[:, 0], ends[:, 1] - origins]
    if whole and (reach < 0).any():
        at = int((reach < 0).any(axis=1).argmax())
        raise InputError(
            f"the origin, patch {origins[at]}, is outside patches {ends[at, 0]:.0f} to {ends[at, 1]:.0f} of replicate "
            f"{replicate_names(records.replicates, [at])[0]}. Check its label, and --origin."
        )
    widest = pd.DataFrame(reach).groupby(origins).transform("max").to_numpy()
    has_side = (np.where(np.isnan(reach), widest, reach) if whole else widest) > 0
    has_side[~has_side.any(axis=1), 1] = True
    walls = (
        _walls(has_side, reach, options.patches) if options.patches or not whole else np.nan_to_num(reach, nan=np.inf)
    )

    seen = Observations(
        source,
        replace(records, place=records.place - origins[records.unit]),
        has_side,
        np.where(has_side, walls, np.inf),
        np.zeros_like(made),
        options.threshold,
        unsampled=unsampled if unsampled.any() else None,
        origins=origins,
    )
    ended = _after_the_end(seen, np.bincount(census, minlength=units * times).reshape(units, times) > 0)
    if ended.any() and options.ended is None and not (has_zeros and records.empty.any()):
        names = replicate_names(records.replicates, np.flatnonzero(ended.any(axis=1)))
        warnings.append(
            f"The table lists no empty patches, and these replicates' rows stop early: {listed(names)}. Their later "
            "censuses are read as missing. If they died out, give --ended extinct."
        )
    emptied = ended & (options.ended == "extinct")
    return replace(seen, emptied=emptied, notes=(*notes, note), warnings=tuple(warnings))


def _nearest(groups: Ints, place: Ints, size: int) -> Floats:
    """`[group, side]`: the distance of the first patch listed beyond the origin, or NaN."""
    return np.column_stack([_extent(groups[own], np.abs(place[own]), size)[:, 0] for own in (place < 0, place > 0)])


def _unsampled(unit: Ints, place: Ints, units: int) -> Floats:
    """`[replicate, side]`: the patches before the first trap, where that gap is wider than the one after it."""
    first = _nearest(unit, place, units)
    further = np.abs(place) > first[unit, (place > 0).astype(int)]
    return np.where(2 * first > _nearest(unit[further], place[further], units), first - 1, 0)


def _competitor_counts(
    records: Records, census: Ints, made: Flags, options: TableOptions, notes: list[str], warnings: list[str]
) -> Floats:
    """With its blanks settled as the focal species' are. `made` marks the records of that one's censuses."""
    counts = records.values["competitor"]
    counted = (np.bincount(census, ~np.isnan(counts)) > 0)[census]
    blank = np.isnan(counts) & (counted | (made & (options.blanks == "empty")))
    if options.blanks == "empty" or not (options.blanks or (counts == 0).any() or blank.mean() <= 0.1):
        counts = np.where(blank, 0.0, counts)
        notes += ["The competitor's blank counts are read as 0. If they were not made, give --blanks missing."] * bool(
            blank.any()
        )
    if (lacking := np.isnan(counts) & (made | counted)).any() and not options.blanks:
        at = int(lacking.argmax())
        warnings.append(
            f"Censuses that lack counts of the competitor: {len(np.unique(census[lacking])):,}, first in replicate "
            f"{replicate_names(records.replicates, [records.unit[at]])[0]} at {records.times[records.time[at]]:g}. "
            "Those are read as missing. If it was absent there, write 0, or give --blanks empty."
        )
    return counts


def _after_the_end(seen: Observations, listed_times: Flags) -> Flags:
    """`[replicate, time]`: the censuses that are due after a replicate's last row."""
    after = np.cumsum(listed_times[:, ::-1], axis=1)[:, ::-1] == 0
    return after & seen.missing & seen.censused.any(axis=1, keepdims=True)


def _absent_rows(records: Records, made: Flags) -> list[str]:
    """In a table that lists its empty patches too, a patch with no row was more likely lost than empty."""
    rows = np.bincount(records.unit * made.shape[1] + records.time, minlength=made.size).reshape(made.shape)
    usual = pd.DataFrame(np.where(made, rows, np.nan)).median(axis=1).to_numpy()
    unit, time = np.nonzero(made & (rows != usual[:, None]))
    if not 0 < len(unit) <= max(0.1 * made.sum(), 2):
        return []
    names = replicate_names(records.replicates, unit[:6])
    places = [f"replicate {name} at {records.times[at]:g}" for name, at in zip(names, time, strict=False)]
    return [
        f"These censuses have more or fewer rows than their replicate's others: {'; '.join(places)}. A patch with no "
        "row counts as empty. Check their times and patches for a slip."
    ]


def _with_uncounted_source(records: Records, origin: int) -> Records:
    """Each census gains a missing count at the origin."""
    firsts = np.flatnonzero(np.r_[True, (np.diff(records.unit) != 0) | (np.diff(records.time) != 0)])
    added = np.r_[np.zeros(len(records.unit), dtype=bool), np.ones(len(firsts), dtype=bool)]
    more = records.where(np.r_[np.arange(len(records.unit)), firsts])
    more.place[added] = origin
    for values in more.values.values():
        values[added] = np.nan
    return more.where(np.lexsort((more.place, more.time, more.unit)))


def _walls(has_side: Flags, reach: Floats, patches: int | None) -> Floats:
    if patches is None:
        return np.full(has_side.shape, np.inf)
    walls = np.where(has_side.all(axis=1, keepdims=True), np.abs(centred(patches)), patches - 1.0)
    if (reach > walls)[has_side].any():
        raise InputError(
            f"it reaches {np.nanmax(reach):g} patches from the origin, beyond a landscape of --patches {patches}. "
            "Check that and --origin."
        )
    return walls


def place_fronts(source: str, records: Records, options: TableOptions) -> Observations:
    """Front positions, measured outward from the origin."""
    if options.threshold:
        raise InputError("it holds front positions, and no counts for --threshold to act on. Leave that out.")
    units, left, values = len(records.replicates), records.place < 0, dict(records.values)
    has_side, emptied = np.zeros((units, 2), dtype=bool), np.zeros((units, len(records.times)), dtype=bool)
    has_side[records.unit, (~left).astype(int)] = True
    notes: list[str] = []
    warnings = ["--blanks has no effect on front positions: a blank one is missing."] * bool(options.blanks)
    if "position" in values:
        axis = Axis(records, options)
        values["position"], notes, warnings = axis.distances, axis.notes, warnings + axis.warnings
        emptied[records.unit[axis.nobody], records.time[axis.nobody]] = True
        found = ~axis.nobody & ~np.isnan(axis.distances)
        emptied[records.unit[found], records.time[found]] = False
    else:
        warnings += options.without_effect("numbers of colonized patches", "origin", "toward", "zeros")
    position = values.get("position", values.get("colonized", np.empty(0)))
    reach = np.full((units, 2), np.nan)
    np.fmax.at(reach, (records.unit, (~left).astype(int)), position)
    walls = _walls(has_side, reach, options.patches)
    seen = Observations(source, replace(records, values=values), has_side, walls, emptied)
    if options.ended == "extinct":
        seen = replace(seen, emptied=emptied | _after_the_end(seen, seen.censused))
    if records.extinct is not None:  # Where later censuses are left out, some of them may still have been alive.
        gone = records.extinct & ~np.nan_to_num(seen.paths())[np.arange(units), :, seen.last_census].any(axis=1)
        seen.emptied[gone, seen.last_census[gone]] = True
    elif not (options.origin or options.zeros) and "position" in values:
        paths = pd.DataFrame(np.fmax.reduce(seen.paths(), axis=1)).ffill(axis=1)
        steps = paths.diff(axis=1)
        # Where fronts pass behind the origin, 0 is a place like any other, unless a front leaps back to it.
        suspect = (np.nanmin(position) == 0) | (-steps.min(axis=1) > steps.max(axis=None))
        if len(fallen := np.flatnonzero(suspect & (paths.iloc[:, -1] == 0) & (paths.max(axis=1) > 0))):
            warnings.append(
                f"These fronts end back at 0, and are not counted as extinct: "
                f"{listed(replicate_names(records.replicates, fallen))}. If 0 means that nobody was found, give "
                "--zeros nobody, or if the release was in patch 1, --origin 1."
            )
    return replace(seen, notes=tuple(notes), warnings=tuple(warnings))
