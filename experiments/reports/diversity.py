"""The report of `diversity`."""

from pathlib import Path

from analysis.fronts.diversity import DiversityLoss
from analysis.inference.status import UNSUPPORTED
from analysis.plots.diversity import MOST_CURVES, heterozygosity_figure
from analysis.plots.paper import paper_style
from analysis.plots.runs import sweep_curves
from analysis.plots.style import scenario_units
from analysis.references import EDGE_PATCHES
from analysis.units import units_of
from experiments.reports.diffusion import notes_of
from experiments.reports.leads import Lead, over_rows
from experiments.reports.page import Page
from experiments.reports.run_speeds import curves_of


def meaning(found: DiversityLoss) -> str:
    return (
        f"loss is the settled rate at which heterozygosity decays at the edge, per {units_of(found.scenario).time}, "
        "with its 95% interval. effective_size is 1 / loss."
    )


@paper_style()
def write_report(found: DiversityLoss, folder: Path | None) -> Page:
    scenario, table = found.scenario, found.diversity
    page = Page("The loss of neutral diversity", folder, scenario)
    page.heading("The settled loss")
    page.text(
        "Each founder has one of two labels, which change nothing and are "
        "inherited. Heterozygosity is the chance that two individuals differ in it. The edge is the "
        f"{EDGE_PATCHES} outermost patches, and the core the {EDGE_PATCHES} nearest the origin."
    )
    page.table(table.drop(columns="note"), "The rate at which heterozygosity decays. The effective size is 1 over it.")
    page.warnings(*notes_of(table, list(scenario.sweep)))
    caption = "Mean heterozygosity, on a logarithmic scale."
    caption += f" {MOST_CURVES} of the sweep's points are drawn." * (len(table) > MOST_CURVES)
    page.figure("heterozygosity", heterozygosity_figure(found), caption)
    key, curves, _ = curves_of(scenario)
    if key and table["loss"].notna().any():
        frames = {label: table.iloc[points] for label, points in curves.items()}
        figure = sweep_curves(
            scenario, key, frames, "loss", f"loss at the edge (per {scenario_units(scenario).time})", level=0.95
        )
        page.figure("loss", figure, "The settled loss, with its 95% interval.")
    page.settings("The scenario", scenario.to_toml())
    name, unit = "The edge's loss of heterozygosity", f"per {units_of(scenario).time}"
    basis = f"It is simulated, with seed {scenario.seed}. {scenario.description}"
    if answer := over_rows(table, list(scenario.sweep), "loss", name, unit):
        return page.save(Lead(answer, basis))
    return page.save(Lead("No settled loss of diversity could be measured.", basis, UNSUPPORTED))
