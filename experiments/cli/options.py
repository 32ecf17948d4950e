"""Command-line options that several commands share."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Annotated, Any

import typer

from abm.errors import InputError
from experiments.cli.terminal import notice

ScenarioName = Annotated[str, typer.Argument(metavar="SCENARIO", help="A scenario file, or a bundled one's name.")]
ScenarioOrFit = Annotated[
    str, typer.Argument(metavar="SCENARIO|FIT", help="A scenario file, a bundled one's name, or the folder of a fit.")
]
Order = Annotated[str | None, typer.Option("--order", metavar="A[,B…]", help="The order of the treatments.")]
Output = Annotated[
    Path | None,
    typer.Option("-o", "--output", metavar="FOLDER", help="Where to write. By default, a folder in results/."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Set a scenario key, and take it out of the sweep. Repeatable."),
]
Engine = Annotated[str | None, typer.Option("--engine", metavar="NAME", help="fast, mesa, meanfield, ide, pde or ode.")]
Workers = Annotated[int | None, typer.Option("--workers", metavar="N", help="Cores to use. By default, all.")]
Scheduler = Annotated[str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler.")]
Force = Annotated[bool, typer.Option("--force", help="Replace other results in the output folder.")]
SetFor = Annotated[
    list[str] | None,
    typer.Option("--set-for", metavar="TREATMENT:KEY=VALUE", help="Set a scenario key for one treatment. Repeatable."),
]
Seed = Annotated[
    int | None, typer.Option("--seed", metavar="N", help="By default the scenario's, or else a fresh one.")
]


def output_folder(output: Path | None, command: str, source: str | Path) -> Path:
    return output.expanduser() if output else Path("results", f"{command}-{Path(source).stem}")


def settings_of(settings: list[str] | None, engine: str | None = None) -> dict[str, Any]:
    from abm.scenario.edits import parse_setting

    return unrepeated([*map(parse_setting, settings or []), *[("engine", engine)] * bool(engine)])


def unrepeated(settings: list[tuple[str, Any]]) -> dict[str, Any]:
    """The last value of each key, with a warning where that overrules another."""
    last = dict(settings)
    for key in dict.fromkeys(key for key, value in settings if value is not last[key] and value != last[key]):
        notice(f"Warning: {key} is set more than once, and only the last value counts.")
    for key in (key for key in last if f"sweep.{key}" in last):
        notice(f"Warning: {key} is both set and swept, and only the sweep counts.")
    return last


def check_scenarios(settings: dict[str, Any], *names: str) -> None:
    """Refuse a mistaken scenario before a table is read, which may take long."""
    from abm.scenario.finding import as_scenario, names_a_fit

    for name in names:
        if not names_a_fit(name):
            as_scenario(name, settings)


def treatment_settings(texts: list[str] | None) -> dict[str, dict[str, Any]]:
    from abm.scenario.edits import parse_setting

    settings: dict[str, list[tuple[str, Any]]] = {}
    for text in texts or []:
        if not (found := re.fullmatch(r"(.+?):\s*([a-z_][\w.-]*\s*=.+)", text, re.DOTALL)):
            raise InputError(f"--set-for {text}: write TREATMENT:KEY=VALUE, as in --set-for L:landscape.capacity=400.")
        settings.setdefault(found[1].strip(), []).append(parse_setting(found[2]))
    return {treatment: unrepeated(own) for treatment, own in settings.items()}
