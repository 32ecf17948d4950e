"""The time of a census: a number, a calendar year, or a date, which becomes the days since the first."""

import re
from typing import NamedTuple

import pandas as pd

from abm.arrays import Floats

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


class Clock(NamedTuple):
    """What a table's times mean. They count from the `release`, which is 0 unless they are calendar years.

    Times with no unit are taken as generations, but are not called so: `label` then names them.
    """

    unit: str = "generation"
    release: float = 0.0
    dated: bool = False
    label: str = ""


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
        notes.append(
            f"Times are read as calendar years, and the first, {first:g}, as the time of the release. "
            "If they are not, call that column generation."
        )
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
