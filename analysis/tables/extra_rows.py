"""Rows that are no data, such as units, totals and footnotes; and labels that are written once for many rows."""

import re

import numpy as np
import pandas as pd

from abm.arrays import Flags, Floats
from abm.errors import InputError
from analysis.tables.cells import ERROR, MISSING, as_text, labels, listed, loose_numbers
from analysis.tables.columns import NAMING, Layout
from analysis.tables.dates import date_form
from analysis.tables.names import key_of, names_of
from analysis.tables.sheet import SAMPLE_ROWS, Sheet

_SUMMARY = re.compile(
    r"(?<![^\W_])((sub|grand)?totals?|sums?|means?|averages?|avg|median|std|variance|overall"
    r"|summe|gesamt|mittelwert|somme|moyenne|suma|promedio|totale"
    r"|std?\.? ?(dev|err)\w*|standard[ _](deviation|error)s?|pooled|[ée]cart.?type|\d\d ?% ?ci)(?![^\W_])|^[Σ∑Øø⌀]$",
    re.IGNORECASE,
)
_MAYBE_SUMMARY = re.compile(
    r"s\.?[de]\.?(m\.?)?|min(imum)?|max(imum)?|n|all|tot\.?|count|var|cv|ci|range|iqr", re.IGNORECASE
)
_REMARKS = re.compile("note|comment|remark", re.IGNORECASE)
_DITTO = ('"', "“", "”", "„", "″", "〃", "''", '-"-', "ditto", "Ditto")
_MOST_UNIT_ROWS = 2


def drop_units(sheet: Sheet) -> None:
    """A row under the header gives units if it has words, and no value, in the columns that otherwise hold values."""
    for _ in range(_MOST_UNIT_ROWS):
        top = sheet.cells.head(SAMPLE_ROWS).astype(object).map(as_text)
        if len(top) < 2:
            return
        filled, values = ~top.map(str.lower).isin(MISSING), top.map(_is_value)
        numeric = values[1:].sum() > 0.8 * filled[1:].sum()
        first, words = top.iloc[0], filled.iloc[0] & numeric
        if numeric.sum() < 2 or values.iloc[0][numeric].any() or not words.any():
            return
        if any(map(ERROR.fullmatch, first)) or any(row == top.index[0] for row, _ in sheet.formulas):
            return
        if any(_SUMMARY.search(cell) for cell in first[~numeric]):
            return
        # One word under every value, beside a label, may also be a replicate that was lost.
        doubtful = first[words].nunique() == 1 and any(cell[:1].isalnum() for cell in first[~numeric])
        text = f"Row {top.index[0]} is read as units, and left out: {listed(list(first[words].unique()))}."
        (sheet.warnings if doubtful else sheet.notes).append(text)
        sheet.cells = sheet.cells.iloc[1:]


def _is_value(text: str) -> bool:
    return bool(re.fullmatch(r"[+\-−]?[\d.,' ]*\d[\d.,]*(e[+-]?\d+)?", text) or date_form(text))


def tidy_rows(sheet: Sheet, layout: Layout) -> None:
    """Leave out summaries and footnotes, and carry labels down."""
    roles = layout.roles
    naming = [column for role in NAMING for column in roles.get(role, ())]
    keys = [column for role in ("generation", "patch") for column in roles.get(role, ())]
    own = roles.get("replicate") or naming[-1:]
    _drop(sheet, _unnamed_summaries(sheet, naming, own, layout.unused(sheet.names)[:1]), "summaries")
    _drop(sheet, _footnotes(sheet, layout, naming), "notes, since they hold no values")
    _refuse_titles(sheet, layout)
    carried = [column for column in (*naming, *keys, *roles.get("side", ())) if _carry_down(sheet, column)]
    if carried:
        names = listed([sheet.names[column] for column in carried])
        sheet.notes.append(f"Blank cells and dittos in {names} take the value above them, as merged cells do.")
    summaries = np.zeros(len(sheet.cells), dtype=bool)
    for column in (*roles.get("replicate", ()), *keys, *roles.get("side", ())):
        summaries |= says_summary(sheet.cells[column])
    for column in naming:  # A treatment may be called Total, but then it has more than one of the last rows.
        summaries |= _last_run(says_summary(sheet.cells[column]) & _once(sheet.cells[column]))
    _drop(sheet, summaries, "summaries")
    for column in roles.get("replicate", ())[-1:]:
        named = labels(sheet.cells[column]).categories
        if len(words := [one for one in named if not re.search(r"\d", one)]) * 2 < len(named) and words == [named[-1]]:
            sheet.warnings.append(
                f"{words[0]} in {sheet.names[column]} is read as a replicate, unlike the numbered ones before it. "
                f'If it sums them up, leave it out with --where "{sheet.names[column]}!={words[0]}".'
            )
    if "replicate" not in roles:
        for column in naming:
            if (named := says_summary(sheet.cells[column])).any():
                label = as_text(sheet.cells[column].iloc[named.argmax()])
                sheet.warnings.append(
                    f"{label} in {sheet.names[column]} is read as data. If its rows sum up others, leave them out "
                    f'with --where "{sheet.names[column]}!={label}".'
                )


