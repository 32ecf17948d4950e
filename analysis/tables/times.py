"""The time of a census: a number, a calendar year, or a date, which becomes the days since the first."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import pandas as pd

from abm.arrays import Floats
from abm.errors import InputError

_CLOCK = r"(?:[ T](\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?)(?:Z|[+-]\d\d:?\d\d)?)?"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_FORMS = {
    "year first": re.compile(r"(\d{4})[-/.](\d{1,2})[-/.](\d{1,2})" + _CLOCK),
    "packed": re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)()"),
    "year last": re.compile(r"(\d{1,2})[-/.](\d{1,2})[-/.](\d{4}|\d\d)" + _CLOCK),
    "named month": re.compile(rf"(?:\d{{1,2}}[-/. ]*{_MONTH}|{_MONTH}[-/ ]*\d{{1,2}}\b)[-/, ]*(?:\d{{4}}|\d\d)", re.I),
}
_UNITS = {
    "hour": "h hour hours hr",
    "day": "d day days doy",
    "week": "w week weeks wk",
    "month": "month months",
    "year": "year years yr",
}
_LABELS = {"": "generation generations gen", "step": "step", "second": "s sec seconds", "census": "census"}
_SERIAL_DAYS = (20_000, 60_000)  # 1954 to 2064, as spreadsheets number their days
_YEARS = (1500, 2200)
_DAY = pd.Timedelta(days=1)


class Clock(NamedTuple):
    """What a table's times mean. They count from the `release`, which is 0 unless they are calendar years.

    Times with no unit are taken as generations, but are not called so: `label` then names them.
    """

    unit: str = "generation"
    release: float = 0.0
    dated: bool = False
    label: str = ""


def date_form(text: str) -> str | None:
    return next((name for name, form in _FORMS.items() if form.fullmatch(text)), None)


def as_days(texts: Sequence[str], order: str | None, place: Callable[[int], str]) -> Floats | None:
    """Days since 1970, or None unless most are dates. All must be written alike: a spreadsheet that has turned only
    some of them into dates has usually swapped their days and months."""
    forms = [date_form(text) for text in texts[:1000]]
    form = max(forms, key=forms.count, default=None)
    if form is None:
        return None
    found = [_FORMS[form].fullmatch(text) for text in texts]
    if not all(found):
        at, good = found.index(None), texts[forms.index(form)]
        raise InputError(
            f"{place(at)} holds {texts[at]!r}, which is not a date like {good}. Write all dates alike, and check "
            "them: a spreadsheet that converts only some has often swapped their days and months."
        )
    parts = [match.groups("") for match in found if match]
    if form == "named month":
        readings = [pd.to_datetime(list(texts), format="mixed", dayfirst=True, errors="coerce")]
    elif form != "year last":
        readings = [_parsed(parts)]
    else:
        day_first = order == "day-first" or (not order and "." in texts[0][:3])
        slots = [(1, 0)] if day_first else [(0, 1)] if order else [(1, 0), (0, 1)]
        readings = [_parsed([(_year(one[2]), one[month], one[day], one[3]) for one in parts]) for month, day in slots]
    best = min(readings, key=lambda dates: dates.isna().sum())
    if best.isna().any():
        raise InputError(f"{place(at := int(best.isna().argmax()))} holds {texts[at]!r}, which is no date. Correct it.")
    if not readings[-1].isna().any() and not best.equals(readings[-1]):
        at = int((best != readings[-1]).argmax())
        raise InputError(
            f"{place(at)} holds {texts[at]!r}, whose day could come first or second. "
            "Give --dates day-first or --dates month-first."
        )
    return ((best - pd.Timestamp(0)) / _DAY).to_numpy(dtype=float)


def _year(text: str) -> str:
    return text if len(text) == 4 else f"{19 if int(text) > 68 else 20}{text}"


def _parsed(parts: Sequence[Sequence[str]]) -> pd.DatetimeIndex:
    texts = [
        f"{year}-{int(month):02}-{int(day):02} {(clock or '0:00').zfill(5 if len(clock) < 6 else 8)}"
        for year, month, day, clock in parts
    ]
    return pd.to_datetime(texts, format="ISO8601", errors="coerce")


def since_first_date(days: Floats, notes: list[str]) -> tuple[Floats, Clock]:
    notes.append(f"Dates are read as days since {pd.Timestamp(days.min() * 86400, unit='s'):%Y-%m-%d}, the first.")
    return (days - days.min()).round(6), Clock("day", dated=True)


def numbered_times(times: Floats, name: str, notes: list[str], warnings: list[str]) -> tuple[Floats, Clock]:
    """Times that are numbers, under this column's name."""
    words = set(re.findall(r"[^\W\d_]+", name.casefold()))
    unit = next((unit for unit, spellings in _UNITS.items() if words & set(spellings.split())), "generation")
    first, last, dated = times.min(), times.max(), bool(re.search("date|datum|fecha", name, re.IGNORECASE))
    label = next((label for label, spellings in _LABELS.items() if words & set(spellings.split())), "unit of time")
    if label in ("", "step", "second") and not dated:
        return times, Clock(label=label)
    if _YEARS[0] <= first <= last <= _YEARS[1] and unit in ("year", "generation"):
        notes.append(f"Times are read as calendar years, and the first, {first:g}, as the time of the release.")
        return times, Clock("year", float(first))
    if _SERIAL_DAYS[0] <= first <= last <= _SERIAL_DAYS[1] and (dated or unit in ("day", "generation")):
        if not dated:
            warnings.append(
                f"Times such as {first:g} are taken for a spreadsheet's dates. "
                "If they are not, call that column generation."
            )
        return since_first_date(times - 25569, notes)
    if dated or first >= 10_000:
        warnings.append(
            f"Times such as {last:.12g} look like dates written as numbers, but are read as plain numbers, which "
            "would make speeds wrong. Write dates as 2024-02-16, or give the time since the release."
        )
    return times, Clock(unit, label=label * (unit == "generation"))
