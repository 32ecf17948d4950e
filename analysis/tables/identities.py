"""Which replicate and which side each row belongs to."""

import re
from collections import defaultdict
from typing import Any

import numpy as np
import pandas as pd

from abm.arrays import Ints
from abm.errors import InputError
from analysis.tables.cells import ERROR, MISSING, by_value, labels, listed, natural
from analysis.tables.columns import IDENTITY, NAMING, Layout
from analysis.tables.order import in_order
from analysis.tables.sheet import Sheet

_UNNAMED = {"treatment": "all", "block": "1", "replicate": "1"}
_LEFT = "left l -1 - minus negative west w south s down lower bottom back backward upstream links gauche"
_RIGHT = "right r 1 +1 + plus positive east e north n up upper top front forward downstream rechts droite"
_SIGNS = dict.fromkeys(_LEFT.split(), -1) | dict.fromkeys(_RIGHT.split(), 1)
_GENOTYPE = re.compile(r"(([a-z])/?\2){1,3}", re.IGNORECASE)  # such as Aa, where case has a meaning
_STRAY_SHARE = 0.25  # of a usual replicate's rows


def identities(sheet: Sheet, layout: Layout, wanted: Any = None) -> tuple[pd.DataFrame, Ints]:
    """The replicates in order, and each value's place among them, column by column of a wide table.

    The treatments that are `wanted` come first.
    """
    parts = {column: labels(sheet.cells[column]) for role in NAMING for column in layout.roles.get(role, ())}
    unit = np.zeros(len(sheet.cells), dtype=np.int64)
    for column, part in parts.items():
        _check_labels(sheet, column, part)
        unit = pd.factorize(unit * len(part.categories) + part.codes)[0]
    first = np.flatnonzero(~pd.Series(unit).duplicated())
    names = {
        role: list(map("/".join, zip(*(parts[column][first] for column in layout.roles[role]), strict=True)))
        if role in layout.roles
        else [_UNNAMED[role]] * len(first)
        for role in [*IDENTITY, *["group"] * ("group" in layout.roles)]
    }
    if "group" in names:
        _number_within_groups(names, sheet.notes)
    headers = list(layout.spread.values()) or [""]
    if layout.across == "replicate":
        own = [f"{name}/" * ("replicate" in layout.roles) + header for header in headers for name in names["replicate"]]
        names = {role: values * len(headers) for role, values in names.items()} | {"replicate": own}
        if layout.groups:
            names["treatment"] = [layout.groups[column] for column in layout.spread for _ in first]
    unit = (unit + len(first) * (layout.across == "replicate") * np.arange(len(headers))[:, None]).ravel()
    ranks = {label: rank for rank, label in enumerate(in_order(sorted(set(names["treatment"]), key=by_value), wanted))}
    keys = [(ranks[one], natural(two), natural(three)) for one, two, three, *_ in zip(*names.values(), strict=True)]
    order = sorted(range(len(keys)), key=keys.__getitem__)
    replicates = pd.DataFrame(names).iloc[order].reset_index(drop=True)
    if replicates.duplicated().any():
        raise InputError(f"two replicates are called {replicates[replicates.duplicated()].iloc[0, -1]}. Rename one.")
    return replicates, np.argsort(order)[unit]


def _number_within_groups(names: dict[str, list[str]], notes: list[str]) -> None:
    if len(set(zip(*(names[role] for role in IDENTITY), strict=True))) < len(names["group"]):
        names["replicate"] = list(map("/".join, zip(names["group"], names["replicate"], strict=True)))
        notes.append("Replicates' names repeat between groups, so each is called by its group too.")


def _spelling(label: str) -> str:
    """A label without the differences that are usually slips."""
    return re.sub(r"[\s_\"“”„″]|^['‘’`]|[.,;?!*'‘’`´]+$|^0+(?=\d+$)", "", label.casefold())


