"""Following one replicate."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from abm.scenario.finding import AnyScenario
from analysis import invasion
from analysis.engines import THREADED
from analysis.fronts.stops import decline_note
from analysis.parallel import interruptibly
from analysis.speeds import evolving_in_words, speed_in_words
from analysis.units import units_of
from experiments.output import write_csv
from experiments.reports.counts import timed
from experiments.reports.invasion import write_report
from experiments.reports.page import Page
from experiments.result import Account
from experiments.verbs.frame import Analysis, Settings, parts_of, produce, scenario_origin, shared_scenario, verb


@dataclass(frozen=True, repr=False, eq=False)
class Invasion(Analysis, invasion.Invasion):
    """One replicate. Saved, its table is `path.csv`.

    Attributes:
        table: The right front's `position` in each `generation`, which is also the array `path`.
        speed: NaN if the population is `extinct`.
        profiles: Up to 241 censuses (9 on a plane), each with its `generation`, its places `x` and `y`, and
            `density[place, type or age]`, and with a competitor `competitor[place]`.
        traits: With a `[trait]`, a row for each generation: the mean and sd of g at the edge, and then in the core.
        scenario: With its seed.

    Its figures are "space-time", or on a plane "range-shape", and "paths". Where they apply, it also has "species",
    "ages" and "trait".
    """

    @property
    def table(self) -> pd.DataFrame:
        return pd.DataFrame({"generation": range(len(self.path)), "position": self.path})

    @property
    def warnings(self) -> list[str]:
        held = "The front reached the landscape's end, or was held back by it, so its speed understates the spread."
        declining = "" if self.extinct else decline_note(self.scenario)
        return [held] * (self.at_wall and not self.scenario.maps) + [declining] * bool(declining)

    def _headline(self) -> str:
        return "it dies out" if self.extinct else f"{self.speed:.4g} {units_of(self.scenario).speed}"

    def _account(self) -> Account:
        rows = self.table.iloc[:: -(-len(self.path) // 11)]
        evolving = "" if self.extinct else evolving_in_words(self.scenario)
        return [
            f"One replicate: {self._headline()}. {speed_in_words(self.scenario)} {evolving}".strip(),
            timed(rows, units_of(self.scenario)),
        ]

    def _report(self, folder: Path | None) -> Page:
        return write_report(self, self.warnings, folder)

    def _write(self, stage: Path, folder: Path) -> None:
        write_csv(self.table, stage / "path.csv")
        self._report(stage)


@verb
def follow(
    scenario: AnyScenario,
    *,
    settings: Settings | None = None,
    patch: Any = None,
    replicate: int = 0,
    output: str | Path | None = None,
    force: bool = False,
) -> Invasion:
    """Run one replicate of a scenario that has no sweep, and keep its profiles through time.

    Args:
        replicate: Which of the replicates of `run`, with the same seed and no window.
    """
    given = shared_scenario(scenario, settings, patch)
    origin = scenario_origin("follow", scenario, given, replicate=replicate)

    def compute() -> Invasion:
        work = partial(invasion.follow, given, replicate=replicate)
        return Invasion(**parts_of(interruptibly(work) if given.engine in THREADED else work()))

    return produce(origin, output, force, compute)
