"""Cells as labels or as numbers. Each distinct spelling is worked out once, so long tables stay fast."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from abm.arrays import Flags, Floats
from abm.errors import InputError

MISSING = ("", "na", "n/a", "#n/a", "nan", "null", "none", "<na>", ".")
ERROR = re.compile(r"#([A-Z/0]+[!?]|N/A|#+)|Err:\d+")  # what a spreadsheet shows for a formula that failed

_PLAIN = str.maketrans("０１２３４５６７８９", "0123456789", "\ufeff\u200b\u200e\u200f")
_SCIENTIFIC = re.compile(r"-?\d(\.\d+)?E[+-]\d\d")  # as a spreadsheet shows a number, and unlike the well 1E3
_GROUPED = r"[+-]?[1-9]\d{{0,2}}(?:{mark}\d{{3}})+(?:{other}\d*)?"
_THOUSANDS = r"[+-]?[1-9]\d{0,2},\d{3}|.*,.*,.*"
# After a letter or a digit, a minus is a hyphen.
_AMOUNT = re.compile(r"((?:(?<![^\W_])[+-])?(?:\d+(?:(?:,\d{3}){2,}|[.,]\d+)?|(?<!\w)\.\d+)(?:e[+-]?\d+)?)")
_KEY_ADVICE = "Write patches and times as numbers in one unit, or dates as 2024-02-16."
_VALUE_ADVICE = "Write a number, or if it means a missing value, give it to --missing."
_PREFIXED = r"^([^\W\d_]+[ _]?)(-?\d+)$"


def as_text(cell: Any) -> str:
    """A cell as its user sees it: with plain single spaces, and 1.0 as 1."""
    if isinstance(cell, float | np.floating):
        return "" if np.isnan(cell) else str(int(cell)) if float(cell).is_integer() else str(cell)
    if cell is None or cell is pd.NA or cell is pd.NaT:
        return ""
    text = " ".join(unicodedata.normalize("NFC", str(cell).translate(_PLAIN)).split())
    if _SCIENTIFIC.fullmatch(text):
        return as_text(float(text))
    return text[:-2] if text.endswith(".0") and text[:-2].lstrip("-").isdigit() else text


def distinct(column: pd.Series) -> tuple[NDArray[np.intp], pd.Index]:
    """Each cell's place among the column's distinct values."""
    try:
        codes, values = pd.factorize(column, use_na_sentinel=False)
    except TypeError:  # cells that hold lists
        codes, values = pd.factorize(column.map(str))
    return codes, pd.Index(np.asarray(values, dtype=object), dtype=object)


def labels(column: pd.Series) -> pd.Categorical:
    codes, values = distinct(column)
    if len(values) > 100_000 and pd.api.types.infer_dtype(values) == "string":
        texts = values.astype("string[pyarrow]").str.strip()
    else:
        texts = pd.Index([as_text(value) for value in values], dtype=object)
    merged, names = pd.factorize(texts)
    return pd.Categorical.from_codes(merged[codes], pd.Index(names, dtype=object))


def loose_numbers(column: pd.Series) -> Floats:
    """The cells that look like numbers, and NaN for the rest. It refuses nothing, and so tells what a column is."""
    if column.dtype.kind in "iufb":
        return column.to_numpy(dtype=float, na_value=np.nan)
    codes, values = distinct(column)
    texts = pd.Series([as_text(value).replace(",", ".").replace("−", "-") for value in values], dtype=object)
    return pd.to_numeric(texts, errors="coerce").to_numpy(dtype=float)[codes]


def as_list(given: Any) -> list[Any]:
    """One value or several, as a list."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str | bytes) else [given]


def natural(label: str) -> tuple[Any, ...]:
    """A key that sorts S2 before S10."""
    parts = re.split(r"([0-9]{1,18})", label.casefold())
    return [int(part) if place % 2 else part for place, part in enumerate(parts)], label


def by_value(label: str) -> tuple[Any, ...]:
    """A key that sorts the numbers in a treatment's label by their values, as in −5 °C, 0.25 and 8/low."""
    parts = _AMOUNT.split(label.casefold().replace("−", "-"))
    numbers = (re.sub(",", "" if re.fullmatch(_THOUSANDS, one) else ".", one) for one in parts[1::2])
    return list(zip(parts[::2], [*map(float, numbers), -np.inf], strict=True)), label


def listed(items: Sequence[object], most: int = 6) -> str:
    rest = f", and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + rest


