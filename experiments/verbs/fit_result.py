"""A fit as a result: what it shows, what it saves, and how it is opened again."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from abm.errors import InputError
from abm.scenario import Scenario
from abm.scenario.finding import names_a_fit
from analysis.inference import results
from analysis.inference.joint import clash_of
from experiments.arguments import with_checked_arguments
from experiments.output import MANIFEST
from experiments.reports import fit as report
from experiments.reports.fitted_scenario import readable_toml
from experiments.reports.page import Page, counted
from experiments.result import Account
from experiments.stored_fit import Kept, file_of, read_fit, write_fit
from experiments.verbs.frame import Analysis, Origin, as_written, in_callers_words, parts_of
from experiments.verbs.typed import as_typed

_MODELS_SHOWN = 8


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
        methods: A paragraph for a paper, on what was done.
        seed: The seed that gives these numbers again.

    Its figures are "forecast", "predictions", "misses-1", and "posterior-1" and so on. A table of pairs has "pairs",
    and a data set has "assay-1" and so on.
    """

    methods: str = ""
    _read: report.Read
    _own: list[str]  # the user's scenarios
    _comparing: list[str] | None = None  # the table and its options, as compare takes them in a shell, if it can
    _folder: Path | None = None  # from which it was opened

    @property
    def table(self) -> pd.DataFrame:
        return self.estimates if self.predictions is None else self.predictions

    @property
    def scenario(self) -> Scenario:
        return self.fitted[self.best]

    @property
    def _as_input(self) -> Origin:
        """To another command."""
        assert self.ensemble
        digest = hashlib.sha256(self.ensemble.draws.to_csv(float_format="%.9g").encode()).hexdigest()
        reads = [] if self._folder is None else [self._folder / MANIFEST]
        return Origin("", {"fit": self._origin.inputs | {"draws": digest}}, reads)

    def _headline(self) -> str:
        fits = "" if "fits" not in self.models or self.models["fits"].any() else ", none of which fits"
        return f"{self.best}, among {counted(len(self.models), 'model')}{fits}"

    def _account(self) -> Account:
        names = self._own or [self.best]
        read = self._read.tables[0][1] if self._read.pairs else ()
        parts: Account = [*clash_of(self.tables)]
        if self.predictions is not None:
            parts += [*report.answers_of(self), *[report.RESTS_ON_THE_MODEL] * bool(len(self.predictions.dropna())), ""]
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
        if self._comparing is None:
            return ""
        if not self._comparing or self.scenario.patch:
            return "pw.compare(result.scenario, counts)"
        return as_typed(["patchwave", "compare", (folder / "fitted.toml").as_posix(), *self._comparing])

    def _report(self, folder: Path | None, step: str = "") -> Page:
        files = {name: self._text(name) for name in self.fitted if self._own or name == self.best}
        return report.write_report(self, self._read, files, step, self.methods, folder)

    def _write(self, stage: Path, folder: Path) -> None:
        write_fit(stage, self, Kept(self._read, self._own, self.methods))
        many = self._read.pairs and not self._own  # A search on pairs lists every model.
        for file, name in {"fitted": self.best, **{f"fitted-{name}": name for name in self.fitted}}.items():
            (place := stage / ("other-models" if many and name != self.best else "")).mkdir(exist_ok=True)
            (place / file_of(file)).write_text(self._text(name), encoding="utf-8")
        self._report(stage, self._next_step(folder))


@with_checked_arguments
def open_fit(folder: str | Path, *, patch: Any = None) -> Fit:
    """The fit that was saved in a folder, by any release. To run it again, give the subclass of `Patch` that it had."""
    found, kept, manifest = read_fit(folder := Path(folder).expanduser(), patch)
    origin = Origin("fit", manifest.get("inputs", {}))
    fit = Fit(**parts_of(found), methods=kept.methods, _read=kept.read, _own=kept.own, _origin=origin, _folder=folder)
    return in_callers_words(fit)


def fit_if_any(given: Any) -> Fit | None:
    """Where a scenario would do as well."""
    return as_fit(given) if isinstance(given, Fit) or names_a_fit(given) else None


def as_fit(given: Any) -> Fit:
    if not isinstance(given, Fit | str | Path):
        raise InputError(
            f"this is a {type(given).__name__}, where a fit is expected. Give what fit gave, or its folder."
        )
    return as_written(given if isinstance(given, Fit) else open_fit(given))
