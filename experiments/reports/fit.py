"""The report of `fit`."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.inference.joint import clash_of
from analysis.inference.results import FittedModels
from analysis.inference.status import ROUGH
from analysis.plots.assays import plot_assay
from analysis.plots.counts import MOST_TREATMENTS
from analysis.plots.paper import paper_style
from analysis.plots.predictions import plot_forecast, plot_pairs, plot_posteriors, plot_predictions
from analysis.plots.style import headed
from analysis.tables.datasets import DataSet
from analysis.tables.observations import Observations
from analysis.tables.pairs import Pairs
from analysis.tables.understood import describe
from analysis.units import Units, units_of
from analysis.uses.trust import statuses_of
from experiments.reports.compare import add_misses
from experiments.reports.page import Page

_SENTENCES = r"(?<=\.) (?=[A-Z])"
VALIDATION = "How often each scenario was picked, on experiments simulated from each fitted one"
TABLES = (
    "The tables. At 0.01 or less, fit_p says that the model misses one, and agreement_p that it clashes with the rest"
)
RESTS_ON_THE_MODEL = (
    "These are for the furthest individual, once the front has settled on a row without end. They are not measured: "
    "they rest on the model, run for far longer than your experiment. The 95% intervals allow for doubt about its "
    "values and about which of the models is right, but not for anything that all of them leave out."
)


class Read(NamedTuple):
    """What a fit keeps of its tables: their file's `name`, and for each a heading, what was understood and warnings."""

    name: str
    tables: Sequence[tuple[str, Sequence[str], Sequence[str]]] = ()
    pairs: Pairs | None = None

    @classmethod
    def of(cls, seen: Observations | Pairs | DataSet) -> "Read":
        seen = seen.pairs or seen if isinstance(seen, DataSet) else seen
        if isinstance(seen, DataSet):
            tables = [
                (f"{one.file.name}, as table {one.name}", seen.described(one), seen.read[one.name].warnings)
                for one in seen.entries
            ]
            return cls(Path(seen.source).name, tables)
        name, pairs = Path(seen.source).name, seen if isinstance(seen, Pairs) else None
        return cls(name, [(name, seen.notes if isinstance(seen, Pairs) else describe(seen), seen.warnings)], pairs)


def answers(predictions: pd.DataFrame, units: Units, told: Sequence[str] = ()) -> list[str]:
    """Each prediction with its status, and then why. No sentence is given twice, nor if it has been `told`."""
    lines = []
    names = {"speed": ("Speed", units.speed), "diffusion": ("Df", units.diffusion)}
    for treatment, rows in predictions.groupby("treatment", sort=False):
        of, said = f" of treatment {treatment}" * (len(rows) < len(predictions)), list[str]()
        said += [one for text in told for one in re.split(_SENTENCES, text)]
        for row in rows.itertuples():
            name, unit = names[row.quantity]
            number = (
                "none" if np.isnan(row.median) else f"{row.median:#.3g} {unit} (95%: {row.low:#.3g} to {row.high:#.3g})"
            )
            # What misses is told once, and what it means for each number is told of each.
            sentences = re.split(_SENTENCES, row.note)
            note = " ".join(one for one in sentences if one not in said)
            same = "It shares a doubt above. " if note and note != row.note else "" if note else "As above."
            lines.append(f"{name}{of}: {number}. Status: {row.status}. {same}{note}")
            said += sentences
    return lines


def answers_of(result: FittedModels) -> list[str]:
    assert result.predictions is not None
    rows = result.predictions.assign(**{name: own.to_numpy() for name, own in statuses_of(result).items()})
    return answers(rows, units_of(result.fitted[result.best]), clash_of(result.tables))


