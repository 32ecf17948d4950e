from typing import Annotated, Any

import typer

from experiments.cli.options import (
    Force,
    Output,
    ScenarioName,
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
    from experiments.verbs.compare import compare

    keys, own, folder = settings_of(settings), treatment_settings(set_for), output_folder(output, "compare", table)
    check_scenarios(keys, scenario)
    given: dict[str, Any] = {"settings": keys, "treatments": own, "experiments": experiments, "seed": seed}
    show(compare(scenario, read_table(table, reading), workers=workers, output=folder, force=force, **given), folder)
