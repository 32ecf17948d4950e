"""`--where`: which rows are kept."""

import operator
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from abm.arrays import Flags, Floats
from abm.errors import InputError, nearest
from analysis.tables.cells import MISSING, as_list, as_text, labels, listed, loose_numbers, natural, numbers
from analysis.tables.columns import Layout
from analysis.tables.dates import date_form, read_dates
from analysis.tables.names import find_column, key_of, names_of
from analysis.tables.options import TableOptions
from analysis.tables.sheet import Sheet

SIGN = re.compile(r"!=|<>|<=|>=|==|[≠≤≥=<>]")
_SPELLINGS = {"==": "=", "<>": "!=", "≠": "!=", "≤": "<=", "≥": ">="}
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_HEADERS = -1  # stands for a column, in a condition on the times, patches or replicates of a wide table's header


class Condition(NamedTuple):
    column: int
    sign: str
    value: str
    text: str


def select_rows(sheet: Sheet, layout: Layout, options: TableOptions) -> None:
    """Several = on one column keep any of their values. All other conditions must hold together."""
    if sheet.cells.empty:
        raise InputError("it has a header and no rows. Check the file.")
    by_column = defaultdict(list)
    for condition in _conditions(options.where, sheet, layout):
        by_column[condition.column].append(condition)
    sheet.check_formulas(by_column)
    rows = np.ones(len(sheet.cells), dtype=bool)
    for column, conditions in by_column.items():
        cells = pd.Series(layout.spread) if column == _HEADERS else sheet.cells[column]
        held = [(one.sign, _holds(one, cells, sheet, options)) for one in conditions]
        every = np.ones(len(cells), dtype=bool)
        kept = np.any([mask for sign, mask in held if sign == "="] or [every], axis=0)
        kept &= np.all([every, *(mask for sign, mask in held if sign != "=")], axis=0)
        if column == _HEADERS:
            layout.left_out += list(cells.index[~kept])
            layout.spread = cells[kept].to_dict()
        rows &= kept.any() if column == _HEADERS else kept
        if not kept.all():
            _warn_of(conditions[0], sheet, layout)
    if not rows.any():
        texts = " and ".join(one.text for conditions in by_column.values() for one in conditions)
        raise InputError(f"--where {texts} keeps no row. Check the conditions.")
    sheet.cells = sheet.cells if rows.all() else sheet.cells[rows]
    sheet.check_formulas(layout.used - {*by_column, *layout.left_out})


def as_texts(where: Any) -> list[str]:
    """Conditions as they are typed after --where."""
    if not isinstance(where, Mapping):
        return [str(text) for text in as_list(where if where is not None else ())]
    if empty := [key for key, given in where.items() if not as_list(given)]:
        raise InputError(f"--where: {empty[0]} has no values. Give one or more.")
    names = {key: as_text(key) + "=" * (not re.search(rf"({SIGN.pattern})$", as_text(key))) for key in where}
    return [names[key] + as_text(value) for key, given in where.items() for value in as_list(given)]


def _conditions(where: Any, sheet: Sheet, layout: Layout) -> Iterator[Condition]:
    """A dict's key may be a column's very name, whatever signs it holds."""
    for key, given in where.items() if isinstance(where, Mapping) else ():
        if (name := as_text(key)) in sheet.names and as_list(given):
            for value in map(as_text, as_list(given)):
                yield Condition(sheet.names.index(name), "=", value, f"{name}={value}")
        else:
            yield from (_parsed(text, sheet, layout) for text in as_texts({key: given}))
    if not isinstance(where, Mapping):
        yield from (_parsed(text, sheet, layout) for text in as_texts(where))


def _parsed(text: str, sheet: Sheet, layout: Layout) -> Condition:
    """A column's own name may hold a sign, so each one in the text is tried."""
    splits = [(text[: sign.start()].strip(), sign[0], as_text(text[sign.end() :])) for sign in SIGN.finditer(text)]
    if not splits or not splits[0][0]:
        raise InputError(f"--where {text}: write COLUMN=VALUE, or use !=, <, <=, > or >=.")
    for name, sign, value in splits:
        column = find_column(name, sheet.names)
        if column is None and layout.across and key_of(name) in (*names_of(layout.across), key_of(layout.word)):
            column = _HEADERS
        if column is not None:
            if sign == "==" and column != _HEADERS and f"={value}" in labels(sheet.cells[column]).categories:
                value = f"={value}"
            return Condition(column, _SPELLINGS.get(sign, sign), value, text)
    name, known = splits[0][0], [*filter(None, sheet.names[:60]), *([layout.across] if layout.across else [])]
    raise InputError(
        f"--where {text}: there is no column {name!r}. The signs are =, !=, <, <=, > and >=. {nearest(name, known)}"
    )


