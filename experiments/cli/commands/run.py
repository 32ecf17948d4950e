import sys

from experiments.cli import options
from experiments.cli.terminal import announce_compiling, notice, progress_bar, say, show_table

_FAILURES_SHOWN = 5


def command(
    scenario: options.ScenarioName,
    output: options.Output = None,
    settings: options.Settings = None,
    engine: options.Engine = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    force: options.Force = False,
) -> None:
    """Run a scenario's replicates and sweep. The same command resumes or extends a study."""
    study = options.scenario_of(scenario, settings, engine)
    folder = options.output_folder(output, "run", scenario)

    from abm.errors import InputError
    from abm.scenario.finding import scenario_files
    from abm.scenario.sweep import describe
    from experiments.output import spare_inputs
    from experiments.runner.identity import rerun_notice
    from experiments.runner.study import run

    if force:  # Without it a study can only be extended, and its own manifest may ask for that.
        spare_inputs(folder, scenario_files(scenario))
    for text in filter(None, map(rerun_notice, scenario_files(scenario))):
        notice(f"Warning: {text}")
    announce_compiling()
    try:
        with progress_bar("Replicates") as progress:
            results = run(
                study,
                output=folder,
                workers=workers,
                scheduler=scheduler,
                force=force,
                progress=progress,
                notify=notice,
            )
    except InputError as error:
        raise InputError(f"{scenario}: {error}") from None
    except (KeyboardInterrupt, OSError, MemoryError):
        notice(f"Stopped. What was finished is kept in {folder}, and the same command resumes it.")
        raise

    from experiments.reports.run import warnings_of

    shown = [*study.sweep, "replicates", "extinct", "speed", "speed_low", "speed_high"]
    extra = [name for name in ("speed_diagonal", "speed_error") if name in results.summary]
    show_table(results.summary[shown + extra + ["note"] * bool(results.summary["note"].any())], most=24)
    for warning in warnings_of(results):
        notice(f"Warning: {warning}")
    say(f"Report: {folder / 'report.html'}")
    if len(failures := results.failures):
        for index, cause in failures[["point", "error"]].head(_FAILURES_SHOWN).itertuples(index=False):
            notice(f"Failed at {describe(study.points[index])}: {cause}")
        notice(f"{len(failures):,} of {len(study.points):,} sweep points failed: see {folder / 'failures.csv'}.")
        sys.exit(1)
