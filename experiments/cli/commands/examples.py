from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.terminal import say


def command(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where to put them.")] = Path("data"),
    force: Annotated[bool, typer.Option("--force", help="Replace files of the same names.")] = False,
) -> None:
    """Write the manual's simulated tables of counts."""
    from experiments.bundled import write_examples

    for path in write_examples(folder, force=force):
        say(f"Simulated counts: {path}")
