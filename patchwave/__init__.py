"""How populations spread: simulate it, compare that with counts, and estimate a front's speed and Df.

    import patchwave as pw

    result = pw.fit("counts.csv")
    result.plot()

Each name loads its libraries when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from patchwave._packages import claim_packages

if TYPE_CHECKING:
    from abm import Expansion, InputError, Patch, Scenario
    from abm.errors import Doubt
    from analysis import fronts, meanfield, plots
    from experiments.bundled import bundled_scenarios, load, write_examples
    from experiments.result import Result
    from experiments.runner.results import Run, open_run
    from experiments.verbs.compare import compare
    from experiments.verbs.counts import read_counts
    from experiments.verbs.diffusion import front_diffusion
    from experiments.verbs.diversity import diversity
    from experiments.verbs.explain import explain
    from experiments.verbs.fit import fit
    from experiments.verbs.fit_result import open_fit
    from experiments.verbs.follow import follow
    from experiments.verbs.glmm import glmm
    from experiments.verbs.power import power
    from experiments.verbs.predict import predict
    from experiments.verbs.regimes import front_regimes
    from experiments.verbs.run import run
    from experiments.verbs.theory import theory

    __version__: str

__all__ = [
    "Doubt",
    "Expansion",
    "InputError",
    "Patch",
    "Result",
    "Run",
    "Scenario",
    "bundled_scenarios",
    "compare",
    "diversity",
    "explain",
    "fit",
    "follow",
    "front_diffusion",
    "front_regimes",
    "fronts",
    "glmm",
    "load",
    "meanfield",
    "open_fit",
    "open_run",
    "plots",
    "power",
    "predict",
    "read_counts",
    "run",
    "theory",
    "write_examples",
]
_HOMES = {
    "abm": "Expansion InputError Patch Scenario",
    "abm.errors": "Doubt",
    "experiments.bundled": "bundled_scenarios load write_examples",
    "experiments.result": "Result",
    "experiments.runner.results": "Run open_run",
    "experiments.verbs.compare": "compare",
    "experiments.verbs.counts": "read_counts",
    "experiments.verbs.diffusion": "front_diffusion",
    "experiments.verbs.diversity": "diversity",
    "experiments.verbs.explain": "explain",
    "experiments.verbs.fit": "fit",
    "experiments.verbs.fit_result": "open_fit",
    "experiments.verbs.follow": "follow",
    "experiments.verbs.glmm": "glmm",
    "experiments.verbs.power": "power",
    "experiments.verbs.predict": "predict",
    "experiments.verbs.regimes": "front_regimes",
    "experiments.verbs.run": "run",
    "experiments.verbs.theory": "theory",
}

claim_packages()


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("patchwave")
    if name in ("fronts", "meanfield", "plots"):
        return import_module(f"analysis.{name}")
    for home, names in _HOMES.items():
        if name in names.split():
            return getattr(import_module(home), name)
    raise AttributeError(f"module 'patchwave' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
