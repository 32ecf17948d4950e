from pathlib import Path
from typing import Annotated

import typer

from experiments.cli import options
from experiments.cli.terminal import say


def command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The scenario to write.")] = Path("scenario.toml"),
    like: Annotated[str | None, typer.Option("--like", metavar="NAME", help="Copy this bundled scenario.")] = None,
    force: options.Force = False,
) -> None:
    """Write a commented scenario to start from."""
    from experiments.bundled import write_scenario
    from experiments.verbs.typed import as_typed

    write_scenario(file, like=like, force=force)
    say(f"Wrote {file}. Edit it, then: {as_typed(['patchwave', 'run', str(file)])}")
