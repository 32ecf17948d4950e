"""The report of `fit`."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.inference.joint import clash_of
from analysis.inference.results import FittedModels
from analysis.inference.status import ROUGH, UNSUPPORTED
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
from analysis.words import key_words
from experiments.reports.compare import add_misses
from experiments.reports.leads import Lead, status_of_all, with_interval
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


def untold(text: str, told: Sequence[str]) -> str:
    """Without the sentences that have been `told`."""
    said = {one for other in told for one in re.split(_SENTENCES, other)}
    return " ".join(one for one in re.split(_SENTENCES, text) if one not in said)


def _told_once(predictions: pd.DataFrame, told: Sequence[str]) -> Iterator[tuple[Any, str, str]]:
    """Each prediction, its name and its note. No sentence is given twice, nor if it has been `told`."""
    for treatment, rows in predictions.groupby("treatment", sort=False):
        of = f" of treatment {treatment}" * (len(rows) < len(predictions))
        said = list(told)
        for row in rows.itertuples():
            # What misses is told once, and what it means for each number is told of each.
            note = untold(row.note, said)
            same = "" if note == row.note else "That is for the reasons above" + (", and more. " if note else ".")
            yield row, {"speed": "Speed", "diffusion": "Df"}[row.quantity] + of, same + note
            said.append(row.note)


def _number(row: Any, units: Units) -> str:
    return (
        "none" if np.isnan(row.median) else with_interval(row.median, row.low, row.high, getattr(units, row.quantity))
    )


def answers(predictions: pd.DataFrame, units: Units, told: Sequence[str] = ()) -> list[str]:
    """Each prediction with its status, and then why."""
    found = _told_once(predictions, told)
    return [f"{name}: {_number(row, units)}. Status: {row.status}. {note}" for row, name, note in found]


def lead_of(predictions: pd.DataFrame, units: Units, told: Sequence[str] = ()) -> Lead:
    """What has been `told` comes first. The notes of rough numbers can be long, and follow the figure."""
    sentences = list(told)
    for treatment, rows in predictions.groupby("treatment", sort=False):
        speed, wander = (_number(row, units) for row in rows.itertuples())
        text = f"the settled front moves {speed}, and " + (
            "no Df is given" if wander == "none" else f"its Df is {wander}"
        )
        text = "no settled speed or Df is given" if speed == "none" else text
        sentences.append(
            f"In treatment {treatment}, {text}." if len(rows) < len(predictions) else f"{text[0].upper()}{text[1:]}."
        )
    notes = [(row.status, name, note) for row, name, note in _told_once(predictions, told)]
    reasons = [f"{name}: {status}. {'See the warnings.' if status == ROUGH else note}" for status, name, note in notes]
    doubts = [f"{name}: {status}. {note}" for status, name, note in notes if status == ROUGH]
    status = status_of_all(predictions["status"])
    basis = "It is predicted by a fitted model, and is only as good as that." * (status != UNSUPPORTED)
    return Lead(" ".join(sentences), basis, status, reasons if len(doubts) < len(notes) else [], doubts)


def _with_statuses(result: FittedModels) -> pd.DataFrame:
    assert result.predictions is not None
    return result.predictions.assign(**{name: own.to_numpy() for name, own in statuses_of(result).items()})


def answers_of(result: FittedModels) -> list[str]:
    return answers(_with_statuses(result), units_of(result.fitted[result.best]), clash_of(result.tables))


def _lead(result: FittedModels) -> Lead:
    clash = clash_of(result.tables)
    if result.predictions is not None:
        return lead_of(_with_statuses(result), units_of(result.fitted[result.best]), clash)
    row = result.models.set_index("scenario").loc[result.best]
    answer = f"The model to report is {result.best}, with a probability of {row['probability']:.0%} among those listed."
    basis = "It fits the counts." if row["fits"] else "It does not fit the counts in every respect."
    return Lead(" ".join([*clash, answer]), basis, None if row["fits"] and not clash else ROUGH)


@paper_style()
def write_report(
    result: FittedModels, read: Read, files: dict[str, str], step: str, methods: str, folder: Path | None
) -> Page:
    """`files` holds the text of each fitted scenario that is to be shown in full."""
    page = Page(f"Fit to {read.name}", folder, units_of(result.fitted[result.best]), ("forecast", "pairs", "assay-1"))
    page.warnings(*result.warnings[len(clash_of(result.tables)) :])
    page.heading("What the counts show")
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
        page.settings("The fitted scenario", text)
    page.heading("The models")
    page.table(
        result.models,
        "Probabilities are among these models alone, and depend on their priors. "
        + "The overall ones are among all the models of the search. " * ("overall" in result.models)
        + f"Each is tested at its medians: at p ≤ 0.01 it does not fit. Seed {result.seed}.",
    )
    if result.validation is not None:
        page.table(result.validation, f"{VALIDATION}.", {"simulated": "simulated from"})
    if result.predictions is not None:
        page.heading("Next")
        page.text("Give this folder to predict for a what-if, to explain, to compare with new counts, or to power.")
    if step:
        page.text(f"Lay the fitted scenario over the counts, from the folder in which you worked: {step}")
    if methods:
        page.settings("A paragraph for your Methods (methods.md)", methods)
    for heading, understood, warnings in read.tables:
        page.heading(f"What was read from {heading}")
        page.bullets(list(understood))
        page.warnings(*warnings)
    return page.save(_lead(result))


def _add_tables(page: Page, result: FittedModels) -> None:
    assert result.tables is not None
    page.heading("Each table against the model")
    page.table(result.tables, "At p ≤ 0.01, the model misses a table, or that table clashes with the rest.")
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
            rows = table[own].drop(columns="scenario")
            rows.insert(0, "what", [key_words(key, result.fitted[name]) for key in rows["key"]])
            page.table(rows, caption, {"difference": "difference"})
    figure = plot_posteriors(own_draws, result.priors.get(name) or dict.fromkeys(keys), result.fitted[name])
    fits = result.models["fits"][result.models["scenario"] == name].all()
    page.figure(
        f"posterior-{number}",
        headed(figure, "This model does not fit the counts." * (not fits)),
        "A posterior much like its prior has learnt little from the data.",
    )
