"""The report on one replicate."""

from pathlib import Path

from analysis.invasion import Invasion
from analysis.plots import runs
from analysis.plots.paper import paper_style
from experiments.reports.page import Page


@paper_style()
def write_report(found: Invasion, folder: Path | None) -> Page:
    page, scenario = Page("One simulated range expansion", folder), found.scenario
    if scenario.planar:
        caption = "The range at the end, with outlines at evenly spaced earlier times."
        page.figure("range-shape", runs.range_shape(scenario, found.profiles), caption)
    else:
        page.figure("space-time", runs.space_time(scenario, found.profiles), "In space and time. White is empty.")
    page.figure("paths", runs.front_paths(scenario, found.path[None, None], {}), "The right front's path.")
    page.code("The scenario", scenario.to_toml(maps=False))
    return page.save()
