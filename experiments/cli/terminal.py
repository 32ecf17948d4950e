"""What commands show in the terminal. Results go to standard output; notices and progress to standard error."""

from __future__ import annotations

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(text: str) -> None:
    print(_CONTROLS.sub("?", text), flush=True)


def notice(text: str) -> None:
    print(_CONTROLS.sub("?", text), file=sys.stderr, flush=True)


def show_table(table: pd.DataFrame, most: int = 20) -> None:
    from experiments.reports.page import cell_text

    if not table.empty:
        say(table.head(most).astype(object).map(cell_text).to_string(index=False))
    if len(table) > most:
        say(f"... and {len(table) - most:,} more rows")


def announce_compiling() -> None:
    """Say so if this run has to compile, which takes a while and happens once."""
    from abm.compiling import on_first_compilation

    on_first_compilation(lambda: notice("Compiling for this machine. Later runs start at once."))


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float, float], None]]:
    """A function to call with (done, total). It draws a bar with the time left, on a terminal only."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.console import Console
    from rich.progress import Progress, TextColumn

    columns = (*Progress.get_default_columns(), TextColumn("left"))
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
