"""Giving the speeds that are known in closed form."""

import textwrap
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import pandas as pd

from abm.scenario import Scenario
from abm.scenario.finding import AnyScenario
from analysis import theory_table as formulas
from analysis.parallel import Progress
from analysis.seeds import chosen_seed
from experiments.output import write_csv
from experiments.reports import theory as report
from experiments.reports.page import Page
from experiments.result import Account
from experiments.verbs.frame import Analysis, Settings, produce, scenario_origin, shared_scenario, verb
from experiments.verbs.progress import progress_of


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Theory(Analysis):
    """Speeds from formulas.

    Attributes:
        table: A row for each sweep point and `formula`, with its `speed` and `standing`, or a `note` on why it does
            not apply.
        simulated: Some simulated speeds to set beside them, or None.

    Its figure is "speeds".
    """

    scenario: Scenario
    _rows: pd.DataFrame
    _cuts: pd.DataFrame | None
    _seed: int

    @property
    def table(self) -> pd.DataFrame:
        return self._rows

    @property
    def simulated(self) -> pd.DataFrame | None:
        return None if self._cuts is None else self._cuts.drop(columns="panel").assign(seed=self._seed)

    @cached_property
    def warnings(self) -> list[str]:  # type: ignore[override]
        return [] if self._cuts is None else report.warnings_of(self.scenario, self._cuts, self._seed)

    def _headline(self) -> str:
        return ", ".join(self._rows["formula"][self._rows["applies"]].unique()) or "no formula applies"

    def _account(self) -> Account:
        overview = report.overview(self._rows)
        applying = overview[overview["standing"] != "does not apply"]
        parts: Account = [report.meaning(self.scenario), applying.drop(columns="note"), ""]
        for row in overview.to_dict("records"):
            where = f" at {row['points']:,} of {len(self.scenario.points):,} points" if self.scenario.sweep else ""
            speed = "" if row["standing"] == "does not apply" else f"{row['speed']}, "
            parts.append(f"{row['formula']}: {speed}{row['standing']}{where}")
            parts.append(textwrap.fill(row["note"], 100, initial_indent="    ", subsequent_indent="    "))
        return parts

    def _report(self, folder: Path | None) -> Page:
        return report.write_report(self.scenario, self._rows, self._cuts, folder, self._seed, self.warnings)

    def _write(self, stage: Path, folder: Path) -> None:
        write_csv(self._rows, stage / "theory.csv")
        if (simulated := self.simulated) is not None:
            write_csv(simulated, stage / "simulated.csv")
        self._report(stage)


@verb
def theory(
    scenario: AnyScenario,
    *,
    settings: Settings | None = None,
    simulate: bool = True,
    workers: int | None = None,
    progress: Progress | bool = True,
    output: str | Path | None = None,
    force: bool = False,
) -> Theory:
    """Give each speed that is known in closed form, or say why it does not apply.

    Args:
        simulate: Whether to simulate some points of the sweep, to draw beside the formulas.
    """
    given = shared_scenario(scenario, settings, None)

    def compute() -> Theory:
        cuts, seed = None, chosen_seed(given)
        with progress_of("Formulas", progress) as shown:
            rows = formulas.theory(given, progress=shown)
        if simulate:
            with progress_of("Simulating", progress) as shown:
                cuts = report.simulate_cuts(given, seed=seed, workers=workers, progress=shown)
        return Theory(scenario=given, _rows=rows, _cuts=cuts, _seed=seed)

    return produce(scenario_origin("theory", scenario, given, simulate=simulate), output, force, compute)
