"""The `patchwave` command."""

import atexit
import gc
import io
import os
import re
import sys
from collections import Counter
from collections.abc import Sequence
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

from abm.errors import InputError
from abm.flags import in_a_shell
from experiments.cli.commands import fits, fronts, scenarios, tables
from experiments.cli.terminal import notice, plain_warnings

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


class _Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """A parser keeps only the last value of an option that is repeated, and says nothing."""
        for option, times in Counter(self.make_parser(ctx).parse_args(args=list(args))[2]).items():
            if times > 1 and not (option.multiple or getattr(option, "is_flag", False)):
                notice(f"Warning: {option.opts[-1]} is given {times} times, and only the last counts.")
        return super().parse_args(ctx, args)


def application() -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.callback()(_options)
    for name, function in sorted((vars(fits) | vars(fronts) | vars(scenarios) | vars(tables)).items()):
        if name.endswith("_command"):
            app.command(name.removesuffix("_command"), cls=_Command)(function)
    return app


@in_a_shell()
def main() -> None:
    """Exit with 0 on success, 1 if part of the work failed, 2 for unusable input, and 130 when interrupted."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The workers use the cores, and idle BLAS threads spin.
    os.environ["MPLBACKEND"] = "agg"  # No command opens a window.
    gc.set_threshold(500_000)  # The libraries make many lasting objects as they load, and searching them is slow.
    atexit.register(gc.freeze)  # So is taking them apart at the end.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # A console in a legacy code page lacks some signs.
    try:
        with plain_warnings():
            application()(without_single_quotes(sys.argv[1:]), prog_name="patchwave", windows_expand_args=False)
    except SystemExit as stopped:
        if stopped.code == _INTERRUPTED:
            os._exit(_INTERRUPTED)  # A thread in compiled code cannot be stopped, and would be waited for.
        raise
    except InputError as error:
        notice(f"Error: {error}")
        sys.exit(2)
    except OSError as error:
        path = error.filename2 or error.filename
        held = " If another program, such as Excel, has it open, close it there." * isinstance(error, PermissionError)
        cause = f"{f'{path}: ' * bool(path)}{error.strerror or error}.{held}"
        notice(" ".join([f"Error: {cause} Mend that, then run it again.", *getattr(error, "__notes__", ())]))
        sys.exit(1)
    except MemoryError as error:
        cause = f" ({error})" * bool(str(error))
        notice(f"Error: the memory is full{cause}. Close other programs or give fewer --workers, then run it again.")
        sys.exit(1)


def without_single_quotes(words: Sequence[str]) -> list[str]:
    """cmd.exe passes single quotes on as they are, and splits what is inside them at each space."""
    found, at = [], 0
    while at < len(words):
        opening = re.match(r"(--[a-z-]+=)?'", words[at])
        rest = [words[at][opening.end() :], *words[at + 1 :]] if opening else []
        last = next((place for place, word in enumerate(rest) if word.endswith("'")), None)
        if opening and last is not None:
            found.append((opening[1] or "") + " ".join(rest[: last + 1])[:-1])
        else:
            found.append(words[at])
        at += 1 + (last or 0)
    return found
