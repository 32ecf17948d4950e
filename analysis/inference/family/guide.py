"""A cheap stand-in for the likelihood, and a search through the family by it.

Each census is set against what a model expects of it, given the one before: its total, and how that is shared among
the patches, as negative binomials with the model's own means and variances. For plain Poisson models that is exact.
For the rest it only points the way, and whole simulated experiments decide.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, ndtr, softmax

from abm.arrays import Flags, Floats, Ints
from abm.errors import InputError, nearest
from abm.scenario import Scenario
from analysis.designs.design import Design
from analysis.designs.treatments import TreatmentSettings
from analysis.inference.climbing import IMPOSSIBLE, Goal, LogLikelihood, Mode, climb
from analysis.inference.family.experiment import Experiment
from analysis.inference.family.models import OPTIONS, Model
from analysis.inference.family.negative_binomials import STRAY, given_totals, log_chances
from analysis.inference.transitions import Rules, Transitions, count_grid, expectations, rules_of
from analysis.inference.unknowns import Unknown, is_among, settings_of, unknowns_of
from analysis.pool import Pool

_GOOD_YEAR = 1.2  # times the births, by which their effect on a total is probed
_MOST_STEPS = 9
_SCANNED = np.linspace(-2.4, 2.4, 25)  # scores of a threshold
_climb = partial(climb, goal=Goal(precision=0.05, most_slopes=30))


@dataclass(frozen=True)
class Observed:
    """One treatment's transitions."""

    design: Design
    transitions: Transitions

    @cached_property
    def censuses(self) -> tuple[Floats, Floats]:
        return self.transitions.censuses(self.design.observed.counts[0])

    def rules(self, scenario: Scenario) -> Rules:
        return rules_of(scenario, self.design, count_grid(2 * self.censuses[0].max() / scenario.detection))


class Guided(NamedTuple):
    """A model, fitted by the guide or by an emulator."""

    model: Model
    unknowns: list[Unknown]
    mode: Mode


@dataclass(frozen=True)
class Guide:
    experiment: Experiment
    observed: list[Observed]
    treatments: TreatmentSettings
    vary: Sequence[str]

    def scenarios(self, model: Model) -> list[Scenario]:
        """Each treatment's."""
        shared, labels = (
            model.scenario(self.experiment.tables, self.experiment.scales),
            [one.design.treatment for one in self.observed],
        )
        return [shared.for_treatment(label, self.treatments.get(label)) for label in labels]

    def at(self, scenarios: list[Scenario], unknowns: list[Unknown], scores: Floats) -> list[Scenario]:
        pairs = zip(scenarios, self.observed, strict=True)
        return [own.at(settings_of(unknowns, ndtr(scores), one.design.treatment, own)) for own, one in pairs]

    def unknowns(self, model: Model) -> list[Unknown]:
        labels = [one.design.treatment for one in self.observed]
        return unknowns_of(model.priors(self.experiment.scales), labels, self.vary)

    def allows(self, model: Model) -> bool:
        """Whether it has every key that is to vary."""
        return all(any(is_among(key, [one]) for key in model.priors(self.experiment.scales)) for one in self.vary)

    @cached_property
    def _groups(self) -> dict[str, Ints]:
        """For each transition, who shares its weather."""
        parts = [(one.design, one.transitions) for one in self.observed]
        replicate = np.hstack([number * 10**6 + own.replicate for number, (_, own) in enumerate(parts)])
        time = np.hstack([design.generations[design.counted][own.time] for design, own in parts])
        block = np.hstack([design.blocks[own.replicate] for design, own in parts])
        keys = {"block": block * 10**6 + time, "replicate": np.arange(len(time)), "lasting": replicate}
        return {name: np.unique(key, return_inverse=True)[1] for name, key in keys.items()}

    def terms(self, scenarios: list[Scenario]) -> Floats:
        """The log-likelihood of each transition."""
        parts = []
        for scenario, one in zip(scenarios, self.observed, strict=True):
            before, after = one.censuses
            rules = one.rules(scenario)
            mean, extra, total_extra = expectations(scenario, rules, before, one.transitions.gap)
            elasticity = np.ones(len(before))
            if scenario.factors and rules.ceiling < np.inf:
                fuller = rules._replace(per_head=_GOOD_YEAR * rules.per_head)
                gain = expectations(scenario, fuller, before, one.transitions.gap)[0].sum(axis=1) + STRAY
                elasticity = np.log(gain / (mean.sum(axis=1) + STRAY)) / np.log(_GOOD_YEAR)
            parts.append(np.vstack([given_totals(after, mean, extra), total_extra, elasticity]))
        shared, *totals = np.hstack(parts)
        return shared + self._totals(scenarios[0], *totals)

    def _totals(self, scenario: Scenario, total: Floats, mean: Floats, extra: Floats, elasticity: Floats) -> Floats:
        """Random factors are integrated out by Laplace's approximation, around their likeliest values.

        `elasticity` is that of a total to births: it is 0 for full patches under a ceiling.
        """
        if not scenario.factors:
            return log_chances(total, mean, extra)
        factors = [
            (self._groups["lasting" if one.lasting else one.shared or ""], (one.sd or 0) ** 2)
            for one in scenario.factors
        ]
        known = 1 / np.log1p((mean + extra + 1) / (mean + 1) ** 2)
        errors, effects = np.log((total + 0.5) / (mean + 0.5)) + 0.5 / known, np.zeros((len(factors), len(total)))
        costs = np.zeros_like(effects)
        for _ in range(1 if len(factors) < 2 else 4):
            for number, (group, variance) in enumerate(factors):
                rest = errors - elasticity * (effects.sum(axis=0) - effects[number] - variance / 2)
                others = sum(one for place, (_, one) in enumerate(factors) if place < number) if len(factors) > 1 else 0
                weight, sizes = np.bincount(group, known * elasticity**2), np.bincount(group)
                effect = np.bincount(group, known * elasticity * rest) / (weight + 1 / variance)
                doubt = np.log1p(variance * np.bincount(group, elasticity**2 / (1 / known + elasticity**2 * others)))
                effects[number], costs[number] = (
                    effect[group] - variance / 2,
                    ((effect**2 / variance + doubt) / sizes)[group],
                )
        ratio = np.exp(elasticity * effects.sum(axis=0))
        return log_chances(total, mean * ratio, extra * ratio**2) - costs.sum(axis=0) / 2

    def fit(self, model: Model, near: dict[Unknown, float]) -> Guided:
        """From the scores of a similar model."""
        scenarios, unknowns = self.scenarios(model), self.unknowns(model)

        def terms(scores: Floats) -> Floats:
            try:
                with np.errstate(all="ignore"):
                    found = self.terms(self.at(scenarios, unknowns, scores))
            except InputError:
                found = np.full(len(self._groups["block"]), np.nan)
            return np.where(found > -np.inf, found, IMPOSSIBLE)

        scores = np.array([near.get(one, 0.0) for one in unknowns])
        for place in [place for place, one in enumerate(unknowns) if one not in near]:
            tried = [np.where(np.arange(len(scores)) == place, score, scores) for score in _SCANNED[::4]]
            scores = max(tried, key=lambda one: terms(one).sum() - one @ one / 2)
        jumpy = np.array([one.key == "growth.threshold" and model.growth == "beverton-holt" for one in unknowns])
        return Guided(
            model,
            unknowns,
            _climb_with_jumps(terms, scores, jumpy) if jumpy.any() else _climb(terms, scores),
        )


