"""Running a scenario."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from abm.scenario.finding import AnyScenario, scenario_files
from analysis.parallel import Progress
from experiments.output import spare_inputs
from experiments.runner import study
from experiments.runner.identity import rerun_notice
from experiments.runner.results import Run
from experiments.verbs.frame import Settings, shared_scenario, verb, warn
from experiments.verbs.progress import progress_of


@verb
def run(
    scenario: AnyScenario,
    *,
    settings: Settings | None = None,
    patch: Any = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | bool = True,
    output: str | Path | None = None,
    force: bool = False,
    report: bool = True,
    notify: Callable[[str], None] | None = None,
) -> Run:
    """Run every replicate at every point of a scenario's sweep.

    Points that fail are in the result's `failures`. If all do, that is an `InputError`.

    Args:
        output: A study that is already in this folder is resumed or extended. With none, the results last as long as
            the `Run` does, unless you `save` it.
        report: Whether `output` gets a report and figures.
        notify: A function, such as `print`, that is told how much disk the study takes, and whether it is resumed.
    """
    given, reads = shared_scenario(scenario, settings, patch), scenario_files(scenario)
    for text in filter(None, map(rerun_notice, reads)):
        warn(text)
    if force and output is not None:  # Without it a study can only be extended, and its own manifest may ask for that.
        spare_inputs(Path(output).expanduser(), reads)
    with progress_of("Replicates", progress) as shown:
        where: dict[str, Any] = {"output": output, "force": force, "workers": workers, "scheduler": scheduler}
        return study.run(given, report=report, progress=shown, notify=notify, **where)
