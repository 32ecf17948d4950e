import sys

from experiments.cli import options
from experiments.cli.terminal import notice, show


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
    from abm.errors import InputError
    from abm.scenario.finding import scenario_files
    from experiments.verbs.run import run

    keys, folder = options.settings_of(settings, engine), options.output_folder(output, "run", scenario)
    (file,) = scenario_files(scenario)
    try:
        results = run(
            scenario, settings=keys, workers=workers, scheduler=scheduler, output=folder, force=force, notify=notice
        )
    except InputError as error:
        raise InputError(f"{scenario}: " * (not str(error).startswith((str(file), scenario))) + str(error)) from None
    except (KeyboardInterrupt, OSError, MemoryError):
        notice(f"Stopped. What was finished is kept in {folder}, and the same command resumes it.")
        raise
    show(results, folder)
    if len(results.failures):
        sys.exit(1)
