"""Work in Matplotlib that a command can do without, and that would take a tenth of a short run.

These settings are private to their libraries and hold for the whole process, so Python's users are spared them. If a
library renames one, the work is merely done again.
"""

from typing import Any


def skip_needless_work() -> None:
    """Before Matplotlib's figures are imported."""
    from fontTools import subset
    from matplotlib import artist

    # Each kind of artist lists its properties as it loads, only for help() to show.
    helped: Any = artist
    helped.Artist._update_set_signature_and_docstring = classmethod(lambda _: None)
    helped.kwdoc = lambda _: ""
    # A PDF places its own glyphs, so its fonts need no tables of layout. Cutting those down is most of embedding.
    getattr(subset.Options, "_drop_tables_default", []).extend(["GDEF", "GPOS", "GSUB", "MATH", "kern"])
