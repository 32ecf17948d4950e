import textwrap
from typing import Annotated

import typer

from experiments.cli.options import Engine, Force, Output, ScenarioName, Settings, Workers, output_folder, scenario_of
from experiments.cli.terminal import announce_compiling, notice, progress_bar, say

Simulate = Annotated[bool, typer.Option(help="Simulate some sweep points, to draw beside the formulas.")]


def command(
    name: ScenarioName,
    output: Output = None,
    settings: Settings = None,
    engine: Engine = None,
    simulate: Simulate = True,
    workers: Workers = None,
    force: Force = False,
) -> None:
    """Give the speeds that are known in closed form, or say why not."""
    from abm.scenario.finding import scenario_files
    from abm.scenario.model import storable
    from analysis.meanfield.theory.table import theory
    from analysis.seeds import chosen_seed
    from experiments.output import results_folder, write_csv
    from experiments.reports.theory import overview, simulate_cuts, warnings_of, write_report

    scenario = scenario_of(name, settings, engine)
    inputs = {"scenario": storable(scenario.to_dict()), "simulate": simulate}
    seed = chosen_seed(scenario)
    folder = output_folder(output, "theory", name)
    reads = scenario_files(name)
    with results_folder(folder, "theory", inputs, force=force, reads=reads) as stage:
        with progress_bar("Formulas") as progress:
            formulas = theory(scenario, progress=progress)
        write_csv(formulas, stage / "theory.csv")
        for row in overview(formulas).to_dict("records"):
            where = f" at {row['points']:,} of {len(scenario.points):,} points" if scenario.sweep else ""
            speed = "" if row["standing"] == "does not apply" else f"{row['speed']}, "
            say(f"{row['formula']}: {speed}{row['standing']}{where}")
            say(textwrap.fill(row["note"], 100, initial_indent="    ", subsequent_indent="    "))
        simulated = None
        if simulate:
            announce_compiling()
            with progress_bar("Simulating") as progress:
                simulated = simulate_cuts(scenario, seed=seed, workers=workers, progress=progress)
            write_csv(simulated.drop(columns="panel").assign(seed=seed), stage / "simulated.csv")
            for warning in warnings_of(simulated):
                notice(f"Warning: {warning}")
        write_report(scenario, formulas, simulated, stage, seed=seed)
    say(f"Report: {folder / 'report.html'}")
