"""What every result can do: show itself, draw its figures, and be saved as its command would write it."""

from __future__ import annotations

import html
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

from abm.errors import InputError, nearest
from abm.flags import as_called
from experiments.arguments import checked
from experiments.reports.headers import cell_text
from experiments.reports.page import Page, counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Account: TypeAlias = list[str | pd.DataFrame]  # sentences and tables, in the order in which they are read
_MOST_ROWS = 40


class Result(ABC):
    """The outcome of an analysis.

    A notebook shows its findings and its main table, and `print` gives the same as text. `result["speed"]` is a column
    of that `table`. `warnings` lists the doubts that could change the answer.
    """

    __iter__ = None  # Python would otherwise ask for the columns 0, 1, 2, ….

    if TYPE_CHECKING:

        @property
        def warnings(self) -> Sequence[str]: ...

    @property
    @abstractmethod
    def table(self) -> pd.DataFrame:
        """The main table."""

    @abstractmethod
    def save(self, folder: str | Path, *, force: bool = False) -> Path:
        """Write the tables, figures, report and manifest that the command would, and return the folder.

        Other results in that folder are replaced only with `force`. Files of your own are never touched.
        """

    @abstractmethod
    def _headline(self) -> str:
        """A few words on what it holds."""

    @abstractmethod
    def _account(self) -> Account:
        """What the command prints."""

    @abstractmethod
    def _report(self, folder: Path | None) -> Page:
        """With no folder, it only draws."""

    @cached_property
    def figures(self) -> list[str]:
        """The names of its figures, the main one first. They are also those of the files in a saved `figures/`."""
        return list(self._report(None).figures)

    def plot(self, name: str | None = None, *, width: str | float = "double") -> Figure:
        """Draw the main figure, or another of `figures` by its name, as a Matplotlib figure.

        `width` is a journal's "double" column (180 mm), its "single" one (85 mm), or a number of millimetres.
        The figure's `savefig` keeps text editable, and gives a picture 300 dots to the inch.
        """
        from analysis.plots.paper import paper_style

        with paper_style(checked("width", width, str | float | None)):
            page = self._report(None)
        if not (names := list(page.figures)):
            raise InputError(" ".join(["this result has nothing to draw.", *self.warnings]))
        if name is not None and name not in names:
            raise InputError(f"this result has no figure {name!r}. {nearest(str(name), names)}")
        return page.figures[name or names[0]]

    def __getitem__(self, columns: Any) -> Any:
        return self.table[columns]

    def __repr__(self) -> str:
        headline = self._headline()
        headline = headline if len(headline) <= 120 else f"{headline[:119]}…"
        doubts = f"; {counted(len(self.warnings), 'warning')}" if self.warnings else ""
        return f"<{type(self).__name__}: {headline}{doubts}>"

    def __str__(self) -> str:
        return "\n".join(as_called(part) if isinstance(part, str) else _as_text(part) for part in self._account())

    def _repr_html_(self) -> str:
        parts = [_paragraph(part) if isinstance(part, str) else _as_html(part) for part in self._account()]
        if self.warnings:
            listed = "".join(map(_paragraph, self.warnings))
            parts.append(f"<details><summary><b>Warnings: {len(self.warnings)}</b></summary>{listed}</details>")
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _readable(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    more = f"... and {len(table) - _MOST_ROWS:,} more rows" * (len(table) > _MOST_ROWS)
    return table.head(_MOST_ROWS).astype(object).map(cell_text), more


def _as_text(table: pd.DataFrame) -> str:
    rows, more = _readable(table)
    return f"{rows.to_string(index=False)}\n{more}".rstrip() if len(rows) else ""


def _as_html(table: pd.DataFrame) -> str:
    rows, more = _readable(table)
    return rows.to_html(index=False, border=0) + _paragraph(more) if len(rows) else ""


def _paragraph(text: str) -> str:
    return f"<p>{html.escape(as_called(text.strip()))}</p>" * bool(text.strip())
