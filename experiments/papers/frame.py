"""What a paper's study is handed, and the run of all the studies.

Each paper is a package with a `TITLE`, an `INTRODUCTION`, and `PARTS`: functions that draw figures and note claims.
A claim tests a number or a statement of the paper, and `benchmarks/claims.py` must have a break that makes it fail.
"""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from abm.errors import InputError, nearest
from abm.scenario import Scenario
from analysis.parallel import Progress, worker_count
from analysis.plots.paper import paper_style
from experiments.bundled import load
from experiments.output import results_folder, write_csv
from experiments.reports.headers import cell_text
from experiments.reports.leads import Lead
from experiments.reports.page import Page
from experiments.runner.results import Run
from experiments.runner.study import run

PAPERS = ("haond", "sullivan", "shaw", "wang")
ABOUT = 0.25  # A number that a paper gives as "about" so much is met within this share of it.
_FONT_SIZE = 6.5  # Some figures have two dozen panels.
_COLUMNS = ["paper", "claim", "expected", "measured", "holds", "why"]


@dataclass
class Paper:
    """One paper's part of the report. `full` asks for the paper's own sizes."""

    name: str
    page: Page
    full: bool = False
    workers: int | None = None
    progress: Progress | None = None
    claims: list[tuple[str, str, str, str, bool, str]] = field(default_factory=list)

    def run(self, scenario: str | Scenario, settings: Mapping[str, Any] | None = None) -> Run:
        """Run a scenario, or a bundled one by name, with dotted keys set. "sweep.KEY" adds a key to the sweep."""
        scenario = load(scenario, settings) if isinstance(scenario, str) else scenario.with_settings(settings or {})
        results = run(scenario, workers=self.workers, progress=self.progress)
        if len(results.failures):
            self.page.warnings(
                f"{len(results.failures)} points of {self.name.title()} failed: {results.failures['error'].iloc[0]}"
            )
        return results

    def figure(self, name: str, figure: Figure, caption: str) -> None:
        self.page.figure(f"{self.name}-{name}", figure, caption)

    def claim(self, claim: str, expected: object, measured: object, holds: object, why: str = "") -> None:
        """Note a claim. `why` explains a difference from the paper, and is shown only if the claim fails."""
        holds = bool(holds)
        self.claims.append((self.name, claim, cell_text(expected), cell_text(measured), holds, "" if holds else why))

    def near(self, claim: str, expected: float, measured: float, tolerance: float, why: str = "") -> None:
        """A claim that a number is within `tolerance` of the paper's."""
        self.claim(
            claim, f"{expected:.5g} ± {tolerance:.2g}", float(measured), abs(measured - expected) <= tolerance, why
        )


def reproduce(
    papers: str | Sequence[str] | None = None,
    *,
    output: str | Path | None = None,
    full: bool = False,
    workers: int | None = None,
    force: bool = False,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Redraw the computed figures of some papers, by default all four, and return their claims, checked afresh.

    With `output`, the report, the figures and `claims.csv` go to that folder. `progress` follows each run in turn.
    """
    names = [name.lower() for name in ([papers] if isinstance(papers, str) else papers or PAPERS)]
    for name in names:
        if name not in PAPERS:
            raise InputError(f"{name} is not one of the papers. {nearest(name, PAPERS)}")
    worker_count(workers)
    inputs = {"papers": names, "full": full}
    with (
        tempfile.TemporaryDirectory() as scratch,
        paper_style(font_size=_FONT_SIZE),
        results_folder(Path(output or scratch), "reproduce", inputs, force=force) as folder,
    ):
        page, claims = Page("The papers, reproduced", folder), []
        sizes = "at the papers' sizes" if full else "on coarser grids than the papers'; --full uses theirs"
        for name in names:
            module, paper = import_module(f"{__package__}.{name}"), Paper(name, page, full, workers, progress)
            page.heading(module.TITLE)
            page.text(module.INTRODUCTION)
            for part in module.PARTS:
                part(paper)
            _add_claims(page, pd.DataFrame(paper.claims, columns=_COLUMNS))
            claims += paper.claims
        table = pd.DataFrame(claims, columns=_COLUMNS)
        write_csv(table, folder / "claims.csv")
        answer = f"{table['holds'].sum()} of {len(table)} claims of {', '.join(map(str.title, names))} are reproduced."
        page.save(Lead(answer, f"Everything here is simulated by patchwave, {sizes}."))
    return table


def _add_claims(page: Page, claims: pd.DataFrame) -> None:
    shown = claims[["claim", "expected", "measured"]].assign(holds=claims["holds"].map({True: "yes", False: "NO"}))
    page.table(shown, f"{claims['holds'].sum()} of {len(claims)} claims hold.", most=len(claims))
    for row in claims[~claims["holds"]].itertuples():
        page.warnings(
            f"Not reproduced from {row.paper.title()}: {row.claim}. "
            + (row.why or "We know of no reason, so this may be a fault of ours.")
        )
