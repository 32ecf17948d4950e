"""Whether each claim of `patchwave reproduce` can fail: every figure is computed again with a model that is wrong.

python benchmarks/claims.py [PAPER or PART ...]

A break changes each scenario on its way into an engine, so a figure's code and the paper's numbers know nothing of it.
The exit status is 1 if some claim holds under every break, or a break stops its figure. It uses one core.
"""

import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np

from abm import Scenario
from analysis.fronts import regimes
from analysis.fronts.lattice import LatticeFront
from analysis.meanfield import linear_spread
from experiments.papers.frame import PAPERS, Paper
from experiments.papers.shaw import lemmas
from experiments.reports.page import Page

Break = Callable[[Scenario], dict[str, Any]]  # gives the keys to change in a scenario
Part = Callable[[Paper], None]

ENGINES = (
    "abm.fast.engine",
    "analysis.meanfield.lattice",
    "analysis.meanfield.ide.engine",
    "analysis.meanfield.continuous.engine",
)
PROPENSITY, VARIANCE = "dispersal.propensity", "dispersal.kernel.variance"
RATE, THRESHOLD = "growth.rate", "growth.threshold"


def value_of(scenario: Scenario, key: str) -> Any:
    value: Any = scenario
    for name in key.split("."):
        value = getattr(value, name, None)
    return value


def times(factor: float, *keys: str) -> Break:
    """Multiply those of the keys that hold a number."""

    def settings(scenario: Scenario) -> dict[str, Any]:
        values = {key: value_of(scenario, key) for key in keys}
        return {key: factor * value for key, value in values.items() if isinstance(value, int | float)}

    return settings


def fixed(settings: dict[str, Any]) -> Break:
    return lambda _: settings


def no_allee_effect(scenario: Scenario) -> dict[str, Any]:
    """A sparse population grows at least as fast, per head, as any other."""
    growth = scenario.growth
    if growth.kind == "piecewise":
        return {RATE: scenario.capacity / (growth.threshold or 1)}
    changes = {"hill": {"growth.exponent": 1}, "delayed": {"growth.exponent": 1}, "cubic-relative": {THRESHOLD: -1.1}}
    return changes.get(growth.kind, {THRESHOLD: 0})


def step_growth(scenario: Scenario) -> dict[str, Any]:
    """A strong Allee effect, whatever the scenario's own growth."""
    growth = {"kind": "piecewise", "rate": 0.9, "threshold": 0.2 * scenario.capacity}
    return {"growth": growth, "landscape.capacity": scenario.capacity}


def width_for_variance(scenario: Scenario) -> dict[str, Any]:
    """The number that should be a variance is taken as a standard deviation."""
    key = {"ide": VARIANCE, "pde": "diffusion.coefficient"}.get(scenario.engine)
    return {key: value_of(scenario, key) ** 2} if key else {}


def only_the_slow_die(scenario: Scenario) -> dict[str, Any]:
    return {"dispersal.mortality": [scenario.type_mortalities[0], 0]}


def reversed_types(scenario: Scenario) -> dict[str, Any]:
    return {"types.propensities": list(scenario.type_propensities[::-1])}


def with_response(name: str, change: Callable[[Any], Any]) -> Break:
    """Change one key of the propensity's or the variance's response to density."""

    def settings(scenario: Scenario) -> dict[str, Any]:
        keys = [f"{response}.{name}" for response in (PROPENSITY, VARIANCE)]
        return {key: change(value_of(scenario, key)) for key in keys if value_of(scenario, key) is not None}

    return settings