def numbers(
    column: pd.Series,
    place: Callable[[int], str],
    *,
    decimal: str | None,
    separator: str,
    prefixed: bool = False,
    codes_for_missing: Sequence[str] = (),
    warnings: list[str] | None = None,
) -> Floats:
    """The cells as numbers, NaN where missing. `place` names a cell for a message. `prefixed` allows P1, P2, …."""
    if column.dtype.kind in "iufb":
        values = column.to_numpy(dtype=float, na_value=np.nan)
        if np.isinf(values).any():
            raise InputError(f"{place(int(np.isinf(values).argmax()))} is infinite. Give a number, or NA if missing.")
        return values
    codes, spellings = distinct(column)

    def refuse(wrong: Any, problem: str) -> InputError:
        cell = int(np.asarray(wrong)[codes].argmax())
        return InputError(f"{place(cell)} holds {as_text(spellings[codes[cell]])[:60]!r}, {problem}")

    # A workbook's own numbers have no spelling to doubt.
    typed = np.zeros(len(spellings), dtype=bool)
    if pd.api.types.infer_dtype(spellings, skipna=False) != "string":
        typed = np.array([isinstance(value, int | float | np.number) for value in spellings], dtype=bool)
    text = pd.Series(np.where(typed, "", spellings), dtype=object).astype("string[pyarrow]").fillna("")
    text = _plain(text).replace({"true": "1", "false": "0"})
    missing = text.isin([*MISSING, *_plain(pd.Series(codes_for_missing, dtype="string[pyarrow]"))]).to_numpy(dtype=bool)
    if prefixed and not missing.all() and text[~missing].str.contains(r"^[^\d+\-.]").all():
        parts = text.astype(object).str.extract(_PREFIXED)
        if parts[0].str.strip(" _").nunique() == 1:
            text = parts[1].fillna(text).astype("string[pyarrow]")
    spaced = text.str.fullmatch(_GROUPED.format(mark="[ ']", other="[.,]"))
    text = text.mask(spaced, text[spaced].str.replace("[ ']", "", regex=True))
    if decimal is None and warnings is not None and (doubted := _thousands_or_decimals(text)).any():
        cell = int(doubted[codes].argmax())
        warnings.append(
            f"R{place(cell)[1:]} holds {text[codes[cell]]}, which is read with decimals, though the other values are "
            "whole. If the point marks thousands, give --decimal comma, and otherwise --decimal point."
        )
    decimal = decimal or _decimal_mark(text[~missing], separator, refuse, len(text))
    mark, other = (r"\.", ",") if decimal == "comma" else (",", r"\.")
    grouped = text.str.fullmatch(_GROUPED.format(mark=mark, other=other))
    text = text.mask(grouped, text[grouped].str.replace(mark, "", regex=True))
    valid = text.str.fullmatch(rf"[+-]?(?:\d+(?:{other}\d*)?|{other}\d+)(?:e[+-]?\d+)?").to_numpy(dtype=bool)
    if (~valid & ~missing).any():
        advice = _KEY_ADVICE if prefixed else _VALUE_ADVICE
        if text[~valid & ~missing].str.fullmatch(r"[+-]?\d*[.,]\d+").all():
            advice = f"The decimal mark is taken to be a {decimal}. Use one mark throughout, and check --decimal."
        raise refuse(~valid & ~missing, f"which is not a number. {advice}")
    values = np.full(len(text), np.nan)
    values[valid] = text[valid].str.replace(",", ".").astype("float64[pyarrow]").to_numpy(dtype=float)
    values[typed] = spellings[typed].to_numpy(dtype=float)
    if np.isinf(values).any():
        raise refuse(np.isinf(values), "which is infinite. Give a number, or NA if it is missing.")
    return values[codes]


def _plain(text: pd.Series) -> pd.Series:
    if text.str.contains(r"[^\x00-\x7f]").any():
        text = text.str.normalize("NFKC").str.replace("[\ufeff\u200b\u200e\u200f]", "", regex=True)
        text = text.str.replace("[−–]", "-", regex=True).str.replace("’", "'")
    return text.str.strip().str.lower()


def _thousands_or_decimals(text: pd.Series) -> Flags:
    """Cells such as 1.250, where all others are whole numbers below 1000."""
    pointed = text.str.contains(".", regex=False) & (text != ".")
    alike = text[pointed].str.fullmatch(r"[1-9]\d{0,2}\.\d{3}").all() and pointed.any()
    whole = alike and text.str.fullmatch(r"\d{2,3}").any() and not text.str.contains(r",|\d{4}").any()
    return pointed.to_numpy(dtype=bool) & bool(whole)


def _decimal_mark(text: pd.Series, separator: str, refuse: Callable[[Any, str], InputError], size: int) -> str:
    """ "point" or "comma", from the cells that can be read only one way."""
    commas, points = text[text.str.contains(",", regex=False)], text[text.str.contains(".", regex=False)]
    doubtful = r"[+-]?[1-9]\d{0,2}[.,]\d{3}"
    if points.str.fullmatch(r"[+-]?[\d,]*\.\d*(?:e[+-]?\d+)?")[~points.str.fullmatch(doubtful)].any():
        return "point"
    if commas.str.fullmatch(r"[+-]?[\d.]*,\d*(?:e[+-]?\d+)?")[~commas.str.fullmatch(doubtful)].any():
        return "comma"
    unsure = pd.concat([commas, points] if separator == ";" else [commas])
    unsure = unsure[unsure.str.fullmatch(doubtful)]
    if len(unsure):
        raise refuse(
            np.isin(np.arange(size), unsure.index),
            "which could have decimals or thousands. Say which mark is decimal: --decimal point or --decimal comma.",
        )
    return "point"
