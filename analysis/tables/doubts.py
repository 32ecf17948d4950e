"""Warnings of columns that were passed over, but could change the answer."""

import re

import numpy as np
import pandas as pd

from analysis.tables.cells import listed, loose_numbers
from analysis.tables.columns import Layout
from analysis.tables.names import is_counted, key_of
from analysis.tables.options import TableOptions
from analysis.tables.sheet import Sheet
from analysis.tables.wide import series_in

_COORDINATE = re.compile(
    r"(patch|pos|position|coord)?[xyz](coord(inate)?|pos(ition)?)?|row|col(umn)?|lat(itude)?|lon(g(itude)?)?|northing|easting"
)
_FRONT = re.compile(r"position|front|edge|distance|furthest|farthest|^(left|right)$")
_OF_A_SERIES = re.compile(
    r"(?!.*(sum|total|mean|speed|rate)).*\d|(start|initial|final|end|last|cent(re|er)|origin|release|source)$",
    re.IGNORECASE,
)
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
        counted = [column for column in columns if is_counted(sheet.names[column])]
        say(
            [column for column in dict.fromkeys(counted + alike) if varies_within(column, census)],
            f"Only {used} is counted, but {{}} looks like counts too. Say which to use with --count, "
            "which adds up A,B.",
        )
    if "position" in layout.roles and not options.position:
        say(
            names(_FRONT),
            "Column {} looks like front positions too, and is not used. Say which to use with --position.",
        )
    if layout.spread:
        numeric = [column for column in layout.unused(sheet.names) if np.isfinite(loose_numbers(top[column])).any()]
        near = _beside_the_series(sheet, layout, numeric)
        say(
            near,
            "Column {} is not read, since its header differs from the others of the series. "
            "Rename it if it belongs there.",
        )
    units = [column for column in layout.unused(sheet.names) if key_of(sheet.names[column]) in ("unit", "units")]
    say(
        [column for column in units if 1 < top[column].nunique() < 5 and np.isnan(loose_numbers(top[column])).all()],
        "Column {} holds several units, and none is converted. Give all values in one.",
    )
    if "replicate" not in layout.roles and layout.across != "replicate":
        wide = ", or if each column is one, --replicate-columns" * (layout.across == "patch")
        found.append(f"No column is clearly the replicate, so none is used. If one is, give --replicate{wide}.")
    return found


def _beside_the_series(sheet: Sheet, layout: Layout, numeric: list[int]) -> list[int]:
    """Unused columns among those of a wide table's series, or next to them with a header that could belong there."""
    series = [*layout.spread, *layout.left_out]
    low, high = min(series), max(series)
    fitting = [column for column in numeric if _OF_A_SERIES.match(sheet.names[column])]
    while low - 1 in fitting:
        low -= 1
    while high + 1 in fitting:
        high += 1
    # Those of another series, such as the males' beside the females', were passed over by choice.
    others = [one.numbers for one in series_in(sheet.names, numeric)]
    whole = {column for one in others if set(layout.spread.values()) <= set(one.values()) for column in one}
    return [column for column in numeric if low <= column <= high and column not in whole]
