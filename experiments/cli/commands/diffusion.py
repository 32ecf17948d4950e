from pathlib import Path
from typing import Annotated, Any

import typer

from experiments.cli.options import Force, Output, Settings, Workers, output_folder, settings_of
from experiments.cli.table_options import Reading, read_table, with_table_options
from experiments.cli.terminal import show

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
    from experiments.verbs.diffusion import front_diffusion, kind_of

    source = source.expanduser()
    folder, data = output_folder(output, "diffusion", source.resolve()), source
    given: dict[str, Any] = {"burn_in": burn_in, "settings": settings_of(settings), "workers": workers}
    if kind_of(source) == "table" and not settings:
        data, reading = read_table(source, reading), {}  # type: ignore[assignment]
    show(found := front_diffusion(data, output=folder, force=force, **given, **reading), folder)
    if (found["status"] == "failed").any():
        raise typer.Exit(1)
