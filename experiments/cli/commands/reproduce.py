from typing import Annotated

import typer

from experiments.cli import options
from experiments.cli.terminal import say


def command(
    paper: Annotated[
        str | None, typer.Argument(metavar="[PAPER]", help="haond, sullivan, shaw or wang. By default, all.")
    ] = None,
    output: options.Output = None,
    full: Annotated[bool, typer.Option("--full", help="Use the papers' own sizes, which takes far longer.")] = False,
    workers: options.Workers = None,
    force: options.Force = False,
) -> None:
    """Redraw the papers' computed figures, and check their claims."""
    from experiments.papers.frame import reproduce
    from experiments.verbs.progress import progress_of

    folder = options.output_folder(output, "reproduce", paper or "all")
    with progress_of("The current figure", True) as progress:
        claims = reproduce(paper, output=folder, full=full, workers=workers, force=force, progress=progress)
    for name, rows in claims.groupby("paper", sort=False):
        say(f"{name}: {rows['holds'].sum()} of {len(rows)} claims hold")
        for row in rows[~rows["holds"]].itertuples():
            say(f"  not reproduced: {row.claim} (expected {row.expected}, measured {row.measured})")
    say(f"Report: {folder / 'report.html'}")
