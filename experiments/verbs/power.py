"""Planning an experiment."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.scenario import Scenario
from abm.scenario.finding import AnyScenario, as_scenario, scenario_files
from analysis.designs.treatments import TreatmentSettings
from analysis.parallel import Progress
from analysis.seeds import chosen_seed
from analysis.speeds import front_in_words
from analysis.treatments import power as planning
from analysis.units import Units, units_of
from experiments.output import write_csv
from experiments.reports import power as report
from experiments.reports.page import Page, counted
from experiments.result import Account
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

    _MAIN_FIGURES = ("power",)
    treatments: dict[str, Scenario]
    seed: int
    _rows: pd.DataFrame
    _method: str

    @property
    def table(self) -> pd.DataFrame:
        return self._rows

    @property
    def warnings(self) -> list[str]:
        return report.warnings_of(self._rows, self._units)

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
        return report.write_report(self._rows, self.treatments, self._method, folder)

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
        treatments: Two treatments' settings, or one's, to set against the scenario as it stands. With none, the
            scenario's own two treatments or sweep points are taken.
        replicates: The numbers to try for each treatment. By default, from 4 to 40.
        generations: The lengths to try. By default, from half to twice the scenario's.
        blocks: Batches that each hold both treatments.
        experiments: How many to simulate of each design.
        alpha: The test's level.
    """
    model = as_scenario(scenario, settings, patch)
    arms, used_seed = planning.two_treatments(model, treatments), chosen_seed(model, seed)
    sizes, lengths = (None if one is None else np.atleast_1d(one).tolist() for one in (replicates, generations))
    given: dict[str, Any] = {"replicates": sizes, "generations": lengths, "experiments": experiments, "alpha": alpha}
    given |= {"blocks": blocks} if blocks != 1 else {}
    method = (
        f"The permutation test at the level {alpha:g}, on {experiments:,} simulated experiments of each design (seed "
        f"{used_seed}). Treatments: {' and '.join(arms)}, in {counted(blocks, 'block')}. Speed is the least-squares "
        f"slope of the front against time, in {units_of(model).speed}, and the front is {front_in_words(model)}."
    )

    def compute() -> Power:
        with progress_of("Simulating", progress) as shown:
            rows = planning.power(
                model, treatments=treatments, seed=used_seed, workers=workers, progress=shown, **given
            )
        return Power(treatments=arms, seed=used_seed, _rows=rows, _method=method)

    inputs = {"treatments": {name: arm.to_toml() for name, arm in arms.items()}, **given, "seed": seed}
    return produce(Origin("power", inputs, scenario_files(scenario)), output, force, compute)
