"""The report of `fit`."""

from pathlib import Path

from abm.scenario import Scenario
from analysis.inference.fitting import Fit
from analysis.plots.defaults import default_style
from analysis.plots.posteriors import plot_posteriors
from analysis.tables.observations import Observations
from experiments.reports.counts import add_table
from experiments.reports.page import Page

VALIDATION = "How often each scenario was picked, on experiments simulated from each fitted one"


@default_style()
def write_report(result: Fit, scenarios: dict[str, Scenario], seen: Observations, step: str, folder: Path) -> None:
    page = Page(f"Fit to {Path(seen.source).name}", folder)
    page.text(f"By sequential approximate Bayesian computation, with seed {result.seed}.")
    for warning in result.warnings:
        page.warning(warning)
    page.table(
        result.models,
        "Probabilities are among these scenarios alone, and depend on their priors. fit_p tests each scenario at "
        "its medians, by the summaries and by the curves of compare. At 0.01 or less it does not fit.",
    )
    if result.validation is not None:
        page.table(result.validation, f"{VALIDATION}.")
    for number, (name, scenario) in enumerate(scenarios.items(), 1):
        page.heading(name)
        if scenario.prior:
            estimates = result.estimates[result.estimates["scenario"] == name]
            page.table(estimates.drop(columns="scenario"), "Posterior medians and 95% intervals.")
            figure = plot_posteriors(result.posterior[result.posterior["scenario"] == name], scenario.prior)
            page.figure(
                f"posterior-{number}", figure, "A posterior much like its prior has learnt little from the data."
            )
        page.code("The fitted scenario", result.fitted[name].to_toml())
    page.heading("Next")
    page.text(f"Lay the most probable scenario over the counts, from the folder where you ran fit: {step}")
    add_table(page, seen)
    page.save()
