"""The report of `counts`, and the part on the table that other reports share."""

from pathlib import Path

import pandas as pd

from analysis.inference.status import ROUGH
from analysis.plots.counts import MOST_TREATMENTS, plot_observed_counts, plot_observed_fronts
from analysis.plots.paper import paper_style
from analysis.tables.observations import Observations, table_units
from analysis.tables.understood import describe
from analysis.units import Units
from experiments.reports.leads import Lead
from experiments.reports.page import Page, counted

_AS_READ = "These are your table's own numbers, if it was read as you meant it: check that below."


def timed(table: pd.DataFrame, units: Units) -> pd.DataFrame:
    """For people to read. Files keep the column `generation`, whatever its unit."""
    return table.rename(columns={"generation": units.moment})


def mean_fronts(seen: Observations) -> pd.DataFrame:
    means = seen.fronts.groupby(["treatment", "generation"], observed=True).agg(
        fronts=("side", "size"), colonized=("colonized", "mean"), furthest=("furthest", "mean")
    )
    return timed(means.reset_index(), table_units(seen))


def fronts_caption(seen: Observations) -> str:
    return f"Mean fronts, in {table_units(seen).distance} from the origin, extinct populations included."


def add_table(page: Page, seen: Observations) -> None:
    page.heading(f"What was read from {Path(seen.source).name}")
    page.bullets(describe(seen))
    page.warnings(*seen.warnings)


@paper_style()
def write_report(seen: Observations, folder: Path | None) -> Page:
    page = Page(f"Counts: {Path(seen.source).name}", folder, table_units(seen))
    add_table(page, seen)
    page.heading("Fronts")
    shown = f" The first {MOST_TREATMENTS} treatments are shown." if len(seen.treatments) > MOST_TREATMENTS else ""
    page.figure(
        "fronts",
        plot_observed_fronts(seen),
        f"Single fronts (thin; at most 100 a treatment), and the mean of the populations that survived.{shown}",
    )
    if seen.of_counts:
        page.figure("counts", plot_observed_counts(seen), f"Each patch's mean count, over the censuses made.{shown}")
    if seen.has_competitor:
        page.figure("competitor", plot_observed_counts(seen, competitor=True), "The same for the competitor.")
    page.table(mean_fronts(seen), fronts_caption(seen))
    return page.save(_lead(seen))


def _lead(seen: Observations) -> Lead:
    units, names = table_units(seen), ["treatment", "block", "replicate"]
    if not len(alive := seen.replicates.loc[~seen.replicates["extinct"], names]):
        return Lead("Every population died out.", _AS_READ)
    means = (
        seen.fronts.merge(alive).groupby(["treatment", "generation"], observed=True)["furthest"].mean().reset_index()
    )
    last = means.groupby("treatment", observed=True).tail(1).head(MOST_TREATMENTS).to_dict("records")
    reached = [
        f"{row['furthest']:.3g} {units.distance} by {units.moment} {row['generation']:g}"
        + f" in treatment {row['treatment']}" * (len(last) > 1)
        for row in last
    ]
    which = f" that survived, of {len(seen.replicates):,}" * (len(alive) < len(seen.replicates))
    answer = f"In {counted(len(alive), 'replicate')}{which}, the mean front reaches {'; '.join(reached)}."
    if at_wall := int(seen.replicates["at_wall"][alive.index].sum()):
        return Lead(
            answer,
            _AS_READ,
            ROUGH,
            [f"In {at_wall:,} of them a front reached the end of the row, and could go no further."],
        )
    return Lead(answer, _AS_READ)
