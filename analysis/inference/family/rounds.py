"""Rounds of whole simulated experiments, which correct the guide and choose among its models."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy.special import ndtr, softmax

from abm.arrays import Flags, Floats
from analysis.designs.design import design_of
from analysis.inference.candidates import Candidate
from analysis.inference.climbing import particles_of
from analysis.inference.family.emulator import Emulator, effects_of
from analysis.inference.family.guide import Guide, Guided
from analysis.inference.family.models import Model
from analysis.inference.family.residuals import Residuals
from analysis.inference.sequential import Particles
from analysis.inference.unknowns import Unknown
from analysis.pool import Pool
from analysis.tables.observations import Observations

_RULED_OUT = 15.0  # log units of evidence
_MOST_CORES = 2
_REPEATS = 4  # experiments at each draw, which share the cost of setting it up
_TEMPERATURE = 4.0  # Simulations go to unlikely models too, more than their evidence deserves.
_WIDENING = 3.0  # of a posterior's variance, where its simulations are placed
_STEPS = 4
_DRAWS, _FINAL_DRAWS, _KEPT = 800, 8000, 1000


def _evidence(one: Guided) -> float:
    return one.mode.evidence


@dataclass
class _Core:
    """What is known of the models that share a core, and all their simulations so far."""

    models: dict[Model, Guided]
    effects: list[pd.DataFrame] = field(default_factory=list)
    summaries: list[Floats] = field(default_factory=list)
    emulator: Emulator | None = None

    @property
    def best(self) -> Guided:
        return max(self.models.values(), key=_evidence)


class Rounds:
    def __init__(self, pool: Pool, seen: Observations, guide: Guide, tried: list[Guided]) -> None:
        """`tried` are the guide's models, the likeliest first."""
        self._pool, self._seen, self._guide = pool, seen, guide
        self._generator, self._candidates = np.random.default_rng(pool.seed), dict[Model, Candidate]()
        self._guided = {one.model: one for one in tried}
        reference = next(one for one in tried if not one.model.order)
        references = guide.at(guide.scenarios(reference.model), reference.unknowns, reference.mode.scores)
        self.summaries = [
            Residuals(one, scenario, guide.experiment.scales.high_count)
            for one, scenario in zip(guide.observed, references, strict=True)
        ]
        likely = [one.model.core for one in tried if _evidence(one) > _evidence(tried[0]) - _RULED_OUT]
        # The guide is roughest where dispersal comes first or meets a ceiling, so a model with neither gets a hearing.
        smooth = next((one for one in tried if not one.model.order and one.model.growth != "ceiling"), reference)
        cores = list(dict.fromkeys([likely[0], smooth.model.core, *likely]))[:_MOST_CORES]
        # Saturating dispersal cannot fade to a constant one, so the rival to crowding needs a core of its own.
        rival = next((one.model.core for one in tried if not one.model.crowded), None)
        if rival in likely and all(saturating for *_, saturating in cores):
            cores.append(rival)
        self._all_cores = [_Core({one.model: one for one in tried if one.model.core == core}) for core in cores]
        self.judged: set[Model] = set(self._guided)

    def candidate(self, model: Model) -> Candidate:
        if model not in self._candidates:
            pairs = zip(self._seen.treatments, self._guide.scenarios(model), strict=True)
            designs = [design_of(self._seen, treatment, own, whole=True) for treatment, own in pairs]
            self._candidates[model] = Candidate(model.name, self._guide.unknowns(model), designs, self.summaries)
        return self._candidates[model]

    def _columns(self, *, whole: bool) -> Flags:
        return np.hstack([one.columns(whole=whole) for one in self.summaries])

    def run(self, simulations: Sequence[float], *, whole: bool) -> list[Guided]:
        """Rounds of these sizes, judged by the steps or as a `whole`. Returns the models, the likeliest first."""
        cores, columns = self._all_cores, self._columns(whole=whole)
        observed, resolution = (
            np.hstack([getattr(one, name) for one in self.summaries]) for name in ("observed", "resolution")
        )
        for number, size in enumerate(simulations):
            for core in cores:
                self._simulate(core, max(size / len(cores), 6 * int(columns.sum())))
                latest = np.repeat(np.arange(len(core.effects)), list(map(len, core.effects))) == len(core.effects) - 1
                effects, summaries = pd.concat(core.effects), np.vstack(core.summaries)[:, columns]
                scales = self._guide.experiment.scales
                emulator = Emulator(
                    effects, summaries, latest, observed[columns], resolution[columns], scales, uneven_scatter=whole
                )
                if emulator.usable:
                    core.emulator = emulator
                    self._search(core, emulator)
            if not whole:
                self._level(cores)
            if number and all(core.emulator for core in cores):
                top = max(_evidence(core.best) for core in cores)
                cores = [core for core in cores if _evidence(core.best) > top - _RULED_OUT]
        return sorted(
            (one for core in cores if core.emulator for one in core.models.values()), key=_evidence, reverse=True
        )

    def _level(self, cores: list[_Core]) -> None:
        """Set the cores' evidence on one scale, by judging each one's best model with the scatter of them all.

        A core's own scatter depends much on which of its models happened to be simulated, and would decide alone.
        """
        emulated = [(core, core.emulator) for core in cores if core.emulator]
        for core, emulator in emulated if len(emulated) > 1 else ():
            common = emulator.with_scatter(np.mean([one.covariance for _, one in emulated], axis=0))
            shift = _evidence(common.fit(core.best, _DRAWS, self._generator)[0]) - _evidence(core.best)
            core.models = {
                model: one._replace(mode=one.mode._replace(evidence=_evidence(one) + shift))
                for model, one in core.models.items()
            }

    def particles(self, found: Guided) -> Particles:
        (emulator,) = (core.emulator for core in self._all_cores if core.emulator and found.model in core.models)
        _, scores, weights = emulator.fit(found, _FINAL_DRAWS, self._generator)
        return particles_of(scores, weights, _KEPT, self._generator)

    def chance_of_miss(self, found: Guided, experiments: int) -> float:
        """The share of a fitted model's own experiments whose steps lie as far from their mean as the lab's."""
        candidate, columns = self.candidate(found.model), self._columns(whole=False)
        own = self._pool.simulate([(candidate, np.tile(ndtr(found.mode.scores), (experiments, 1)))])
        gaps = np.vstack([candidate.observed, own[~np.isnan(own).any(axis=1)]])[:, columns]
        gaps -= gaps.mean(axis=0)
        covariance = gaps.T @ gaps / len(gaps) + np.diag(candidate.resolution[columns] ** 2)
        distances = (gaps * np.linalg.solve(covariance, gaps.T).T).sum(axis=1)
        return float((distances >= distances[0]).mean())

    def _simulate(self, core: _Core, simulations: float) -> None:
        """Among the plausible models, and those that add or drop one effect of the likeliest."""
        best = core.best
        beside = set(best.model.neighbours())
        models = [
            one
            for one in core.models.values()
            if _evidence(one) > _evidence(best) - _RULED_OUT or self._adds(one, best, beside)
        ]
        shares = softmax(np.maximum([_evidence(one) - _evidence(best) for one in models], -6) / _TEMPERATURE)
        batches, effects = [], []
        for one, count in zip(models, np.ceil(shares * simulations / _REPEATS).astype(int), strict=True):
            spreads, directions = np.linalg.eigh((_WIDENING if core.emulator else 2 * _WIDENING) * one.mode.covariance)
            steps = self._generator.standard_normal((count, len(spreads))) * np.sqrt(spreads.clip(1e-8, 1))
            scores = np.repeat(one.mode.scores + steps @ directions.T, _REPEATS, axis=0)
            batches.append((self.candidate(one.model), ndtr(scores)))
            effects.append(pd.DataFrame(effects_of(one.model, one.unknowns, scores, self._guide.experiment.scales)))
        core.effects.append(pd.concat(effects))
        core.summaries.append(self._pool.simulate(batches))

    @staticmethod
    def _adds(one: Guided, best: Guided, beside: set[Model]) -> bool:
        return (
            one.model in beside
            and len(one.unknowns) > len(best.unknowns)
            and _evidence(one) > _evidence(best) - 2 * _RULED_OUT
        )

    def _search(self, core: _Core, emulator: Emulator) -> None:
        """Judge the plausible models anew, and step on from the likeliest while that helps."""
        before, found = core.models, dict[Model, Guided]()
        fresh = sorted(before.values(), key=_evidence, reverse=True)[:8]
        for _ in range(_STEPS):
            found |= {one.model: emulator.fit(one, _DRAWS, self._generator)[0] for one in fresh}
            best = max(found.values(), key=_evidence)
            beside = [one for one in dict.fromkeys(best.model.neighbours()) if one.core == best.model.core]
            fresh = [self._start(one, best, before) for one in beside if one not in found and self._guide.allows(one)]
        core.models = found
        self.judged |= set(found)

    def _start(self, model: Model, near: Guided, before: dict[Model, Guided]) -> Guided:
        """From a similar model's scores, and for a new effect from where an earlier fit put it."""
        known: dict[Unknown, float] = {}
        for one in (*sorted(self._guided.values(), key=_evidence), *sorted(before.values(), key=_evidence), near):
            known |= dict(zip(one.unknowns, one.mode.scores.tolist(), strict=True))
        unknowns = self._guide.unknowns(model)
        return Guided(model, unknowns, near.mode._replace(scores=np.array([known.get(one, 0.0) for one in unknowns])))
