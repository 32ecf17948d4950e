"""The commands for a laboratory's tables, and for planning its experiments."""

from __future__ import annotations

from typing import Annotated, Any

import typer

from abm.errors import InputError
from experiments.cli.options import (
    Force,
    Order,
    Output,
    ScenarioOrFit,
    Scheduler,
    Seed,
    SetFor,
    Settings,
    Workers,
    check_scenarios,
    output_folder,
    settings_of,
    treatment_settings,
)
from experiments.cli.table_options import Reading, TablePath, describe_data_set, read_table, with_table_options
from experiments.cli.terminal import say, show


@with_table_options
def counts_command(table: TablePath, output: Output = None, force: Force = False, *, reading: Reading) -> None:
    """Read a table of counts, say what it holds, and measure its fronts."""
    from analysis.tables.understood import describe
    from experiments.verbs.counts import read_counts

    folder = output_folder(output, "counts", table)
    show("\n".join(describe(read_counts(table, output=folder, force=force, **reading))), folder)


@with_table_options
def compare_command(
    scenario: ScenarioOrFit,
    table: TablePath,
    output: Output = None,
    settings: Settings = None,
    set_for: SetFor = None,
    experiments: Annotated[
        int, typer.Option("--experiments", metavar="N", help="How many times to simulate the whole design.")
    ] = 2000,
    seed: Seed = None,
    workers: Workers = None,
    force: Force = False,
    *,
    reading: Reading,
) -> None:
    """Lay a scenario or a fit over a table of counts, and say where they disagree."""
    from experiments.verbs.compare import compare

    keys, own, folder = settings_of(settings), treatment_settings(set_for), output_folder(output, "compare", table)
    check_scenarios(keys, scenario)
    given: dict[str, Any] = {"settings": keys, "treatments": own, "experiments": experiments, "seed": seed}
    show(compare(scenario, read_table(table, reading), workers=workers, output=folder, force=force, **given), folder)


@with_table_options
def fit_command(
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
    with_: Annotated[
        list[str] | None, typer.Option("--with", metavar="NAME", help="A mechanism that every model has. Repeatable.")
    ] = None,
    without: Annotated[
        list[str] | None, typer.Option("--without", metavar="NAME", help="One that no model has. Repeatable.")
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
    ] = 16_000,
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
    from abm.scenario.finding import names_a_data_set
    from analysis.tables.columns import MissingTime
    from experiments.verbs.fit import fit

    keys, own, folder = settings_of(settings), treatment_settings(set_for), output_folder(output, "fit", table)
    check_scenarios(keys, *names or [])
    seen: Any = table
    if names_a_data_set(table):
        describe_data_set(table, reading | {name: one for name, one in (("before", before), ("after", after)) if one})
    elif not (before or after):
        try:
            seen, reading = read_table(table, reading), {}
        except MissingTime as error:
            raise InputError(
                f"{error} For parents and offspring in closed patches, give --before and --after. "
                "For other assays, write a data set."
            ) from None
    result = fit(
        seen,
        names,
        settings=keys,
        treatments=own,
        vary=vary or (),
        with_=with_ or (),
        without=without or (),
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


@with_table_options
def glmm_command(
    table: TablePath,
    output: Output = None,
    measure: Annotated[
        str | None, typer.Option("--measure", metavar="colonized|furthest", help="By default, colonized patches.")
    ] = None,
    permutations: Annotated[int, typer.Option("--permutations", metavar="N", help="Shuffles of replicates.")] = 9999,
    seed: Annotated[int, typer.Option("--seed", metavar="N", help="Of the shuffles.")] = 1,
    force: Force = False,
    *,
    reading: Reading,
) -> None:
    """Test whether treatments differ in speed, and in how much their replicates scatter."""
    from analysis.tables.understood import describe
    from experiments.verbs.counts import read_counts
    from experiments.verbs.glmm import glmm

    seen = read_counts(table, **reading)
    folder, understood = output_folder(output, "glmm", table), "\n".join(describe(seen))
    try:
        result = glmm(seen, measure=measure, permutations=permutations, seed=seed, output=folder, force=force)
    except InputError:
        say(understood)
        raise
    show(f"{result}\n\n{understood}", folder)


def power_command(
    scenario: ScenarioOrFit,
    output: Output = None,
    settings: Settings = None,
    set_for: SetFor = None,
    replicates: Annotated[
        str | None, typer.Option("--replicates", metavar="N,N…", help="Of each treatment. By default, 4 to 40.")
    ] = None,
    generations: Annotated[
        str | None, typer.Option("--generations", metavar="N,N…", help="By default, half to twice the scenario's.")
    ] = None,
    blocks: Annotated[
        int, typer.Option("--blocks", metavar="N", help="Batches that each hold both treatments, and share weather.")
    ] = 1,
    experiments: Annotated[int, typer.Option("--experiments", metavar="N", help="Simulated for each design.")] = 1000,
    alpha: Annotated[float, typer.Option("--alpha", metavar="P", help="The test's level.")] = 0.05,
    order: Order = None,
    seed: Seed = None,
    workers: Workers = None,
    force: Force = False,
) -> None:
    """Find the chance of detecting a difference in speed between two treatments."""
    from experiments.verbs.power import power

    folder = output_folder(output, "power", scenario)
    found = power(
        scenario,
        settings=settings_of(settings),
        treatments=treatment_settings(set_for),
        replicates=_numbers("replicates", replicates),
        generations=_numbers("generations", generations),
        blocks=blocks,
        experiments=experiments,
        alpha=alpha,
        order=order,
        seed=seed,
        workers=workers,
        output=folder,
        force=force,
    )
    show(found, folder)


def _numbers(option: str, text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--{option} {text}: give whole numbers with commas, as in --{option} 5,10,20.") from None
