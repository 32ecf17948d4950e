"""The `patchwave` command."""

import gc
import io
import os
import pkgutil
import sys
from importlib import import_module
from typing import Annotated

import typer

from abm.errors import InputError
from experiments import commands
from experiments.terminal import notice

_INTERRUPTED = 130


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"patchwave {version('patchwave')}")
        raise typer.Exit


def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Run replicate range expansions, compare them with microcosm counts, and measure their fronts."""


def application() -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.callback()(_options)
    for module in pkgutil.iter_modules(commands.__path__):
        app.command(module.name)(import_module(f"{commands.__name__}.{module.name}").command)
    return app


def main() -> None:
    """Exit with 0 on success, 1 if part of the work failed, 2 for unusable input, and 130 when interrupted."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The workers use the cores, and idle BLAS threads spin.
    gc.set_threshold(100_000)  # The libraries make many lasting objects as they load, and searching them is slow.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A console in a legacy code page lacks some signs.
    try:
        application()(prog_name="patchwave")
    except SystemExit as stopped:
        if stopped.code == _INTERRUPTED:
            os._exit(_INTERRUPTED)  # A thread in compiled code cannot be stopped, and would be waited for.
        raise
    except InputError as error:
        notice(f"Error: {error}")
        sys.exit(2)
    except OSError as error:
        notice(f"Error: {error.filename or 'the output'}: {error.strerror or error}. Mend that, then run it again.")
        sys.exit(1)