def drop_summaries_of_pairs(sheet: Sheet, layout: Layout) -> None:
    """A table of pairs needs no column of labels, so a summary may be named in any column, or in none."""
    counts, treatment = [*layout.roles["before"], *layout.roles["after"]], layout.roles.get("treatment", [])
    found = np.zeros(len(sheet.cells), dtype=bool)
    for column, name in enumerate(sheet.names):
        cells, text = sheet.cells[column], labels(sheet.cells[column])
        exact = text.isin([one for one in text.categories if _SUMMARY.fullmatch(one.strip(" :=."))])
        short = text.isin([one for one in text.categories if len(one) > 1 and _MAYBE_SUMMARY.fullmatch(one)])
        found |= _last_run((exact | short) & _once(cells))
        if column in treatment:
            found |= says_summary(cells) & _once(cells)
        elif key_of(name) in names_of("replicate") or (column < min(counts) and not _REMARKS.search(name)):
            said = says_summary(cells)  # If most rows say so, it is what was measured.
            found |= said & (exact | _once(cells)) & (said.mean() <= 0.5)
        else:
            found |= exact & (exact.mean() <= 0.5)
    values = np.nan_to_num([loose_numbers(sheet.cells[column]) for column in counts])
    groups = [labels(sheet.cells[column]).codes for column in treatment]
    for keys in ([], groups):
        found |= _totals(np.where(found, 0, values), keys)
    _drop(sheet, found, "summaries")
    if 0 not in layout.used and not found.all():
        numbered = np.array([bool(re.search(r"\d", as_text(cell))) for cell in sheet.cells[0]])
        last = _last_run(~numbered)
        if (odd := last & values[:, ~found].all(axis=0)).any() and numbered[~last].all() and last.mean() < 0.25:
            sheet.warnings.append(
                "These last rows are read as closed patches, but are not numbered like the others: "
                f"{listed(list(sheet.cells.index[odd]))}. If they are summaries, remove them."
            )


def _totals(values: Floats, keys: list[np.ndarray]) -> Flags:
    """Rows that in each column hold the sum of three or more above them in their group, and means under those."""
    table = pd.DataFrame(values.T).assign(rows=values.any(axis=0))
    above = (table.groupby(keys or np.zeros(len(table))).cumsum() - table).to_numpy(dtype=float).T
    totals = (np.abs(above[:-1] - values) < 0.5).all(axis=0) & (above[-1] >= 3) & values.all(axis=0)
    means = (np.abs(above[:-1, :-1] / np.fmax(above[-1, :-1], 1) - values[:, 1:]) <= 0.5).all(axis=0)
    return totals | np.r_[False, totals[:-1] & means]


def _once(column: pd.Series) -> Flags:
    codes = labels(column).codes
    return np.bincount(codes)[codes] == 1


def _last_run(rows: Flags) -> Flags:
    return np.logical_and.accumulate(rows[::-1])[::-1]


def _drop(sheet: Sheet, rows: Flags, what: str) -> None:
    if rows.any() and not rows.all():
        first = next(
            filter(
                None,
                (
                    text
                    for text in map(as_text, sheet.cells.iloc[rows.argmax()])
                    if _SUMMARY.search(text) or _MAYBE_SUMMARY.fullmatch(text) or what != "summaries"
                ),
            ),
            "",
        )
        which = f"{listed(list(sheet.cells.index[rows][:1000]))}{f' ({first[:40]})' * bool(first)}"
        sheet.warnings.append(
            f"These rows are left out as {what}: {which}. If they are data, label them like the rest."
        )
        sheet.cells = sheet.cells[~rows]


