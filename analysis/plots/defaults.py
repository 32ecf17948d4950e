"""Matplotlib as it comes, whatever its user has set."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

# Matplotlib refuses to load where the environment names a backend that is not installed. Our figures need none.
if "matplotlib" not in sys.modules and (_backend := os.environ.pop("MPLBACKEND", "")):
    try:
        import matplotlib

        with suppress(ValueError):
            matplotlib.rcParams["backend"] = _backend
    finally:
        os.environ["MPLBACKEND"] = _backend


@contextmanager
def default_style() -> Iterator[None]:
    """For the figures of a report. The user's fonts are kept, since labels may need their letters."""
    import matplotlib.style

    fonts = {key: matplotlib.rcParams[key] for key in ("font.family", "font.sans-serif", "font.serif")}
    with matplotlib.style.context(["default", fonts]):
        yield
