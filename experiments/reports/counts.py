"""The report of `counts`, and the part on the table that other reports share."""

from pathlib import Path

from analysis.plots.counts import MOST_TREATMENTS, plot_observed_counts, plot_observed_fronts
from analysis.plots.defaults import default_style
from analysis.tables.observations import Observations
from analysis.tables.understood import describe
from experiments.reports.page import Page


def add_table(page: Page, seen: Observations) -> None:
    page.heading(f"What was read from {Path(seen.source).name}")
    page.bullets(describe(seen))
    for warning in seen.warnings:
        page.warning(warning)


@default_style()
def write_report(seen: Observations, folder: Path) -> None:
    page = Page(f"Counts: {Path(seen.source).name}", folder)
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
    means = seen.fronts.groupby(["treatment", "generation"], observed=True).agg(
        fronts=("side", "size"), colonized=("colonized", "mean"), furthest=("furthest", "mean")
    )
    page.table(means.reset_index(), "Mean fronts, in patches from the origin, extinct populations included.")
    page.save()
