"""Warnings of data that can be read, but look like a slip."""

import numpy as np
import pandas as pd

from abm.arrays import Floats
from analysis.tables.cells import listed
from analysis.tables.observations import Observations
from analysis.tables.options import TableOptions
from analysis.tables.understood import replicate_names

_MANY = 20  # individuals, who do not all vanish and come back


def oddities(seen: Observations, options: TableOptions) -> list[str]:
    found = []
    censuses = seen.censused.sum(axis=1)
    if seen.records.stray:
        found.append(seen.records.stray[0].upper() + seen.records.stray[1:])
    elif np.median(censuses) > 2 and (censuses < 2).any():
        names = listed(replicate_names(seen.replicates, np.flatnonzero(censuses < 2)))
        found.append(f"These replicates have one census at most: {names}. Check their labels for a slip.")
    paths = (
        seen.paths(seen.measures[0] if "furthest" not in seen.measures else "furthest")
        if seen.measures
        else np.zeros((1, 1, 1))
    )
    if censuses.max() > 1 and not (np.fmax.reduce(paths, axis=2) > np.fmin.reduce(paths, axis=2)).any():
        check = (
            "--count, --patch and --origin, and give --threshold if empty patches read above 0"
            if seen.of_counts
            else "--position"
        )
        found.append(f"No front ever moves, so every speed is 0. If they did move, check {check}.")
    begun = seen.censused.argmax(axis=1)[censuses > 0]
    if (seen.records.clock.dated or seen.records.clock.release) and len(np.unique(begun)) > 1:
        found.append(
            "Replicates were first counted on different dates, and all times count from the earliest. If they were "
            "released on different dates, give a column of the time since each one's release."
        )
    found += _stray_time(seen) or _falling_back(seen, paths, options) or _spike(seen, paths)
    found += _unknown_wall(seen, paths)
    if not (seen.of_counts or options.origin or options.zeros) and seen.records.extinct is None:
        found += _passing_zeros(seen, paths)
    return found + (_gaps(seen) + _empty_census(seen) + _single_patches(seen) if seen.of_counts else [])


def _gaps(seen: Observations) -> list[str]:
    """Patches that are never listed, between those that are. Far out, a table without zeros has some by chance."""
    records, treatments = seen.records, seen.replicates["treatment"].to_numpy()
    if seen.has_competitor and not records.empty.any() and (records.values["count"] != 0).any():
        records = records.where(records.values["count"] != 0)
    width, lowest = int(np.ptp(records.place)) + 1, records.place.min()
    unit, patch = np.divmod(np.sort(pd.unique(records.unit * width + (records.place - lowest))), width)
    lists_empty, gappy = (records.values["count"] == 0).any(), {}
    for treatment, rows in pd.Series(patch + lowest).groupby(treatments[unit]):
        places = np.unique(rows)
        steps, within = np.diff(rows), np.diff(unit[rows.index]) == 0
        strides = pd.Series(steps[within]).groupby(unit[rows.index][1:][within]).agg(["min", "size"])
        strided = ((strides["min"] > 1) & (strides["size"] >= 4)).any()
        if strided or (len(places) > 2 and len(places) < (1 if lists_empty else 0.7) * (np.ptp(places) + 1)):
            own = places if (np.diff(places) > 1).any() else rows.to_numpy()
            gappy[treatment] = own[(np.diff(own) > 1).argmax()] + 1
    if not gappy:
        return []
    return [
        f"In treatment {listed(list(gappy))}, some patches between others are never listed, such as that at "
        f"{next(iter(gappy.values()))} from the origin. They count as empty, which lowers the measure colonized. If "
        "they were not sampled, rely on the measure furthest. Patches must be numbered in steps of 1."
    ]


def _single_patches(seen: Observations) -> list[str]:
    records = seen.records
    if len(records.unit) > seen.censused.sum() or len(seen.times) < 3 or not np.ptp(records.place):
        return []
    return [
        "Every census lists a single patch, and all others are read as empty. If that is the furthest one, name its "
        "column with --position."
    ]


def _named(seen: Observations, unit: int, time: int) -> str:
    return f"replicate {replicate_names(seen.replicates, [unit])[0]} at {seen.times[time]:g}"


def _stray_time(seen: Observations) -> list[str]:
    """A first or last time that one replicate alone has, further from the others than they are from each other."""
    times, censused = seen.times, seen.censused
    if len(times) < 4:
        return []
    for end, rest in ((0, times[1:]), (-1, times[:-1])):
        lonely = censused[:, end].sum() == 1 and (len(censused) > 1 or len(times) > 5)
        if lonely and np.abs(times[end] - rest).min() > np.ptp(rest) * (1 if len(censused) > 1 else 5):
            where = _named(seen, int(censused[:, end].argmax()), end)
            return [f"The census of {where} lies far from all others. Check its time for a slip."]
    return []


