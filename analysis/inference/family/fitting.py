"""From a table of counts to the models of the family that describe it."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr, softmax

from abm.errors import InputError
from analysis.assays.sets import designs_of
from analysis.designs.experiment import Experiment
from analysis.designs.treatments import treatment_scenarios, treatments_with
from analysis.inference.candidates import Draws
from analysis.inference.diagnosis import parameter_warnings
from analysis.inference.ensemble import DRAWS, Ensemble
from analysis.inference.estimator import Estimate, estimate
from analysis.inference.family.cores import Core, Family
from analysis.inference.family.findings import findings_of, heritability_in_words, mechanisms_of, reported
from analysis.inference.family.known import Known, parted
from analysis.inference.family.models import CONTESTED, Model, every_model
from analysis.inference.family.search import rivals_of, search, starts_of
from analysis.inference.joint import sharpen
from analysis.inference.judging import EXPERIMENTS, Fitted, Judged, judged
from analysis.inference.results import FittedModels, Posterior
from analysis.inference.sampler import moved
from analysis.inference.steps import Steps
from analysis.inference.summaries import summaries_about
from analysis.inference.unknowns import Particles, Unknown, stem_of, values_of
from analysis.pool import Pool
from analysis.tables.datasets import DataSet

LISTED = 5  # models
_KEPT, _MOVES = 1000, 30  # draws of each, and their moves within it
_WIDEN = "To try values beyond it, give a prior of your own with --set prior.KEY."
_LEAST_STEPS = 6


def family_of(data: DataSet, experiment: Experiment, known: Known) -> tuple[Family, list[Model]]:
    """With the models that are left to search."""
    structure = known.structure(experiment.scales, bool(data.spread))
    # Newborn that stay at home would explain away any release that moved further than the spread did.
    released = any(one.entry.kind == "dispersal" for one in data.assays)
    scales = experiment.scales._replace(move_alike=released and not known.structured)
    simplest = Model(kernel="random-walk", rival="competitor" * (structure == CONTESTED))
    plain = Known.of({}, None, (), (), ()).scenario(simplest, experiment.tables, scales)
    own = treatment_scenarios(plain, data.treatments, {name: parted(one)[0] for name, one in known.own.items()})
    designs, planned = designs_of(data, own, plain, both=True)
    for design in designs[: len(data.tables)]:
        if not len(design.patches):
            raise InputError(f"{data.source}: its populations cover too many patches for a search. Give a scenario.")
        if (steps := len(Steps.of(design))) < _LEAST_STEPS:
            raise InputError(
                f"{data.source}: treatment {design.treatment} has {steps} pairs of complete "
                f"censuses in a row, and a search needs {_LEAST_STEPS}. Leave it out, or give a scenario."
            )
    apart = {one.entry.source: dict(one.entry.settings) for one in data.assays}
    models = replace(known, own=known.own | apart).among(every_model(experiment.unmeasured, structure), scales)
    return Family(experiment.tables, scales, known, designs, planned, structure), models


def _alone(own: Estimate, number: int, seed: list[int]) -> Estimate:
    """With as many draws of one model as if it were the only one."""
    core, generator = own.candidate, np.random.default_rng(seed)
    assert isinstance(core, Core) and own.draws and own.likelihood
    draws = own.draws[generator.choice(np.flatnonzero(own.draws.models == number), _KEPT)]
    for _ in range(3):
        draws = moved(core, own.likelihood, draws, 1.0, 0.7, _MOVES // 3, generator, jumping=False)[0]
    return Estimate(core, draws, draws=draws, likelihood=own.likelihood)


def _fitted(family: Family, model: Model, own: Estimate) -> Fitted:
    assert own.draws
    core, draws = own.candidate, own.draws[:_KEPT]
    unknowns, alone = family.unknowns(model), family.core([model])
    scores = [
        draws.scores[:, [core.unknowns.index(one._replace(key=stem_of(one.key))) for one in wanted]].round(7)
        for wanted in (unknowns, alone.unknowns)
    ]
    posterior = Posterior(model.name, family.scenario(model), unknowns, Particles.of(scores[0]))
    return Fitted(posterior, alone, Draws(0 * draws.models, scores[1]), own)


def _ensemble(family: Family, estimates: list[Estimate], found: FittedModels, seed: int) -> Ensemble:
    """From all the cores, by their probabilities."""
    generator, rows, unknowns = np.random.default_rng([seed, 1]), [], dict[Model, list[Unknown]]()
    shares = np.cumsum(softmax([one.evidence for one in estimates]))
    for own in (estimates[at] for at in np.searchsorted(shares[:-1], (np.arange(DRAWS) + 0.5) / DRAWS)):
        assert own.draws and isinstance(own.candidate, Core)
        row = generator.integers(len(own.draws))
        if (model := own.candidate.model(own.draws.models[row])) not in unknowns:
            unknowns[model] = family.unknowns(model)
        quantiles = dict(zip(own.candidate.unknowns, ndtr(own.draws.scores[row]), strict=True))
        own_quantiles = [[quantiles[one._replace(key=stem_of(one.key))] for one in unknowns[model]]]
        values = values_of(unknowns[model], np.array(own_quantiles))
        rows.append({"scenario": model.name} | {label: float(one[0]) for label, one in values.items()})
    tables = {}
    for model in unknowns:
        scenario = family.scenario(model)
        rest = {"prior": {}, "description": "", "treatments": treatments_with(scenario, family.known.own)}
        tables[model.name] = scenario.to_dict() | rest
    return Ensemble(tables | {found.best: found.fitted[found.best].to_dict()}, found.best, pd.DataFrame(rows))


def fit_family(pool: Pool, family: Family, models: list[Model], simulations: int, unmeasured: str) -> Judged:
    guide, tried, cores, _ = searched = search(pool, family, models)
    # Distances that follow crowding make the mean field several times slower, and a reference gains little by them.
    reference = next((one for one in tried if not one.core.model(0).distance), tried[0])
    summaries = summaries_about(guide, reference.core, reference.mode.scores)
    estimates = estimate(pool, starts_of(pool, family, searched, cores), summaries, simulations, racing=True)
    if rivals := rivals_of(estimates, searched):
        pool.total += simulations
        again = [replace(one, evidence=0.0) for one in estimates + starts_of(pool, family, searched, rivals)]
        estimates = estimate(pool, again, summaries, simulations, racing=True)
    sharpen(pool, estimates)
    weights, chances, places = softmax([one.evidence for one in estimates]), defaultdict[Model, float](float), {}
    for own, weight in zip(estimates, weights, strict=True):
        assert isinstance(own.candidate, Core) and own.draws
        for number, count in zip(*np.unique(own.draws.models, return_counts=True), strict=True):
            model = own.candidate.model(number)
            chances[model], places[model] = weight * count / len(own.draws), (own, number)
    mechanisms = mechanisms_of(chances, every_model(unmeasured, family.structure), models, unmeasured)
    best = reported(chances, mechanisms)
    listed = sorted(chances, key=lambda one: (one != best, -chances[one]))[:LISTED]
    listed = sorted((one for one in listed if chances[one] >= chances[best] / 10), key=lambda one: -chances[one])
    apart = pool.map(_alone, [(*places[one], [pool.seed, pool.number(1)]) for one in listed])
    for own in apart:
        sharpen(pool, [own])
    fitted = [_fitted(family, *one) for one in zip(listed, apart, strict=True)]
    overall = np.array([chances[one] for one in listed])
    columns = {"probability": overall / overall.sum(), "overall": overall}
    result = judged(
        pool,
        fitted,
        estimates,
        columns,
        listed.index(best),
        family.known.own,
        min(EXPERIMENTS, max(simulations // 40, 300)),
    )
    found, shown, misfit = result.found, fitted[listed.index(best)].posterior, ""
    if not found.models["fits"][listed.index(best)]:
        which = "The likeliest model does not fit" if found.models["fits"].any() else "No model fits"
        misfit = f"{which} these data in every respect. {result.misses[listed.index(best)]}"
    doubts = parameter_warnings("the model", shown.unknowns, shown.particles, _WIDEN)
    findings = findings_of(chances, mechanisms, best, misfit) + heritability_in_words(shown.estimates) * (not misfit)
    warnings = [misfit] * bool(misfit) + family.known.warnings(models) + doubts
    found = replace(found, ensemble=_ensemble(family, estimates, found, pool.seed))
    return result._replace(found=replace(found, mechanisms=mechanisms, findings=findings, warnings=warnings))
