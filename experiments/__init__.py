"""The command line, the runner, stored results and reports."""

from typing import TYPE_CHECKING

from abm.lazy import lazy_names

if TYPE_CHECKING:
    from experiments.bundled import bundled_scenarios, load
    from experiments.papers.frame import reproduce
    from experiments.runner.results import Run, open_run
    from experiments.runner.study import run

__all__ = ["Run", "bundled_scenarios", "load", "open_run", "reproduce", "run"]
__getattr__ = lazy_names(
    __name__,
    {
        "Run": "experiments.runner.results",
        "bundled_scenarios": "experiments.bundled",
        "load": "experiments.bundled",
        "open_run": "experiments.runner.results",
        "reproduce": "experiments.papers.frame",
        "run": "experiments.runner.study",
    },
)
