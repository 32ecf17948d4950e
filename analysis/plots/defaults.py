"""Matplotlib as it comes, whatever its user has set."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from abm.flags import called_from_a_shell
from analysis.plots.lean import skip_needless_work

_OF_FONTS = r"^(font\.(?!size$)|mathtext\.|axes\.unicode_minus$|axes\.formatter\.use_mathtext$)"
_COMPLETE = "DejaVu Sans"  # It comes with Matplotlib.

# Matplotlib refuses to load where the environment names a backend that is not installed. Our figures need none.
if "matplotlib" not in sys.modules and (_backend := os.environ.pop("MPLBACKEND", "")):
    try:
        import matplotlib

        with suppress(ValueError):
            matplotlib.rcParams["backend"] = _backend
    finally:
        os.environ["MPLBACKEND"] = _backend
if called_from_a_shell():
    skip_needless_work()


@contextmanager
def default_style() -> Iterator[None]:
    """For the figures of a report. The user's fonts are kept, since labels may need their letters.

    So are the settings that go with a font. Signs that it lacks come from Matplotlib's own.
    """
    import matplotlib.style
    from matplotlib.font_manager import font_family_aliases, fontManager

    installed = {name.casefold() for name in (*fontManager.get_font_names(), *font_family_aliases)}
    fonts: Any = dict(matplotlib.rcParams.find_all(_OF_FONTS))
    for key, names in fonts.items():
        if isinstance(names, list):
            fonts[key] = [name for name in names if name.casefold() in installed] or matplotlib.rcParamsDefault[key]
    fonts["font.family"] = list(dict.fromkeys([*fonts["font.family"], _COMPLETE]))
    with matplotlib.style.context(["default", fonts]):
        yield
