from pathlib import Path
from typing import Annotated

import typer

from abm.errors import InputError
from experiments.options import Force, Output, Settings, Workers, output_folder, scenario_of
from experiments.shells import as_typed
from experiments.table_options import (
    Reading,
    TablePath,
    option_words,
    read_table,
    show_warnings,
    table_inputs,
    with_table_options,
)
from experiments.terminal import announce_compiling, progress_bar, say, show_table
from experiments.treatment_options import Seed, SetFor, treatment_settings


@with_table_options
def command(
    table: TablePath,
    names: Annotated[list[str], typer.Argument(metavar="SCENARIO...", help="Scenarios with a [prior] table.")],
    output: Output = None,
    settings: Settings = None,
    set_for: SetFor = None,
    simulations: Annotated[
        int, typer.Option("--simulations", metavar="N", help="Experiments to simulate for each scenario.")
    ] = 40_000,
    validate: Annotated[
        int, typer.Option("--validate", metavar="N", help="Repeat the choice on N simulated data sets from each.")
    ] = 0,
    seed: Seed = None,
    workers: Workers = None,
    force: Force = False,
    *,
    reading: Reading,
) -> None:
    """Estimate scenarios' parameters from counts, and say which scenario explains them best."""
    from analysis.inference.fitting import fit
    from analysis.scenarios import scenario_files
    from experiments.output import results_folder, write_csv
    from experiments.reports.fit import VALIDATION, write_report

    if len({Path(name).stem.casefold() for name in names}) < len(names):
        raise InputError("two scenarios have the same name, by which the results would tell them apart. Rename one.")
    scenarios, own = {Path(name).stem: scenario_of(name, settings) for name in names}, treatment_settings(set_for)
    seen = read_table(table, reading)
    folder = output_folder(output, "fit", table)
    given = {"scenarios": {name: scenario.to_toml() for name, scenario in scenarios.items()}, "set_for": set_for}
    sizes = {"simulations": simulations, "validate": validate, "seed": seed}
    announce_compiling()
    reads = [table, *scenario_files(*names)]
    with results_folder(folder, "fit", table_inputs(table, reading) | given | sizes, force=force, reads=reads) as stage:
        with progress_bar("Fitting") as progress:
            result = fit(
                seen,
                scenarios,
                treatments=own,
                simulations=simulations,
                validate=validate,
                seed=seed,
                workers=workers,
                progress=progress,
            )
        for name in ("posterior", "estimates", "models", "validation"):
            if (rows := getattr(result, name)) is not None:
                write_csv(rows, stage / f"{name}.csv")
        best = result.models["scenario"][result.models["probability"].idxmax()]
        for file, name in {"fitted": best, **{f"fitted-{name}": name for name in scenarios}}.items():
            (stage / f"{file}.toml").write_text(result.fitted[name].to_toml(), encoding="utf-8")
        words = [(folder / "fitted.toml").as_posix(), table.as_posix(), *option_words({**reading, "set_for": set_for})]
        step = as_typed(["patchwave", "compare", *words])
        write_report(result, scenarios, seen, step, stage)
    say("")
    show_table(result.models)
    say("\nPosterior medians and 95% intervals:")
    show_table(result.estimates, most=60)
    if result.validation is not None:
        say(f"\n{VALIDATION}:")
        show_table(result.validation)
    show_warnings(result.warnings)
    say(f"\nNext: {step}\nSeed: {result.seed}. Report: {folder / 'report.html'}")
