"""The family's models as the estimator takes them: those of one core together."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from abm.arrays import Flags, Floats, Ints
from abm.scenario import Scenario
from abm.scenario.edits import is_among
from analysis.designs.design import Design
from analysis.designs.experiment import DataScales
from analysis.inference.candidates import Candidate, Draws
from analysis.inference.family.known import Known
from analysis.inference.family.models import OPTIONS, STRUCTURED, Model
from analysis.inference.unknowns import Unknown, stem_of

_NAMES = [list(options) for options in OPTIONS.values()]
_SIZES = np.array([len(names) for names in _NAMES])
_EXTRA_ODDS = 0.5  # prior odds for each effect that a model could do without
_AS_SLOW = 25  # individuals with a trait take about as long as a patch without


@dataclass(frozen=True)
class Family:
    """The `tables` describe the experiment, and each treatment's design holds any one model."""

    tables: dict[str, Any]
    scales: DataScales
    known: Known
    designs: list[Design]
    planned: list[Design]
    structure: str = STRUCTURED

    def scenario(self, model: Model) -> Scenario:
        return self.known.scenario(model, self.tables, self.scales)

    def unknowns(self, model: Model) -> list[Unknown]:
        """A treatment that has its own value of a key takes no part in estimating it."""
        priors, found = self.known.priors_of(model, self.scales), list[Unknown]()
        treatments = dict.fromkeys(one.treatment for one in self.designs + self.planned)
        for key, prior in (self.scenario(model).prior if self.known.priors else priors).items():
            free = [name for name in treatments if key not in self.known.biology(name)]
            whose = free if is_among(key, self.known.vary) else [None] * bool(free)
            found += [Unknown(key, prior, treatment) for treatment in whose]
        return found

    def core(self, models: Sequence[Model]) -> "Core":
        keys = [set(map(stem_of, self.known.priors_of(one, self.scales))) for one in models]
        first = {key: one for one, own in zip(models[::-1], keys[::-1], strict=True) for key in own}
        found = (one._replace(key=stem_of(one.key)) for model in set(first.values()) for one in self.unknowns(model))
        unknowns = sorted(set(found), key=lambda one: one.label)
        options = [[names.index(one) for names, one in zip(_NAMES, model, strict=True)] for model in models]
        # A laboratory that rears a control against evolution thinks it as likely as not.
        extras = [(one._replace(trait="") if self.known.controls_evolution else one).extras for one in models]
        return Core(
            name=models[0].name,
            unknowns=unknowns,
            designs=self.designs,
            planned=self.planned,
            family=self,
            options=np.array(options, dtype=np.int8),
            extras=np.array(extras, dtype=np.int8),
            keys=np.array([[one.key in own for one in unknowns] for own in keys], dtype=bool),
        )


@dataclass(frozen=True)
class Core(Candidate):
    """`options[model, choice]` number each model's options, and `keys[model, unknown]` say which unknowns it has."""

    family: Family
    options: Ints
    extras: Ints
    keys: Flags

    def model(self, number: int) -> Model:
        return Model(*(names[option] for names, option in zip(_NAMES, self.options[number], strict=True)))

    @cached_property
    def log_priors(self) -> Floats:
        return self.extras * np.log(_EXTRA_ODDS)

    @cached_property
    def has(self) -> Flags:
        return self.keys

    @cached_property
    def slowness(self) -> Floats:
        """With a trait, each individual is followed."""
        return 1 + self.options[:, list(OPTIONS).index("trait")] * self.family.scales.high_count / _AS_SLOW

    @cached_property
    def marks(self) -> Floats:
        return np.hstack([np.eye(size)[own] for size, own in zip(_SIZES, self.options.T, strict=True)])

    @cached_property
    def _numbers(self) -> Ints:
        """Of the model with each set of options, or −1."""
        numbers = np.full(_SIZES, -1)
        numbers[tuple(self.options.T)] = np.arange(len(self.options))
        return numbers

    @cached_property
    def _open_choices(self) -> Ints:
        return np.flatnonzero(np.ptp(self.options, axis=0))

    def jumped(self, models: Ints, generator: np.random.Generator) -> Ints:
        """One choice is made anew, or two, so that an effect can take another's place."""
        options, rows = self.options[models], np.arange(len(models))
        for moving in (rows, rows[generator.random(len(rows)) < 0.4]):
            choices = generator.choice(self._open_choices, len(moving))
            options[moving, choices] = (options[moving, choices] + generator.integers(1, _SIZES[choices])) % _SIZES[
                choices
            ]
        found = self._numbers[tuple(options.T)]
        return np.where(found < 0, models, found)

    def settings(self, model: int, quantiles: Floats, design: Design) -> dict[str, Any]:
        own, known = self.model(model), self.family.known
        keys = {stem_of(key): key for key in known.priors_of(own, self.family.scales)}
        values = {
            keys[one.key]: float(one.prior.value_at(quantile))
            for one, quantile in zip(self.unknowns, quantiles, strict=True)
            if one.key in keys and one.treatment in (None, design.treatment)
        }
        return own.settings() | values | known.biology(design.treatment)

    def effect(self, unknown: Unknown, values: Floats) -> Floats:
        """An effect that a model may lack is 0 where it has faded to nothing."""
        key, scales = unknown.key.removeprefix("competitor."), self.family.scales
        high = scales.high_count if key == unknown.key else scales.rivals
        if key in ("crowds", "crowded_by"):
            return np.log(values + unknown.prior.median)
        if key == "trait.sd":
            return values**2
        if key in ("trait.heritability", "ages.newborn_mobility"):
            return values
        if key == "ages.transitions":
            return -np.log(1.1 - values)
        if key == "ages.newborn.1":
            return values / (1 + values)
        if key == "dispersal.propensity":
            return np.log(np.maximum(values, 1e-9)) if self.model(0).kernel == "neighbour" else 1 - values
        if key.endswith(".slope"):
            return values * high
        if key in ("growth.shape", "dispersal.concentration"):
            return np.log1p(high / 2 / (values + 1))
        if key == "growth.individual_shape":
            return np.log1p(0.5 / values)
        if key.endswith((".sd", ".error")):
            return np.log1p((values / 0.05) ** 2)
        if key == "growth.threshold" and self.model(0).growth == "beverton-holt":
            return np.log(np.maximum(np.ceil(values), 1))  # the fewest individuals that breed
        if key in ("sexes.mate_half", "growth.threshold"):
            return np.log1p(values)
        return super().effect(unknown, values)

    def effects(self, draws: Draws) -> Floats:
        """Sexes have no unknown, and weather that is shared is another effect than a replicate's own.

        A heritability acts through the genetic variance.
        """
        found, options = super().effects(draws) * self.keys[draws.models], self.options[draws.models]
        sexes, weather = (options[:, list(OPTIONS).index(choice), None] for choice in ("sexes", "weather"))
        of_weather = [one.key == "factor.weather.sd" for one in self.unknowns]
        shared = (found[:, of_weather] if any(of_weather) else 1.0) * (weather == 2)
        found[:, of_weather] *= weather == 1
        sds, inherited = ([one.key == f"trait.{key}" for one in self.unknowns] for key in ("sd", "heritability"))
        found[:, inherited] *= found[:, sds].mean(axis=1, keepdims=True) if any(sds) else 1
        given = not (any(sds) or any(inherited))  # both of a trait's keys, so that it is there or not as sexes are
        return np.hstack([found, shared, sexes, options[:, [list(OPTIONS).index("trait")] * given]])
