"""Reading a laboratory's table."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.scenario.finding import names_a_data_set
from analysis.tables import reading
from analysis.tables.entries import entries_of
from analysis.tables.observations import Observations
from analysis.tables.reading import Table
from analysis.tables.understood import describe
from experiments.output import MANIFEST, file_digest, write_csv
from experiments.reports.page import Page, counted
from experiments.result import Account
from experiments.runner.results import Run, open_run
from experiments.verbs.frame import Analysis, Origin, as_written, parts_of, produce, verb


@dataclass(frozen=True, repr=False, eq=False)
class Counts(Analysis, Observations):  # type: ignore[misc]
    """A table as it was understood. Every verb that takes a table also takes this.

    Attributes:
        fronts: The main table: a row for each front and census, with `colonized` and `furthest`.
        counts: The counts in long form, with patches numbered from the origin, and any `competitor` beside them.
        replicates: A row for each, with whether it is `extinct` or `at_wall`.

    Its figures are "fronts", "counts" and "competitor".
    """

    @property
    def table(self) -> pd.DataFrame:
        return self.fronts

    def _headline(self) -> str:
        sizes = (counted(len(self.replicates), "replicate"), counted(len(self.treatments), "treatment"))
        return f"{' in '.join(sizes)}, {len(self.times):,} censuses"

    def _account(self) -> Account:
        from experiments.reports.counts import fronts_caption, mean_fronts

        return [*describe(self), f"\n{fronts_caption(self)}", mean_fronts(self)]

    def _report(self, folder: Path | None) -> Page:
        from experiments.reports.counts import write_report

        return write_report(self, folder)

    def _write(self, stage: Path, folder: Path) -> None:
        write_csv(self.fronts, stage / "fronts.csv")
        if self.has_competitor:
            write_csv(self.counts, stage / "patches.csv")
        self._report(stage)


@verb
def read_counts(table: Table | Run, *, output: str | Path | None = None, force: bool = False, **options: Any) -> Counts:
    """Read a table of counts or of front positions, and measure its fronts.

    Args:
        table: A path to text, a workbook or Parquet, a DataFrame, or a `Run` or its folder. Of a data set, it reads
            the one table of spread, or the one that is given as `table_name`.
        options: The table options, with an underscore for each hyphen, as in `count="adults"`, `patch_columns="P*"`,
            `where={"treatment": "A"}` or `time_unit="week"`. What is left out is worked out from the table.
    """
    if isinstance(table, str | Path) and (Path(table).expanduser() / MANIFEST).is_file():
        run = open_run(table)
        table = run._path("counts.parquet" if run.scenario.record == "counts" else "fronts.parquet")
    if isinstance(table, Run):
        table = table.counts if table.scenario.record == "counts" else table.fronts
    seen = reading.read_counts(table, **options)
    is_file = isinstance(table, str | Path)
    origin = (
        table._origin if isinstance(table, Counts) else table_origin(table if is_file else _contents(seen), options)
    )
    return produce(origin, output, force, lambda: Counts(**parts_of(seen)))


def counts_of(table: Table, options: dict[str, Any]) -> Counts:
    """For the other verbs. A table that has been read has given its warnings already."""
    return as_written(table if isinstance(table, Counts) and not options else read_counts(table, **options))


def class_or_column(patch: Any, options: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The keyword `patch` is either a subclass of Patch, or the reader's name for the column of patches."""
    return (None, {**options, "patch": patch}) if isinstance(patch, str | int) else (patch, options)


def table_origin(table: Any, options: dict[str, Any]) -> Origin:
    """Of a file, or of the bytes that stand for a table in memory."""
    if isinstance(table, bytes):
        return Origin("counts", {"table": hashlib.sha256(table).hexdigest(), "reading": options})
    entries = entries_of(table) if names_a_data_set(table) else []
    inputs = {"table": file_digest(Path(table)), "reading": options}
    inputs |= {"files": {one.name: file_digest(one.file) for one in entries}} if entries else {}
    return Origin("counts", inputs, [Path(table), *(one.file for one in entries)])


def _contents(seen: Observations) -> bytes:
    records, digest = seen.records, hashlib.sha256(seen.records.replicates.to_csv().encode())
    for values in (records.times, records.unit, records.time, records.place, *records.values.values()):
        digest.update(np.ascontiguousarray(values).data)
    return digest.digest()
