from pathlib import Path
from typing import Annotated, Any

import typer

from abm.errors import InputError
from experiments.cli.options import Force, Output, Settings, Workers, output_folder, scenario_of
from experiments.cli.table_options import Reading, read_table, table_inputs, with_table_options
from experiments.cli.terminal import announce_compiling, notice, progress_bar, say, show_table

Source = Annotated[
    Path, typer.Argument(metavar="SOURCE", help="A run's folder, a table of counts or of positions, or a scenario.")
]
BurnIn = Annotated[
    float | None, typer.Option("--burn-in", metavar="TIME", help="Leave out earlier times. A run has its own.")
]


@with_table_options
def command(
    source: Source,
    output: Output = None,
    burn_in: BurnIn = None,
    settings: Settings = None,
    workers: Workers = None,
    force: Force = False,
    *,
    reading: Reading,
) -> None:
    """Estimate front diffusion constants, with 95% intervals."""
    from abm.scenario import Scenario
    from analysis.fronts.diffusion import diffusion_estimates
    from analysis.fronts.scaling import diffusion_exponent
    from analysis.tables.observations import Observations
    from experiments.output import results_folder, write_csv
    from experiments.reports.diffusion import notes_of, write_report

    source = source.expanduser()
    data, inputs, reads = _open(source, settings, reading)
    folder = output_folder(output, "diffusion", source.resolve())
    with results_folder(folder, "diffusion", inputs | {"burn_in": str(burn_in)}, force=force, reads=reads) as stage:
        with progress_bar("Estimating") as progress:
            found = diffusion_estimates(data, burn_in=burn_in, workers=workers, progress=progress)
        table = found.table
        exponents = diffusion_exponent(table)
        write_csv(table, stage / "diffusion.csv")
        if len(exponents):
            write_csv(exponents, stage / "exponent.csv")
        if found.scenario and isinstance(data, Scenario):
            (stage / "scenario.toml").write_text(found.scenario.to_toml(), encoding="utf-8")
        write_report(source.resolve().name, found, exponents, data if isinstance(data, Observations) else None, stage)
    show_table(table.drop(columns=["speed_low", "speed_high", "replicates", "note"]))
    show_table(exponents)
    for note in notes_of(table, list(found.groups[0])):
        notice(f"Note: {note}")
    say(f"Report: {folder / 'report.html'}")
    if (table["status"] == "failed").any():
        raise typer.Exit(1)


def _open(source: Path, settings: list[str] | None, reading: Reading) -> tuple[Any, dict[str, Any], list[Path]]:
    """A run, a scenario or a table, what stands for it in the manifest, and its file."""
    from abm.scenario.finding import scenario_files
    from abm.scenario.model import storable
    from experiments.manifest import MANIFEST
    from experiments.runner.results import open_run

    is_run = source.is_dir() or source.name == MANIFEST
    bare = not source.exists() and not source.suffix and len(source.parts) == 1
    is_scenario = not is_run and (bare or source.suffix.lower() == ".toml")
    if settings and not is_scenario:
        raise InputError(f"--set changes a scenario, and {source} is not one. Leave it out.")
    if not (is_run or is_scenario):
        return read_table(source, reading), table_inputs(source, reading), [source]
    if reading:
        raise InputError(f"--{next(iter(reading)).replace('_', '-')} is for a table, and {source} is not one.")
    announce_compiling()
    run = open_run(source if source.is_dir() else source.parent) if is_run else None
    scenario = run.scenario if run else scenario_of(str(source), settings)
    return (
        run or scenario,
        {"scenario": storable(scenario.to_dict())},
        [run.folder / MANIFEST] if run else scenario_files(source),
    )
