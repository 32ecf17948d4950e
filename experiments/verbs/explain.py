"""Asking what a front's speed and Df depend on."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from abm.errors import InputError
from abm.scenario import Scenario
from abm.scenario.finding import as_scenario, scenario_files
from analysis.inference.status import NAMES, UNSUPPORTED
from analysis.parallel import Progress
from analysis.plots.explanations import SOURCES, key_name, plot_elasticities, plot_sources
from analysis.plots.paper import paper_style
from analysis.plots.style import headed
from analysis.units import units_of
from analysis.uses import explanation
from experiments.output import write_csv
from experiments.reports.headers import with_units
from experiments.reports.leads import Lead
from experiments.reports.page import Page, counted
from experiments.result import Account
from experiments.verbs.fit_result import fit_if_any
from experiments.verbs.frame import Analysis, Origin, Settings, parts_of, produce, verb
from experiments.verbs.progress import progress_of

_ELASTICITIES = "Elasticities: the change in the speed or in Df, in percent, for each percent more of a key."
_SHARES = (
    "Sources of chance: the Df that is left without each, and the share that it takes away. Shares need not add to "
    "one, since sources act together, and one may even lower Df. What is left without all of them is the chance in "
    "single births, deaths and moves."
)
_NO_SOURCES = "It has no source of chance but single births, deaths and moves, which then make all of Df."


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Explanation(Analysis, explanation.Explained):  # type: ignore[misc]
    """What the speed and Df depend on. All intervals are of 95%.

    Attributes:
        sensitivity: The main table: the `elasticity` of each `quantity` to each `key`.
        sources: For each `source` of chance, the `diffusion` that is left without it, and the `share` that it takes.
        fronts: The speed and Df with nothing changed.
        seed: The seed that gives these numbers again.

    Its figures are "sensitivity" and "sources".
    """

    _scenario: Scenario
    _of_fit: bool

    @property
    def table(self) -> pd.DataFrame:
        return self.sensitivity

    def _headline(self) -> str:
        sources = self.sources["source"][self.sources["source"] != "all"].nunique()
        return f"{counted(self.sensitivity['key'].nunique(), 'key')}, {counted(sources, 'source')} of chance"

    def _findings(self) -> list[str]:
        lines, several = [], self.fronts["treatment"].nunique() > 1
        for treatment, rows in self.sensitivity.dropna().groupby("treatment", sort=False):
            own = [self._greatest(quantity, some) for quantity, some in rows.groupby("quantity", sort=False)]
            own += self._chance(self.sources[self.sources["treatment"] == treatment].dropna())
            lines += [f"Treatment {treatment}: " * several + text for text in own]
        return lines

    def _greatest(self, quantity: str, rows: pd.DataFrame) -> str:
        first, *others = rows.loc[rows["elasticity"].abs().sort_values(ascending=False).index].itertuples()
        if first.low < 0 < first.high:
            return f"No one key is shown to matter most to the {NAMES[quantity]}."
        least = min(abs(first.low), abs(first.high))
        rivals = [one.key for one in others if max(abs(one.low), abs(one.high)) > least and not one.low < 0 < one.high]
        return (
            f"The {NAMES[quantity]} depends most on the {key_name(first.key, self._scenario)} ({first.key}): 1% more "
            f"changes it by {first.elasticity:+.2f}% (95%: {first.low:+.2f} to {first.high:+.2f})."
            + f" {', '.join(rivals[:3])} may matter as much."
            * bool(rivals)
        )

    def _chance(self, rows: pd.DataFrame) -> list[str]:
        def fall(row: Any) -> str:
            return f"Df falls by {row.share:.0%} (95%: {row.low:.0%} to {row.high:.0%})."

        single, together = rows[rows["source"] != "all"], rows[rows["source"] == "all"]
        if not together[["low", "high"]].to_numpy().any():
            return [_NO_SOURCES] * len(together)
        if not (rows["low"] > 0).any():
            most = f"They make at most {max(rows['high'].max(), 0):.0%} of Df"
            return [f"No added source of chance is shown to matter. {most}: the rest is in single births and moves."]
        return [
            f"Of its sources of chance, the greatest is {SOURCES.get(row.source, row.source)}: without it, {fall(row)}"
            for row in single.nlargest(1, "share").itertuples()
        ] + [f"Without any of them, {fall(row)}" for row in together.itertuples() if len(single) != 1]

    def _method(self) -> str:
        doubt = "the fit's doubt about its models and their values, and " * self._of_fit
        return (
            "These are for the furthest individual, once the front has settled on a row without end. "
            f"The 95% intervals hold {doubt}the simulations' error. Df is in {units_of(self._scenario).diffusion}."
        )

    def _shown(self, table: pd.DataFrame) -> pd.DataFrame:
        return table.drop(columns=["treatment"] * (self.fronts["treatment"].nunique() == 1))

    def _account(self) -> Account:
        parts: Account = [*self._findings(), f"\n{_ELASTICITIES}", self._shown(self.sensitivity).round(3)]
        parts += [f"\n{_SHARES}", self._shown(self.sources)] if len(self.sources) else []
        return [*parts, "", *self.notes, self._method(), f"\nSeed: {self.seed}."]

    @paper_style()
    def _report(self, folder: Path | None) -> Page:
        page = Page("What the speed and Df depend on", folder, units := units_of(self._scenario))
        answer, *more = (findings := self._findings()) or ["Nothing could be explained."]
        page.heading("Keys and sources of chance")
        page.bullets(more)
        doubt = "The fit is not ok: see the warnings." * any(text.startswith("The fit") for text in self.warnings)
        page.figure("sensitivity", headed(plot_elasticities(self.sensitivity, self._scenario), doubt), _ELASTICITIES)
        page.warnings(*self.warnings)
        if len(self.sources):
            page.figure("sources", headed(plot_sources(self.sources), doubt), _SHARES)
            sources = self._shown(self.sources).replace({"source": SOURCES})
            page.table(
                sources, "sources.csv.", {"diffusion": "Df that is left ({diffusion})", "share": "share taken away"}
            )
        rows = self._shown(self.sensitivity).round(3).replace({"quantity": NAMES})
        rows.insert(rows.columns.get_loc("key"), "what", [key_name(key, self._scenario) for key in rows["key"]])
        page.table(rows, "sensitivity.csv.")
        page.table(with_units(self._shown(self.fronts), units), "The speed and Df with nothing changed.")
        page.bullets(self.notes)
        return page.save(Lead(answer, f"{self._method()} Seed {self.seed}.", None if findings else UNSUPPORTED))

    def _write(self, stage: Path, folder: Path) -> None:
        write_csv(self.sensitivity, stage / "sensitivity.csv")
        write_csv(self.sources, stage / "sources.csv")
        self._report(stage)


@verb
def explain(
    source: Any,
    *,
    settings: Settings | None = None,
    patch: Any = None,
    order: str | Sequence[Any] | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | bool = True,
    output: str | Path | None = None,
    force: bool = False,
) -> Explanation:
    """Give the elasticity of a front's speed and Df to each key, and the share of Df from each source of chance.

    Args:
        source: A fit or its folder, whose whole posterior is then used; or a scenario.
        seed: By default the fit's or the scenario's, or else a fresh one.
    """
    if (fit := fit_if_any(source)) and (settings or patch):
        raise InputError("explain takes a fit as it stands. Use --set with its fitted.toml, or with predict.")
    scenario = fit.scenario if fit else as_scenario(source, settings, patch)

    def compute() -> Explanation:
        with progress_of("Simulating", progress) as shown:
            found = explanation.explain(fit or scenario, order=order, seed=seed, workers=workers, progress=shown)
        return Explanation(**parts_of(found), _scenario=scenario, _of_fit=bool(fit))

    given = fit._as_input if fit else Origin("", {"scenario": scenario.to_toml()}, scenario_files(source))
    return produce(
        Origin("explain", given.inputs | {"order": order, "seed": seed}, given.reads), output, force, compute
    )
