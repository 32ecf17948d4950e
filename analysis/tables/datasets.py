"""All of a laboratory's tables, read for one fit."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.scenario.edits import is_among
from analysis.tables.assays import AssayTable, read_assay
from analysis.tables.entries import PROTOCOL, Entry, entries_of, entry_named
from analysis.tables.observations import Observations
from analysis.tables.order import in_order
from analysis.tables.pairs import Pairs
from analysis.tables.reading import read_entry
from analysis.tables.records import Records
from analysis.tables.understood import describe


@dataclass(frozen=True)
class DataSet:
    """`spread` joins all the tables of that kind. For each of its treatments, `tables` has its table's name, and
    `settings` what holds for that table. `read` has each table by itself. A plain table has no `entries`."""

    source: str
    spread: Observations | None
    tables: dict[str, str]
    settings: dict[str, dict[str, Any]]
    assays: list[AssayTable] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    read: dict[str, Observations] = field(default_factory=dict)
    order: Sequence[str] = ()  # of the treatments, where the user gave one

    @classmethod
    def of(cls, seen: Observations) -> "DataSet":
        settings = {name: dict(seen.settings) for name in seen.treatments if seen.settings}
        return cls(seen.source, seen, dict.fromkeys(seen.treatments, ""), settings)

    @property
    def treatments(self) -> list[str]:
        """Of all tables."""
        of_assays = (name for one in self.assays for name in one.seen.treatments)
        return list(dict.fromkeys([*self.order, *self.tables, *of_assays]))

    def ordered(self, treatments: Collection[str]) -> list[str]:
        """Some of them."""
        return sorted(treatments, key=self.order.index) if self.order else list(treatments)

    @property
    def pairs(self) -> Pairs | None:
        """Where it is one plain table of them, which has a fit of its own."""
        pairs = self.assays[0].pairs if len(self.entries) == len(self.assays) == 1 else None
        plain = pairs and pairs.competitor is None and not self.entries[0].settings
        return replace(pairs, order=tuple(self.order)) if pairs and plain else None

    @property
    def warnings(self) -> list[str]:
        return [f"Table {name}: {text}" for name, seen in self.read.items() for text in seen.warnings]

    def described(self, entry: Entry) -> list[str]:
        """What the reader understood of one table."""
        seen = self.read[entry.name]
        return describe(seen) if entry.kind == "spread" else list(seen.notes)


def read_data_set(path: str | Path, table_name: str | None = None, order: Any = None, **options: Any) -> DataSet:
    """All its tables, or the one of this name. The reader's other `options` need a single table."""
    entries = entries_of(path)
    entries = entries if table_name is None else [entry_named(path, entries, table_name)]
    if options and len(entries) > 1:
        name = next(iter(options))
        raise InputError(
            f"{path}: --{name.replace('_', '-')} does not say which table it is for. Write {name} = … under that "
            "table, or choose one with --table."
        )
    entries = [one.with_options(options) for one in entries]
    spreads = {one.name: read_entry(one) for one in entries if one.kind == "spread"}
    assays = [read_assay(one) for one in entries if one.kind != "spread"]
    labels = _labels(spreads, {name for one in assays for name in one.seen.treatments})
    read = spreads | {one.entry.name: one.seen for one in assays}
    _refuse_doubles(str(path), read)
    data = DataSet(
        source=str(path),
        spread=_joined(str(path), spreads, labels) if spreads else None,
        tables={label: name for name, own in labels.items() for label in own.values()},
        settings={
            label: dict(keys) for name in labels if (keys := spreads[name].settings) for label in labels[name].values()
        },
        assays=assays,
        entries=entries,
        read={one.name: read[one.name] for one in entries},
    )
    return data if order is None else replace(data, order=in_order(data.treatments, order))


