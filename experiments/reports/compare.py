"""The report of `compare`."""

from pathlib import Path

import pandas as pd

from abm.scenario import Scenario
from analysis.designs.design import Design
from analysis.inference.comparison import PredictiveChecks
from analysis.plots.comparison import plot_competitor, plot_mean_fronts, plot_patch_counts, plot_spread
from analysis.plots.counts import MOST_TREATMENTS
from analysis.plots.misses import plot_misses
from analysis.plots.paper import paper_style
from analysis.tables.observations import Observations
from analysis.units import units_of
from experiments.reports.counts import add_table, timed
from experiments.reports.page import Page, counted

FROM_A_FIT = (
    "The experiments are simulated from the fit's whole posterior, so the bands hold its doubt too. "
    "The mean field is that of its reported model."
)


def describe_design(design: Design) -> str:
    scenario = design.scenario_at({})
    measure, count = scenario.front.measure, scenario.front_count if scenario.front.threshold else 0
    above = "" if measure == "biomass" else f", above a count of {count / scenario.unit:g}"
    replicates = counted(design.replicates, "replicate")
    return f"Treatment {design.treatment}: {replicates}. Fronts are measured as {measure}{above}."


def add_misses(page: Page, misses: pd.DataFrame, treatment: str, number: int, scenario: Scenario) -> None:
    if len(misses) and len(own := misses[misses["treatment"] == treatment]):
        caption = (
            f"Treatment {treatment}: each census against what the model expects from the one before, by place, "
            "time and density, and the fronts' leaps. A slope, or a run of points outside the band, is a miss. "
            "A good or bad generation of growth is none."
        )
        page.figure(f"misses-{number}", plot_misses(own, scenario), caption)


@paper_style()
def write_report(
    result: PredictiveChecks, seen: Observations, name: str, folder: Path | None, *, drawn: bool = False
) -> Page:
    page = Page(f"{name} against {Path(seen.source).name}", folder)
    page.text(
        f"The observed design was simulated {result.experiments:,} times (seed {result.seed}), with the same "
        "replicates, blocks and missing censuses. Extinct populations are counted, and left out of every other "
        "statistic. Each check takes all censuses together. A correct model “disagrees” in at most 1% of checks, "
        "and “may differ” in about 4% more." + f" {FROM_A_FIT}" * drawn
    )
    for warning in result.warnings:
        page.warning(warning)
    page.heading("Verdicts")
    for design in result.designs:
        page.text(describe_design(design))
        page.bullets(list(result.verdicts["text"][result.verdicts["treatment"] == design.treatment]))
    page.heading("Fronts")
    if len(result.designs) > MOST_TREATMENTS:
        page.text(f"The figures show the first {MOST_TREATMENTS} treatments. The CSV files hold them all.")
    page.figure(
        "fronts",
        plot_mean_fronts(result),
        "The mean front. The band holds the means of 95% of simulated experiments, so single fronts stray outside it.",
    )
    page.figure("spread", plot_spread(result), "How much replicates differ. A replicate's two fronts are averaged.")
    page.table(timed(result.fronts, units_of(result.designs[0].scenario)), "Mean front positions (compare.csv).")
    for number, design in enumerate(result.designs[:MOST_TREATMENTS], 1):
        if len(design.patches):
            page.heading(f"Patch counts in treatment {design.treatment}")
            page.figure(f"counts-{number}", plot_patch_counts(result, design.treatment), "Means over replicates.")
            add_misses(page, result.misses, design.treatment, number, design.scenario)
        if design.observed.competitor is not None:
            page.heading(f"The competitor in treatment {design.treatment}")
            caption = "Means over the replicates in which the focal species survived."
            page.figure(f"competitor-{number}", plot_competitor(result, design.treatment), caption)
            counts = plot_patch_counts(result, design.treatment, competitor=True)
            page.figure(f"competitor-counts-{number}", counts, caption)
    add_table(page, seen)
    for design in result.designs[:MOST_TREATMENTS]:
        page.code(f"The scenario of treatment {design.treatment}", design.scenario_at({}).to_toml(maps=False))
    return page.save()