NO_ALLEE = {"no Allee effect": no_allee_effect}
NO_SORTING = {"offspring do not inherit their type": fixed({"types.inheritance": "uniform"})}
FLAT = {"dispersal ignores density": with_response("steepness", lambda _: 0)}
FASTER_GROWTH = {"the growth rate is 1.4 times too high": times(1.4, RATE)}
FEWER_LEAVE = {"the propensity is a fifth too low": times(0.8, PROPENSITY)}
STEP_GROWTH = {"every growth map has a strong Allee effect": step_growth}
WIDE_KERNEL = {"the kernel's variance or scale is doubled": times(2, VARIANCE, "dispersal.kernel.scale")}
BARREN = {"nobody below the threshold breeds": lambda s: {RATE: 0} if s.growth.kind == "piecewise" else {}}

# The breaks of each part of a study, by its module and function. A part with no claim that holds needs none.
BREAKS: dict[str, dict[str, Break]] = {
    # Haond et al. 2018
    "capacity.speeds": {
        "a patch holds ten times too many, so chance is weak": fixed({"landscape.scale": 10}),
        "growth is faster at a higher capacity, as in the classical cubic": lambda s: {RATE: np.exp(s.capacity / 500)},
        "a constant propensity and a saturating one are swapped": lambda s: {
            PROPENSITY: {"kind": "saturating", "half": 500} if isinstance(s.dispersal.propensity, float) else 0.5
        },
    },
    "onset.allee_onset": {"the Allee threshold is 1.5 times too high": times(1.5, THRESHOLD)},
    "experiment.wasp_design": {"dispersal ignores density": fixed({PROPENSITY: 0.01})},
    # Sullivan et al. 2017
    "examples.six_invasions": NO_ALLEE
    | {
        "Ricker growth always has the rate and threshold of Fig. 1c": lambda s: (
            {RATE: 2.7, THRESHOLD: 0.4} if s.growth.kind == "ricker" else {}
        )
    },
    "maps.amplitude_maps": {
        "Ricker growth is 1.4 times too fast, and nobody else breeds below the threshold": lambda s: {
            RATE: 1.4 * s.growth.rate if s.growth.kind == "ricker" else 0
        },
        "Ricker growth's threshold is always 0.4, and the response to density is flipped": lambda s: (
            {THRESHOLD: 0.4}
            if s.growth.kind == "ricker"
            else with_response("steepness", lambda steepness: -steepness)(s)
        ),
        **FLAT,
    },
    "maps.other_kernels": FASTER_GROWTH,
    "cycles.overcompensation": NO_ALLEE,
    "delay.delayed_recruitment": {
        "the delay is a tenth as long": times(0.1, "growth.delay"),
        "every growth rule is that of Fig. S4": fixed(
            {RATE: 20, "growth.exponent": 10, "growth.death": 10, "growth.delay": 5, "start.density": 2}
        ),
    },
    "maps.midpoints": BARREN,
    "cycles.crowded_dispersal": {"the propensity varies at random": fixed({"environment.propensity_spread": 0.2})},
    "maps.cues": {"the cue is always the adults": fixed({"dispersal.adult_weight": 1})},
    # Shaw et al. 2023
    "maps.main_model": NO_SORTING,
    "maps.variants": {"nobody dies on the way": fixed({"dispersal.mortality": 0})} | NO_SORTING,
    "lemmas.without_sorting": WIDE_KERNEL
    | {"the types' propensities are in reverse order": reversed_types}
    | {"everybody leaves": lambda s: {"types.propensities": [1] * len(s.type_propensities)}},
    "lemmas.two_types": {"only the low disperser dies on the way": only_the_slow_die},
    # Wang et al. 2018
    "models.four_classes": NO_ALLEE | {"a variance is taken as a standard deviation": width_for_variance},
    "staircases.growth_maps": NO_ALLEE | STEP_GROWTH,
    "responses.pulses": FEWER_LEAVE | STEP_GROWTH,
    "staircases.half_speed": {"the growth rate is 2% too low": times(0.98, RATE)},
    "staircases.pulled_fronts": FEWER_LEAVE | {"the Allee threshold is halved": times(0.5, THRESHOLD)},
    "phases.phase_diagram": BARREN,
    "phases.unlocked_share": {"the growth rate is 5% too high": times(1.05, RATE)},
    "pushes.lasting_shifts": NO_ALLEE | STEP_GROWTH,
    "pushes.return_to_shape": NO_ALLEE,
    "noise.robust_plateaus": {
        "the level of noise is ignored": lambda s: {"environment": None, "landscape.scale": 10_000},
    },
    "noise.diffusive_front": {"the propensity is 30% too high, which locks the front": times(1.3, PROPENSITY)},
    "noise.wandering": NO_ALLEE,
    "phases.crowded_dispersal": {"dispersal ignores density": with_response("slope", lambda _: 0)},
    "responses.selection": NO_ALLEE,
    "beyond.two_dimensions": NO_ALLEE,
    "beyond.seasons": {"the habitat has no period in space": fixed({"seasons.diffusion": 0, "seasons.death": 0})},
}


