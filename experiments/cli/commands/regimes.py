from typing import Annotated

import typer

from experiments.cli.options import Engine, Force, Output, ScenarioName, Settings, Workers, output_folder, scenario_of
from experiments.cli.terminal import announce_compiling, notice, progress_bar, say, show_table

LongestPeriod = Annotated[
    int, typer.Option("--longest-period", metavar="N", help="A front that does not recur within this is unlocked.")
]
_MOST_ROWS = 20


def command(
    scenario: ScenarioName,
    output: Output = None,
    settings: Settings = None,
    engine: Engine = None,
    longest_period: LongestPeriod = 64,
    workers: Workers = None,
    force: Force = False,
) -> None:
    """Classify each point of a sweep as extinct, pinned, locked, pushed or pulled."""
    from pathlib import Path

    from abm.scenario.finding import scenario_files
    from abm.scenario.model import storable
    from analysis.fronts.regimes import front_regimes
    from analysis.seeds import seeded
    from experiments.output import results_folder, write_csv
    from experiments.reports.diffusion import notes_of
    from experiments.reports.regimes import readable, tally, write_report

    given, folder = scenario_of(scenario, settings, engine), output_folder(output, "regimes", scenario)
    inputs = {"scenario": storable(given.to_dict()), "longest_period": longest_period}
    chosen = seeded(given)
    announce_compiling()
    reads = scenario_files(scenario)
    with results_folder(folder, "regimes", inputs, force=force, reads=reads) as stage:
        with progress_bar("Classifying") as progress:
            table = front_regimes(chosen, longest_period=longest_period, workers=workers, progress=progress)
        write_csv(table, stage / "regimes.csv")
        if "diffusion" in table:
            (stage / "scenario.toml").write_text(chosen.to_toml(), encoding="utf-8")
        write_report(Path(scenario).stem, chosen if "diffusion" in table else given, table, stage)
    shown = table.drop(columns=["speed_low", "speed_high", "generations"], errors="ignore")
    show_table(readable(shown, _MOST_ROWS) if len(table) <= _MOST_ROWS else tally(table))
    for note in notes_of(table, list(given.sweep)):
        notice(f"Note: {note}")
    say(f"Report: {folder / 'report.html'}")
    if (table["regime"] == "failed").any():
        raise typer.Exit(1)
