"""The commands that find, write and run scenarios."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from experiments.cli import options
from experiments.cli.options import Settings, settings_of
from experiments.cli.terminal import notice, say, show

Name = Annotated[str, typer.Argument(metavar="[SCENARIO]", help="A scenario file, or a bundled one's name.")]
Host = Annotated[
    str, typer.Option(metavar="ADDRESS", help="Where to listen. By default only this machine can connect.")
]
Port = Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes any free port.")]
Browser = Annotated[bool, typer.Option(help="Open the page in your browser.")]


def new_command(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The scenario to write.")] = Path("scenario.toml"),
    like: Annotated[str | None, typer.Option("--like", metavar="NAME", help="Copy this bundled scenario.")] = None,
    force: options.Force = False,
) -> None:
    """Write a commented scenario to start from."""
    from experiments.bundled import write_scenario
    from experiments.verbs.typed import as_typed

    write_scenario(file, like=like, force=force)
    say(f"Wrote {file}. Edit it, then: {as_typed(['patchwave', 'run', str(file)])}")


def list_command() -> None:
    """List the bundled scenarios."""
    from experiments.bundled import bundled_scenarios

    scenarios = bundled_scenarios()
    width = max(map(len, scenarios))
    for name, description in scenarios.items():
        say(f"{name:{width}}  {description}")


def examples_command(
    folder: Annotated[Path, typer.Argument(metavar="[FOLDER]", help="Where to put them.")] = Path("data"),
    force: Annotated[bool, typer.Option("--force", help="Replace files of the same names.")] = False,
) -> None:
    """Write the manual's simulated tables of counts."""
    from experiments.bundled import write_examples

    for path in write_examples(folder, force=force):
        say(f"Simulated counts: {path}")


def run_command(
    scenario: options.ScenarioName,
    output: options.Output = None,
    settings: options.Settings = None,
    engine: options.Engine = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    force: options.Force = False,
) -> None:
    """Run a scenario's replicates and sweep. The same command resumes or extends a study."""
    from abm.errors import InputError
    from abm.scenario.finding import scenario_files
    from experiments.verbs.run import run

    keys, folder = options.settings_of(settings, engine), options.output_folder(output, "run", scenario)
    (file,) = scenario_files(scenario)
    try:
        results = run(
            scenario, settings=keys, workers=workers, scheduler=scheduler, output=folder, force=force, notify=notice
        )
    except InputError as error:
        raise InputError(f"{scenario}: " * (not str(error).startswith((str(file), scenario))) + str(error)) from None
    except (KeyboardInterrupt, OSError, MemoryError):
        notice(f"Stopped. What was finished is kept in {folder}, and the same command resumes it.")
        raise
    show(results, folder)
    if len(results.failures):
        sys.exit(1)


def explore_command(
    name: Name = "sorting-patches",
    settings: Settings = None,
    host: Host = "127.0.0.1",
    port: Port = 8765,
    browser: Browser = True,
) -> None:
    """Open a page on which to move sliders and watch the patches fill."""
    from abm.errors import InputError
    from analysis.plots.defaults import default_style
    from experiments.bundled import load
    from experiments.explorer.server import is_private, listen, require_extra, serve
    from experiments.explorer.setup import playable_names, set_up
    from experiments.verbs.frame import shared_scenario
    from experiments.verbs.progress import announce_compiling

    require_extra()
    scenario = shared_scenario(name, settings_of(settings), None)
    try:
        offered = {Path(name).resolve().stem: set_up(scenario)}
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    offered |= {other: set_up(load(other)) for other in playable_names() if other not in offered}
    announce_compiling()
    with listen(host, port) as listener, default_style(), suppress(KeyboardInterrupt):
        if not is_private(listener):
            notice(f"Warning: the page has no password, and anyone who can reach {host} can use it.")
        serve(offered, listener, browser=browser, ready=lambda address: say(f"Explorer: {address} (Ctrl-C stops it)"))


def reproduce_command(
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
