"""Measuring how much fronts wander."""

import math
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from abm.errors import InputError
from abm.flags import as_called
from abm.scenario import Scenario
from abm.scenario.finding import AnyScenario, names_a_scenario
from analysis.fronts.diffusion_constants import DiffusionEstimates, diffusion_estimates, diffusion_exponent
from analysis.parallel import Progress
from analysis.tables.reading import Table
from experiments.output import MANIFEST, write_csv
from experiments.reports import diffusion as report
from experiments.reports.page import Page, counted
from experiments.result import Account, Result
from experiments.runner.results import Run, open_run
from experiments.verbs.counts import Counts, class_or_column, counts_of
from experiments.verbs.frame import Analysis, Settings, parts_of, produce, scenario_origin, shared_scenario, verb
from experiments.verbs.progress import progress_of


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Diffusions(Analysis, DiffusionEstimates):
    """Front diffusion constants.

    Attributes:
        table: A row for each sweep point or treatment: `diffusion` with its 95% interval, or a `status` and a `note`
            that say why there is none.
        exponents: Over a sweep of the capacity, the power of it that Df follows.

    Its figures are "evidence", over a sweep also "sweep", and over one of the capacity "scaling".
    """

    _source: Run | Scenario | Counts
    _name: str

    @property
    def table(self) -> pd.DataFrame:
        return super(Result, self).table

    @cached_property
    def exponents(self) -> pd.DataFrame:
        return diffusion_exponent(self.table)

    @property
    def warnings(self) -> list[str]:
        unused = isinstance(seen := self._source, Counts) and seen.has_competitor and not seen.records.by_species
        focal_only = [as_called("Df is the focal species'. The counts of --competitor play no part in it.")] * unused
        ungrouped = seen.groups_unused if isinstance(seen, Counts) else []
        return [*report.notes_of(self.table, list(self.groups[0])), *focal_only, *ungrouped]

    def _headline(self) -> str:
        first = self.estimates[0]
        if len(self.estimates) > 1 or math.isnan(first.diffusion):
            return f"{counted(len(self.estimates), 'estimate')} ({', '.join(self.table['status'].unique())})"
        interval = f"95%: {first.diffusion_low:.3g} to {first.diffusion_high:.3g}"
        return f"Df = {first.diffusion:.3g} {self.units.diffusion} ({interval}), {first.status}"

    def _account(self) -> Account:
        parts: Account = [
            report.meaning(self),
            self.table.drop(columns=["speed_low", "speed_high", "replicates", "note"]),
        ]
        return [*parts, f"\n{report.SCALING}", self.exponents] if len(self.exponents) else parts

    def _report(self, folder: Path | None) -> Page:
        seen = self._source if isinstance(self._source, Counts) else None
        return report.write_report(self._name, self, self.exponents, seen, folder)

    def _write(self, stage: Path, folder: Path) -> None:
        write_csv(self.table, stage / "diffusion.csv")
        if len(self.exponents):
            write_csv(self.exponents, stage / "exponent.csv")
        if self.scenario and isinstance(self._source, Scenario):
            (stage / "scenario.toml").write_text(self.scenario.to_toml(), encoding="utf-8")
        self._report(stage)


def kind_of(source: Any) -> str:
    """One of the words run, scenario and table."""
    if isinstance(source, Run):
        return "run"
    if not isinstance(source, str | Path):
        return "scenario" if isinstance(getattr(source, "scenario", source), Scenario) else "table"
    path = Path(source).expanduser()
    if path.is_dir() or path.name == MANIFEST:
        return "run"
    bare = not path.exists() and not path.suffix and len(path.parts) == 1
    return "scenario" if bare or names_a_scenario(path) else "table"


@verb
def front_diffusion(
    source: Run | AnyScenario | Table,
    *,
    burn_in: float | None = None,
    settings: Settings | None = None,
    patch: Any = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | bool = True,
    output: str | Path | None = None,
    force: bool = False,
    **reading: Any,
) -> Diffusions:
    """Measure Df, with its 95% interval, on fronts that were followed for hundreds of censuses.

    For a short experiment, `fit` predicts it instead.

    Args:
        source: A run or its folder, a scenario to simulate, or a table.
        burn_in: Earlier times are left out. For a run or a scenario it is by default `front.burn_in`.
    """
    (patch, reading), kind = class_or_column(patch, reading), kind_of(source)
    named = Path(source).expanduser() if isinstance(source, str | Path) else None
    what = named or f"a {kind}"
    for option, given in (("--set", settings), ("patch=", patch), ("--seed", seed is not None)):
        if given and kind != "scenario":
            raise InputError(f"{option} changes a scenario, and {what} is not one. Leave it out.")
    if reading and kind != "table":
        raise InputError(f"--{next(iter(reading)).replace('_', '-')} is for a table, and {what} is not one.")
    data: Any = source
    if kind == "table":
        data = counts_of(data, reading)
        origin = data._origin._replace(command="diffusion")
    elif kind == "scenario":
        data = shared_scenario(data, settings, patch)
        origin = scenario_origin("diffusion", source, data, **{} if seed is None else {"seed": seed})
    else:
        data = open_run(named if named.is_dir() else named.parent) if named else source
        origin = scenario_origin("diffusion", data.folder, data.scenario)
    name = named.resolve().name if named else Path(data.source).name if kind == "table" else f"a {kind}"

    def compute() -> Diffusions:
        with progress_of("Estimating", progress) as shown:
            found = diffusion_estimates(data, burn_in=burn_in, seed=seed, workers=workers, progress=shown)
        return Diffusions(**parts_of(found), _source=data, _name=name)

    return produce(origin._replace(inputs=origin.inputs | {"burn_in": str(burn_in)}), output, force, compute)
