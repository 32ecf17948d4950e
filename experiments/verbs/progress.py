"""How long work shows that it goes on: by a bar, by lines in a log, or through the user's own function."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import cache

from analysis.parallel import Progress

_REDRAW_SECONDS = 0.3
_LINE_SECONDS = (15, 600)  # between lines of a log: at first, and at the most


@contextmanager
def progress_of(label: str, wanted: Progress | bool | None) -> Iterator[Progress | None]:
    """A function to call with (done, total). `True` asks for a bar, or in a log for a line now and then."""
    if callable(wanted) or not wanted:
        yield wanted or None  # type: ignore[misc]
        return
    announce_compiling()
    if _in_notebook():
        yield from _in_a_cell(label)
    elif sys.stderr.isatty():
        yield from _on_a_terminal(label)
    else:
        yield _in_a_log(label)


@cache
def announce_compiling() -> None:
    """Say so if this process has to compile, which takes a while and happens once."""
    from abm.compiling import on_first_compilation

    stream = sys.stdout if _in_notebook() else None  # A notebook paints standard error as a fault.
    text = "Compiling for this machine. Later runs start at once."
    on_first_compilation(lambda: print(text, file=stream or sys.stderr, flush=True))


def _in_notebook() -> bool:
    return "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel")


def _in_a_cell(label: str) -> Iterator[Progress]:
    """Plain HTML, which needs no widgets."""
    from IPython.display import display

    def bar(share: float, words: str) -> dict[str, str]:
        text = f"{label}: {words}"
        return {"text/html": f'<progress value="{share:.3f}"></progress> {text}', "text/plain": text}

    handle, share = display(bar(0, "0%"), raw=True, display_id=True), 0.0
    began = drawn = time.monotonic()

    def update(done: float, total: float) -> None:
        nonlocal drawn, share
        now, share = time.monotonic(), done / total if total else 1.0
        if now - drawn > _REDRAW_SECONDS:
            drawn = now
            handle.update(bar(share, f"{share:.0%} after {now - began:.0f} s"), raw=True)

    try:
        yield update
    except BaseException:
        handle.update(bar(share, "stopped"), raw=True)
        raise
    handle.update(bar(1, f"done in {time.monotonic() - began:.0f} s"), raw=True)


def _in_a_log(label: str) -> Progress:
    """The longer the work has taken, the rarer the lines."""
    (least, most), began = _LINE_SECONDS, time.monotonic()
    due = float(least)

    def update(done: float, total: float) -> None:
        nonlocal due
        if (spent := time.monotonic() - began) >= due and done < total:
            due = spent + min(max(spent / 4, least), most)
            print(f"{label}: {done / total:.0%} after {timedelta(seconds=round(spent))}", file=sys.stderr, flush=True)

    return update


def _on_a_terminal(label: str) -> Iterator[Progress]:
    from rich.console import Console
    from rich.progress import Progress as Bar
    from rich.progress import TextColumn

    columns = (*Bar.get_default_columns(), TextColumn("left"))
    with Bar(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
