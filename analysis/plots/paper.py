"""Figures that can go into a paper: a journal's width, text that stays editable, and 300 dots to the inch."""

import io
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import product
from string import ascii_lowercase
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from abm.errors import InputError
from analysis.plots.defaults import default_style

WIDTHS = {"single": 85.0, "double": 180.0}  # mm
NARROWEST, WIDEST = 60.0, 400.0
FONT_SIZE = 8.0
_SCREEN_DPI = 130
_SAVING: Any = {"savefig.dpi": 300, "svg.fonttype": "none", "ps.fonttype": 42}

paper_width: ContextVar[float | None] = ContextVar("paper_width", default=None)  # in inches, within `paper_style`


class PaperFigure(Figure):
    """Matplotlib reads how to store text only as it saves, which may be long after the figure was drawn."""

    unlettered: Sequence[Axes] = ()  # its panels, until it is laid out

    def savefig(self, fname: Any, **options: Any) -> None:
        among_pages = hasattr(fname, "get_pagecount")  # PdfPages embeds its fonts later, by the user's setting.
        with matplotlib.rc_context(_SAVING if among_pages else {**_SAVING, "pdf.fonttype": 42}):
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        """A notebook shows it, with or without pyplot."""
        self.savefig(png := io.BytesIO(), format="png", dpi=_SCREEN_DPI)
        return png.getvalue()


@contextmanager
def paper_style(width: str | float | None = None, font_size: float = FONT_SIZE) -> Iterator[None]:
    """Figures made within it are `width` wide: "single", "double" or millimetres. By default, as around it."""
    millimetres = WIDTHS.get(width, width) if isinstance(width, str) else width
    if millimetres is not None and not (isinstance(millimetres, int | float) and NARROWEST <= millimetres <= WIDEST):
        raise InputError(f'width is "single", "double", or {NARROWEST:g} to {WIDEST:g} millimetres, not {width!r}.')
    sizes = {"font.size": font_size, "axes.titlesize": "medium", "figure.dpi": _SCREEN_DPI, "lines.linewidth": 1.3}
    token = paper_width.set(millimetres / 25.4 if millimetres else paper_width.get() or WIDTHS["double"] / 25.4)
    try:
        with default_style(), matplotlib.rc_context(sizes):  # type: ignore[arg-type]
            yield
    finally:
        paper_width.reset(token)


def lay_out(figure: Figure) -> None:
    """Place everything, and break the labels that are longer than what they name."""
    if (layout := figure.get_layout_engine()) is None:
        return
    if isinstance(figure, PaperFigure):
        _letter([one for one in figure.unlettered if one in figure.axes and one.axison and one.get_visible()])
        figure.unlettered = ()
    layout.execute(figure)
    rooms = [(text, figure.bbox) for text in figure.texts]
    for axes in figure.axes:
        rooms += [(text, axes.bbox) for text in (axes.xaxis.label, axes.yaxis.label, axes.title)]
    if sum(_broken(text, room.height if text.get_rotation() else room.width) for text, room in rooms):
        layout.execute(figure)


def _letter(panels: Sequence[Axes]) -> None:
    """Outside each top left corner, clear of a title."""
    names = [*ascii_lowercase, *map("".join, product(ascii_lowercase, repeat=2))]
    for name, panel in zip(names, panels if len(panels) > 1 else (), strict=False):
        panel.annotate(name, (0, 1), (-5, 6), "axes fraction", "offset points", ha="right", weight="bold", size="large")


def _broken(text: Text, room: float) -> bool:
    if not (words := text.get_text()) or (length := max(text.get_window_extent().size)) <= 0.97 * room:
        return False
    lines = words.split("\n")
    letters = max(int(0.97 * max(map(len, lines)) * room / length), 18)
    parts = [
        part for line in lines for part in (line.replace(" (", "\n(").split("\n") if len(line) > letters else [line])
    ]
    text.set_text("\n".join(textwrap.fill(part, letters, break_long_words=False) for part in parts))
    return True
