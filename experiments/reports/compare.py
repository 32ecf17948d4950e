"""The report of `compare`."""

from pathlib import Path

import pandas as pd

from abm.scenario import Scenario
from analysis.designs.design import Design
from analysis.inference.comparison import PredictiveChecks
from analysis.inference.status import TOLD, UNSUPPORTED
from analysis.plots.comparison import plot_competitor, plot_mean_fronts, plot_patch_counts, plot_spread
from analysis.plots.counts import MOST_TREATMENTS
from analysis.plots.misses import plot_misses
from analysis.plots.paper import paper_style
from analysis.tables.observations import Observations
from analysis.units import units_of
from experiments.reports.counts import add_table
from experiments.reports.leads import Lead
from experiments.reports.page import Page, counted

_FRONTS = {"observed": "observed front", "simulated": "simulated front", "meanfield": "mean field's front"}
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
    units = units_of(result.designs[0].scenario)
    page = Page(f"{name} against {Path(seen.source).name}", folder, units)
    page.warnings(*result.warnings)
    page.heading("Verdicts")
    page.text(
        f"The observed design was simulated {result.experiments:,} times (seed {result.seed}), with the same "
        "replicates, blocks and missing censuses. Extinct populations are counted, and left out of every other "
        "statistic. Each check takes all censuses together." + f" {FROM_A_FIT}" * drawn
    )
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
    headers = {name: f"{words} ({{distance}})" for name, words in _FRONTS.items()}
    page.table(result.fronts, "Mean front positions (compare.csv).", headers, interval="95% band")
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
        page.settings(f"The scenario of treatment {design.treatment}", design.scenario_at({}).to_toml(maps=False))
    return page.save(_lead(result.verdicts))


def _lead(verdicts: pd.DataFrame) -> Lead:
    judged = verdicts.dropna(subset="p").sort_values("p", kind="stable")
    if not len(judged):
        return Lead("No check could be judged.", "The verdicts say why.", UNSUPPORTED)
    checks, several = counted(len(judged), "check"), verdicts["treatment"].nunique() > 1
    failed, doubted = (judged[judged["verdict"] == word] for word in ("disagrees", "doubtful"))
    answer = (
        f"The model disagrees with the counts in {len(failed)} of {checks}."
        if len(failed)
        else f"The model agrees with the counts in {len(judged) - len(doubted)} of {checks}"
        + f", and may differ from them in {len(doubted)}" * bool(len(doubted))
        + "."
    )
    basis = "A correct model “disagrees” in at most 1% of checks, and “may differ” in about 4% more."
    basis += " Agreement does not prove a model: another may agree as well." * failed.empty
    worst = (failed if len(failed) else doubted).head(TOLD).itertuples()
    reasons = [f"Treatment {row.treatment}: " * several + "".join(row.text.partition(").")[:2]) for row in worst]
    return Lead(answer, basis, reasons=reasons)
