from __future__ import annotations

from typing import Annotated, Any

import typer

from abm.errors import InputError
from experiments.cli.options import (
    Force,
    Output,
    Scheduler,
    Settings,
    Workers,
    check_scenarios,
    output_folder,
    settings_of,
)
from experiments.cli.table_options import Reading, TablePath, read_table, with_table_options
from experiments.cli.terminal import show
from experiments.cli.treatment_options import Seed, SetFor, treatment_settings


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
    from analysis.tables.columns import MissingTime
    from experiments.verbs.fit import fit

    keys, own, folder = settings_of(settings), treatment_settings(set_for), output_folder(output, "fit", table)
    check_scenarios(keys, *names or [])
    seen: Any = table
    if not (before or after):
        try:
            seen, reading = read_table(table, reading), {}
        except MissingTime as error:
            raise InputError(
                f"{error} For parents and offspring in closed patches, give --before and --after."
            ) from None
    result = fit(
        seen,
        names,
        settings=keys,
        treatments=own,
        vary=vary or (),
        before=before,
        after=after,
        forecast=forecast,
        simulations=simulations,
        validate=validate,
        seed=seed,
        workers=workers,
        scheduler=scheduler,
        output=folder,
        force=force,
        **reading,
    )
    step = result._next_step(folder)
    show(f"{result}" + f"\nNext: {step}" * bool(step), folder)
