from typing import Annotated

import typer

from abm.errors import InputError
from experiments.cli.options import Force, Output, ScenarioName, Settings, Workers, output_folder, settings_of
from experiments.cli.terminal import show
from experiments.cli.treatment_options import Seed, SetFor, treatment_settings


def command(
    scenario: ScenarioName,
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