def _falling_back(seen: Observations, paths: Floats, options: TableOptions) -> list[str]:
    """Fronts that all go backward are more often a matter of the times' order, or of the axis, than of biology."""
    paths = paths[~seen.replicates["extinct"].to_numpy()].reshape(-1, paths.shape[2])
    if not (paths := paths[~np.isnan(paths).all(axis=1)]).size:
        return []
    known = pd.DataFrame(paths).ffill(axis=1).to_numpy()
    before, after = known[:, :-1], paths[:, 1:]
    judged = (before > 0) & ~np.isnan(after)
    falls = (judged & (after < before / 2) & (before - after > _usual_advance(paths))).sum(axis=0)
    if len(times := np.flatnonzero((falls > 0.8 * judged.sum(axis=0)) & (falls >= min(len(paths), 2)))):
        return [
            f"Nearly every front falls back at {seen.times[times[0] + 1]:g}. Check the order of the times: weeks, "
            "days and two-digit years start again, and a spreadsheet may swap days and months."
        ]
    advances = np.diff(known, axis=1)
    backward = (advances < 0).sum(axis=1) > 3 * (advances > 0).sum(axis=1) + 1
    if not (seen.of_counts or options.toward) and backward.mean() >= 0.25:
        advice = (
            "If positions are coordinates or patch numbers, give the place of the release with --origin."
            if options.origin is None
            else "Check --origin, and say which way they advance with --toward."
        )
        return [f"{backward.sum()} of {len(paths)} fronts move backward, and are read as retreating. {advice}"]
    return []


def _usual_advance(paths: Floats) -> float:
    sizes = np.abs(np.diff(paths, axis=-1))
    return float(np.median(sizes[sizes > 0])) if (sizes > 0).any() else 0.0


def _spike(seen: Observations, paths: Floats) -> list[str]:
    """One census whose front is further beyond those before and after it than most fronts go in all."""
    if paths.shape[2] < 4:
        return []
    heights = np.nan_to_num(paths[:, :, 1:-1] - np.maximum(paths[:, :, :-2], paths[:, :, 2:]))
    steady = np.where(np.pad(heights, ((0, 0), (0, 0), (1, 1))) > 0, np.nan, paths)
    reach = np.nanmax(np.fmax.reduce(steady, axis=2) - np.fmin.reduce(steady, axis=2), initial=0)
    if heights.max() <= max(reach, 5 * _usual_advance(paths)):
        return []
    unit, side, time = map(int, np.unravel_index(heights.argmax(), heights.shape))
    return [
        f"The front of {_named(seen, unit, time + 1)} jumps to {paths[unit, side, time + 1]:g}, and back at the next "
        "census. Check it for a slip."
    ]


def _passing_zeros(seen: Observations, paths: Floats) -> list[str]:
    """Fronts that leap back to 0 and out again."""
    places = pd.DataFrame(np.where(paths == 0, np.nan, paths).reshape(-1, paths.shape[2]))
    before, after = (one.to_numpy().reshape(paths.shape) for one in (places.ffill(axis=1), places.bfill(axis=1)))
    usual = _usual_advance(places.to_numpy()) or np.inf
    if not (leaps := (paths == 0) & (np.minimum(before, after) > usual) & (before + after > 4 * usual)).any():
        return []
    where = listed([_named(seen, unit, time) for unit, time in np.argwhere(leaps.any(axis=1))[:20]])
    mend = (
        "give --zeros nobody, or if it is a place, --zeros place" if "furthest" in seen.measures else "leave it blank"
    )
    return [f"A front leaps back to 0 and out again, which is read as data: {where}. If nobody was found, {mend}."]


def _unknown_wall(seen: Observations, paths: Floats) -> list[str]:
    """Several fronts that come to a halt at the table's very furthest place, where it shows no wall."""
    if np.isfinite(seen.walls).any() or paths.shape[2] < 4 or not (top := np.nanmax(paths, initial=0)):
        return []
    halted = ((paths == top).sum(axis=2) >= 3) & (paths < top).any(axis=2)
    if halted.sum() < max(2, 0.2 * seen.has_side.sum()):
        return []
    return [
        f"{halted.sum()} fronts stop at {top:g} from the origin, and none goes further. If the landscape ends there, "
        "their speeds are too low: give its length with --patches, or keep the earlier censuses with --where."
    ]


def _empty_census(seen: Observations) -> list[str]:
    records, shape = seen.records, seen.censused.shape
    census = records.unit * shape[1] + records.time
    totals = np.bincount(census, np.nan_to_num(records.values["count"]), seen.censused.size).reshape(shape)
    lost = (seen.censused & (totals == 0))[:, 1:-1] & (np.minimum(totals[:, :-2], totals[:, 2:]) >= _MANY)
    return [
        f"Nobody is found in {_named(seen, unit, time + 1)}, between two full censuses. If that census was not made, "
        "leave its counts blank."
        for unit, time in np.argwhere(lost)[:1]
    ]
