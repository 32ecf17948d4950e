"""Finding the model behind a table."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from abm.errors import InputError
from abm.scenario import Scenario
from abm.scenario.finding import AnyScenario, as_scenario, names_a_data_set, scenario_files
from analysis.designs.treatments import TreatmentSettings
from analysis.inference import fitting, results
from analysis.inference.joint import clash_of
from analysis.parallel import Progress
from analysis.tables.cells import as_list
from analysis.tables.datasets import DataSet, read_data_set
from analysis.tables.pairs import Pairs, read_pairs
from analysis.tables.reading import Table
from experiments.output import write_csv
from experiments.reports import fit as report
from experiments.reports.fitted_scenario import readable_toml
from experiments.reports.page import Page, counted
from experiments.result import Account
from experiments.verbs.counts import Counts, class_or_column, counts_of, table_origin
from experiments.verbs.frame import Analysis, Origin, Settings, parts_of, produce, verb, warn
from experiments.verbs.progress import progress_of
from experiments.verbs.typed import as_typed, option_words, set_for_words

_TABLES: tuple[str, ...] = ("posterior", "estimates", "differences", "models", "validation", "predictions", "forecast")
_TABLES += ("mechanisms", "verdicts", "misses", "tables", "assays")
_MODELS_SHOWN = 8
_UNSAFE = r'[\\/:*?"<>|]'  # in a file's name


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Fit(Analysis, results.FittedModels):  # type: ignore[misc]
    """The models that describe a table, and what they predict. A table that does not apply is None.

    Attributes:
        predictions: The main table: the settled front's speed and Df, with 95% intervals. Each has a `status`,
            "ok", "rough" or "unsupported", and a `note` that says why. An unsupported one is NaN.
        scenario: The model to report, at its medians. `fitted` holds them all by name, and `best` is its name.
        findings: What the data show, in words. `assumptions` lists what was taken for granted.
        mechanisms: In a search, each one's probability over all models.
        verdicts: The checks of `compare` on the model to report. `misses` holds the numbers behind the last four.
        tables: For a data set, how well each table is fitted, and whether it agrees with the rest. `assays` holds
            those beside the model.
        estimates: Each key's median and 95% interval, in each model. It is the main table where nothing is predicted.
        differences: Between treatments, for the keys in `vary`.
        models: Each model's probability, and whether it fits.
        posterior: Weighted draws of the keys.
        forecast: The fronts to come, on your own landscape.
        validation: How often the choice between your scenarios comes out right.
        seed: The seed that gives these numbers again.

    Its figures are "forecast", "predictions", "misses-1", and "posterior-1" and so on. A table of pairs has "pairs",
    and a data set has "assay-1" and so on.
    """

    _MAIN_FIGURES = ("forecast", "pairs", "assay-1")
    _seen: Counts | Pairs | DataSet
    _own: list[str]  # the user's scenarios

    @property
    def table(self) -> pd.DataFrame:
        return self.estimates if self.predictions is None else self.predictions

    @property
    def scenario(self) -> Scenario:
        return self.fitted[self.best]

    def _headline(self) -> str:
        fits = "" if "fits" not in self.models or self.models["fits"].any() else ", none of which fits"
        return f"{self.best}, among {counted(len(self.models), 'model')}{fits}"

    def _account(self) -> Account:
        names = self._own or [self.best]
        read = self._seen.notes if isinstance(self._seen, Pairs) else ()
        parts: Account = [*clash_of(self.tables)]
        if self.predictions is not None:
            parts += [*report.answers(self), *[report.RESTS_ON_THE_MODEL] * bool(len(self.predictions.dropna())), ""]
        parts += [*read, *self.findings, *(f"Assumed: {text}" for text in self.assumptions), ""]
        if self.tables is not None:
            parts += [f"{report.TABLES}:", self.tables.drop(columns="note"), ""]
        if self.mechanisms is not None:
            parts += [
                "The mechanisms, over all models. What you set has decided those that are given:",
                self.mechanisms.drop(columns="meaning").round(2),
                "",
            ]
        parts += [
            "The models. One fits if its fit_p is above 0.01"
            + ". Its probability is among those listed, and overall among all" * ("overall" in self.models)
            + ":",
            self.models.head(None if self._own else _MODELS_SHOWN),
        ]
        for title, table in (
            ("Posterior medians", self.estimates),
            ("Differences, second less first", self.differences),
        ):
            if table is not None:
                parts.append(f"\n{title}, with 95% intervals{f', in {names[0]}' * (len(names) == 1)}:")
                parts.append(table[table["scenario"].isin(names)].drop(columns=["scenario"] * (len(names) == 1)))
        if any(self.fitted[name].focal.growth.startswith("ricker") for name in names):
            parts.append("In Ricker growth, growth.rate is the logarithm of the offspring per head when sparse.")
        if self.validation is not None:
            parts += [f"\n{report.VALIDATION}:", self.validation]
        return [*parts, f"\nSeed: {self.seed}."]

    def _text(self, name: str) -> str:
        """Of a fitted scenario's file."""
        one = self.fitted[name]
        return one.to_toml() if self._own else readable_toml(one, self.estimates[self.estimates["scenario"] == name])

    def _next_step(self, folder: Path) -> str:
        """The command that lays the fitted model over the table, or the call where a shell cannot do that."""
        seen, origin = self._seen, self._origin
        if isinstance(seen, Pairs) or (isinstance(seen, DataSet) and len(set(seen.tables.values())) != 1):
            return ""
        origin = origin if isinstance(seen, DataSet) else seen._origin
        if not origin.reads or self.scenario.patch:
            return "pw.compare(result.scenario, counts)"
        paths = [(folder / "fitted.toml").as_posix(), origin.reads[0].as_posix()]
        return as_typed(["patchwave", "compare", *paths, *option_words(origin.inputs["reading"])])

    def _report(self, folder: Path | None, step: str = "") -> Page:
        files = {name: self._text(name) for name in self.fitted if self._own or name == self.best}
        return report.write_report(self, self._seen, files, step, folder)

    def _write(self, stage: Path, folder: Path) -> None:
        for name in _TABLES:
            if (rows := getattr(self, name)) is not None:
                write_csv(rows, stage / f"{name}.csv")
        for file, name in {"fitted": self.best, **{f"fitted-{name}": name for name in self.fitted}}.items():
            (stage / f"{re.sub(_UNSAFE, '_', file)}.toml").write_text(self._text(name), encoding="utf-8")
        self._report(stage, self._next_step(folder))