def _climb_with_jumps(terms: LogLikelihood, scores: Floats, jumpy: Flags) -> Mode:
    """The likelihood changes in jumps as a hard threshold passes each count, so that is scanned."""
    heights = np.array([terms(np.where(jumpy, score, scores)).sum() for score in _SCANNED]) - _SCANNED**2 / 2
    scores = np.where(jumpy, _SCANNED[heights.argmax()], scores)

    def whole(smooth: Floats) -> Floats:
        found = scores.copy()
        found[~jumpy] = smooth
        return found

    mode, weights = _climb(lambda smooth: terms(whole(smooth)), scores[~jumpy]), softmax(heights)
    step = _SCANNED[1] - _SCANNED[0]
    covariance = np.diag(np.full(len(scores), weights @ (_SCANNED - weights @ _SCANNED) ** 2 + step**2 / 12))
    covariance[np.ix_(~jumpy, ~jumpy)] = mode.covariance
    breadth = logsumexp(heights) - heights.max() + np.log(step / np.sqrt(2 * np.pi)) - scores[jumpy][0] ** 2 / 2
    return Mode(whole(mode.scores), covariance, mode.loglik, mode.evidence + breadth)


def search(pool: Pool, guide: Guide, worth: float) -> list[Guided]:
    """Step from model to model while that helps. Returns all that were tried, the likeliest first."""
    rich = Model(patches="unequal-patches", leaving="some-stay", clumps="clumps")
    fresh = [rich.changed(kernel=kernel) for kernel in OPTIONS["kernel"]]
    for _ in guide.vary:
        fresh = fresh if any(map(guide.allows, fresh)) else [other for one in fresh for other in one.neighbours()]
    if not (fresh := list(filter(guide.allows, dict.fromkeys(fresh)))[:6]):
        keys = {
            key: None
            for one in rich.changed(kernel="random-walk").neighbours()
            for key in one.priors(guide.experiment.scales)
        }
        raise InputError(
            f"--vary {', '.join(guide.vary)}: no model of the family has that. {nearest(guide.vary[0], keys)}"
        )
    tried: dict[Model, Guided] = {}
    near: dict[Unknown, float] = {}
    for _ in range(_MOST_STEPS):
        before = max(tried.values(), key=lambda one: one.mode.evidence, default=None)
        found = pool.map(guide.fit, [(model, near) for model in fresh], worth / _MOST_STEPS)
        tried |= {one.model: one for one in found}
        if before and (joined := _joined(before, found)) not in tried and guide.allows(joined):
            (tried[joined],) = pool.map(guide.fit, [(joined, near)])
        best = max(tried.values(), key=lambda one: one.mode.evidence)
        near = dict(zip(best.unknowns, best.mode.scores.tolist(), strict=True))
        if not (
            fresh := [one for one in dict.fromkeys(best.model.neighbours()) if one not in tried and guide.allows(one)]
        ):
            break
    return sorted(tried.values(), key=lambda one: -one.mode.evidence)


def _joined(before: Guided, neighbours: list[Guided]) -> Model:
    """With all the changes that each helped alone, which saves steps."""
    options: dict[str, str] = {}
    for one in sorted(neighbours, key=lambda one: one.mode.evidence):
        if one.mode.evidence > before.mode.evidence:
            options |= {
                name: option for name, option in vars(one.model).items() if option != getattr(before.model, name)
            }
    return before.model.changed(**options)
