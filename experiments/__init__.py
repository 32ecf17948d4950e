"""The command line, the runner, stored results and reports."""

from typing import TYPE_CHECKING

from abm.lazy import lazy_names

if TYPE_CHECKING:
    from experiments.bundled import bundled_scenarios, load
    from experiments.papers.frame import reproduce
    from experiments.runner.results import Run, open_run
    from experiments.runner.study import run

__all__ = ["Run", "bundled_scenarios", "load", "open_run", "reproduce", "run"]
__getattr__, __dir__ = lazy_names(
    __name__,
    {
        "bundled": "bundled_scenarios load",
        "papers.frame": "reproduce",
        "runner.results": "Run open_run",
        "runner.study": "run",
    },
)
