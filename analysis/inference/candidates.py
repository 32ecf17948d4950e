"""Scenarios made ready for fitting to one table, and the running of their simulations."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial

import numpy as np

from abm.arrays import Floats
from abm.errors import InputError
from abm.scenario import Scenario
from abm.streams import stream_of
from analysis.inference.design import Design, design_of
from analysis.inference.sequential import Simulator
from analysis.inference.summaries import Candidate
from analysis.inference.treatments import TreatmentSettings, treatment_scenarios
from analysis.parallel import Progress
from analysis.tables.observations import Observations

MOST_KEYS = 12
_TRIAL_DRAWS = 20
_TASK = 20_000  # replicates × generations in one task


def candidates_of(
    seen: Observations, scenarios: Mapping[str, Scenario], treatments: TreatmentSettings | None
) -> list[Candidate]:
    """All measure counts alike, whatever their `[front]` says, so that they are judged on the same data."""
    if not scenarios:
        raise InputError("fit needs a scenario. Give one with a [prior] table.")
    if len(scenarios) == 1 and not any(scenario.prior for scenario in scenarios.values()):
        example = '"growth.rate" = { kind = "uniform", low = 1, high = 4 }'
        raise InputError(
            f"{next(iter(scenarios))} has no [prior], so there is nothing to fit. Add one, as in {example}."
        )
    measure = "furthest" if "furthest" in seen.measures else "colonized"
    seen = replace(seen, threshold=seen.threshold or 0) if seen.of_counts else seen
    candidates = []
    for name, scenario in scenarios.items():
        try:
            own = treatment_scenarios(scenario, seen.treatments, treatments)
            settings = {"front.measure": measure, "engine": "fast"}
            designs = [design_of(seen, treatment, one.with_settings(settings)) for treatment, one in own.items()]
            candidates.append(_checked(name, scenario, designs))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    first = np.hstack([one.observed for one in candidates[0].summaries])
    for candidate in candidates[1:]:
        if not np.array_equal(first, np.hstack([one.observed for one in candidate.summaries])):
            raise InputError(
                f"{candidates[0].name} and {candidate.name} lay the table out differently, so they cannot be "
                "compared. Give them the same start.at, landscape.spacing and census.unit."
            )
    return candidates


def _checked(name: str, scenario: Scenario, designs: list[Design]) -> Candidate:
    if len(scenario.prior) > MOST_KEYS:
        raise InputError(f"it has {len(scenario.prior)} priors, and the limit is {MOST_KEYS}. Fix some with --set.")
    for key in scenario.prior:
        if key.startswith("front.") or key in ("generations", "replicates", "seed", "landscape.spacing", "census.unit"):
            raise InputError(f"prior.{key}: that key describes the measurement, and cannot be estimated. Remove it.")
        if not any(key in design.scenario.prior for design in designs):
            raise InputError(f"prior.{key}: every treatment has its own value of it. Remove the prior, or a setting.")
    if any(prior != scenario.prior.get(key) for one in designs for key, prior in one.scenario.prior.items()):
        raise InputError("treatments share their priors. To estimate one's own values, fit it alone with --where.")
    candidate = Candidate(name, dict(scenario.prior), designs)
    problems = []
    values = candidate.values(np.random.default_rng(0).random((_TRIAL_DRAWS, len(scenario.prior))))
    for draw in range(_TRIAL_DRAWS):
        try:
            candidate.experiment({key: float(column[draw]) for key, column in values.items()}, stream_of(0), draw)
        except InputError as problem:
            problems.append(problem)
    if len(problems) > _TRIAL_DRAWS / 2:
        raise InputError(f"most values from its priors cannot be run. For one of them, {problems[0]}")
    return candidate


class Workshop:
    """Runs simulations side by side. Each has its own number, so the results do not depend on the workers."""

    def __init__(self, executor: Executor, seed: int, total: int, progress: Progress | None) -> None:
        self._executor, self._stream = executor, stream_of(seed, {"command": "fit"})
        self._done, self._total, self._progress = 0, total, progress

    def simulator(self, candidate: Candidate, *, curves: bool = False) -> Simulator:
        return partial(self._simulate, candidate, curves)

    def _simulate(self, candidate: Candidate, curves: bool, quantiles: Floats) -> Floats:
        steps = sum(design.replicates * design.scenario.generations for design in candidate.designs)
        size = max(1, min(100, _TASK // steps))
        work = partial(candidate.simulate, curves=curves)
        tasks = [
            self._executor.submit(work, quantiles[begin : begin + size], self._stream, self._done + begin)
            for begin in range(0, len(quantiles), size)
        ]
        parts = []
        for task in tasks:
            parts.append(task.result())
            self._done += len(parts[-1])
            if self._progress:
                self._progress(min(self._done, self._total), self._total)
        return np.vstack(parts)
