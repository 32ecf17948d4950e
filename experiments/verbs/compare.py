"""Laying a model over counts."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from abm.scenario.finding import AnyScenario, as_scenario, scenario_files
from analysis.designs.treatments import TreatmentSettings
from analysis.inference import comparison
from analysis.parallel import Progress
from analysis.tables.reading import Table
from analysis.uses.trust import inherited_warnings
from experiments.output import write_csv
from experiments.reports import compare as report
from experiments.reports.page import Page, counted
from experiments.result import Account
from experiments.verbs.counts import Counts, class_or_column, counts_of
from experiments.verbs.fit_result import fit_if_any
from experiments.verbs.frame import Analysis, Origin, Settings, name_of, parts_of, produce, verb
from experiments.verbs.progress import progress_of
from experiments.verbs.typed import set_for_words


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Comparison(Analysis, comparison.PredictiveChecks):  # type: ignore[misc]
    """Where a model and a table agree, and where they do not.

    Attributes:
        verdicts: The main table: each treatment's `check`, with its `p`, its `verdict` and that in words.
        fronts: The mean front, `observed` and `simulated`, with the band that holds 95% of simulated experiments.
        spread: The same for the standard deviation of fronts between replicates.
        counts: The same for each patch's mean count.
        competitor_counts: The same for a competitor that is checked, and otherwise empty. `competitor_fronts` has its
            nearest patch to the origin, and `competitor_sizes` its total.
        misses: Behind the checks place, time, density and leaps: each `measure`, `observed` and as simulated.
        seed: The seed that gives these numbers again.

    Its figures are "fronts", "spread", and "counts-1", "misses-1" and so on for the treatments. A competitor adds
    "competitor-1" and "competitor-counts-1".
    """

    _seen: Counts
    _name: str
    _drawn: bool = False  # from a fit

    @property
    def table(self) -> pd.DataFrame:
        return self.verdicts

    def _headline(self) -> str:
        tally = self.verdicts["verdict"].value_counts()
        return (
            f"{counted(len(self.verdicts), 'check')} ({', '.join(f'{word}: {count}' for word, count in tally.items())})"
        )

    def _account(self) -> Account:
        parts: Account = [*[report.FROM_A_FIT] * self._drawn, self.verdicts.drop(columns="text")]
        for design in self.designs:
            own = self.verdicts[self.verdicts["treatment"] == design.treatment]
            parts += [f"\n{report.describe_design(design)}", *(f"- {text}" for text in own["text"])]
        return [*parts, f"\nSeed: {self.seed}."]

    def _report(self, folder: Path | None) -> Page:
        return report.write_report(self, self._seen, self._name, folder, drawn=self._drawn)

    def _write(self, stage: Path, folder: Path) -> None:
        tables = {"compare": self.fronts, "spread": self.spread, "patches": self.counts, "verdicts": self.verdicts}
        tables |= {
            "misses": self.misses,
            "competitor_fronts": self.competitor_fronts,
            "competitor_sizes": self.competitor_sizes,
            "competitor_patches": self.competitor_counts,
        }
        for name, rows in tables.items():
            if not rows.empty:
                write_csv(rows, stage / f"{name}.csv")
        self._report(stage)


@verb
def compare(
    scenario: AnyScenario,
    table: Table,
    *,
    settings: Settings | None = None,
    treatments: TreatmentSettings | None = None,
    patch: Any = None,
    experiments: int = 2000,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | bool = True,
    output: str | Path | None = None,
    force: bool = False,
    **reading: Any,
) -> Comparison:
    """Lay a scenario or a fit over a table of counts, and say where they disagree.

    Args:
        scenario: A `Scenario`, a file or a bundled name; or a fit or its folder, whose whole posterior is then used.
        experiments: How many times to simulate the whole experiment, with the table's own replicates and censuses.
    """
    patch, reading = class_or_column(patch, reading)
    fit = fit_if_any(scenario)
    model, seen = as_scenario(fit.scenario if fit else scenario, settings, patch), counts_of(table, reading)
    given = {
        "scenario": model.to_toml(),
        "set_for": set_for_words(treatments),
        "experiments": experiments,
        "seed": seed,
    } | (fit._as_input.inputs if fit else {})
    keys: dict[str, Any] = {"ensemble": fit.ensemble, "settings": settings} if fit else {}

    def compute() -> Comparison:
        with progress_of("Simulating", progress) as shown:
            found = comparison.compare(
                model,
                seen,
                treatments=treatments,
                experiments=experiments,
                seed=seed,
                workers=workers,
                progress=shown,
                **keys,
            )
        found = replace(found, warnings=inherited_warnings(fit) + found.warnings) if fit else found
        return Comparison(
            **parts_of(found), _seen=seen, _name="The fit" if fit else name_of(scenario), _drawn=bool(fit)
        )

    origin = Origin(
        "compare",
        seen._origin.inputs | given,
        [*seen._origin.reads, *(fit._as_input.reads if fit else scenario_files(scenario))],
    )
    return produce(origin, output, force, compute)