def _check_labels(sheet: Sheet, column: int, part: pd.Categorical) -> None:
    def first(label: str) -> str:
        return sheet.place(int((part == label).argmax()), column)

    if "" in part.categories:
        raise InputError(f"{first('')} is blank. Give every row its label.")
    spellings = defaultdict(list)
    for label in part.categories[:10_000]:
        spellings[label if _GENOTYPE.fullmatch(label) else _spelling(label)].append(label)
        if ERROR.fullmatch(label):
            raise InputError(f"{first(label)} holds {label}, a spreadsheet's error. Give that row its label.")
        if label.casefold() in MISSING and label not in ("None", "none", "Na"):
            sheet.warnings.append(f"R{first(label)[1:]} holds {label}, which is read as a label like any other.")
    if alike := [label for group in spellings.values() if len(group) > 1 for label in sorted(group)]:
        sheet.warnings.append(
            f"Labels in {sheet.names[column]} differ only in case or punctuation, and are kept apart: {listed(alike)}."
        )


def stray_label(sheet: Sheet, layout: Layout, unit: Ints, cell: Ints) -> str | None:
    """A few rows that form a replicate of their own, but exactly fill the holes in another, have a slip in a label.

    `unit` is each row's replicate, and `cell` numbers its time and place.
    """
    sizes = np.bincount(unit)
    columns = [column for role in NAMING for column in layout.roles.get(role, ())]
    if len(sizes) < 2 or not len(small := np.flatnonzero(sizes <= _STRAY_SHARE * np.median(sizes[unit]))):
        return None
    first = np.unique(unit, return_index=True)[1]
    texts = np.column_stack([labels(sheet.cells[column].iloc[first]).astype(object) for column in columns])
    for stray in small[np.argsort(sizes[small], kind="stable")][:20]:
        differs = texts != texts[stray]
        overlaps = np.bincount(unit[np.isin(cell, cell[unit == stray])], minlength=len(sizes)) > 0
        hosts = np.flatnonzero((differs.sum(axis=1) == 1) & ~overlaps & (sizes > sizes[stray]))
        if len(hosts):
            host = hosts[np.abs(first[hosts] - first[stray]).argmin()]
            at = differs[host].argmax()
            if len(beside := np.intersect1d(hosts, unit[max(first[stray] - 1, 0) : first[stray] + 2])):
                host, at = beside[0], differs[beside[0]].argmax()
            return (
                f"{sheet.place(first[stray], columns[at])} holds {texts[stray, at]!r}, which makes a replicate of "
                f"only {sizes[stray]} row{'s' * int(sizes[stray] > 1)}. "
                f"If it should be {texts[host, at]!r}, correct it."
            )
    return None


def sides(sheet: Sheet, column: int) -> Ints:
    """−1 for left and 1 for right. Of two other words, the first in the alphabet is taken as left."""
    text = labels(sheet.cells[column])
    words = [one.casefold() for one in text.categories]
    signs = {word: _SIGNS.get(word, 0) for word in words}
    distinct = sorted(signs, key=natural)
    slips = [word for word in distinct if word in MISSING or ERROR.fullmatch(word.upper())]
    if len(distinct) <= 2 and not slips and (0 in signs.values() or len(set(signs.values())) < len(distinct)):
        signs = dict(zip(distinct[::-1], (1, -1), strict=False))
    if not all(signs.values()) or (
        len(distinct) > 2 and not set(distinct) <= {"left", "l", "-1", "-", "right", "r", "1", "+1", "+"}
    ):
        sizes = np.bincount(text.codes)
        rarest = min(
            range(len(words)), key=lambda code: (words[code] not in slips, signs[words[code]] != 0, sizes[code])
        )
        raise InputError(
            f"{sheet.place(int((text.codes == rarest).argmax()), column)} holds {text.categories[rarest]!r}, but a row "
            f"of patches has two sides, and that column has {listed(list(text.categories))}. Correct it, or keep two "
            "opposite sides with --where."
        )
    if left := [one for one in text.categories if signs[one.casefold()] < 0 and one.casefold() not in ("left", "l")]:
        sheet.notes.append(f"The side {left[0]} is called left.")
    return np.array([signs[word] for word in words])[text.codes]
