from typing import Annotated

import typer

from experiments.cli.options import Engine, Force, Output, ScenarioName, Settings, Workers, output_folder, settings_of
from experiments.cli.terminal import show

LongestPeriod = Annotated[
    int, typer.Option("--longest-period", metavar="N", help="A front that does not recur within this is unlocked.")
]


def command(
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
