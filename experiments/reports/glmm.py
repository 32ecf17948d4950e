"""The report of `glmm`."""

import math
from pathlib import Path

import pandas as pd

from analysis.plots.paper import paper_style
from analysis.plots.treatments import plot_fitted_fronts, plot_treatment_speeds
from analysis.tables.observations import Observations, table_units
from analysis.treatments.glmm import SpeedStatistics
from experiments.reports.counts import add_table
from experiments.reports.page import Page

CONTRASTS = "The second's speed less the first's, with 95% intervals. They do not allow for the number of pairs."
EFFECTS = "Each factor's effect on speed, averaged over the other's levels, and their interaction."


def meaning(result: SpeedStatistics, seen: Observations) -> str:
    front = "the number of patches colonized" if result.measure == "colonized" else "the furthest front"
    return (
        f"Speed is the least-squares slope of {front} against time, after the release, in {table_units(seen).speed}. "
        "Means of the replicates, with 95% intervals."
    )


def findings(result: SpeedStatistics, seen: Observations) -> list[str]:
    p, better = result.permutation_p, "alternative" if result.delta_aic > 0 else "null"
    answer = "the treatments differ in speed" if p <= 0.05 else "no difference in speed is shown"
    tested = "Permutation test: " + ("not possible." if math.isnan(p) else f"p = {p:.2g}, so {answer} at the 5% level.")
    if result.alternative is None:
        return [tested, "Mixed models: not fitted."]
    slopes = result.alternative.coefficients[2:]
    return [
        tested,
        f"Mixed models: ΔAIC = {result.delta_aic:.3f} (null less alternative), which favours the {better} model with "
        f"weight {result.aic_weight:.3f}. Likelihood ratio p = {result.likelihood_ratio_p:.2g}. "
        f"Dispersion {result.dispersion:.2f}.",
        *(
            f"{row.term.replace('generation', table_units(seen).moment, 1)} = "
            f"{row.estimate:.4g} ± {row.se:.2g}, z = {row.z:.3f}, p = {row.p:.2g}."
            for row in slopes.itertuples()
        ),
    ]


@paper_style()
def write_report(result: SpeedStatistics, seen: Observations, folder: Path | None) -> Page:
    page = Page(f"Did the treatment change the speed? {Path(seen.source).name}", folder)
    page.bullets(findings(result, seen))
    for warning in result.warnings:
        page.warning(warning)
    page.heading("Speeds")
    page.figure(
        "speeds",
        plot_treatment_speeds(result, table_units(seen)),
        f"Each replicate's slope of {result.measure} against time (grey), and their mean with its 95% interval.",
    )
    page.table(result.speeds, meaning(result, seen))
    page.table(result.contrasts, CONTRASTS)
    if result.effects is not None:
        page.table(result.effects, EFFECTS)
    page.heading("The mixed models of Haond et al. (2018)")
    page.bullets(result.notes)
    _add_models(page, result, seen)
    add_table(page, seen)
    return page.save()


def _add_models(page: Page, result: SpeedStatistics, seen: Observations) -> None:
    if result.null is None or result.alternative is None:
        page.text("They could not be fitted to these data.")
        return
    for name, model in (("Null", result.null), ("Alternative", result.alternative)):
        page.table(
            model.coefficients, f"{name}: {model.formula}. Log-likelihood {model.loglik:.3f}, AIC {model.aic:.3f}."
        )
    variances = pd.DataFrame({"null": result.null.variances, "alternative": result.alternative.variances})
    page.table(variances.rename_axis("level").reset_index(), "Variances of the random slopes, on the log scale.")
    page.figure(
        "fitted",
        plot_fitted_fronts(result, seen),
        "With a log link, the models take the range to grow exponentially. The speeds above do not assume that.",
    )
