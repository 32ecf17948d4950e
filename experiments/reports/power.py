"""The report of `power`."""

from pathlib import Path

import pandas as pd

from abm.scenario import Scenario
from analysis.plots.paper import paper_style
from analysis.plots.treatments import plot_power
from analysis.units import Units, units_of
from experiments.reports.leads import Lead
from experiments.reports.page import Page

WANTED = 0.8
_HEADERS = {
    "replicates": "replicates of each treatment",
    "extinct": "share that die out",
    "at_wall": "share that reach the wall",
}


def findings(table: pd.DataFrame, units: Units) -> list[str]:
    lines = []
    for generations, rows in table.groupby("generations"):
        enough = rows[rows["power"] >= WANTED]
        row = enough.iloc[0] if len(enough) else rows.iloc[-1]
        why = f"the fewest tried that reach {WANTED:.0%}" if len(enough) else "the most tried"
        size = f"{row['replicates']:.0f} replicates of each"
        lines.append(f"{generations} {units.times}: power {row['power']:.0%} with {size}, {why}.")
    return lines


def warnings_of(table: pd.DataFrame, units: Units) -> list[str]:
    effects = {
        "at_wall": "reach the wall, which hides differences in speed",
        "extinct": "die out, and are dropped from the test",
    }
    return [
        f"In {first['generations']:.0f} {units.times}, {first[column]:.0%} of populations {effect}."
        for column, effect in effects.items()
        for _, first in table[table[column] > 0.05].head(1).iterrows()
    ]


@paper_style()
def write_report(
    table: pd.DataFrame, arms: dict[str, Scenario], method: str, warnings: list[str], folder: Path | None
) -> Page:
    first, second = arms
    units = units_of(arms[first])
    page = Page(f"Power to tell {first} from {second}", folder, units)
    page.heading("Each design")
    page.text(method)
    page.bullets(findings(table, units))
    page.warnings(*warnings)
    page.figure("power", plot_power(table, WANTED, units), "Bands are 95% intervals of the simulation's own error.")
    page.table(table, f"power.csv. The difference is the speed of {second} less that of {first}.", _HEADERS)
    for name, scenario in arms.items():
        page.settings(f"The scenario of {name}", scenario.to_toml(maps=False))
    basis = (
        "Replicates vary here only as the model makes them vary. Real ones often vary more, and then more are "
        "needed: check the spread against earlier counts with compare."
    )
    return page.save(Lead(_answer(table, units), basis))


def _answer(table: pd.DataFrame, units: Units) -> str:
    enough = table[table["power"] >= WANTED]
    work = enough["replicates"] * enough["generations"]
    row = table.loc[work.idxmin() if len(enough) else table["power"].idxmax()]
    design = f"{row['replicates']:.0f} replicates of each treatment for {row['generations']:.0f} {units.times}"
    if len(enough):
        return (
            f"Of the designs tried, the smallest with a power of {WANTED:.0%} is {design}. It has {row['power']:.0%}."
        )
    return f"No design that was tried reaches a power of {WANTED:.0%}. The best is {design}, with {row['power']:.0%}."
