"""Measuring how fast a front loses neutral diversity."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from abm.scenario.finding import AnyScenario
from analysis.fronts import diversity as labels
from analysis.parallel import Progress
from analysis.seeds import seeded
from experiments.output import write_csv
from experiments.reports import diversity as report
from experiments.reports.diffusion import notes_of
from experiments.reports.page import Page, counted
from experiments.result import Account
from experiments.verbs.frame import Analysis, Settings, parts_of, produce, scenario_origin, shared_scenario, verb
from experiments.verbs.progress import progress_of


@dataclass(frozen=True, repr=False, eq=False)
class Diversity(Analysis, labels.DiversityLoss):
    """The loss of neutral diversity.

    Attributes:
        diversity: The main table: for each sweep point, the settled `loss` at the edge, with its 95% interval.
        heterozygosity: By generation, at the `edge` and in the `core`.
        scenario: With its seed.

    Its figures are "heterozygosity", and over a sweep "loss".
    """

    @property
    def table(self) -> pd.DataFrame:
        return self.diversity

    @property
    def warnings(self) -> list[str]:
        return notes_of(self.diversity, list(self.scenario.sweep))

    def _headline(self) -> str:
        return f"a settled loss at {self.diversity['loss'].count():,} of {counted(len(self.diversity), 'point')}"

    def _account(self) -> Account:
        return [report.meaning(self), self.diversity.drop(columns="note")]

    def _report(self, folder: Path | None) -> Page:
        return report.write_report(self, folder)

    def _write(self, stage: Path, folder: Path) -> None:
        write_csv(self.heterozygosity, stage / "heterozygosity.csv")
        write_csv(self.diversity, stage / "diversity.csv")
        (stage / "scenario.toml").write_text(self.scenario.to_toml(), encoding="utf-8")
        self._report(stage)


@verb
def diversity(
    scenario: AnyScenario,
    *,
    settings: Settings | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | bool = True,
    output: str | Path | None = None,
    force: bool = False,
) -> Diversity:
    """Give the founders two neutral labels, and measure how fast the front's edge loses one of them."""
    given = shared_scenario(scenario, settings, None)
    given = given if seed is None else seeded(given, seed)

    def compute() -> Diversity:
        with progress_of("Simulating", progress) as shown:
            return Diversity(**parts_of(labels.diversity(given, workers=workers, progress=shown)))

    return produce(scenario_origin("diversity", scenario, given), output, force, compute)
