"""The report of `glmm`."""

import math
from pathlib import Path

import pandas as pd

from analysis.inference.status import OK, ROUGH, UNSUPPORTED
from analysis.plots.paper import paper_style
from analysis.plots.treatments import (
    plot_definitions,
    plot_fitted_fronts,
    plot_treatment_speeds,
    plot_treatment_spreads,
)
from analysis.tables.observations import Observations, table_units
from analysis.treatments.contrasts import ROUNDING
from analysis.treatments.definitions import LEVEL, disagreements
from analysis.treatments.glmm import SpeedStatistics
from experiments.reports.counts import add_table
from experiments.reports.leads import Lead
from experiments.reports.page import Page

CONTRASTS = (
    "The second's speed less the first's, with 95% intervals. They do not allow for the number of pairs. "
    "Each p goes with its interval, and is not the permutation test's."
)
EFFECTS = "Each factor's effect on speed, averaged over the other's levels, and their interaction."
SPREADS = "How much replicates differ in their last front: its sd, and that over its mean (cv), with 95% intervals."
RATIOS = "The second's sd over the first's, with 95% intervals."
_DEFINITIONS = "The same differences under each definition of the front. A patch is occupied above the threshold."
_MOST_TOLD = 3


def meaning(result: SpeedStatistics, seen: Observations) -> str:
    front = "the number of patches colonized" if result.measure == "colonized" else "the furthest front"
    return (
        f"Speed is the least-squares slope of {front} against time, after the release, in {table_units(seen).speed}. "
        f"Means of the {'groups' if 'groups' in result.speeds else 'replicates'}, with 95% intervals."
    )


def answer(result: SpeedStatistics, seen: Observations) -> str:
    """Which treatment is faster, and by how much. Of several, the fastest and the slowest."""
    unit, means = table_units(seen).speed, result.speeds.set_index("treatment")["speed"].dropna()
    tested = "no permutation test" if math.isnan(p := result.permutation_p) else f"permutation p = {p:.2g}"
    if not len(known := result.contrasts.dropna(subset="difference")):
        return (
            f"Treatment {means.idxmax()} has the highest mean speed, {means.max():.3g} {unit}, and {means.idxmin()} "
            f"the lowest, {means.min():.3g}, but this design gives their difference no interval ({tested})."
        )
    row = known.loc[known["difference"].abs().idxmax()]
    if abs(row["difference"]) <= ROUNDING * means.abs().max():
        return f"No difference in speed is shown: the treatments have the same mean speed, {means.max():.3g} {unit}."
    slower, faster = (row["first"], row["second"])[:: (way := 1 if row["difference"] >= 0 else -1)]
    low, high = sorted(way * row[["difference_low", "difference_high"]])
    interval = "no interval" if math.isnan(low) else f"95% interval {low:.3g} to {high:.3g}"
    size = f"faster than {slower} by {way * row['difference']:.3g} {unit} ({interval}; {tested})"
    widest = f" That is the widest gap among the {len(means)} treatments, and p is for them all." * (len(means) > 2)
    if p <= LEVEL:
        return f"Treatment {faster} is {size}.{widest}"
    trust = " The interval assumes normal speeds and the test does not, so go by the test." * bool(
        low > 0 and p > LEVEL
    )
    return f"No difference in speed is shown: treatment {faster} was {size}, which may be chance.{widest or trust}"


def _front(row: pd.Series) -> str:
    front = "the number of patches" if row["measure"] == "colonized" else "the furthest patch"
    if not row["threshold"] > 0:
        return "the number of patches colonized" if row["measure"] == "colonized" else "the furthest individual"
    return f"{front} with a count over {row['threshold']:g}"


def on_definitions(result: SpeedStatistics, seen: Observations) -> list[str]:
    """Nothing, unless they disagree."""

    def told(row: pd.Series) -> str:
        speeds = f"{row['first_speed']:.3g} in {row['first']} and {row['second_speed']:.3g} in {row['second']}"
        return f"by {_front(row)}, speeds are {speeds} (p = {row['p']:.2g})"

    pairs = disagreements(result.definitions, result.measure, seen.threshold or 0)[:_MOST_TOLD]
    openings = {True: "The definitions of the front disagree", False: "The difference is fragile"}
    return [
        f"{openings[sure]}: {told(own)}, but {told(other)}. No definition is the right one: report the one that you "
        "planned, and that the answer depends on it. definitions.csv has them all."
        for own, other, sure in pairs
    ]


