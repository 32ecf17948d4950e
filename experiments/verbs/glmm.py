"""Testing whether treatments differ in speed."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.tables.observations import table_units
from analysis.tables.reading import Table
from analysis.treatments import glmm as mixed_models
from experiments.output import write_csv
from experiments.reports import glmm as report
from experiments.reports.counts import timed
from experiments.reports.page import Page, counted
from experiments.result import Account
from experiments.verbs.counts import Counts, counts_of
from experiments.verbs.frame import Analysis, Origin, parts_of, produce, verb


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class SpeedTest(Analysis, mixed_models.SpeedStatistics):  # type: ignore[misc]
    """Whether treatments differ in speed.

    Attributes:
        speeds: The main table: each treatment's mean speed, with its 95% interval.
        permutation_p: The test to trust.
        contrasts: Each pair's difference in speed.
        effects: A p-value for each of two crossed factors and for their interaction, or None.
        spreads: Each treatment's sd and cv of the last front, between replicates. `spread_contrasts` has their ratios.
        definitions: Each pair's difference in speed under several definitions of the front.
        replicates: Each replicate's speed.
        null: The mixed model without treatments, with its `coefficients`, `loglik` and `aic`, or None.
        alternative: The same with treatments. `delta_aic` and `likelihood_ratio_p` compare the two.

    Its figures are "speeds", "spreads", "definitions" and "fitted".
    """

    _seen: Counts

    @property
    def table(self) -> pd.DataFrame:
        return self.speeds

    def _headline(self) -> str:
        tested = f", permutation p = {self.permutation_p:.2g}" * (not math.isnan(self.permutation_p))
        return counted(len(self.speeds), "treatment") + tested

    def _account(self) -> Account:
        parts: Account = [*report.answers(self, self._seen), "", report.meaning(self, self._seen), self.speeds]
        parts += [f"\n{report.CONTRASTS}", self.contrasts]
        parts += [] if self.effects is None else [f"\n{report.EFFECTS}", self.effects]
        parts += [f"\n{report.SPREADS}", timed(self.spreads, table_units(self._seen))]
        parts += [f"\n{report.RATIOS}", self.spread_contrasts]
        return [*parts, "", *report.findings(self, self._seen), *self.notes]

    def _report(self, folder: Path | None) -> Page:
        return report.write_report(self, self._seen, folder)

    def _write(self, stage: Path, folder: Path) -> None:
        (stage / "glmm.json").write_text(json.dumps(self.to_dict(), indent=2, allow_nan=False), encoding="utf-8")
        write_csv(self.replicates, stage / "speeds.csv")
        for name in (
            "contrasts",
            "effects",
            "spreads",
            "spread_contrasts",
            "spread_contrasts_within_blocks",
            "definitions",
        ):
            if (rows := getattr(self, name)) is not None:
                write_csv(rows, stage / f"{name}.csv")
        self._report(stage)


@verb
def glmm(
    table: Table,
    *,
    measure: str | None = None,
    permutations: int = 9999,
    seed: int = 1,
    output: str | Path | None = None,
    force: bool = False,
    **reading: Any,
) -> SpeedTest:
    """Test whether treatments differ in speed, and in how much their replicates scatter.

    With `group`, a column of replicates that share a source, the tests and intervals count groups.

    Args:
        measure: "colonized" patches, by default, or the "furthest" one.
        permutations: How many times to shuffle the replicates between the treatments.
        seed: Of those shuffles.
    """
    seen = counts_of(table, reading)
    given: dict[str, Any] = {"measure": measure, "permutations": permutations, "seed": seed}
    origin = Origin("glmm", seen._origin.inputs | given, seen._origin.reads)
    return produce(origin, output, force, lambda: SpeedTest(**parts_of(mixed_models.glmm(seen, **given)), _seen=seen))