def _holds(condition: Condition, cells: pd.Series, sheet: Sheet, options: TableOptions) -> Flags:
    text, value = labels(cells), condition.value
    if condition.sign in _ORDERS:
        values, bound = _ordered(condition, text, sheet, options)
        if (unknown := np.isnan(values)[text.codes]).any():
            sheet.warnings.append(
                f"--where {condition.text} also leaves out {unknown.sum():,} rows that have no value there."
            )
        return _ORDERS[condition.sign](values, bound)[text.codes]
    same = np.asarray(text.categories.str.removesuffix(" 00:00:00") == value.removesuffix(" 00:00:00"))
    if not same.any():  # 0.5 for 0.50
        same = loose_numbers(pd.Series(text.categories)) == loose_numbers(pd.Series([value]))[0]
    if not same.any():
        effect = "keeps" if condition.sign == "=" else "leaves out"
        advice = " For several values, repeat --where." * bool(re.search(r"[,|&;]| (or|and) ", value))
        if SIGN.match(value):
            advice = f" To compare, write --where {condition.text.removesuffix(f'={value}')}{value}."
        raise InputError(
            f"--where {condition.text} {effect} no row. That column holds: "
            f"{listed(sorted(text.categories, key=natural), 12)}.{advice}"
        )
    if alike := [one for one in text.categories[~same] if one.casefold().strip(" .") == value.casefold().strip(" .")]:
        sheet.warnings.append(
            f"--where {condition.text} does not take {listed(alike)} for {value}. Check those labels for a slip."
        )
    return same[text.codes] == (condition.sign == "=")


def _ordered(condition: Condition, text: pd.Categorical, sheet: Sheet, options: TableOptions) -> tuple[Floats, float]:
    """A column's distinct values, and the condition's own, as numbers or as dates."""
    names, where = text.categories, f"--where {condition.text} compares numbers or dates, but"
    if date_form(condition.value):
        known = ~names.str.lower().isin(MISSING)
        dates = read_dates(list(names[known]), options.dates, lambda _: f"{where} that column")
        if dates and (bound := read_dates([condition.value], dates.order, lambda _: f"{where} it")):
            values = np.full(len(names), np.nan)
            values[known] = np.floor(dates.days) if bound.days[0] % 1 == 0 else dates.days
            return values, bound.days[0]
    values = numbers(
        pd.Series(names),
        lambda _: f"{where} that column",
        decimal=options.decimal,
        separator=sheet.separator,
        prefixed=True,
    )
    (limit,) = numbers(
        pd.Series([condition.value]),
        lambda _: f"{where} it",
        decimal=options.decimal if "," in condition.value else None,
        separator="",
        prefixed=bool(re.match(r"[^\W\d]", names[0])),
    )
    if np.isnan(limit):
        raise InputError(f"{where} it has no value. Give one.")
    return values, limit


def _warn_of(condition: Condition, sheet: Sheet, layout: Layout) -> None:
    def has(role: str) -> bool:
        return condition.column in layout.roles.get(role, ())

    if has("patch") or (condition.column == _HEADERS and layout.across == "patch"):
        sheet.warnings.append(
            f"--where {condition.text} leaves out patches, which then count as empty or as beyond a wall."
        )
    elif has("count") or has("competitor") or has("position") or condition.column in layout.spread:
        sheet.warnings.append(
            f"--where {condition.text} chooses rows by what was measured, which can hide extinctions and bias speeds."
            + " To say when a patch is occupied, give --threshold." * layout.of_counts
        )
    elif (
        condition.column != _HEADERS
        and any("as merged cells do" in note for note in sheet.notes)
        and "" in labels(sheet.cells[condition.column]).categories
    ):
        sheet.warnings.append(
            f"--where {condition.text} takes that column's blank cells as blank, not as the value above them."
        )
