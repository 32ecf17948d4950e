"""What a run's own tables do not say in their columns: their units, and how their fronts were measured.

A DataFrame carries it in its `attrs`, and a stored table has its run's manifest beside it.
"""

from __future__ import annotations

import json
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from abm.arrays import Flags
from analysis.tables.cells import loose_numbers
from analysis.tables.identities import identities

if TYPE_CHECKING:
    from analysis.tables.columns import Layout
    from analysis.tables.observations import Observations
    from analysis.tables.sheet import Sheet

ATTRIBUTE = "patchwave"


def provenance(scenario: dict[str, Any], table: str) -> dict[str, Any]:
    """From the scenario's nested tables. Counts are by patch, whatever a patch's width."""
    names, engine, swept = scenario.get("units", {}), scenario["engine"], scenario.get("sweep", {})
    found = {"time_unit": names.get("time") or ("unit of time" if engine in ("pde", "ode") else None)}
    if table == "fronts":
        on_patches = engine not in ("ide", "pde") and scenario["landscape"]["spacing"] == 1
        found["distance_unit"] = names.get("distance") or (None if on_patches else "distance units")
        found["measure"] = "several measures" if "front.measure" in swept else scenario["front"]["measure"]
    return {key: value for key, value in found.items() if value}


def provenance_of(table: Any) -> dict[str, Any]:
    if isinstance(table, pd.DataFrame):
        return dict(table.attrs.get(ATTRIBUTE, {}))
    if isinstance(table, str | Path) and (path := Path(table).expanduser()).name in (
        "fronts.parquet",
        "counts.parquet",
    ):
        with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
            return provenance(json.loads(path.with_name("manifest.json").read_text("utf-8-sig"))["scenario"], path.stem)
    return {}


def extinct_replicates(table: Any, sheet: Sheet, layout: Layout) -> Flags | None:
    """Of a run's fronts, in the order of `identities`. None for any other table."""
    if layout.of_counts or layout.spread or not {"point", "replicate"} <= set(sheet.names):
        return None
    from analysis.tables.extinctions import extinct_rows

    rows = extinct_rows(table, *(loose_numbers(sheet.cells[sheet.names.index(one)]) for one in ("point", "replicate")))
    return None if rows is None else np.bincount(identities(sheet, layout)[1], rows) > 0


def as_measured(seen: Observations, measure: str) -> Observations:
    """A column of positions is otherwise taken for the furthest patch."""
    if measure == "furthest" or set(seen.records.values) != {"position"}:
        return seen
    if measure == "colonized":
        return replace(seen, records=replace(seen.records, values={"colonized": seen.records.values["position"]}))
    doubt = (
        f"This run measured its fronts by {measure}, but a table's are taken for the furthest patch. "
        'So compare and fit need its counts (record = "counts"), and Df the run itself.'
    )
    return replace(seen, warnings=(*seen.warnings, doubt))