@verb
def fit(
    table: Table,
    scenarios: AnyScenario | Sequence[AnyScenario] | Mapping[str, AnyScenario] | None = None,
    *,
    settings: Settings | None = None,
    treatments: TreatmentSettings | None = None,
    patch: Any = None,
    vary: str | Sequence[str] = (),
    with_: str | Sequence[str] = (),
    without: str | Sequence[str] = (),
    before: str | int | None = None,
    after: str | int | None = None,
    forecast: int | None = None,
    simulations: int = 40_000,
    validate: int = 0,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | bool = True,
    output: str | Path | None = None,
    force: bool = False,
    **reading: Any,
) -> Fit:
    """Find the model behind a table of counts or a data set, and predict its front's speed and Df.

    Args:
        scenarios: With none, a family of models is searched. Otherwise one, a list, or a dict by name: the keys under
            each one's `[prior]` are estimated, and their probabilities are compared.
        vary: The keys to estimate for each treatment apart.
        with_: Mechanisms that every model of the search has, by their names in `mechanisms`. No model has those
            in `without`. In a search, `settings` may also fix any of the biology, or replace a prior.
        before: In a table of closed patches, the column of parents. `after` is that of their offspring.
        forecast: The last generation to forecast. By default, twice the last that was counted.
        simulations: Simulated experiments for the search, or for each scenario. Fewer are quicker, and rougher.
        validate: Simulate this many experiments from each fitted scenario, and choose between them again on each.
    """
    patch, reading = class_or_column(patch, reading)
    sources = fitting.by_name(scenarios)
    named = {name: as_scenario(one, settings, patch) for name, one in sources.items()}
    if patch is not None and not named:
        raise InputError(
            "the search knows only its own family of models. Give a subclass of Patch a scenario with a [prior]."
        )
    seen, read = _read(table, before, after, reading)
    asked: dict[str, Any] = {
        "settings": not named and settings,
        "vary": as_list(vary),
        "with_": as_list(with_),
        "without": as_list(without),
        "before": before,
        "after": after,
    }
    sizes: dict[str, Any] = {"simulations": simulations, "validate": validate, "seed": seed}
    sizes |= {name: value for name, value in asked.items() if value} | (
        {} if forecast is None else {"forecast": forecast}
    )

    def compute() -> Fit:
        with progress_of("Fitting", progress) as shown:
            found = fitting.fit(
                seen, named, treatments=treatments, workers=workers, scheduler=scheduler, progress=shown, **sizes
            )
        shown_too = seen.pairs or seen if isinstance(seen, DataSet) else seen
        return Fit(**parts_of(found), _seen=shown_too, _own=list(named))

    given = {"scenarios": {name: one.to_toml() for name, one in named.items()}, "set_for": set_for_words(treatments)}
    files = scenario_files(*sources.values())
    return produce(Origin("fit", read.inputs | given | sizes, [*read.reads, *files]), output, force, compute)


def _read(table: Any, before: Any, after: Any, reading: dict[str, Any]) -> tuple[Counts | Pairs | DataSet, Origin]:
    if names_a_data_set(table):
        reading = reading | {name: one for name, one in (("before", before), ("after", after)) if one}
        data = read_data_set(table, **reading)
        for text in data.warnings:
            warn(text)
        return data, table_origin(table, reading)
    if not (before or after):
        seen = counts_of(table, reading)
        return seen, seen._origin
    pairs = read_pairs(table, before, after, **reading)
    for text in pairs.warnings:
        warn(text)
    contents = pairs.before.tobytes() + pairs.after.tobytes() + repr(pairs.treatment.tolist()).encode()
    return pairs, table_origin(table if isinstance(table, str | Path) else contents, reading)
