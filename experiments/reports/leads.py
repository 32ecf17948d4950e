"""How a report begins: the answer in a sentence, and whether it can be quoted."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, NamedTuple

from analysis.inference.status import OK, ROUGH, UNSUPPORTED
from analysis.words import point_words

if TYPE_CHECKING:
    import pandas as pd

QUOTING = {OK: "It can be quoted.", ROUGH: "Quote it only with care.", UNSUPPORTED: "It cannot be quoted."}


class Lead(NamedTuple):
    """`basis` says what the answer rests on, and `reasons` why it has its `status`. `doubts` open the warnings.

    With no status it is rough if the report has warnings, and otherwise ok.
    """

    answer: str
    basis: str
    status: str | None = None
    reasons: Sequence[str] = ()
    doubts: Sequence[str] = ()


def status_of_all(statuses: Iterable[str]) -> str:
    kinds = set(statuses)
    return OK if kinds == {OK} else UNSUPPORTED if kinds <= {UNSUPPORTED} else ROUGH


def with_interval(value: float, low: float, high: float, unit: str, level: float = 0.95) -> str:
    """With enough digits to tell the ends apart."""
    if not high > low:
        return f"{value:.4g} {unit}"
    digits = min(max(3, math.ceil(math.log10(abs(value) / (high - low) + 1e-9)) + 1), 8)
    middle, *ends = (f"{one:#.{digits}g}".removesuffix(".") for one in (value, low, high))
    return f"{middle} {unit} ({level:.0%}: {' to '.join(ends)})"


def over_rows(table: pd.DataFrame, keys: Sequence[str], column: str, name: str, unit: str, level: float = 0.95) -> str:
    """A column's one value with its interval, or its least and its greatest. Nothing, if it has none."""
    if not len(known := table.dropna(subset=column)):
        return ""
    least, most = (known.loc[[at]].to_dict("records")[0] for at in (known[column].idxmin(), known[column].idxmax()))
    first, last = (point_words({key: row[key] for key in keys}) for row in (least, most))
    lacking = f" There is none in {len(table) - len(known):,} of the {len(table):,} rows." * (len(known) < len(table))
    if len(known) == 1:
        value = with_interval(least[column], least[f"{column}_low"], least[f"{column}_high"], unit, level)
        return f"{name} is {value}{f' at {first}' * (len(table) > 1)}.{lacking}"
    if least[column] == most[column]:
        return f"{name} is {least[column]:.4g} {unit} throughout.{lacking}"
    span = f"{name} runs from {least[column]:.4g} to {most[column]:.4g} {unit}."
    return f"{span} It is least at “{first}”, and greatest at “{last}”.{lacking}"
