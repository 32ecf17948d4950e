import typer

from experiments.cli.options import Force, Output, ScenarioName, Settings, Workers, output_folder, scenario_of
from experiments.cli.terminal import announce_compiling, notice, progress_bar, say, show_table


def command(
    scenario: ScenarioName,
    output: Output = None,
    settings: Settings = None,
    workers: Workers = None,
    force: Force = False,
) -> None:
    """Measure how fast a front loses neutral diversity."""
    from abm.scenario.finding import scenario_files
    from abm.scenario.model import storable
    from analysis.fronts.diversity import diversity
    from experiments.output import results_folder, write_csv
    from experiments.reports.diffusion import notes_of
    from experiments.reports.diversity import write_report

    given, folder = scenario_of(scenario, settings), output_folder(output, "diversity", scenario)
    announce_compiling()
    inputs = {"scenario": storable(given.to_dict())}
    with results_folder(folder, "diversity", inputs, force=force, reads=scenario_files(scenario)) as stage:
        with progress_bar("Simulating") as progress:
            found = diversity(given, workers=workers, progress=progress)
        write_csv(found.heterozygosity, stage / "heterozygosity.csv")
        write_csv(found.diversity, stage / "diversity.csv")
        (stage / "scenario.toml").write_text(found.scenario.to_toml(), encoding="utf-8")
        write_report(found, stage)
    say("The loss of heterozygosity at the edge, per generation, with its 95% interval:")
    show_table(found.diversity.drop(columns="note"))
    for note in notes_of(found.diversity, list(given.sweep)):
        notice(f"Note: {note}")
    say(f"Report: {folder / 'report.html'}")
    if found.failed:
        raise typer.Exit(1)