@paper_style()
def write_report(
    result: FittedModels, read: Read, files: dict[str, str], step: str, methods: str, folder: Path | None
) -> Page:
    """`files` holds the text of each fitted scenario that is to be shown in full."""
    page = Page(f"Fit to {read.name}", folder)
    for warning in (clash := clash_of(result.tables)):
        page.warning(warning)
    if result.predictions is not None:
        page.bullets(answers_of(result))
    for warning in result.warnings[len(clash) :]:
        page.warning(warning)
    page.bullets([text for text in result.findings if text not in result.warnings])
    if read.pairs:
        page.figure("pairs", plot_pairs(read.pairs, result.fitted[result.best]), f"The patches, and {result.best}.")
    elif result.forecast is not None:
        _add_predictions(page, result)
    if result.tables is not None:
        _add_tables(page, result)
    if result.mechanisms is not None:
        page.heading("Mechanisms")
        page.table(result.mechanisms.round(3), "Each one's probability, over all the models of the search.")
    if result.verdicts is not None and len(spread := result.verdicts.query("check != 'assay'")):
        page.heading(f"Checks of {result.best}")
        for number, (treatment, rows) in enumerate(spread.groupby("treatment", sort=False), 1):
            page.text(f"Treatment {treatment}, against the model at its medians:")
            page.bullets(list(rows["text"]))
            if result.misses is not None and number <= MOST_TREATMENTS:
                add_misses(page, result.misses, treatment, number, result.fitted[result.best])
    if result.assumptions:
        page.heading("What was assumed")
        page.bullets(result.assumptions)
    for number, (name, text) in enumerate(files.items(), 1):
        _add_estimates(page, result, name, number)
        page.code("The fitted scenario", text)
    page.heading("The models")
    page.table(
        result.models,
        "Probabilities are among these models alone, and depend on their priors. "
        + "The overall ones are among all the models of the search. " * ("overall" in result.models)
        + f"fit_p tests each at its medians: at 0.01 or less it does not fit. Seed {result.seed}.",
    )
    if result.validation is not None:
        page.table(result.validation, f"{VALIDATION}.")
    if result.predictions is not None:
        page.heading("Next")
        page.text("Give this folder to predict for a what-if, to explain, to compare with new counts, or to power.")
    if step:
        page.text(f"Lay the fitted scenario over the counts, from the folder in which you worked: {step}")
    if methods:
        page.code("A paragraph for your Methods (methods.md)", methods)
    for heading, understood, warnings in read.tables:
        page.heading(f"What was read from {heading}")
        page.bullets(list(understood))
        for warning in warnings:
            page.warning(warning)
    return page.save()


def _add_tables(page: Page, result: FittedModels) -> None:
    assert result.tables is not None
    page.heading("Each table against the model")
    page.table(result.tables, f"{TABLES}.")
    if result.verdicts is not None:
        page.bullets(list(result.verdicts.query("check == 'assay'")["text"]))
    for number, (name, rows) in enumerate(
        () if result.assays is None else result.assays.groupby("table", sort=False), 1
    ):
        page.figure(f"assay-{number}", plot_assay(rows), f"Table {name}, and the model at its medians.")


def _add_predictions(page: Page, result: FittedModels) -> None:
    assert result.forecast is not None
    units = units_of(result.fitted[result.best])
    doubt = "No model fits these counts: do not rely on this." * (not result.models["fits"].any())
    if result.predictions is not None and len(given := result.predictions.dropna()):
        page.heading("Speed and Df")
        page.text(RESTS_ON_THE_MODEL)
        rough = "Rough: see the note before you quote it." * bool((statuses_of(result)["status"] == ROUGH).any())
        page.figure("predictions", headed(plot_predictions(given, units), rough), "Medians and 95% intervals.")
    page.heading("Forecast")
    if len(result.forecast):
        caption = "New experiments like yours, on your own landscape. Populations that die out are left out."
        page.figure("forecast", headed(plot_forecast(result.forecast, result.observed, units), doubt), caption)
    else:
        page.text("The fitted populations die out, or pass a limit, before the forecast ends.")


def _add_estimates(page: Page, result: FittedModels, name: str, number: int) -> None:
    page.heading(name)
    own_draws = result.posterior[result.posterior["scenario"] == name].dropna(axis=1, how="all")
    if not (keys := list(own_draws.columns.drop(["scenario", "weight"]))):
        return
    for table, caption in (
        (result.estimates, "Posterior medians and 95% intervals."),
        (result.differences, "The second treatment's value less the first's, with its 95% interval."),
    ):
        if table is not None and (own := table["scenario"] == name).any():
            page.table(table[own].drop(columns="scenario"), caption)
    figure = plot_posteriors(own_draws, result.priors.get(name) or dict.fromkeys(keys), result.fitted[name])
    fits = result.models["fits"][result.models["scenario"] == name].all()
    page.figure(
        f"posterior-{number}",
        headed(figure, "This model does not fit the counts." * (not fits)),
        "A posterior much like its prior has learnt little from the data.",
    )
