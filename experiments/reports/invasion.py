"""The report on one replicate."""

import math
from pathlib import Path

import pandas as pd

from abm.streams import stream_of
from analysis.inference.status import ROUGH, UNSUPPORTED
from analysis.invasion import Invasion
from analysis.plots import runs
from analysis.plots.paper import paper_style
from analysis.references import TRAIT_COLUMNS
from analysis.speeds import evolving_in_words, speed_in_words
from analysis.units import units_of
from experiments.reports.leads import Lead
from experiments.reports.page import Page
from experiments.reports.run_organisms import add_ages, add_competitor, add_trait, with_every_age


@paper_style()
def write_report(found: Invasion, warnings: list[str], folder: Path | None) -> Page:
    page, scenario = Page("One simulated range expansion", folder), found.scenario
    if scenario.planar:
        caption = "The range at the end, with outlines at evenly spaced earlier times."
        page.figure("range-shape", runs.range_shape(scenario, found.profiles), caption)
    else:
        page.figure("space-time", runs.space_time(scenario, found.profiles), "In space and time. White is empty.")
    page.figure("paths", runs.front_paths(scenario, found.path[None, None], {}), "The right front's path.")
    page.warnings(*warnings, *filter(None, [evolving_in_words(scenario)]))
    if scenario.competitor:
        add_competitor(page, {"": (scenario, found.profiles)})
    if scenario.ages and scenario.ages.counted:
        add_ages(page, {"": with_every_age(scenario, found.replicate, stream_of(scenario.seed or 0))})
    elif scenario.ages:
        add_ages(page, {"": (scenario, found.profiles)})
    if found.traits is not None:
        traits = pd.DataFrame(found.traits, columns=list(TRAIT_COLUMNS)).reset_index(names="generation")
        add_trait(page, scenario, {"": traits})
    page.settings("The scenario", scenario.to_toml(maps=False))
    if found.extinct or math.isnan(found.speed):
        return page.save(
            Lead(f"This replicate {'dies out' if found.extinct else 'has no one speed'}.", "", UNSUPPORTED)
        )
    answer = f"This replicate's front moves {found.speed:.4g} {units_of(scenario).speed}."
    alone = " One replicate has no interval: run gives the mean of many." * scenario.stochastic
    return page.save(Lead(answer, speed_in_words(scenario) + alone, ROUGH if alone else None))
