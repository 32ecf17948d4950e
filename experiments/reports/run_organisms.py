"""The parts of a report on a competitor, on ages and on a trait."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.fronts import EDGE_PATCHES
from abm.outcome import Profile
from abm.scenario import Scenario
from abm.streams import Stream, stream_of
from analysis.engines import THREADED, simulate
from analysis.parallel import interruptibly
from analysis.plots import organisms
from analysis.references import pictured_part
from analysis.words import point_words
from experiments.reports.finished_run import FinishedRun
from experiments.reports.page import Page
from experiments.reports.run_speeds import evenly

_POINTS, _LOOKED_AT, _PATHS = 4, 24, 40


def add_organisms(page: Page, run: FinishedRun, example: int) -> None:
    """At up to four points of a sweep. On a slow engine, only the one nearest the `example` is run again."""
    if not any(getattr(run.scenario, key) or key in run.scenario.sweep for key in ("competitor", "ages", "trait")):
        return
    ran = evenly(np.flatnonzero(run.summary["replicates"]), _LOOKED_AT).tolist()
    points = {index: run.scenario.at(run.scenario.points[index]) for index in ran}

    def having(table: str) -> list[int]:
        return evenly(np.array([index for index in ran if getattr(points[index], table)]), _POINTS).tolist()

    for table, add in (("competitor", add_competitor), ("ages", add_ages)) if run.repeatable else ():
        chosen = having(table)
        if any(points[index].engine not in THREADED or points[index].planar for index in chosen):
            chosen = [min(chosen, key=lambda index: abs(index - example))]
        if chosen:
            with suppress(InputError):  # The report says elsewhere that the landscape is too large to picture.
                add(page, {point_words(run.scenario.points[index]): _survivor(run, index) for index in chosen})
    if chosen := having("trait"):
        traits, keys = run.traits, list(run.scenario.sweep)
        starts = np.r_[np.flatnonzero(traits["generation"] == 0), len(traits)]
        parts = [traits.iloc[starts[n] : starts[n + 1]] for n in evenly(np.arange(len(starts) - 1), _POINTS)]
        labelled = {point_words({key: part[key].tolist()[0] for key in keys}): part for part in parts}
        add_trait(page, run.scenario, labelled, " Both are means over the replicates that have a front (traits.csv).")
        if len(chosen) > 1 and run.scenario.record != "speeds" and not run.scenario.maps:
            _add_fronts(page, run, {index: points[index] for index in chosen})


def _survivor(run: FinishedRun, index: int) -> tuple[Scenario, Sequence[Profile]]:
    """The first replicate that lives to the end, or else the first."""
    point = run.scenario.points[index]
    extinct = next(rows["extinct"] for at, rows in run.pieces("speeds", ["extinct"]) if at == index)
    stream = stream_of(run.scenario.seed or 0, point)
    return with_every_age(pictured_part(run.scenario.at(point)), int(np.argmin(extinct)), stream)


def with_every_age(scenario: Scenario, replicate: int, stream: Stream) -> tuple[Scenario, Sequence[Profile]]:
    """A census has a generator of its own, so counting the ages that it leaves out changes nothing else."""
    scenario = scenario.at({"ages.counted": None}) if scenario.ages else scenario
    outcome = interruptibly(simulate, scenario, range(replicate, replicate + 1), stream, "pictures")
    return scenario, outcome.profiles or []


def add_competitor(page: Page, points: organisms.Pictured) -> None:
    page.heading("The two species")
    caption = "Both species in one replicate. Fronts, speeds and extinction are the focal species' alone."
    page.figure("species", organisms.both_species(points), caption)


def add_ages(page: Page, points: organisms.Pictured) -> None:
    page.heading("Ages behind the front")
    caption = "The ages in one replicate, at its last census with survivors. Those that ages.counted leaves out of "
    page.figure("ages", organisms.ages_behind_the_front(points), f"{caption}the counts and fronts are drawn too.")


def add_trait(page: Page, scenario: Scenario, points: Mapping[str, pd.DataFrame], note: str = "") -> None:
    page.heading("The trait")
    caption = (
        f"The mean and sd of the inherited value g, which averages 0 among founders. The edge is the last "
        f"{EDGE_PATCHES} patches of the right front with all beyond them, and the core the {EDGE_PATCHES} nearest the "
        "origin"
    )
    caption += ", both on the x axis." if scenario.planar else "."
    page.figure("trait", organisms.edge_against_core(scenario, points), caption + note)


def _add_fronts(page: Page, run: FinishedRun, points: Mapping[int, Scenario]) -> None:
    paths = {}
    for index, scenario in points.items():
        alive = ~run._first_rows("speeds", "extinct", index, _PATHS)
        positions = run._first_rows("fronts", "position", index, _PATHS).reshape(len(alive), len(scenario.sides), -1)
        if alive.any():
            paths[point_words(run.scenario.points[index])] = positions[alive, scenario.sides.index("right")]
    if paths:
        caption = (
            f"The right fronts of the survivors among the first {min(run.scenario.replicates, _PATHS)} replicates."
        )
        page.figure("fronts-compared", organisms.fronts_side_by_side(run.scenario, paths), caption)
