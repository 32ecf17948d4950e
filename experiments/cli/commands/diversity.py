import typer

from experiments.cli.options import Force, Output, ScenarioName, Settings, Workers, output_folder, settings_of
from experiments.cli.terminal import show


def command(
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
