"""The report of `diffusion`."""

from pathlib import Path

import pandas as pd

from abm.scenario.sweep import describe
from analysis.fronts.diffusion_constants import DiffusionEstimates
from analysis.inference.status import ROUGH, UNSUPPORTED
from analysis.plots import diffusion as plots
from analysis.plots.paper import paper_style
from analysis.tables.observations import Observations
from experiments.reports.counts import add_table
from experiments.reports.leads import Lead, over_rows
from experiments.reports.page import Page

SCALING = "Df = prefactor × size^exponent, with a 95% interval."
_MOST_NOTES = 8


def notes_of(table: pd.DataFrame, keys: list[str]) -> list[str]:
    """Each different note once, with where it applies."""
    notes = []
    for note, rows in table[table["note"] != ""].groupby("note", sort=False, observed=True):
        where = describe(rows[keys].head(1).to_dict("records")[0]) if keys and len(rows) < len(table) else ""
        more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
        notes.append(f"{where}{more}: {note}" if where else str(note))
    return notes[:_MOST_NOTES] + ["The other notes are in the CSV file."] * (len(notes) > _MOST_NOTES)


def meaning(found: DiffusionEstimates) -> str:
    return (
        f"Df (diffusion) is in {found.units.diffusion}, with its 95% interval. Speed is the front's mean advance "
        f"from the first census used to the last, in {found.units.speed}. Its interval is also of 95%."
    )


@paper_style()
def write_report(
    name: str, found: DiffusionEstimates, exponents: pd.DataFrame, seen: Observations | None, folder: Path | None
) -> Page:
    table, keys = found.table, list(found.groups[0])
    page = Page(f"Front diffusion: {name}", folder, found.scenario or found.units, ("sweep", "evidence"))
    page.heading("Df and the speed")
    page.text(
        "Replicate fronts drift apart as Var X = 2·Df·t. Df is estimated from the fronts' advances over a lag that "
        "is longer than the memory of their shape, with a 95% interval. The slope of the variance is the usual "
        "estimate (Wang et al. 2018), which is much less precise."
    )
    page.table(table.drop(columns="note"), "Speed is the front's mean advance from the first census used to the last.")
    page.warnings(*notes_of(table, keys))
    if len(table) > 1 and table["diffusion"].notna().any():
        page.heading("Df beside the speed")
        caption = f"With 95% intervals. At most {plots.MOST_SHOWN} lines are drawn."
        page.figure("sweep", plots.plot_diffusion_sweep(table, found.scenario, units=found.units), caption)
    if len(exponents):
        page.heading("Df against population size")
        page.table(exponents, SCALING, {"points": "sizes used", "prefactor": "prefactor ({diffusion})"})
        if exponents["exponent"].notna().any():
            page.figure("scaling", plots.plot_diffusion_scaling(table, found.scenario), "Sizes with a Df above zero.")
    if shown := len(plots.shown_estimates(found)):
        page.heading("The evidence")
        page.figure(
            "evidence",
            plots.plot_diffusion_evidence(found),
            "Left: the variance between replicates, which strays from its line by chance. Right: the estimate at "
            "each lag, with its 95% band. It should level off before the chosen lag."
            + (f" {shown} of the {len(table):,} rows are shown." if shown < len(table) else ""),
        )
    if seen:
        add_table(page, seen)
    if found.scenario:
        page.settings("The scenario", found.scenario.to_toml(maps=False))
    return page.save(_lead(found, keys))


def _lead(found: DiffusionEstimates, keys: list[str]) -> Lead:
    table = found.table
    if not (answer := over_rows(table, keys, "diffusion", "Df", found.units.diffusion)):
        return Lead(
            f"These fronts give no Df ({', '.join(table['status'].unique())}).", "The warnings say why.", UNSUPPORTED
        )
    if len(table) == 1 and table["status"].iloc[0] == "nil":
        most = f"{table['diffusion_high'].iloc[0]:.3g} {found.units.diffusion}"
        answer = f"The fronts do not drift apart: Df is at most {most}."
    basis = f"It is measured on {'simulated' if found.scenario else 'your'} fronts, and rests on no fitted model."
    return Lead(
        answer, basis + " Where the status is rough, quote the interval alone." * (ROUGH in set(table["status"]))
    )
