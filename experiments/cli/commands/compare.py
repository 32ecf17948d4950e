from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.options import Force, Output, ScenarioName, Settings, Workers, output_folder, scenario_of
from experiments.cli.table_options import (
    Reading,
    TablePath,
    read_table,
    show_warnings,
    table_inputs,
    with_table_options,
)
from experiments.cli.terminal import announce_compiling, progress_bar, say
from experiments.cli.treatment_options import Seed, SetFor, treatment_settings


@with_table_options
def command(
    scenario: ScenarioName,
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
    """Lay a scenario over a table of counts, and say where they disagree."""
    from abm.scenario.finding import scenario_files
    from analysis.inference.comparison import compare
    from experiments.output import results_folder, write_csv
    from experiments.reports.compare import describe_design, write_report

    model, own = scenario_of(scenario, settings, by_treatment=True), treatment_settings(set_for)
    seen = read_table(table, reading)
    folder = output_folder(output, "compare", table)
    given = {"scenario": model.to_toml(), "set_for": set_for, "experiments": experiments, "seed": seed}
    announce_compiling()
    reads = [table, *scenario_files(scenario)]
    with results_folder(folder, "compare", table_inputs(table, reading) | given, force=force, reads=reads) as stage:
        with progress_bar("Simulating") as progress:
            result = compare(
                model, seen, treatments=own, experiments=experiments, seed=seed, workers=workers, progress=progress
            )
        tables = {"compare": result.fronts, "spread": result.spread, "patches": result.counts}
        for name, rows in {**tables, "verdicts": result.verdicts}.items():
            if not rows.empty:
                write_csv(rows, stage / f"{name}.csv")
        write_report(result, seen, Path(scenario).stem, stage)
    for design in result.designs:
        say(f"\n{describe_design(design)}")
        for text in result.verdicts["text"][result.verdicts["treatment"] == design.treatment]:
            say(f"- {text}")
    show_warnings(result.warnings)
    say(f"\nSeed: {result.seed}. Report: {folder / 'report.html'}")
