"""Rows that measure the same thing: combined on request, and otherwise refused with what tells them apart."""

import numpy as np
import pandas as pd

from abm.arrays import Floats, Ints
from abm.errors import InputError
from analysis.tables.cells import labels, listed, loose_numbers
from analysis.tables.columns import Layout
from analysis.tables.names import key_of
from analysis.tables.sheet import Sheet

_CLASSES = ("sex", "stage", "lifestage", "age", "class", "type", "morph")  # whose counts are meant to be added up
_FEW_LEVELS = 30
_DISAGREE = 0.25  # Repeated measurements that lie further from their mean than this share are hardly of one thing.
_EXAMINED = 500_000  # values


def combined(values: Floats, starts: Ints, how: str) -> Floats:
    """One value for each run of `values` that begins at `starts`. A sum with a part missing is missing."""
    if how == "sum":
        return np.add.reduceat(values, starts)
    if how == "max":
        return np.where(
            np.fmax.reduceat(values, starts) > 0, np.fmax.reduceat(values, starts), np.fmin.reduceat(values, starts)
        )
    made = np.add.reduceat(~np.isnan(values), starts, dtype=float)
    return np.add.reduceat(np.nan_to_num(values), starts) / np.where(made > 0, made, np.nan)


def _separating(sheet: Sheet, layout: Layout, key: Ints, rows: Ints) -> dict[int, Ints]:
    """The unused columns that differ between rows of one key, with each value's code in them."""
    same = key[1:] == key[:-1]
    codes = {
        column: labels(sheet.cells[column].iloc[rows]).codes.astype(np.int64) for column in layout.unused(sheet.names)
    }
    return {column: code for column, code in codes.items() if (same & (code[1:] != code[:-1])).any()}


def refusal(sheet: Sheet, layout: Layout, key: Ints, rows: Ints, values: Floats) -> InputError:
    """`key` numbers what each value measures, in order, and `rows` are the values' rows."""
    at = int((key[1:] == key[:-1]).argmax())
    one, other = sheet.cells.index[rows[at : at + 2]]
    examined = slice(at, at + _EXAMINED)
    key, rows, values = key[examined], rows[examined], values[examined]
    differing = list(_separating(sheet, layout, key, rows))
    what = "patch of one replicate at one time" if layout.of_counts else "front at one time"
    text = f"rows {one} and {other} measure the same {what}."
    numeric = [
        column for column in differing if np.isfinite(loose_numbers(sheet.cells[column].iloc[rows])).mean() > 0.5
    ]
    if "position" in layout.roles and numeric and _is_a_grid(key, values):
        place, count = (sheet.names[column] for column in (layout.roles["position"][0], numeric[0]))
        return InputError(
            f"{text} Every census has the same values of {place}, so they look like places where samples were taken, "
            f'and not like fronts. If so, give --patch "{place}" --count "{count}".'
        )
    if layout.of_counts and any(key_of(sheet.names[column]) == "species" for column in differing):
        return InputError(
            f"{text} Such rows differ in their species. To read one alone, choose it with --where. To read both, call "
            "that column species and its values focal and competitor, or give each species a column of counts and "
            "name them with --count and --competitor."
        )
    if differing:
        text += (
            f" Such rows differ in {listed([sheet.names[column] for column in differing])}: if that tells populations "
            "apart, add it to --replicate or --treatment, or choose with --where."
        ) + " If it names sides or patches, give it to --side or --patch." * (not layout.of_counts)
        text += " If it holds the times, give it to --generation." * (layout.across == "generation")
    if (key[1:] == key[:-1]).mean() < 0.1:
        return InputError(
            f"{text} Few rows are repeated, so check those two for a slip before you combine them with --repeats."
        )
    text += " If they are different populations, add a column that tells them apart, such as block." * (not differing)
    furthest = "--repeats max for the furthest of several sightings, " * (not layout.of_counts)
    return InputError(
        f"{text} To combine repeated measurements of one population, give {furthest}--repeats mean to average them"
        f"{', --repeats sum to add them up, or --repeats max' * layout.of_counts}."
    )


def _is_a_grid(key: Ints, values: Floats) -> bool:
    places = pd.Series(values).groupby(key).agg(["min", "max", "size"])
    return len(places) > 1 and places.value_counts().iloc[0] > len(places) / 2 and places["size"].median() > 2


def merged_populations(sheet: Sheet, layout: Layout, key: Ints, rows: Ints, values: Floats, how: str) -> list[str]:
    """A warning where a column that is merged away looks like a name of populations, and not of repeats.

    It does if each of its values has repeats of its own, or if the values under it disagree.
    """
    key, rows, values = key[:_EXAMINED], rows[:_EXAMINED], values[:_EXAMINED]
    means = pd.Series(values).groupby(key).transform("mean").to_numpy()
    disagree = np.nansum(np.abs(values - means)) > _DISAGREE * np.nansum(np.abs(means))
    suspects = []
    for column, code in _separating(sheet, layout, key, rows).items():
        levels = code.max() + 1
        if levels > min(_FEW_LEVELS, len(rows) / 4) or (how == "sum" and key_of(sheet.names[column]) in _CLASSES):
            continue
        cells = pd.Series(key * levels + code)
        complete = cells.groupby(key).nunique().median() == levels
        if complete and (disagree or cells.value_counts().median() > 1):
            suspects.append(sheet.names[column])
    advice = "If that tells populations apart, add it to --replicate or --treatment."
    return [f"--repeats combines rows that differ in {listed(suspects)}. {advice}"] if suspects else []
