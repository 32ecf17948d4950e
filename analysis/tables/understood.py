"""What the reader understood, in words for the user to check."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.tables.cells import listed
from analysis.tables.columns import Layout
from analysis.tables.observations import Observations, table_units


def replicate_names(replicates: pd.DataFrame, rows: Sequence[int] | NDArray[np.intp]) -> list[str]:
    """Each one's label, with its treatment and block where the table has several."""
    chosen = replicates.iloc[list(rows)]
    names = chosen["replicate"].astype(str)
    context = [f"{name} " + chosen[name] for name in ("treatment", "block") if replicates[name].nunique() > 1]
    if context:
        names = names + " (" + (context[0] + ", " + context[1] if len(context) == 2 else context[0]) + ")"
    return list(names)


def describe_columns(names: list[str], layout: Layout) -> str:
    parts = [f"{role} = {' + '.join(names[one] for one in columns)}" for role, columns in layout.roles.items()]
    if layout.spread:
        first, last = (names[end(layout.spread)] for end in (min, max))
        across = "time" if layout.across == "generation" else layout.across
        parts.append(f"a {'count' if layout.of_counts else 'front position'} for each {across} in {first} to {last}")
        if added := layout.added.get(min(layout.spread)):
            parts[-1] += f", with the series of {listed([names[one] for one in added])} added"
        if beside := layout.competitor.get(min(layout.spread)):
            parts.append(f"the competitor in the series of {listed([names[one] for one in beside])}")
    unused = [names[column] for column in layout.unused(names)]
    return f"Columns: {'; '.join(parts)}." + (f" Not used: {listed(unused)}." if unused else "")


def describe(seen: Observations) -> list[str]:
    """The columns, origin, treatments, replicates, missing censuses, extinct populations and fronts at the wall."""
    replicates = seen.replicates
    sizes = replicates.groupby("treatment", sort=False).size()
    blocks, fronts = replicates["block"].nunique(), sorted(set(seen.has_side.sum(axis=1).tolist()))
    unit, time = np.nonzero(seen.missing)
    gaps = [
        f"replicate {name} at {at:g}"
        for name, at in zip(replicate_names(replicates, unit[:6]), seen.times[time[:6]], strict=True)
    ]

    def which(column: str) -> str:
        rows = np.flatnonzero(replicates[column])
        return _some(len(rows), replicate_names(replicates, rows[:6]))

    walls = which("at_wall") if np.isfinite(seen.walls).any() else "not known, as the table shows no ends (--patches)"
    unless = ", unless a scenario sets a threshold" * (seen.threshold is None)
    return [
        *seen.notes,
        f"Treatments, with their replicates: {listed([f'{name} ({size:,})' for name, size in sizes.items()], 12)}.",
        f"Replicates: {len(replicates):,}{f' in {blocks:,} blocks' if blocks > 1 else ''}, each with "
        f"{' or '.join(('one front', 'two fronts')[count - 1] for count in fronts)}.",
        f"Censuses: {len(seen.times):,}, from {seen.times[0]:g} to {seen.times[-1]:g}."
        + f" Times are in {table_units(seen).times}."
        + " Name them with --time-unit." * (seen.records.clock.label == "unit of time")
        + f" A patch is occupied above a count of {seen.threshold or 0:g}{unless}." * seen.of_counts,
        f"Missing censuses: {_some(len(unit), gaps)}.",
        f"Extinct populations: {which('extinct')}.",
        f"Replicates with a front at the wall: {walls}.",
        *([_competitor(seen)] if seen.has_competitor else []),
    ]


def _competitor(seen: Observations) -> str:
    records = seen.records
    held = seen.replicates.iloc[np.unique(records.unit[records.values["competitor"] > 0])]
    sizes = [f"{name} ({size:,})" for name, size in held.groupby("treatment", sort=False).size().items()]
    return (
        f"Replicates with the competitor, by treatment: {listed(sizes, 12) if sizes else 'none'}. "
        "Fronts and extinctions are those of the focal species alone."
    )


def _some(count: int, first: list[str]) -> str:
    rest = f"; and {count - len(first):,} more" if count > len(first) else ""
    return f"{count:,}, namely {'; '.join(first)}{rest}" if count else "none"
