"""The order in which treatments are shown."""

from collections.abc import Sequence
from typing import Any

from abm.errors import InputError, nearest
from analysis.tables.cells import as_list, as_text


def in_order(treatments: Sequence[str], wanted: Any) -> list[str]:
    """First those that are `wanted`, as a list or with commas, and then the rest as they stand."""
    if wanted is None:
        return list(treatments)
    several = isinstance(wanted, str) and wanted not in treatments
    first = [as_text(one).strip() for one in (wanted.split(",") if several else as_list(wanted))]
    for name in first:
        if name not in treatments:
            raise InputError(f"--order: there is no treatment {name!r}. {nearest(name, treatments)}")
        if first.count(name) > 1:
            raise InputError(f"--order names {name} twice. Leave one out.")
    return list(dict.fromkeys([*first, *treatments]))
