from typing import Annotated

import typer

from abm.errors import InputError
from experiments.cli.options import Force, Output, ScenarioName, Settings, Workers, output_folder, scenario_of
from experiments.cli.table_options import show_warnings
from experiments.cli.terminal import announce_compiling, progress_bar, say
from experiments.cli.treatment_options import Seed, SetFor, treatment_settings


def command(
    scenario: ScenarioName,
    output: Output = None,
    settings: Settings = None,
    set_for: SetFor = None,
    replicates: Annotated[
        str | None, typer.Option("--replicates", metavar="N,N…", help="Of each treatment. By default, 4 to 40.")
    ] = None,
    generations: Annotated[
        str | None, typer.Option("--generations", metavar="N,N…", help="By default, half to twice the scenario's.")
    ] = None,
    blocks: Annotated[
        int, typer.Option("--blocks", metavar="N", help="Batches that each hold both treatments, and share weather.")
    ] = 1,
    experiments: Annotated[int, typer.Option("--experiments", metavar="N", help="Simulated for each design.")] = 1000,
    alpha: Annotated[float, typer.Option("--alpha", metavar="P", help="The test's level.")] = 0.05,
    seed: Seed = None,
    workers: Workers = None,
    force: Force = False,
) -> None:
    """Find the chance of detecting a difference in speed between two treatments."""
    from abm.scenario.finding import scenario_files
    from analysis.seeds import chosen_seed
    from analysis.treatments.power import power, two_treatments
    from experiments.output import results_folder, write_csv
    from experiments.reports.power import findings, warnings_of, write_report

    model, own = scenario_of(scenario, settings, by_treatment=True), treatment_settings(set_for)
    arms, used_seed = two_treatments(model, own), chosen_seed(model, seed)
    sizes, lengths = _numbers("replicates", replicates), _numbers("generations", generations)
    folder = output_folder(output, "power", scenario)
    inputs = {name: arm.to_toml() for name, arm in arms.items()}
    given = {"replicates": sizes, "generations": lengths, "experiments": experiments, "alpha": alpha, "seed": seed}
    given |= {"blocks": blocks} if blocks != 1 else {}
    method = (
        f"The permutation test of speeds at the level {alpha:g}, on {experiments:,} simulated experiments of each "
        f"design (seed {used_seed}). Treatments: {' and '.join(arms)}, in {blocks:,} block{'s' * (blocks != 1)}. "
        f"Fronts are measured as {model.front.measure}."
    )
    announce_compiling()
    reads = scenario_files(scenario)
    with results_folder(folder, "power", {"treatments": inputs, **given}, force=force, reads=reads) as stage:
        with progress_bar("Simulating") as progress:
            table = power(
                model,
                treatments=own,
                replicates=sizes,
                generations=lengths,
                blocks=blocks,
                experiments=experiments,
                alpha=alpha,
                seed=used_seed,
                workers=workers,
                progress=progress,
            )
        write_csv(table, stage / "power.csv")
        write_report(table, arms, method, stage)
    say("\n".join([method, *findings(table)]))
    show_warnings(warnings_of(table))
    say(f"Report: {folder / 'report.html'}")


def _numbers(option: str, text: str | None) -> list[int] | None:
    try:
        return None if text is None else [int(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--{option} {text}: give whole numbers with commas, as in --{option} 5,10,20.") from None