def says_summary(column: pd.Series) -> Flags:
    """Short words such as SD, which may be a site, count only beside numbers or beside a plainer word such as Mean."""
    if column.dtype.kind in "iufbM":
        return np.zeros(len(column), dtype=bool)
    text = labels(column)
    plain, short = (
        np.array([bool(test(one)) for one in text.categories]) for test in (_SUMMARY.search, _MAYBE_SUMMARY.fullmatch)
    )
    rest = text.categories[~(plain | short)]
    numbered = len(rest) > 0 and all(re.search(r"\d", one) for one in rest)
    return (plain | (short & (plain.any() or numbered)))[text.codes] & (len(rest) > 0)


def _blank(column: pd.Series) -> Flags:
    return column.isna().to_numpy() if column.dtype.kind in "iufbM" else np.asarray(labels(column).isin(["", *_DITTO]))


def _unnamed_summaries(sheet: Sheet, naming: list[int], own: list[int], spare: list[int]) -> Flags:
    """Rows with no replicate and a word such as Total in another column, and the unlabelled rows under those."""
    found = np.zeros(len(sheet.cells), dtype=bool)
    if not own or not (nameless := _blank(sheet.cells[own[-1]])).any():
        return found
    for column in (*naming, *spare):
        text = labels(sheet.cells[column])
        found |= nameless & text.isin(
            [one for one in text.categories if _SUMMARY.search(one) or _MAYBE_SUMMARY.fullmatch(one)]
        )
    unlabelled = np.all([_blank(sheet.cells[column]) for column in naming], axis=0) & ~found
    return found[np.maximum.accumulate(np.where(unlabelled, 0, np.arange(len(found))))]


def _footnotes(sheet: Sheet, layout: Layout, naming: list[int]) -> Flags:
    """The last rows, where each has one cell of words and nothing else."""
    found = np.zeros(len(sheet.cells), dtype=bool)
    for back, row in enumerate(sheet.cells.tail(20).to_numpy(dtype=object)[::-1], 1):
        filled = {column: text for column, cell in enumerate(row) if (text := as_text(cell))}
        if len(filled) != 1 or np.isfinite(loose_numbers(pd.Series(filled))[0]):
            break
        if layout.across == "generation" and set(filled) == set(naming) and " " not in filled[naming[0]]:
            break  # a replicate that was never measured
        found[-back] = True
    return found


def _refuse_titles(sheet: Sheet, layout: Layout) -> None:
    """A row with one cell of words heads a section, as where treatments are stacked."""
    measured = [
        column for role in ("generation", "count", "position", "after") for column in layout.roles.get(role, ())
    ]
    for at in np.flatnonzero(_blank(sheet.cells[[*layout.spread, *measured][-1]]))[:SAMPLE_ROWS]:
        filled = list(filter(None, map(as_text, sheet.cells.iloc[at])))
        if len(filled) == 1 and not _is_value(filled[0]) and (layout.across != "generation" or " " in filled[0]):
            raise InputError(
                f"row {sheet.cells.index[at]} holds only {filled[0]!r}, like the title of a section. If the sections "
                "are treatments, give every row its own in a column. If it is a note, remove it."
            )


def _carry_down(sheet: Sheet, column: int) -> bool:
    """Fill a column that names each group once. Where the same label stands row after row, a blank is a slip.

    A ditto is never one.
    """
    blank = _blank(sheet.cells[column])
    if not blank.any():
        return False
    text, followed = labels(sheet.cells[column]), ~blank[:-1] & blank[1:]
    codes, ditto = text.codes, np.asarray(text.isin(_DITTO))
    if ditto[0]:
        raise InputError(f"{sheet.place(0, column)} holds a ditto, with nothing above it. Write the value out.")
    if blank[0] or ((codes[1:] == codes[:-1]) & ~blank[1:]).any() or 2 * followed.sum() <= (~blank).sum():
        blank = ditto
    if not blank.any():
        return False
    above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
    sheet.cells = sheet.cells.copy()
    sheet.cells[column] = sheet.cells[column].iloc[above].set_axis(sheet.cells.index)
    return True
