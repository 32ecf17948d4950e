"""A report: one HTML page that needs no other file, with its figures also saved as PNG and PDF."""

from __future__ import annotations

import base64
import math
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import jinja2

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_MOST_ROWS = 60


class Page:
    """Add parts in order, then `save`. All text is escaped, so users' labels stay text.

    With no folder nothing is written, and the page keeps its `figures` by name.
    """

    def __init__(self, title: str, folder: Path | None) -> None:
        self.figures: dict[str, Figure] = {}
        self._title = title
        self._folder = folder
        self._parts: list[dict[str, Any]] = []

    def heading(self, text: str) -> None:
        self._parts.append({"kind": "heading", "text": text})

    def text(self, text: str) -> None:
        self._parts.append({"kind": "text", "text": text})

    def warning(self, text: str) -> None:
        self._parts.append({"kind": "warning", "text": text})

    def bullets(self, items: list[str]) -> None:
        self._parts.append({"kind": "bullets", "entries": items})

    def code(self, summary: str, text: str) -> None:
        """Text in a fixed-width font, folded away under `summary`."""
        self._parts.append({"kind": "code", "summary": summary, "text": text})

    def table(self, table: pd.DataFrame, caption: str = "", *, most: int = _MOST_ROWS) -> None:
        if len(table) > most:
            caption = f"{caption} The first {most} of {len(table):,} rows.".strip()
        rows = [
            [(cell_text(cell), isinstance(cell, str)) for cell in row] for row in table.head(most).itertuples(False)
        ]
        self._parts.append({"kind": "table", "columns": list(table.columns), "rows": rows, "text": caption})

    def figure(self, name: str, figure: Figure, caption: str) -> None:
        """Show a figure, and save it as `figures/NAME.png` and `.pdf`."""
        from analysis.plots.paper import lay_out

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing from")  # A label in a script that the font lacks.
            lay_out(figure)
            if self._folder is None:
                self.figures[name] = figure
                return
            stem = self._folder / "figures" / name
            stem.parent.mkdir(exist_ok=True)
            figure.set_layout_engine(None)  # With any engine, each file would cost a second drawing.
            figure.savefig(png := Path(f"{stem}.png"), pil_kwargs={"compress_level": 1})
            figure.savefig(f"{stem}.pdf", metadata={"CreationDate": None})
        picture = base64.b64encode(png.read_bytes()).decode()
        self._parts.append({"kind": "figure", "picture": picture, "text": caption})

    def save(self) -> Self:
        if self._folder is not None:
            template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
            page = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(template)
            (self._folder / "report.html").write_text(
                page.render(title=self._title, parts=self._parts), encoding="utf-8"
            )
        return self


def cell_text(cell: Any) -> str:
    """A table's cell for people to read: five significant digits, and a dash for no value."""
    if isinstance(cell, float):
        return "–" if math.isnan(cell) else f"{cell:.0f}" if 1e5 <= abs(cell) < 1e12 else f"{cell:.5g}"
    return "–" if cell is None else str(cell)


def counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"
