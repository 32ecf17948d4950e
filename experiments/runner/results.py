"""A finished run, read from its folder or saved in another.

pandas must not read through Arrow here. It would hand Arrow's threads a Python file, and one that lets go of it while
the interpreter is exiting aborts the process.
"""

import math
import shutil
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from abm.arrays import Flags, Floats
from abm.errors import InputError
from abm.scenario import Scenario
from analysis.speeds import evolving_in_words, summary_in_words
from analysis.tables.extinctions import extinctions_in
from analysis.tables.provenance import ATTRIBUTE, provenance
from analysis.units import units_of
from experiments.arguments import with_checked_arguments
from experiments.lost_functions import with_lost_functions
from experiments.output import (
    MANIFEST,
    UNFINISHED,
    earlier_manifest,
    file_digest,
    locked,
    other_results,
    publish,
    read_manifest,
    staging,
)
from experiments.reports.page import Page, counted
from experiments.result import Account, Result
from experiments.runner.identity import difference, same_study
from experiments.runner.store import has_chunks
from experiments.runner.summary import failure_table
from experiments.runner.tables import by_point, damaged, read_pieces


class Run(Result):
    """A study's results. Its tables are read from its `folder` when they are first used.

    If other results have replaced them by then, that is an `InputError`.

    Attributes:
        summary: The main table: a row for each sweep point, with the mean `speed` and its 99% interval.
        speeds: A row for each replicate.
        fronts: A row for each replicate, side and generation.
        counts: A row for each patch as well, if the scenario has `record = "counts"`.
        arrival: On a map or a rectangle, how often each patch was reached, and when.
        traits: With a `[trait]`, its mean and sd at the edge and in the core, by sweep point and generation.
        failures: The sweep points that could not be run, and why.
        scenario: With its seed.

    Its usual figures are "speed", "paths" and "space-time", and where they apply "species", "ages" and "trait".
    """

    def __init__(self, folder: Path, scenario: Scenario, keep_alive: object = None, *, repeatable: bool = True) -> None:
        self.repeatable = repeatable  # A stored run holds a user's own code by its name alone.
        self.folder = folder
        self.scenario = scenario
        self._keep_alive = keep_alive  # a temporary folder, which goes when this does
        self._home = folder.absolute()  # The working directory may change.
        self._stamp = _stamp_of(self._home)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each sweep point, in the order of `scenario.points`."""
        summary = _read_csv(self._path("summary.csv"))
        return summary.assign(note=summary["note"].astype(object).fillna(""))

    @cached_property
    def failures(self) -> pd.DataFrame:
        """The sweep points that could not be run, and why."""
        path = self._own_folder() / "failures.csv"
        return _read_csv(path) if path.exists() else failure_table(self.scenario, {})

    @cached_property
    def speeds(self) -> pd.DataFrame:
        """A row for each replicate."""
        return self._read("speeds")

    @cached_property
    def fronts(self) -> pd.DataFrame:
        """A row for each replicate, side and generation."""
        return self._read("fronts")

    @cached_property
    def counts(self) -> pd.DataFrame:
        """A row for each replicate, generation, patch, and type, age or species."""
        return self._read("counts")

    @cached_property
    def arrival(self) -> pd.DataFrame:
        """A row for each patch of a map or a rectangle: the share of replicates that reached it, and when."""
        if not (self.scenario.planar or (self._own_folder() / "arrival.parquet").exists()):
            raise InputError("only a run on a map or a rectangle has arrival times. On a row, see its fronts.")
        return self._read("arrival")

    @cached_property
    def traits(self) -> pd.DataFrame:
        """A row for each sweep point and generation: a trait's g at the edge and in the core."""
        if not (self.scenario.trait or (self._own_folder() / "traits.csv").exists()):
            raise InputError("only a run with a [trait] has traits. Types are in its counts.")
        return _read_csv(self._path("traits.csv"))

    @property
    def table(self) -> pd.DataFrame:
        return self.summary

    @cached_property
    def warnings(self) -> list[str]:  # type: ignore[override]
        from experiments.reports.run_warnings import stop_warnings, warnings_of

        return warnings_of(self) + stop_warnings(self)

    def _headline(self) -> str:
        runs, speed = counted(int(self.summary["replicates"].sum()), "replicate"), self.summary["speed"][0]
        if self.scenario.sweep:
            return f"{runs} at {counted(len(self.summary), 'sweep point')}"
        return runs + f", {speed:.4g} {units_of(self.scenario).speed}" * (not math.isnan(speed))

    def _account(self) -> Account:
        shown = [*self.scenario.sweep, "replicates", "extinct", "speed"]
        shown += ["speed_low", "speed_high"] * self.scenario.stochastic
        shown += [name for name in ("speed_diagonal", "speed_error") if name in self.summary]
        words = f"{summary_in_words(self.scenario)} {evolving_in_words(self.scenario)}".strip()
        return [words, self.summary[shown + ["note"] * bool(self.summary["note"].any())]]

    def _report(self, folder: Path | None) -> Page:
        from experiments.reports.run import write_report

        return write_report(self, folder)

    @with_checked_arguments
    def save(self, folder: str | Path, *, force: bool = False) -> Path:
        copy_run(self._own_folder(), folder := Path(folder).expanduser(), self._report, force=force)
        return folder

    def paths(self) -> Iterator[tuple[dict[str, Any], Floats, Flags]]:
        """One sweep point at a time: its values, `positions[replicate, side, generation]`, and `extinct[replicate]`."""
        fronts = self._points("fronts", ["generation", "position"])
        for (index, rows), (_, speeds) in zip(fronts, self._points("speeds", ["extinct"]), strict=True):
            shape = len(speeds["extinct"]), -1, rows["generation"][-1] + 1
            yield self.scenario.points[index], rows["position"].reshape(shape), speeds["extinct"]

    def pieces(self, table: str, columns: list[str]) -> Iterator[tuple[int, dict[str, np.ndarray]]]:
        """Some columns of a table of any size, in short runs of rows, each with the number of its sweep point."""
        yield from by_point(read_pieces(self._path(f"{table}.parquet"), ["point", *columns]))

    def _first_rows(self, table: str, column: str, point: int, replicates: int) -> np.ndarray:
        """A column for the first replicates of one sweep point, without reading the rest."""
        path, wanted = self._path(f"{table}.parquet"), [("point", "==", point), ("replicate", "<", replicates)]
        try:
            return pq.read_table(path, columns=[column], filters=wanted)[column].to_numpy()
        except pa.ArrowException as error:
            raise damaged(path, error) from None

    def _points(self, table: str, columns: list[str]) -> Iterator[tuple[int, dict[str, np.ndarray]]]:
        for index, runs in groupby(self.pieces(table, columns), itemgetter(0)):
            parts = [rows for _, rows in runs]
            yield index, {name: np.concatenate([part[name] for part in parts]) for name in columns}

    def _read(self, table: str) -> pd.DataFrame:
        path = self._path(f"{table}.parquet")
        try:
            rows = pq.read_table(path).to_pandas()
        except pa.ArrowException as error:
            raise damaged(path, error) from None
        rows.attrs = {ATTRIBUTE: provenance(self.scenario.to_dict(), table)}
        if table == "fronts":
            rows.attrs |= extinctions_in(self._path("speeds.parquet"))
        self._own_folder()  # Another command may have written there meanwhile.
        return rows

    def _own_folder(self) -> Path:
        if _stamp_of(self._home) != self._stamp:
            raise InputError(
                f"{self.folder} no longer holds this run's results: they have been replaced, extended or removed. "
                "Open what it holds now with open_run, or repeat this run in a folder of its own."
            )
        return self._home

    def _path(self, name: str) -> Path:
        if (path := self._own_folder() / name).exists():
            return path
        table = name.removesuffix(".parquet")
        if table in ("fronts", "counts") and self.scenario.record not in (table, "counts"):
            raise InputError(
                f'{self.folder} has no {table}, because it was run with record = "{self.scenario.record}". '
                f"Run it again with --set record={table}."
            )
        raise InputError(f"{self.folder / name} is missing. Run the study again to restore it.")


