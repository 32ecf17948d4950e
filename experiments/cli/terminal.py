"""What commands show in the terminal. Results go to standard output, and notices to standard error."""

import re
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from abm.errors import Doubt

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def say(text: str) -> None:
    print(_CONTROLS.sub("?", text), flush=True)


def notice(text: str) -> None:
    print(_CONTROLS.sub("?", text), file=sys.stderr, flush=True)


def show(result: object, folder: Path) -> None:
    say(f"{result}\nReport: {folder / 'report.html'}")


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Ours are printed as sentences, with no line of code."""
    with warnings.catch_warnings(action="always", category=Doubt):
        usual = warnings.showwarning

        def shown(message: Any, category: Any, *rest: Any, **more: Any) -> None:
            notice(f"Warning: {message}") if category is Doubt else usual(message, category, *rest, **more)

        warnings.showwarning = shown
        yield
