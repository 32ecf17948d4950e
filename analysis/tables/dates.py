"""Dates as people write them, and the order of their day, month and year."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.arrays import Floats
from abm.errors import InputError

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_PARTS = {
    "weekday": r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?",
    "month": rf"((?:{_MONTHS.replace(' ', '|')})[a-z]*)",
    "day": r"(\d{1,2})(?:st|nd|rd|th)?",
    "year": r"(\d{4}|\d\d)",
    "mark": r"(?:[-/.年月] ?)",
    "gap": r"[-/., ]*",
    "clock": r"[.日]?(?:(?:,? |T)(\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[ap]m)?)(?:Z| ?UTC|[+-]\d\d:?\d\d)?)?",
}
# Each form's three fields and clock, and for each order that it may have, the places of the year, month and day.
_YMD, _DMY, _MDY = {"year-first": (0, 1, 2)}, {"day-first": (2, 1, 0)}, {"month-first": (2, 0, 1)}
_FORMS = {
    name: (re.compile(f"{{weekday}}{pattern}{{clock}}".format_map(_PARTS), re.IGNORECASE), orders)
    for name, (pattern, orders) in {
        "year first": (r"(\d{{4}}){mark}(\d\d?){mark}(\d\d?)", _YMD),
        "packed": (r"((?:19|20)\d\d)([01]\d)([0-3]\d)", _YMD),
        "year last": (r"(\d\d?){mark}(\d\d?){mark}{year}", _DMY | _MDY | _YMD),
        "year, then a month's name": (r"(\d{{4}}){gap}{month}{gap}{day}", _YMD),
        "day, then a month's name": (r"{day}{gap}{month}{gap}{year}", _DMY | _YMD),
        "a month's name first": (r"{month}{gap}{day}\b{gap}{year}", _MDY),
    }.items()
}
_DAY = pd.Timedelta(days=1)


class Dates(NamedTuple):
    """`days` since 1970. If they could be read in another `order` too, that is said in `notes` or `warnings`."""

    days: Floats
    order: str
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def date_form(text: str) -> str | None:
    return next((name for name, (form, _) in _FORMS.items() if form.fullmatch(text)), None)


def read_dates(texts: Sequence[str], order: str | None, place: Callable[[int], str]) -> Dates | None:
    """Distinct dates, in the table's own order, or None unless most are dates.

    All must be written alike: a spreadsheet that has turned only some into dates has usually swapped days and months.
    """
    forms = [date_form(text) for text in texts[:1000]]
    if (form := max(forms, key=forms.count, default=None)) is None:
        return None
    pattern, orders = _FORMS[form]
    found = [pattern.fullmatch(text) for text in texts]
    if not all(found):
        at, good = found.index(None), texts[forms.index(form)]
        raise InputError(
            f"{place(at)} holds {texts[at]!r}, which is not a date like {good}. Write all dates alike, and check "
            "them: a spreadsheet that converts only some has often swapped their days and months."
        )
    fields = [match.groups("") for match in found if match]
    allowed = [order] if order in orders else list(orders)
    readings = {one: _days(fields, *orders[one]) for one in allowed}
    if not (valid := {one: days for one, days in readings.items() if days.notna().all()}):
        at = int(min(readings.values(), key=lambda days: days.isna().sum()).isna().argmax())
        with_order = f" with --dates {order}" * (order in orders and len(orders) > 1)
        raise InputError(f"{place(at)} holds {texts[at]!r}, which is no date{with_order}. Correct it.")
    return _likeliest(valid, texts, place)


def _likeliest(readings: dict[str, pd.Index], texts: Sequence[str], place: Callable[[int], str]) -> Dates:
    """A day that is taken for a year scatters the censuses over years, and mostly out of their order."""
    rivals = dict(readings)
    if "day-first" in rivals and "." in texts[0][:3]:  # Nobody writes the month first with points.
        rivals.pop("month-first", None)
    doubted = False
    if len(rivals) > 1 and (early := rivals.pop("year-first", None)) is not None:
        span = min(days.max() - days.min() for days in rivals.values())
        ordered = any(days.is_monotonic_increasing for days in rivals.values())
        better_ordered = early.is_monotonic_increasing and not ordered
        if early.max() - early.min() >= span:
            # Daily censuses, written with hyphens, may be yearly ones.
            yearly = len(early) > 1 and np.median(np.diff(np.sort(early))) < 500
            doubted = better_ordered or bool(yearly and re.match(r"\d+-\d", texts[0]))
        elif early.is_monotonic_increasing or not ordered:
            rivals = {"year-first": early} | ({} if better_ordered else rivals)
    (taken, days), *others = rivals.items()
    if differing := [(other != days).argmax() for _, other in others if not other.equals(days)]:
        flags = " or ".join(f"--dates {one}" for one in readings)
        part = "year" if "year-first" in rivals else "day"
        where = f"{place(int(differing[0]))} holds {texts[differing[0]]!r}"
        raise InputError(f"{where}, whose {part} could come first or later. Give {flags}.")
    said: tuple[str, ...] = ()
    if flags := " or ".join(f"--dates {one}" for one, other in readings.items() if not other.equals(days)):
        date = pd.Timestamp(0) + days[0] * _DAY
        said = (f"{texts[0]} is read {taken}, as {date:%Y-%m-%d}. If that is wrong, give {flags}.",)
    return Dates(days.to_numpy(dtype=float), taken, () if doubted else said, said if doubted else ())


def _days(fields: Sequence[Sequence[str]], year: int, month: int, day: int) -> pd.Index:
    """NaN for those that are no date in this order."""
    texts = [f"{_year(one[year])}-{_month(one[month]):02}-{one[day]:0>2} {_clock(one[3])}" for one in fields]
    return (pd.to_datetime(texts, format="%Y-%m-%d %H:%M:%S.%f", errors="coerce") - pd.Timestamp(0)) / _DAY


def _year(text: str) -> str:
    return f"{19 if int(text) > 68 else 20}{text}" if len(text) == 2 else text


def _month(text: str) -> int:
    return int(text) if text.isdigit() else _MONTHS.split().index(text[:3].casefold()) + 1


def _clock(text: str) -> str:
    hour, minute, second = [*map(float, re.findall(r"[\d.]+", text)), 0, 0, 0][:3]
    if (half := text[-2:].casefold()) in ("am", "pm"):
        hour = hour % 12 + 12 * (half == "pm")
    return f"{hour:02.0f}:{minute:02.0f}:{second:09.6f}"
