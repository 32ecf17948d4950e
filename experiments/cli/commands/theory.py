from typing import Annotated

import typer

from experiments.cli.options import Engine, Force, Output, ScenarioName, Settings, Workers, output_folder, settings_of
from experiments.cli.terminal import show

Simulate = Annotated[bool, typer.Option(help="Simulate some sweep points, to draw beside the formulas.")]


def command(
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
