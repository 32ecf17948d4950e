"""Saying what kind of front a scenario has."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from abm.scenario import Scenario
from abm.scenario.finding import AnyScenario
from analysis.fronts import regimes
from analysis.fronts.verdict import LONGEST_PERIOD
from analysis.parallel import Progress
from analysis.seeds import seeded
from experiments.output import write_csv
from experiments.reports import regimes as report
from experiments.reports.page import Page
from experiments.result import Account
from experiments.verbs.frame import Analysis, Settings, name_of, produce, scenario_origin, shared_scenario, verb
from experiments.verbs.progress import progress_of

_MOST_ROWS = 20


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Regimes(Analysis):
    """The kind of front at each point of a sweep.

    Attributes:
        table: A row for each point, with its `regime`, its `motion`, and the numbers behind them.
        scenario: With its seed, where there is chance.

    Its figures are "staircase", and over two keys "regime" and "motion".
    """

    scenario: Scenario
    _rows: pd.DataFrame
    _name: str

    @property
    def table(self) -> pd.DataFrame:
        return self._rows

    @property
    def warnings(self) -> list[str]:
        return report.warnings_of(self.scenario, self._rows)

    def _headline(self) -> str:
        return ", ".join(
            f"{count:,} {regime}" for regime, count in self._rows["regime"].value_counts().items() if count
        )

    def _account(self) -> Account:
        if len(self._rows) > _MOST_ROWS:
            return [report.tally(self._rows)]
        shown = self._rows.drop(columns=["speed_low", "speed_high", "generations"], errors="ignore")
        return [report.meaning(self.scenario, self._rows), report.readable(shown, _MOST_ROWS)]

    def _report(self, folder: Path | None) -> Page:
        return report.write_report(self._name, self.scenario, self._rows, folder)

    def _write(self, stage: Path, folder: Path) -> None:
        write_csv(self._rows, stage / "regimes.csv")
        if "diffusion" in self._rows:
            (stage / "scenario.toml").write_text(self.scenario.to_toml(), encoding="utf-8")
        self._report(stage)


@verb
def front_regimes(
    scenario: AnyScenario,
    *,
    settings: Settings | None = None,
    longest_period: int = LONGEST_PERIOD,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | bool = True,
    output: str | Path | None = None,
    force: bool = False,
) -> Regimes:
    """Say whether the front at each point of a sweep is extinct, pinned, locked, pushed or pulled.

    Args:
        longest_period: A front that does not recur within this many generations counts as unlocked.
    """
    given = shared_scenario(scenario, settings, None)
    chosen = seeded(given, seed)

    def compute() -> Regimes:
        with progress_of("Classifying", progress) as shown:
            rows = regimes.front_regimes(chosen, longest_period=longest_period, workers=workers, progress=shown)
        return Regimes(scenario=chosen if "diffusion" in rows else given, _rows=rows, _name=name_of(scenario))

    origin = scenario_origin("regimes", scenario, given if seed is None else chosen, longest_period=longest_period)
    return produce(origin, output, force, compute)
