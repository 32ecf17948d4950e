"""The report of `regimes`."""

from pathlib import Path

import pandas as pd

from abm.scenario import Scenario
from abm.scenario.sweep import describe
from analysis.fronts.regimes import SEMI_PUSHED
from analysis.fronts.verdict import doubt_in
from analysis.inference.status import UNSUPPORTED
from analysis.plots.paper import paper_style
from analysis.plots.regimes import plot_phase_diagram, plot_staircase, section
from analysis.plots.style import headed
from analysis.units import units_of
from analysis.words import point_words
from experiments.reports.diffusion import notes_of
from experiments.reports.leads import Lead
from experiments.reports.page import Page

_MEANINGS = {
    "extinct": "the population dies out, or its front retreats",
    "pinned": "the front stands still",
    "locked": "the profile comes back exactly, some whole patches on, after some generations",
    "pushed": "faster than the linear speed, and not locked",
    "pulled": "its sparse tip sets its speed",
    "accelerating": "a fat-tailed kernel leaves it no speed",
    "undecided": "the run does not tell, or the front never settles",
    "failed": "it could not be run",
}
_HEADERS = {
    "p": "recurs after (patches)",
    "q": "recurs after ({times})",
    "generations": "time to decide ({times})",
    "meanfield": "regime of the mean field",
}


def meaning(scenario: Scenario, table: pd.DataFrame) -> str:
    return (
        f"Speed is that of a settled front on an open row, in {units_of(scenario).speed}. linear_speed is that of its "
        "sparse tip alone." + " Intervals are of 95%." * ("diffusion" in table)
    )


def tally(table: pd.DataFrame) -> pd.DataFrame:
    """How many points there are of each kind."""
    return table.groupby(["regime", "motion"], observed=True).size().reset_index(name="points")


def readable(table: pd.DataFrame, most: int) -> pd.DataFrame:
    """The first rows, without the notes and the columns that are empty."""
    return (
        table.head(most).drop(columns="note").dropna(axis=1, how="all").astype(object).where(table.head(most).notna())
    )


def warnings_of(scenario: Scenario, table: pd.DataFrame) -> list[str]:
    return notes_of(table.assign(note=table["note"].map(doubt_in)), list(scenario.sweep))


@paper_style()
def write_report(name: str, scenario: Scenario, table: pd.DataFrame, folder: Path | None) -> Page:
    page, axes = Page(f"Regimes: {name}", folder, scenario, ("regime",)), scenario.points.axes
    page.heading("Kinds of front")
    page.table(tally(table), "Each front is followed on an open landscape.")
    page.bullets([f"{regime}: {_MEANINGS[regime]}" for regime in tally(table)["regime"].unique()])
    if semi := int(table["semi_pushed"].sum()):
        page.text(
            f"Semi-pushed fronts: {semi:,}. Their mean field is pushed, but at under {SEMI_PUSHED:.4f} times the "
            "linear speed, so they wander and lose diversity more than fully pushed ones (Birzu, Hallatschek and "
            "Korolev 2018)."
        )
    if "diffusion" in table:
        page.text(
            "A noisy front is judged by evidence: its speed against the linear speed, and its diffusion constant "
            "against zero, each with a 95% interval. The mean field's column has the regime without noise."
        )
    evidence = table["note"].map(lambda note: "" if doubt_in(note) else note)
    page.bullets(notes_of(table.assign(note=evidence), list(axes)))
    page.warnings(*warnings_of(scenario, table))
    # The longest axes, the later first.
    keys = [key for key in sorted(axes, key=lambda key: len(axes[key]))[::-1] if len(axes[key]) > 1]
    if len(keys) > 1:
        page.heading("Phase diagram")
        rows, held = section(table, scenario, keys[:2])
        for column, caption in (("regime", "The kind of front."), ("motion", "The rhythm of its advance.")):
            page.figure(
                column,
                headed(plot_phase_diagram(rows, scenario, keys[0], keys[1], column=column), point_words(held)),
                f"{caption} {describe(held)}",
            )
    if keys:
        page.heading("Staircase")
        rows, held = section(table, scenario, keys[:1])
        caption = f"The speed of each front, with the widest plateaus named. {describe(held)}"
        page.figure("staircase", headed(plot_staircase(rows, scenario, keys[0]), point_words(held)), caption)
    else:
        alone = table.assign(front=table["regime"].astype(str))
        page.figure("staircase", plot_staircase(alone, scenario, "front"), "The front's speed, and its linear speed.")
    page.heading("Each front")
    caption = "Speed is that of a settled front on an open row, and the linear speed that of its sparse tip alone."
    page.table(readable(table, 60), caption + " The first rows of regimes.csv." * (len(table) > 60), _HEADERS)
    page.settings("The scenario", scenario.to_toml(maps=False))
    return page.save(_lead(scenario, table))


def _lead(scenario: Scenario, table: pd.DataFrame) -> Lead:
    kinds = {kind: count for kind, count in table["regime"].value_counts().items() if count}
    if len(table) > 1:
        answer = f"Of {len(table):,} fronts, " + ", ".join(
            f"{count:,} {'failed' if kind == 'failed' else ('is ' if count == 1 else 'are ') + kind}"
            for kind, count in kinds.items()
        )
    else:
        (kind,), speed = kinds, table["speed"].iloc[0]
        answer = f"The front is {kind}" if kind != "failed" else "The front could not be run"
        answer += f", and moves {speed:.4g} {units_of(scenario).speed}" * bool(speed > 0 and kind != "pinned")
    undecided = kinds.keys() <= {"undecided", "failed"}
    return Lead(f"{answer}.", f"It is simulated. {scenario.description}", UNSUPPORTED if undecided else None)
