"""The commands that predict and measure what a front does."""

from pathlib import Path
from typing import Annotated, Any

import typer

from experiments.cli.options import Engine, Force, Output, ScenarioName, Settings, Workers, output_folder, settings_of
from experiments.cli.table_options import Reading, read_table, with_table_options
from experiments.cli.terminal import show

Simulate = Annotated[bool, typer.Option(help="Simulate some sweep points, to draw beside the formulas.")]
LongestPeriod = Annotated[
    int, typer.Option("--longest-period", metavar="N", help="A front that does not recur within this is unlocked.")
]
Source = Annotated[
    Path, typer.Argument(metavar="SOURCE", help="A run's folder, a table of counts or of positions, or a scenario.")
]
BurnIn = Annotated[
    float | None, typer.Option("--burn-in", metavar="TIME", help="Leave out earlier times. A run has its own.")
]


def theory_command(
    name: ScenarioName,
    output: Output = None,
    settings: Settings = None,
    engine: Engine = None,
    simulate: Simulate = True,
    workers: Workers = None,
    force: Force = False,
) -> None:
    """Give the speeds that are known in closed form, or say why not."""
    from experiments.verbs.theory import theory

    keys, folder = settings_of(settings, engine), output_folder(output, "theory", name)
    show(theory(name, settings=keys, simulate=simulate, workers=workers, output=folder, force=force), folder)


def regimes_command(
    scenario: ScenarioName,
    output: Output = None,
    settings: Settings = None,
    engine: Engine = None,
    longest_period: LongestPeriod = 64,
    workers: Workers = None,
    force: Force = False,
) -> None:
    """Classify each point of a sweep as extinct, pinned, locked, pushed or pulled."""
    from experiments.verbs.regimes import front_regimes

    keys, folder = settings_of(settings, engine), output_folder(output, "regimes", scenario)
    found = front_regimes(
        scenario, settings=keys, longest_period=longest_period, workers=workers, output=folder, force=force
    )
    show(found, folder)
    if (found["regime"] == "failed").any():
        raise typer.Exit(1)


@with_table_options
def diffusion_command(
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


def diversity_command(
    scenario: ScenarioName,
    output: Output = None,
    settings: Settings = None,
    workers: Workers = None,
    force: Force = False,
) -> None:
    """Measure how fast a front loses neutral diversity."""
    from experiments.verbs.diversity import diversity

    folder = output_folder(output, "diversity", scenario)
    show(
        found := diversity(scenario, settings=settings_of(settings), workers=workers, output=folder, force=force),
        folder,
    )
    if found.failed:
        raise typer.Exit(1)