def _stamp_of(folder: Path) -> list[object]:
    """What tells one run's results from another's. The same study, run again to the same numbers, has the same."""
    stamp: list[object] = []
    with suppress(InputError):  # A run that is being written has no manifest yet.
        manifest = read_manifest(folder)
        stamp += [manifest.get("identity", manifest.get("scenario")), manifest.get("unfinished")]
    with suppress(InputError):
        stamp.append(file_digest(folder / "summary.csv"))
    return stamp


def _read_csv(path: Path) -> pd.DataFrame:
    """Arrow's parser returns the very floats that were written. An empty column is one of numbers."""
    table = pyarrow.csv.read_csv(path, pyarrow.csv.ReadOptions(use_threads=False, block_size=1 << 26))
    return table.to_pandas().astype({field.name: float for field in table.schema if pa.types.is_null(field.type)})


@with_checked_arguments
def open_run(folder: str | Path) -> Run:
    """The results that `patchwave run` left in a folder, by any release."""
    folder = Path(folder).expanduser()
    begun = has_chunks(folder) and not (folder / MANIFEST).exists()
    if begun or (manifest := read_manifest(folder)).get("unfinished"):
        raise InputError(f"{folder} holds an unfinished study. Repeat its command to finish it.")
    if manifest.get("command") != "run":
        raise InputError(f"{folder} holds the results of `{manifest.get('command')}`, not of a run.")
    tables = with_lost_functions(manifest["scenario"])
    if "patch" in manifest:
        tables["patch"] = {"subclass": manifest["patch"], **tables.get("patch", {})}
    return Run(folder, Scenario.from_dict(tables), repeatable=tables == manifest["scenario"] and "patch" not in tables)


def copy_run(source: Path, folder: Path, write_report: Callable[[Path], object], *, force: bool) -> None:
    """Unless `force`, it replaces only the same study, with no more replicates."""
    manifest = read_manifest(source)
    names, identity = manifest.pop("files"), manifest.get("identity", {})
    with locked(folder):
        earlier = earlier_manifest(folder, force=force)
        same = same_study(earlier.get("identity"), identity)
        if (
            not force
            and earlier
            and not (same and earlier["scenario"]["replicates"] <= manifest["scenario"]["replicates"])
        ):
            raise other_results(folder, difference(earlier.get("identity"), identity))
        if not force and (folder / UNFINISHED).exists():
            raise other_results(folder, ", an unfinished study")
        with staging(folder) as stage:
            for name in names:
                if Path(name).name == name and name.endswith((".parquet", ".csv")):
                    shutil.copyfile(source / name, stage / name)
            write_report(stage)
            publish(stage, folder, manifest, earlier, force=force)
        shutil.rmtree(folder / UNFINISHED, ignore_errors=True)
