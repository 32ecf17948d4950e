"""Planning an experiment."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.scenario import Scenario
from abm.scenario.finding import AnyScenario, as_scenario, scenario_files
from analysis.designs.treatments import TreatmentSettings, with_own
from analysis.inference.changes import points_of
from analysis.parallel import Progress
from analysis.seeds import chosen_seed
from analysis.speeds import front_in_words
from analysis.treatments import power as planning
from analysis.units import Units, units_of
from analysis.uses.trust import inherited_warnings
from experiments.output import write_csv
from experiments.reports import power as report
from experiments.reports.page import Page, counted
from experiments.result import Account
from experiments.verbs.fit_result import fit_if_any
from experiments.verbs.frame import Analysis, Origin, Settings, produce, verb
from experiments.verbs.progress import progress_of


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Power(Analysis):
    """The chance of telling two treatments apart.

    Attributes:
        table: A row for each number of `replicates` and `generations`, with its `power`.
        treatments: The two scenarios, by name.
        seed: The seed that gives these numbers again.

    Its figure is "power".
    """

    treatments: dict[str, Scenario]
    seed: int
    _rows: pd.DataFrame
    _method: str
    _doubts: Sequence[str] = ()

    @property
    def table(self) -> pd.DataFrame:
        return self._rows

    @property
    def warnings(self) -> list[str]:
        return [*self._doubts, *report.warnings_of(self._rows, self._units)]

    @property
    def _units(self) -> Units:
        return units_of(next(iter(self.treatments.values())))

    def _headline(self) -> str:
        return f"{' against '.join(self.treatments)}, {counted(len(self._rows), 'design')}"

    def _account(self) -> Account:
        grid = self._rows.pivot(index="replicates", columns="generations", values="power")
        caption = f"\nThe power, by the replicates of each treatment and the {self._units.times}:"
        return [
            self._method,
            *report.findings(self._rows, self._units),
            caption,
            grid.rename_axis(columns=None).reset_index(),
        ]

    def _report(self, folder: Path | None) -> Page:
        return report.write_report(self._rows, self.treatments, self._method, self.warnings, folder)

    def _write(self, stage: Path, folder: Path) -> None:
        write_csv(self._rows, stage / "power.csv")
        self._report(stage)


@verb
def power(
    scenario: AnyScenario,
    *,
    settings: Settings | None = None,
    treatments: TreatmentSettings | None = None,
    patch: Any = None,
    replicates: int | Sequence[int] | None = None,
    generations: int | Sequence[int] | None = None,
    blocks: int = 1,
    order: str | Sequence[Any] | None = None,
    experiments: int = 1000,
    alpha: float = 0.05,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | bool = True,
    output: str | Path | None = None,
    force: bool = False,
) -> Power:
    """Find the chance that the permutation test of `glmm` tells two treatments apart.

    Args:
        scenario: A `Scenario`, a file or a bundled name; or a fit or its folder, whose whole posterior is then used.
        treatments: Two treatments' settings, or one's, to set against the scenario as it stands. With none, the
            scenario's own two treatments or sweep points are taken.
        replicates: The numbers to try for each treatment. By default, from 4 to 40.
        generations: The lengths to try. By default, from half to twice the scenario's.
        blocks: Batches that each hold both treatments.
        experiments: How many to simulate of each design.
        alpha: The test's level.
    """
    fit = fit_if_any(scenario)
    model = as_scenario(fit.scenario if fit else scenario, settings, patch)
    arms, used_seed = planning.two_treatments(model, treatments, order), chosen_seed(model, seed)
    points, doubts = None, list[str]()
    if fit and fit.ensemble:
        points, doubts = points_of(fit.ensemble, settings or {}, with_own(treatments, {}), arms)
        doubts = inherited_warnings(fit) + doubts
    sizes, lengths = (None if one is None else np.atleast_1d(one).tolist() for one in (replicates, generations))
    given: dict[str, Any] = {"replicates": sizes, "generations": lengths, "experiments": experiments, "alpha": alpha}
    given |= {"blocks": blocks} if blocks != 1 else {}
    method = (
        f"The permutation test at the level {alpha:g}, on {experiments:,} simulated experiments of each design (seed "
        f"{used_seed}). Treatments: {' and '.join(arms)}, in {counted(blocks, 'block')}. Speed is the least-squares "
        f"slope of the front against time, in {units_of(model).speed}, and the front is {front_in_words(model)}."
    ) + " They come from the fit's whole posterior, so this is the chance of success given all its doubt." * bool(fit)

    def compute() -> Power:
        with progress_of("Simulating", progress) as shown:
            rows = planning.power(
                model,
                treatments=treatments,
                seed=used_seed,
                workers=workers,
                progress=shown,
                order=order,
                points=points,
                **given,
            )
        return Power(treatments=arms, seed=used_seed, _rows=rows, _method=method, _doubts=doubts)

    inputs = {"treatments": {name: arm.to_toml() for name, arm in arms.items()}, **given, "seed": seed}
    source = fit._as_input if fit else Origin("", {}, scenario_files(scenario))
    return produce(Origin("power", inputs | source.inputs, source.reads), output, force, compute)
