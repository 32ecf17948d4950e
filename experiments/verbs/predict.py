"""Asking a fit what would happen under a change."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.scenario.sweep import as_text
from analysis.inference.changes import Change
from analysis.inference.status import NAMES, OK, ROUGH
from analysis.parallel import Progress
from analysis.plots.paper import paper_style
from analysis.plots.predictions import plot_changes, plot_forecast, plot_predictions
from analysis.plots.style import headed
from analysis.units import Units, units_of
from analysis.uses import whatif
from experiments.output import write_csv
from experiments.reports.fit import answers, lead_of, untold
from experiments.reports.headers import with_units
from experiments.reports.page import Page
from experiments.result import Account
from experiments.verbs.fit_result import as_fit
from experiments.verbs.frame import Analysis, Origin, Settings, parts_of, produce, verb
from experiments.verbs.progress import progress_of

_PAIRED = (
    "Each difference is found draw by draw, so its interval is narrower than two separate ones would suggest. All "
    "else is held as it was fitted: the model does not know how real animals would answer a change that it never saw."
)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Prediction(Analysis, whatif.WhatIf):  # type: ignore[misc]
    """What a fit predicts under a change.

    Attributes:
        predictions: The main table: the speed and Df under the change, with 95% intervals, a `status` and a `note`.
        changes: Each one's difference from the fit as it stands, with its own interval.
        forecast: The fronts to come under the change, with their `change` from the fit's own. That is `unchanged`.
        seed: The seed that gives these numbers again.

    Its figures are "forecast", "changes" and "predictions".
    """

    _change: Change
    _units: Units

    @property
    def table(self) -> pd.DataFrame:
        return self.predictions

    def _headline(self) -> str:
        return str(self._change) or "no change"

    def _differences(self) -> list[str]:
        lines, several = [], self.changes["treatment"].nunique() > 1
        for row in self.changes.itertuples() if self._change else ():
            what = f"the {NAMES[row.quantity]}" + f" of treatment {row.treatment}" * several
            size = f"{row.median:+.3g} {getattr(self._units, row.quantity)} (95%: {row.low:+.3g} to {row.high:+.3g})"
            if row.low == row.high == 0:
                lines.append(f"With {self._change}, {what} stays exactly as it is.")
            elif not np.isnan(row.median):
                unsure = " It could go either way." * (row.low < 0 < row.high)
                lines.append(f"With {self._change}, {what} changes by {size}.{unsure}")
        return lines

    def _last_forecast(self) -> list[str]:
        if self.forecast is None:
            return []
        return [
            f"By {self._units.moment} {row.generation}, the mean front"
            f"{f' of treatment {row.treatment}' * (self.forecast['treatment'].nunique() > 1)} of an experiment like "
            f"yours reaches {row.front:.3g} {self._units.distance} (95%: {row.front_low:.3g} to {row.front_high:.3g})"
            + f", a change of {row.change:+.3g} ({row.change_low:+.3g} to {row.change_high:+.3g})"
            * bool(self._change and not np.isnan(row.change))
            + "."
            for row in self.forecast.groupby("treatment", sort=False).tail(1).itertuples()
        ]

    def _account(self) -> Account:
        findings = [*self._differences(), *answers(self.predictions, self._units), *self._last_forecast()]
        return [*findings, *[_PAIRED] * bool(self._change), f"\nSeed: {self.seed}."]

    @paper_style()
    def _report(self, folder: Path | None) -> Page:
        page = Page(f"What if {self._change}?" if self._change else "What the fit predicts", folder, self._units)
        page.heading("Speed, Df and forecast")
        lead, differences = lead_of(self.predictions, self._units), self._differences()
        page.bullets([*[lead.answer] * bool(differences), *self._last_forecast()])
        doubt = "See the status and its note before you quote this." * bool((self.predictions["status"] != OK).any())
        if self.forecast is not None and len(self.forecast):
            figure = plot_forecast(self.forecast, None, self._units, self.unchanged if self._change else None)
            page.figure(
                "forecast", headed(figure, doubt), "New experiments like yours. Those that die out are left out."
            )
        further = (untold(text, self.warnings) for text in lead.doubts)
        page.warnings(*self.warnings, *(text for text in further if not text.endswith(f": {ROUGH}.")))
        if self._change and len(changes := self.changes.dropna()):
            page.figure("changes", headed(plot_changes(changes, self._units), doubt), _PAIRED)
        if len(given := self.predictions.dropna()):
            page.figure("predictions", headed(plot_predictions(given, self._units), doubt), "Under the change.")
        caption = f"Differences from the fit as it stands. Seed {self.seed}."
        page.table(with_units(self.changes, self._units), caption, {"median": "change"})
        return page.save(lead._replace(answer=" ".join(differences) or lead.answer, doubts=()))

    def _write(self, stage: Path, folder: Path) -> None:
        for name in ("predictions", "changes", "forecast"):
            if (rows := getattr(self, name)) is not None:
                write_csv(rows, stage / f"{name}.csv")
        self._report(stage)


@verb
def predict(
    fit: Any,
    *,
    settings: Settings | None = None,
    times: Mapping[str, float] | None = None,
    forecast: int | None = None,
    order: str | Sequence[Any] | None = None,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | bool = True,
    output: str | Path | None = None,
    force: bool = False,
) -> Prediction:
    """Give a fit's speed, Df and forecast under a change, and the difference that it makes.

    Args:
        settings: Dotted keys to set in every draw, as in `{"protocol.harvest": 0.33}`.
        times: Keys to multiply, as in `{"growth.rate": 0.8}`. Each draw keeps its own value times that.
        forecast: The last generation to forecast. By default, the fit's.
        seed: By default, the fit's.
    """
    found, change = as_fit(fit), Change(dict(settings or {}), dict(times or {}))
    given: dict[str, Any] = {"forecast": forecast, "order": order, "seed": seed}

    def compute() -> Prediction:
        with progress_of("Predicting", progress) as shown:
            parts = parts_of(whatif.what_if(found, change, workers=workers, progress=shown, **given))
        return Prediction(**parts, _change=change, _units=units_of(found.scenario))

    inputs = given | {"settings": {key: as_text(one) for key, one in change.settings.items()}, "times": change.times}
    return produce(Origin("predict", found._as_input.inputs | inputs, found._as_input.reads), output, force, compute)
