from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from abm.errors import InputError
from experiments.cli.options import Force, Output, Scheduler, Settings, Workers, output_folder, settings_of
from experiments.cli.shells import as_typed
from experiments.cli.table_options import (
    Reading,
    TablePath,
    option_words,
    read_table,
    show_warnings,
    table_inputs,
    with_table_options,
)
from experiments.cli.terminal import announce_compiling, progress_bar, say, show_table
from experiments.cli.treatment_options import Seed, SetFor, treatment_settings

if TYPE_CHECKING:
    from analysis.inference.results import Fit

_TABLES = ("posterior", "estimates", "differences", "models", "validation", "predictions", "forecast")


@with_table_options
def command(
    table: TablePath,
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[SCENARIO]...", help="Scenarios with a [prior]. With none, a family is searched."),
    ] = None,
    output: Output = None,
    settings: Settings = None,
    set_for: SetFor = None,
    vary: Annotated[
        list[str] | None, typer.Option("--vary", metavar="KEY", help="Estimate it for each treatment. Repeatable.")
    ] = None,
    before: Annotated[
        str | None, typer.Option("--before", metavar="COLUMN", help="Parents, in a table of pairs.")
    ] = None,
    after: Annotated[str | None, typer.Option("--after", metavar="COLUMN", help="Their offspring.")] = None,
    forecast: Annotated[
        int | None, typer.Option("--forecast", metavar="N", help="Up to this generation. By default, twice the last.")
    ] = None,
    simulations: Annotated[
        int, typer.Option("--simulations", metavar="N", help="Experiments for the search, or for each scenario.")
    ] = 40_000,
    validate: Annotated[
        int, typer.Option("--validate", metavar="N", help="Repeat the choice on N simulated data sets from each.")
    ] = 0,
    seed: Seed = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    force: Force = False,
    *,
    reading: Reading,
) -> None:
    """Find the model behind a table of counts, and predict its front's speed and Df."""
    from abm.scenario.finding import as_scenario, scenario_files
    from analysis.inference.family.readable import readable_toml
    from analysis.inference.fitting import fit
    from analysis.tables.columns import MissingTime
    from analysis.tables.pairs import read_pairs
    from experiments.output import results_folder, write_csv
    from experiments.reports.fit import write_report

    names, keys, own = names or [], settings_of(settings), treatment_settings(set_for)
    if len({Path(name).stem.casefold() for name in names}) < len(names):
        raise InputError("two scenarios have the same name, by which the results would tell them apart. Rename one.")
    scenarios = {Path(name).stem: as_scenario(name, keys) for name in names}
    try:
        seen: Any = read_pairs(table, before, after, **reading) if before or after else read_table(table, reading)
    except MissingTime as error:
        raise InputError(f"{error} For parents and offspring in closed patches, give --before and --after.") from None
    if before:
        say("\n".join(seen.notes))
        show_warnings(seen.warnings)
    folder = output_folder(output, "fit", table)
    given = {"scenarios": {name: scenario.to_toml() for name, scenario in scenarios.items()}, "set_for": set_for}
    sizes: dict[str, Any] = {"simulations": simulations, "validate": validate, "seed": seed}
    asked = {"settings": not names and keys, "vary": vary, "before": before, "after": after}
    sizes |= {name: value for name, value in asked.items() if value} | (
        {} if forecast is None else {"forecast": forecast}
    )
    announce_compiling()
    inputs, reads = table_inputs(table, reading) | given | sizes, [table, *scenario_files(*names)]
    with results_folder(folder, "fit", inputs, force=force, reads=reads) as stage:
        with progress_bar("Fitting") as progress:
            result = fit(
                seen, scenarios, treatments=own, workers=workers, scheduler=scheduler, progress=progress, **sizes
            )
        for name in _TABLES:
            if (rows := getattr(result, name)) is not None:
                write_csv(rows, stage / f"{name}.csv")
        files = {
            name: one.to_toml() if names else readable_toml(one, result.estimates[result.estimates["scenario"] == name])
            for name, one in result.fitted.items()
        }
        for file, name in {"fitted": result.best, **{f"fitted-{name}": name for name in files}}.items():
            (stage / f"{file}.toml").write_text(files[name], encoding="utf-8")
        step = as_typed(
            ["patchwave", "compare", (folder / "fitted.toml").as_posix(), table.as_posix(), *option_words(reading)]
        )
        write_report(result, seen, files if names else {result.best: files[result.best]}, step, stage)
    _show(result, list(scenarios) or [result.best])
    say(f"\nNext: {step}\n" * (not before) + f"Seed: {result.seed}. Report: {folder / 'report.html'}")


def _show(result: Fit, names: list[str]) -> None:
    from experiments.reports.fit import RESTS_ON_THE_MODEL, VALIDATION, units_of

    say("\n".join(["", *result.findings, *(f"Assumed: {text}" for text in result.assumptions), ""]))
    show_table(result.models, most=8 if result.assumptions else 40)
    for title, table in (
        ("Posterior medians", result.estimates),
        ("Differences, second less first", result.differences),
    ):
        if table is not None:
            say(f"\n{title}, with 95% intervals{f', in {names[0]}' * (len(names) == 1)}:")
            show_table(table[table["scenario"].isin(names)].drop(columns=["scenario"] * (len(names) == 1)), most=60)
    if any(result.fitted[name].growth.kind.startswith("ricker") for name in names):
        say("In Ricker growth, growth.rate is the logarithm of the offspring per head when sparse.")
    if result.validation is not None:
        say(f"\n{VALIDATION}:")
        show_table(result.validation)
    if result.predictions is not None:
        say("\nThe settled front's speed ({0} per {1}) and Df ({0}² per {1}):".format(*units_of(result)))
        show_table(result.predictions)
        say(RESTS_ON_THE_MODEL)
    show_warnings(result.warnings)
