"""What the estimator needs of a model, and a user's scenarios made ready for it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr

from abm.arrays import Flags, Floats, Ints
from abm.errors import InputError, nearest
from abm.scenario import Scenario
from abm.scenario.edits import is_among
from abm.streams import Stream, stream_of
from analysis.assays.design import Assay
from analysis.assays.sets import designs_of
from analysis.designs.design import Censuses, Design
from analysis.designs.treatments import TreatmentSettings, treatment_scenarios
from analysis.inference.unknowns import Unknown, settings_of, unknowns_of
from analysis.tables.datasets import DataSet

MOST_KEYS = 12
_TRIAL_DRAWS = 20
_MEASURING = ("generations", "replicates", "seed", "landscape.spacing", "census.unit", "census.interval", "front")
_SCORES = np.linspace(-6, 6, 601)  # at which effects are tabulated


@dataclass(frozen=True)
class Draws:
    """Each has the number of one of a candidate's models, and `scores[draw, unknown]`."""

    models: Ints
    scores: Floats

    @classmethod
    def joined(cls, parts: Sequence["Draws"]) -> "Draws":
        return cls(np.concatenate([one.models for one in parts]), np.vstack([one.scores for one in parts]))

    def __len__(self) -> int:
        return len(self.models)

    def __getitem__(self, rows: Any) -> "Draws":
        return Draws(self.models[rows], self.scores[rows])


@dataclass(frozen=True)
class Candidate:
    """Models that one emulator can serve. A user's scenario is one such model.

    It has a design for each treatment of each table. Where all are assays, it predicts for those that are `planned`.
    """

    name: str
    unknowns: list[Unknown]
    designs: list[Design]
    planned: list[Design]

    @property
    def spreading(self) -> list[Design]:
        return self.planned or [one for one in self.designs if not isinstance(one, Assay)]

    @cached_property
    def log_priors(self) -> Floats:
        return np.zeros(1)

    @cached_property
    def has(self) -> Flags:
        """`[model, unknown]`."""
        return np.ones((1, len(self.unknowns)), dtype=bool)

    @cached_property
    def slowness(self) -> Floats:
        """Roughly how long each model takes to simulate, beside the others."""
        return np.ones(1)

    @cached_property
    def marks(self) -> Floats:
        """`[model, feature]`: 1 for each feature that a model has."""
        return np.ones((1, 1))

    def jumped(self, models: Ints, generator: np.random.Generator) -> Ints:
        """To similar models, by jumps that are as likely as their reverse."""
        return models

    def settings(self, model: int, quantiles: Floats, design: Design) -> dict[str, Any]:
        """What makes a design's scenario this model, at these quantiles of the priors."""
        return settings_of(self.unknowns, quantiles, design.treatment, design.scenario)

    def effect(self, unknown: Unknown, values: Floats) -> Floats:
        """The scale on which the unknown acts most nearly in proportion."""
        return np.log(values) if unknown.prior.flat and values[0] > 1e-6 * values[-1] > 0 else values

    def effects(self, draws: Draws) -> Floats:
        """`[draw, effect]`: what the emulator regresses on."""
        places = (draws.scores.clip(_SCORES[0], _SCORES[-1] - 1e-9) - _SCORES[0]) / (_SCORES[1] - _SCORES[0])
        below = places.astype(int)
        cells = below + len(_SCORES) * np.arange(len(self.unknowns))
        return self._table[cells] + (places - below) * (self._table[cells + 1] - self._table[cells])

    @cached_property
    def _table(self) -> Floats:
        return np.ravel([self.effect(one, one.prior.value_at(ndtr(_SCORES))) for one in self.unknowns])

    def at(self, model: int, quantiles: Floats) -> list[Scenario]:
        return [design.scenario_at(self.settings(model, quantiles, design)) for design in self.designs]

    def experiments(self, model: int, quantiles: Floats, stream: Stream, numbers: range) -> list[Censuses]:
        """Of every treatment."""
        return [
            design.simulate(numbers, (stream[0], stream[1] ^ place), self.settings(model, quantiles, design), stream)
            for place, design in enumerate(self.designs)
        ]


def candidates_of(
    data: DataSet,
    scenarios: Mapping[str, Scenario],
    treatments: TreatmentSettings | None,
    vary: Sequence[str] = (),
) -> list[Candidate]:
    check_priors(scenarios, vary)
    candidates, both = [], all(one.competitor for one in scenarios.values())
    for name, scenario in scenarios.items():
        try:
            own = treatment_scenarios(scenario, data.treatments, treatments)
            unknowns = checked_unknowns(scenario, own, vary)
            candidates.append(Candidate(name, unknowns, *designs_of(data, own, scenario, both=both)))
            _try_out(candidates[-1])
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    for candidate in candidates[1:]:
        if _laid_out(candidate) != _laid_out(candidates[0]):
            raise InputError(
                f"{candidates[0].name} and {candidate.name} lay the table out differently, so they cannot be "
                "compared. Give them the same start.at, landscape.spacing and census.unit."
            )
    return candidates


def _laid_out(candidate: Candidate) -> list[bytes]:
    return [part.tobytes() for one in candidate.designs for part in (one.observed.fronts, one.observed.counts)]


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
            candidate.experiments(0, draw, stream_of(0), range(number, number + 1))
        except InputError as problem:
            problems.append(problem)
    if len(problems) > _TRIAL_DRAWS / 2:
        raise InputError(f"most values from its priors cannot be run. For one of them, {problems[0]}")
