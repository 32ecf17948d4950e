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
    from matplotlib.font_manager import font_family_aliases, fontManager

    installed, fonts = {*fontManager.get_font_names(), *font_family_aliases}, {}
    for key in ("font.family", "font.sans-serif", "font.serif"):
        chosen = [name for name in matplotlib.rcParams[key] if name in installed]
        fonts[key] = chosen or matplotlib.rcParamsDefault[key]
    with matplotlib.style.context(["default", fonts]):
        yield