def on_spreads(result: SpeedStatistics) -> list[str]:
    """The pair whose scatter differs most surely. Blocks that differ could make such a difference, or hide one."""
    inner = result.spread_contrasts_within_blocks
    if not len(tested := (result.spread_contrasts if inner is None else inner).dropna(subset="p")):
        return []
    blocks = " That is within blocks, since they differ. The tables of sd hold their differences too." * (
        inner is not None
    )
    row = tested.loc[tested["p"].idxmin()]
    sure = row["p"] * len(tested) <= LEVEL
    verdict = "The scatter between replicates differs" if sure else "No difference in the replicates' scatter is shown"
    return [
        f"{verdict}: the sd of the last front in {row['second']} is {row['ratio']:.3g} times that in {row['first']} "
        f"(95% interval {row['ratio_low']:.3g} to {row['ratio_high']:.3g}; p = {row['p']:.2g}"
        f"{f', the least of {len(tested)} pairs' * (len(tested) > 1)}).{blocks}"
    ]


def answers(result: SpeedStatistics, seen: Observations) -> list[str]:
    return [answer(result, seen), *on_definitions(result, seen), *on_spreads(result)]


def findings(result: SpeedStatistics, seen: Observations) -> list[str]:
    p, better = result.permutation_p, "alternative" if result.delta_aic > 0 else "null"
    shown = "the treatments differ in speed" if p <= LEVEL else "no difference in speed is shown"
    tested = "Permutation test: " + ("not possible." if math.isnan(p) else f"p = {p:.2g}, so {shown} at the 5% level.")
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
    page = Page(f"Did the treatment change the speed? {Path(seen.source).name}", folder, table_units(seen))
    page.figure(
        "speeds",
        plot_treatment_speeds(result, table_units(seen)),
        f"Each replicate's slope of {result.measure} against time (grey), and their mean with its 95% interval.",
    )
    page.warnings(*(warnings := [*on_definitions(result, seen), *result.warnings]))
    page.heading("Speeds")
    page.table(result.speeds, meaning(result, seen))
    page.table(result.contrasts, CONTRASTS)
    if result.effects is not None:
        page.table(result.effects, EFFECTS)
    page.heading("Scatter between replicates")
    page.text(" ".join(on_spreads(result)))
    if result.spreads["sd"].notna().any():
        page.figure("spreads", plot_treatment_spreads(result.spreads, table_units(seen)), SPREADS)
    page.table(result.spreads, SPREADS)
    page.table(result.spread_contrasts, RATIOS)
    if result.spread_contrasts_within_blocks is not None:
        page.table(result.spread_contrasts_within_blocks, "The same within blocks, since those differ.")
    if seen.of_counts and result.definitions["difference"].notna().any():
        page.heading("Other definitions of the front")
        page.figure("definitions", plot_definitions(result.definitions, table_units(seen)), _DEFINITIONS)
    page.table(result.definitions, _DEFINITIONS)
    page.heading("The tests, and the mixed models of Haond et al. (2018)")
    page.bullets([*findings(result, seen), *result.notes])
    _add_models(page, result, seen)
    add_table(page, seen)
    tested = not math.isnan(result.permutation_p)
    basis = "The permutation test assumes no model of growth or movement." if tested else "No test was possible."
    if result._stood:
        basis = "Many fronts stood still, so their slopes are no speeds. The warnings say which censuses to keep."
        return page.save(Lead(answer(result, seen), basis, UNSUPPORTED))
    doubted = not tested or seen.warnings or any(text not in result._asides for text in warnings)
    return page.save(Lead(answer(result, seen), basis, ROUGH if doubted else OK))


def _add_models(page: Page, result: SpeedStatistics, seen: Observations) -> None:
    if result.null is None or result.alternative is None:
        page.text("They could not be fitted to these data.")
        return
    for name, model in (("Null", result.null), ("Alternative", result.alternative)):
        page.table(
            model.coefficients,
            f"{name}: {model.formula}. Log-likelihood {model.loglik:.3f}, AIC {model.aic:.3f}.",
            {"estimate": "estimate (log scale)"},
        )
    variances = pd.DataFrame({"null": result.null.variances, "alternative": result.alternative.variances})
    headers = {name: f"variance in the {name} model" for name in variances}
    page.table(
        variances.rename_axis("level").reset_index(), "Variances of the random slopes, on the log scale.", headers
    )
    page.figure(
        "fitted",
        plot_fitted_fronts(result, seen),
        "With a log link, the models take the range to grow exponentially. The speeds above do not assume that.",
    )
