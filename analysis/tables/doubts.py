"""Warnings of what can be read, but could change the answer: columns that were passed over, and odd data."""

import re

import numpy as np
import pandas as pd

from analysis.tables.cells import listed, loose_numbers
from analysis.tables.columns import Layout
from analysis.tables.names import key_of
from analysis.tables.observations import Observations
from analysis.tables.options import TableOptions
from analysis.tables.sheet import Sheet
from analysis.tables.understood import replicate_names

_COUNTED = re.compile(
    r"count(?!r?y|e[rd])|males?|adults?|larva|pupa|nymph|juvenile|eggs?$|offspring|seedling|individuals|abundance|^n$"
)
_COORDINATE = re.compile(
    r"(patch|pos|position|coord)?[xyz](coord(inate)?|pos(ition)?)?|row|col(umn)?|lat(itude)?|lon(g(itude)?)?|northing|easting"
)
_FRONT = re.compile(r"position|front|edge|distance|furthest|farthest|^(left|right)$")
_EXAMINED = 200_000  # rows


def passed_over(sheet: Sheet, layout: Layout, options: TableOptions) -> list[str]:
    """Unused columns of numbers that look like more counts, more fronts, a second coordinate, or part of a series."""
    top, found = sheet.cells.head(_EXAMINED), []
    columns = {column: loose_numbers(top[column]) for column in layout.unused(sheet.names)}
    columns = {column: values for column, values in columns.items() if len(np.unique(values[np.isfinite(values)])) > 1}
    census = [
        top[column].astype(str).to_numpy()
        for role in ("treatment", "block", "replicate")
        for column in layout.roles.get(role, ())
    ]

    def names(test: re.Pattern[str], whole: bool = False) -> list[int]:
        return [column for column in columns if (test.fullmatch if whole else test.search)(key_of(sheet.names[column]))]

    def varies_within(column: int, keys: list[np.ndarray]) -> bool:
        values = pd.Series(columns[column])
        return not (values.diff()[1:] == 1).all() and values.groupby(keys or np.zeros(len(top))).nunique().max() > 1

    def say(suspects: list[int], text: str) -> None:
        if suspects:
            found.append(text.format(listed([sheet.names[column] for column in suspects])))

    say(
        [column for column in names(_COORDINATE, whole=True) if varies_within(column, census)],
        "Column {} looks like a second coordinate, and is not used: the table is read as one row of patches. If "
        "places lie in two dimensions, give each one's distance from the release instead.",
    )
    if "count" in layout.roles and not options.count:
        used = sheet.names[layout.roles["count"][0]].replace("{", "{{").replace("}", "}}")
        empty = loose_numbers(top[layout.roles["count"][0]]) == 0
        # Another kind of individual is mostly absent where this one is.
        alike = [
            column
            for column, values in columns.items()
            if empty.sum() > 2 and (values[empty] == 0).mean() > 0.7 and (values[~empty] > 0).mean() > 0.5
        ]
        say(
            [column for column in dict.fromkeys(names(_COUNTED) + alike) if varies_within(column, census)],
            f"Only {used} is counted, but {{}} looks like counts too. Say which to use with --count, "
            "which adds up A,B.",
        )
    if "position" in layout.roles and not options.position:
        say(
            names(_FRONT),
            "Column {} looks like front positions too, and is not used. Say which to use with --position.",
        )
    if layout.spread and layout.across != "replicate":
        stem = re.escape(re.split(r"[#*]", layout.word)[0].strip())
        near = [
            column for column in layout.unused(sheet.names) if re.match(rf"{stem}\W?\d", sheet.names[column].casefold())
        ]
        say(
            near,
            "Column {} is not read, since its header differs from the others of the series. "
            "Rename it if it belongs there.",
        )
    if "replicate" not in layout.roles and layout.across != "replicate":
        wide = ", or if each column is one, --replicate-columns" * (layout.across == "patch")
        found.append(f"No column is clearly the replicate, so none is used. If one is, give --replicate{wide}.")
    return found


def oddities(seen: Observations) -> list[str]:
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
    return found + (_gaps(seen) if seen.of_counts else [])


def _gaps(seen: Observations) -> list[str]:
    """Patches that are never listed, between those that are. Far out, a table without zeros has some by chance."""
    records, treatments = seen.records, seen.replicates["treatment"].to_numpy()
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