@contextmanager
def broken(change: Break) -> Iterator[None]:
    """Every way in to a model gets the changed scenario."""

    def spoil(function: Callable[..., Any]) -> Callable[..., Any]:
        return lambda scenario, *rest, **named: function(scenario.at(change(scenario)), *rest, **named)

    classify = regimes.classify_on_patches
    with ExitStack() as stack:
        ways_in = [(import_module(engine), "simulate") for engine in ENGINES]
        ways_in += [(LatticeFront, "settled"), (lemmas, "sorted_front"), (lemmas, "sorting_recursion")]
        for owner, name in ways_in:
            stack.enter_context(patch.object(owner, name, spoil(getattr(owner, name))))
        verdict = spoil(lambda scenario, _, longest: classify(scenario, linear_spread(scenario), longest))
        stack.enter_context(patch.object(regimes, "classify_on_patches", verdict))
        yield


def claims_of(part: Part) -> dict[str, tuple[str, bool]]:
    """What was measured for each claim, and whether it holds. No figure is saved."""
    with tempfile.TemporaryDirectory() as folder, patch.object(Page, "figure"), np.errstate(all="ignore"):
        paper = Paper("", Page("", Path(folder)), workers=1)
        part(paper)
    return {claim: (measured, holds) for _, claim, _, measured, holds, _ in paper.claims}


def name_of(part: Part) -> str:
    return f"{part.__module__.rpartition('.')[2]}.{part.__name__}"


def check(part: Part) -> list[str]:
    """Print what the breaks do to a part's claims, and return the troubles."""
    sound, troubles = claims_of(part), []
    unbroken = {claim for claim, (_, holds) in sound.items() if holds}
    print(f"{name_of(part)}: {len(unbroken)} of {len(sound)} claims hold")
    for words, change in BREAKS.get(name_of(part), {}).items():
        print(f"  if {words}:")
        try:
            with broken(change):
                found = claims_of(part)
        except Exception as error:
            troubles.append(f"{name_of(part)} stops if {words}: {error!r}")
            continue
        for claim, (measured, holds) in found.items():
            if sound[claim][1] and not holds:
                print(f"    fails: {claim} [{sound[claim][0]} -> {measured}]", flush=True)
                unbroken.discard(claim)
    return troubles + [f"No break makes this fail: {claim}" for claim in sound if claim in unbroken]


def main(wanted: list[str]) -> int:
    parts = [(paper, part) for paper in PAPERS for part in import_module(f"experiments.papers.{paper}").PARTS]
    if unknown := set(wanted) - {*PAPERS, *(name_of(part) for _, part in parts)}:
        sys.exit(f"Unknown: {', '.join(unknown)}. Name a paper, or a part such as {name_of(parts[1][1])}.")
    chosen = [part for paper, part in parts if not wanted or {paper, name_of(part)} & set(wanted)]
    troubles = [trouble for part in chosen for trouble in check(part)]
    print("\n".join(troubles) or "Every claim that holds fails under some break.")
    return 1 if troubles else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
