from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from experiments.cli.options import Settings, settings_of
from experiments.cli.terminal import notice, say

Name = Annotated[str, typer.Argument(metavar="[SCENARIO]", help="A scenario file, or a bundled one's name.")]
Host = Annotated[
    str, typer.Option(metavar="ADDRESS", help="Where to listen. By default only this machine can connect.")
]
Port = Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 takes any free port.")]
Browser = Annotated[bool, typer.Option(help="Open the page in your browser.")]


def command(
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
