"""Scenarios made ready for fitting to one table."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Protocol

import numpy as np

from abm.arrays import Floats
from abm.errors import InputError, nearest
from abm.scenario import Scenario
from abm.streams import Stream, stream_of
from analysis.designs.design import Censuses, Design, design_of, statistics_of
from analysis.designs.treatments import TreatmentSettings, treatment_scenarios
from analysis.inference.summaries import Summaries
from analysis.inference.unknowns import Unknown, is_among, settings_of, unknowns_of
from analysis.tables.observations import Observations

MOST_KEYS = 12
_TRIAL_DRAWS = 20
_MEASURING = ("generations", "replicates", "seed", "landscape.spacing", "census.unit", "census.interval", "front")


class Summary(Protocol):
    """Numbers that describe one treatment's experiment. Differences below `resolution` are no evidence."""

    observed: Floats
    resolution: Floats
    names: list[str]

    def of(self, censuses: Censuses) -> Floats:
        """`[experiment, summary]`."""


@dataclass(frozen=True)
class Candidate:
    """A scenario to fit, with a design and a summary for each treatment. Draws are quantiles of the priors."""

    name: str
    unknowns: list[Unknown]
    designs: list[Design]
    summaries: Sequence[Summary]

    @property
    def observed(self) -> Floats:
        return np.hstack([one.observed for one in self.summaries])

    @property
    def resolution(self) -> Floats:
        return np.hstack([one.resolution for one in self.summaries])

    def settings(self, draw: Floats, design: Design) -> dict[str, float]:
        return settings_of(self.unknowns, draw, design.treatment, design.scenario)

    def experiments(self, draw: Floats, stream: Stream, numbers: range) -> list[Censuses]:
        """Of every treatment, at one draw."""
        return [
            design.simulate(numbers, (stream[0], stream[1] ^ place), self.settings(draw, design), stream)
            for place, design in enumerate(self.designs)
        ]

    def simulate(self, quantiles: Floats, stream: Stream, first: int, *, curves: bool = False) -> Floats:
        """The summaries of an experiment for each row, and then its `curves` if asked for.

        They are NaN where the values make no valid scenario.
        """
        runs = {}
        changes = np.flatnonzero(np.diff(quantiles, axis=0).any(axis=1)) + 1
        for begin, end in pairwise([0, *changes.tolist(), len(quantiles)]):  # Equal rows are quicker together.
            with suppress(InputError):
                runs[range(begin, end)] = self.experiments(quantiles[begin], stream, range(first + begin, first + end))
        found = np.full((len(quantiles), len(self.observed) + (len(self.observed_curves) if curves else 0)), np.nan)
        if runs:
            joined = [_joined(parts) for parts in zip(*runs.values(), strict=True)]
            columns = [summaries.of(one) for summaries, one in zip(self.summaries, joined, strict=True)]
            found[[row for rows in runs for row in rows]] = np.hstack(
                columns + ([self._curves(joined)] if curves else [])
            )
        return found

    @cached_property
    def observed_curves(self) -> Floats:
        """Everything that `compare` checks, end to end."""
        return self._curves([design.observed for design in self.designs])[0]

    def _curves(self, treatments: list[Censuses]) -> Floats:
        checked = (
            statistics_of(one, design.tells_extinction) for design, one in zip(self.designs, treatments, strict=True)
        )
        return np.hstack([values.reshape(len(values), -1) for one in checked for values in one.values()])


def _joined(parts: tuple[Censuses, ...]) -> Censuses:
    return Censuses(
        *(np.concatenate([getattr(one, name) for one in parts]) for name in ("fronts", "counts", "extinct"))
    )


def candidates_of(
    seen: Observations,
    scenarios: Mapping[str, Scenario],
    treatments: TreatmentSettings | None,
    vary: Sequence[str] = (),
) -> list[Candidate]:
    """All measure counts alike, whatever their `[front]` says, so that they are judged on the same data."""
    check_priors(scenarios, vary)
    measure = "furthest" if "furthest" in seen.measures else "colonized"
    seen = replace(seen, threshold=seen.threshold or 0) if seen.of_counts else seen
    candidates = []
    for name, scenario in scenarios.items():
        try:
            own = treatment_scenarios(scenario, seen.treatments, treatments)
            settings = {"front.measure": measure, "engine": "fast"}
            designs = [design_of(seen, treatment, one.with_settings(settings)) for treatment, one in own.items()]
            unknowns = checked_unknowns(scenario, own, vary)
            candidates.append(Candidate(name, unknowns, designs, [Summaries(design) for design in designs]))
            _try_out(candidates[-1])
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    for candidate in candidates[1:]:
        if not np.array_equal(candidates[0].observed, candidate.observed):
            raise InputError(
                f"{candidates[0].name} and {candidate.name} lay the table out differently, so they cannot be "
                "compared. Give them the same start.at, landscape.spacing and census.unit."
            )
    return candidates


def check_priors(scenarios: Mapping[str, Scenario], vary: Sequence[str]) -> None:
    keys = list(dict.fromkeys(key for scenario in scenarios.values() for key in scenario.prior))
    if len(scenarios) == 1 and not keys:
        example = '"growth.rate" = { kind = "uniform", low = 1, high = 4 }'
        raise InputError(
            f"{next(iter(scenarios))} has no [prior], so there is nothing to fit. Add one, as in {example}."
        )
    for varied in vary:
        if not any(is_among(key, [varied]) for key in keys):
            raise InputError(f"--vary {varied}: no scenario has a prior for that key. {nearest(varied, keys)}")


def checked_unknowns(scenario: Scenario, own: Mapping[str, Scenario], vary: Sequence[str]) -> list[Unknown]:
    """`own` holds each treatment's scenario."""
    if len(scenario.prior) > MOST_KEYS:
        raise InputError(f"it has {len(scenario.prior)} priors, and the limit is {MOST_KEYS}. Fix some with --set.")
    for key in scenario.prior:
        if is_among(key, _MEASURING):
            raise InputError(f"prior.{key}: that key describes the measurement, and cannot be estimated. Remove it.")
        if not any(key in one.prior for one in own.values()):
            raise InputError(f"prior.{key}: every treatment has its own value of it. Remove the prior, or a setting.")
    if any(prior != scenario.prior.get(key) for one in own.values() for key, prior in one.prior.items()):
        raise InputError("treatments share their priors. To estimate each one's own value of a key, give it to --vary.")
    unknowns = unknowns_of(dict(scenario.prior), list(own), vary)
    return [one for one in unknowns if one.treatment is None or one.key in own[one.treatment].prior]


def _try_out(candidate: Candidate) -> None:
    problems = []
    for number, draw in enumerate(np.random.default_rng(0).random((_TRIAL_DRAWS, len(candidate.unknowns)))):
        try:
            candidate.experiments(draw, stream_of(0), range(number, number + 1))
        except InputError as problem:
            problems.append(problem)
    if len(problems) > _TRIAL_DRAWS / 2:
        raise InputError(f"most values from its priors cannot be run. For one of them, {problems[0]}")
