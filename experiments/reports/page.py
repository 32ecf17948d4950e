"""A report: one HTML page that needs no other file, with its figures also saved as PNG and PDF."""

from __future__ import annotations

import base64
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import jinja2

from abm.scenario import Scenario
from analysis.inference.status import OK, ROUGH
from analysis.units import Units, units_of
from experiments.reports.headers import columns_of
from experiments.reports.leads import QUOTING, Lead

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_MOST_ROWS = 60


class Page:
    """Add parts, then `save` with the lead. All text is escaped, so users' labels stay text.

    The page shows the lead, the main figure, the warnings, the other parts in order, and the settings. The main figure
    is the first of the names in `main` that was added, or else the first. Tables are `about` a scenario or some units.
    With no folder nothing is written, and the page keeps its `figures` by name, the main one first.
    """

    def __init__(
        self, title: str, folder: Path | None, about: Scenario | Units | None = None, main: Sequence[str] = ()
    ) -> None:
        self.figures: dict[str, Figure] = {}
        self._title, self._folder, self._main = title, folder, main
        self._scenario = about if isinstance(about, Scenario) else None
        self._units = units_of(about) if isinstance(about, Scenario) else about or Units()
        self._parts: list[dict[str, Any]] = []
        self._warnings: list[str] = []
        self._settings: list[tuple[str, str]] = []

    def heading(self, text: str) -> None:
        self._parts.append({"kind": "heading", "text": text})

    def text(self, text: str) -> None:
        self._parts += [{"kind": "text", "text": text}] * bool(text)

    def warnings(self, *texts: str) -> None:
        self._warnings += [text for text in dict.fromkeys(texts) if text not in self._warnings]

    def bullets(self, items: Sequence[str]) -> None:
        self._parts += [{"kind": "bullets", "entries": items}] * bool(items)

    def settings(self, summary: str, text: str) -> None:
        """Text in a fixed-width font, folded away under `summary`."""
        self._settings.append((summary, text))

    def table(
        self,
        table: pd.DataFrame,
        caption: str = "",
        headers: Mapping[str, str] | None = None,
        *,
        interval: str = "95% interval",
        most: int = _MOST_ROWS,
    ) -> None:
        """`headers` are for the columns whose meaning is this table's own. They may name units, as in "{speed}"."""
        if len(table) > most:
            caption = f"{caption} The first {most} of {len(table):,} rows.".strip()
        columns = columns_of(table.head(most), self._units, self._scenario, headers or {}, interval)
        self._parts += [{"kind": "table", "columns": columns, "text": caption}] * bool(len(table))

    def figure(self, name: str, figure: Figure, caption: str) -> None:
        """Show a figure, and save it as `figures/NAME.png` and `.pdf`."""
        from analysis.plots.paper import lay_out

        self._parts.append(part := {"kind": "figure", "name": name, "text": caption})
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
        part["picture"] = base64.b64encode(png.read_bytes()).decode()

    def save(self, lead: Lead) -> Self:
        figures = {part["name"]: part for part in self._parts if part["kind"] == "figure"}
        main = next((figures[name] for name in (*self._main, *figures) if name in figures), None)
        if self._folder is None:
            self.figures = {main["name"]: self.figures[main["name"]]} | self.figures if main else {}
            return self
        parts = [part for part in self._parts if part is not main]
        parts = [  # A heading may have had nothing else under it.
            part
            for part, following in zip(parts, [*parts[1:], {"kind": "heading"}], strict=False)
            if not part["kind"] == following["kind"] == "heading"
        ]
        doubts = [*lead.doubts, *self._warnings]
        status = lead.status or (ROUGH if doubts else OK)
        template = Path(__file__).with_name("page.html").read_text(encoding="utf-8")
        page = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(template)
        text = page.render(
            title=self._title,
            lead=lead._replace(status=status),
            quoting=QUOTING[status] + " Read the warnings below." * (status == ROUGH and bool(doubts)),
            main=main,
            warnings=doubts,
            parts=parts,
            settings=self._settings,
        )
        (self._folder / "report.html").write_text(text, encoding="utf-8")
        return self


def counted(number: int, thing: str) -> str:
    return f"{number:,} {thing}{'s' * (number != 1)}"