def _refuse_doubles(source: str, read: Mapping[str, Observations]) -> None:
    """Counts that enter a fit twice would make it too sure."""
    first: dict[bytes, str] = {}
    for name, seen in read.items():
        if (other := first.setdefault(np.array([*seen.records.values.values()]).tobytes(), name)) != name:
            raise InputError(f"{source}: tables {other} and {name} hold the same counts. Leave one out.")


def _labels(spreads: Mapping[str, Observations], of_assays: set[str]) -> dict[str, dict[str, str]]:
    """By table, what its treatments are called. One takes its table's name where it could be taken for another."""
    uses, found = Counter(label for seen in spreads.values() for label in seen.treatments), {}
    for name, seen in spreads.items():
        own_biology = any(not is_among(key, PROTOCOL) for key in seen.settings)
        clash = any(uses[one] > 1 or (own_biology and one in of_assays) for one in seen.treatments)
        if seen.treatments == ["all"] and len(spreads) > 1:
            found[name] = {"all": name}
        else:
            found[name] = {one: f"{name}/{one}" if clash else one for one in seen.treatments}
    return found


def _joined(source: str, spreads: Mapping[str, Observations], labels: Mapping[str, dict[str, str]]) -> Observations:
    """As one table. No two of them share a block."""
    (first, one), parts = next(iter(spreads.items())), list(spreads.values())
    for name, other in spreads.items():
        if other.measures != one.measures:
            raise InputError(
                f"{source}: table {first if other.of_counts else name} names no patches, so it is read as front "
                'positions, and another holds counts. If it counts closed patches, give it kind = "closed". '
                "Otherwise fit each apart, with --table."
                if one.of_counts != other.of_counts
                else f"{source}: tables {first} and {name} measure fronts differently. Choose one with --table."
            )
        for what, differ in (
            ("their threshold", other.threshold != one.threshold),
            (
                "their units",
                (other.records.clock.unit, other.distance_unit) != (one.records.clock.unit, one.distance_unit),
            ),
        ):
            if differ:
                raise InputError(f"{source}: tables {first} and {name} differ in {what}. Fit each apart, with --table.")
    replicates = [
        seen.records.replicates.assign(
            treatment=seen.records.replicates["treatment"].map(labels[name]),
            block=f"{name}/" * (len(parts) > 1) + seen.records.replicates["block"],
        )
        for name, seen in spreads.items()
    ]
    times = np.unique(np.hstack([seen.elapsed for seen in parts]))
    places, firsts = [times.searchsorted(seen.elapsed) for seen in parts], np.cumsum([0, *map(len, replicates)])
    emptied = np.zeros((firsts[-1], len(times)), dtype=bool)
    for seen, own, begin, end in zip(parts, places, firsts, firsts[1:], strict=False):
        emptied[begin:end, own] = seen.emptied
    values = {  # A table with no column for the competitor has none.
        name: np.hstack([seen.records.values.get(name, np.zeros(len(seen.records.unit))) for seen in parts])
        for name in dict.fromkeys(name for seen in parts for name in seen.records.values)
    }
    records = Records(
        pd.concat(replicates, ignore_index=True),
        times + one.records.clock.release,
        np.hstack([seen.records.unit + begin for seen, begin in zip(parts, firsts, strict=False)]),
        np.hstack([own[seen.records.time] for seen, own in zip(parts, places, strict=True)]),
        np.hstack([seen.records.place for seen in parts]),
        values,
        one.records.clock,
    )
    gaps = np.vstack([np.zeros(seen.walls.shape) if seen.unsampled is None else seen.unsampled for seen in parts])
    return replace(
        one,
        source=source if len(parts) > 1 else one.source,
        records=records,
        has_side=np.vstack([seen.has_side for seen in parts]),
        walls=np.vstack([seen.walls for seen in parts]),
        emptied=emptied,
        unsampled=gaps if gaps.any() else None,
        origins=np.hstack([np.broadcast_to(seen.origins, len(seen.walls)) for seen in parts]),
        settings={},
    )
