"""Growth and its sources of chance, estimated from closed patches."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr, softmax

from abm.arrays import Floats
from abm.errors import InputError
from abm.scenario import Scenario
from abm.scenario.edits import is_among
from analysis.assays.likelihood import check_closed, draw_offspring
from analysis.designs.experiment import DataScales
from analysis.designs.treatments import TreatmentSettings, treatment_scenarios
from analysis.inference.candidates import check_priors, checked_unknowns
from analysis.inference.climbing import (
    GREATEST_LIKELIHOOD,
    IMPOSSIBLE,
    MODE,
    Mode,
    mode_at,
    particles_of,
    sample_posterior,
)
from analysis.inference.diagnosis import parameter_warnings
from analysis.inference.family.findings import findings_of, mechanisms_of, reported
from analysis.inference.family.known import Known
from analysis.inference.family.models import OPTIONS, Model
from analysis.inference.pairs.modes import Likelihood, first_starts, highest
from analysis.inference.results import FittedModels, Posterior, fit_of
from analysis.inference.unknowns import Particles
from analysis.inference.verdicts import DISAGREES
from analysis.pool import Pool
from analysis.tables.pairs import Pairs

_LEAST_PAIRS, _LEAST_DENSITIES = 8, 3
_CHECKS = 2000
_FAR_BEHIND = 5.0  # log units of evidence
_ESTIMABLE = ("growth", "sexes", "landscape.capacity", "landscape.scale")


class _Estimate(NamedTuple):
    particles: Particles
    best_scores: Floats
    evidence: float
    fit_p: float
    miss: str


def _family(pairs: Pairs, known: Known) -> tuple[list[Model], dict[str, Scenario], list[Model]]:
    """The models that are left to search, their scenarios, and all that closed patches have."""
    patches, densities = len(pairs.before), len(np.unique(pairs.before))
    for lacking, need in (
        (patches < _LEAST_PAIRS, f"at least {_LEAST_PAIRS} patches, and the table has {patches}"),
        (
            densities < _LEAST_DENSITIES,
            f"at least {_LEAST_DENSITIES} numbers of parents, and the table has {densities}",
        ),
        (not pairs.after.any(), "some offspring, and the table has none"),
    ):
        if lacking:
            raise InputError(
                f"{pairs.source}: to choose a model of growth takes {need}. "
                "With a scenario of your own, fit can use what you know besides."
            )
    choices = ("growth", "sexes", "mothers", "patches")
    models = [Model(**dict(zip(choices, one, strict=True))) for one in product(*(OPTIONS[name] for name in choices))]
    models = [one for one in models if one.growth != "ceiling"]  # Competition has no exact likelihood here.
    models += [one._replace(allee="mates") for one in models if one.sexes]
    tables = {"generations": 1, "landscape": {"patches": 1}, "front": {"threshold": 0}}
    tables["start"] = {"kind": "release", "density": float(np.median(pairs.before).round())}
    scales = DataScales(max(float(np.quantile(np.r_[pairs.before, pairs.after], 0.9)), 5.0), 0)
    if idle := [key for key in known.fixed if not is_among(key, _ESTIMABLE)]:
        raise InputError(f"--set {idle[0]}: the likelihood of pairs has no place for that key. Leave it out.")
    left = known.among(models, scales)
    return left, {one.name: known.scenario(one, tables, scales) for one in left}, models


def _estimate(likelihood: Likelihood, mode: Mode, draws: int, seed: int) -> _Estimate:
    """With no `draws`, for a model that is far behind the best, the posterior is taken as normal."""
    generator, pairs, evidence = np.random.default_rng(seed), likelihood.pairs, mode.evidence
    particles, start = Particles(np.empty((1, 0)), np.ones(1)), mode.scores
    if likelihood.unknowns and draws:
        scores, weights, evidence = sample_posterior(likelihood.of_each, start, 1.5 * mode.covariance, draws, generator)
        particles, tops = particles_of(scores, weights, draws, generator), np.array([start, scores[weights.argmax()]])
        start = tops[likelihood.of_each(tops).argmax()]
    elif likelihood.unknowns:
        particles = Particles(ndtr(generator.multivariate_normal(start, mode.covariance, 400)), np.full(400, 1 / 400))
    if likelihood(start).sum() < IMPOSSIBLE / 2:
        return _Estimate(particles, start, -np.inf, 0.0, "It cannot give some of these counts at all.")
    simulated = np.empty((_CHECKS, len(pairs.before)))
    for scenario, rows in likelihood.at(particles.interval()[0]):
        simulated[:, rows] = draw_offspring(scenario, pairs.before[rows], _CHECKS, generator)
    return _Estimate(particles, start, evidence, *_check(pairs, simulated))


def _check(pairs: Pairs, simulated: Floats) -> tuple[float, str]:
    """The level and scatter of offspring, in each third of the patches by density: its p, and the worst miss."""
    roots = np.sqrt(np.vstack([pairs.after, simulated]))
    deviations = (roots - roots[1:].mean(axis=0)) / (roots[1:].std(axis=0) + 1e-9)
    found = {}
    for third in filter(len, np.array_split(np.argsort(pairs.before, kind="stable"), 3)):
        where = f"With {pairs.before[third[0]]:g} to {pairs.before[third[-1]]:g} parents, offspring"
        for values, words in (
            (deviations[:, third].mean(axis=1), ("are more", "are fewer")),
            (np.square(deviations[:, third]).mean(axis=1), ("vary more", "vary less")),
        ):
            found[f"{where} {words[0]} than it predicts."] = (values >= values[0]).mean()
            found[f"{where} {words[1]} than it predicts."] = (values <= values[0]).mean()
    worst = min(found, key=found.__getitem__)
    return min(len(found) * float(found[worst]), 1.0), worst


def fit_pairs(
    pool: Pool,
    pairs: Pairs,
    given: Mapping[str, Scenario] | Known,
    treatments: TreatmentSettings | None,
    vary: Sequence[str],
    simulations: int,
) -> FittedModels:
    models, scenarios, family = _family(pairs, given) if isinstance(given, Known) else ([], given, [])
    check_priors(scenarios, vary)
    likelihoods = []
    for name, scenario in scenarios.items():
        try:
            own = treatment_scenarios(scenario, pairs.treatments, treatments)
            for one in own.values():
                check_closed(one)
            if idle := [key for key in scenario.prior if not is_among(key, _ESTIMABLE)]:
                raise InputError(f"prior.{idle[0]}: closed patches tell nothing of that key. Remove its prior.")
            likelihoods.append(Likelihood(pairs, own, checked_unknowns(scenario, own, vary)))
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
    starts = pool.map(first_starts, [(one, pool.seed) for one in likelihoods])
    modes = pool.map(mode_at, zip(likelihoods, highest(pool, likelihoods, starts, MODE, 0.3), strict=True))
    least, draws = max(one.evidence for one in modes) - _FAR_BEHIND, max(simulations // 16, 300)
    tasks = [
        (one, top, draws * (not models or top.evidence > least), pool.seed)
        for one, top in zip(likelihoods, modes, strict=True)
    ]
    found = pd.DataFrame(pool.map(_estimate, tasks, 0.5))
    if np.isinf(found["evidence"]).all():
        raise InputError(
            f"{pairs.source}: no scenario can give these counts, at any values within its priors. Widen them."
        )
    tops = highest(pool, likelihoods, [[one] for one in found["best_scores"]], GREATEST_LIKELIHOOD, 0.2)
    logliks = np.array([one(top).sum() for one, top in zip(likelihoods, tops, strict=True)])
    found["loglik"] = np.where(logliks > IMPOSSIBLE / 2, logliks, -np.inf)
    posteriors = [
        Posterior(name, scenario, task[0].unknowns, particles)
        for (name, scenario), task, particles in zip(scenarios.items(), tasks, found["particles"], strict=True)
    ]
    columns = {"probability": softmax(found["evidence"]), "fit_p": found["fit_p"], "fits": found["fit_p"] > DISAGREES}
    result = fit_of(posteriors, columns | {"loglik": found["loglik"]}, treatments, warnings=[], seed=pool.seed)
    best, findings = int(found["evidence"].argmax()), list[str]()
    if models:
        chances = dict(zip(models, result.models["probability"], strict=True))
        result = replace(result, mechanisms=(mechanisms := mechanisms_of(chances, family, models)))
        best = models.index(reported(chances, mechanisms))
        misfit = f"The likeliest model does not fit these data. {found['miss'][best]}" * (not columns["fits"][best])
        findings, warnings = findings_of(chances, mechanisms, models[best], misfit), [misfit] * bool(misfit)
    else:
        missed = found[found["fit_p"] <= DISAGREES]
        warnings = ["No model fits these data, so the estimates cannot be trusted."] * (len(missed) == len(found))
        warnings += [
            f"{posteriors[row.Index].name} does not fit (p = {row.fit_p:.2g}). {row.miss}"
            for row in missed.itertuples()
        ]
    for shown in [posteriors[best]] if models else posteriors:
        warnings += parameter_warnings("the model" if models else shown.name, shown.unknowns, shown.particles)
    if len(pairs.treatments) > 1 and not (vary or treatments or posteriors[best].scenario.treatments):
        warnings.append("All treatments are fitted with the same values. Estimate a key for each with --vary.")
    assumptions = ["Each row is one closed patch, whose parents all die after one generation."]
    if isinstance(given, Known):
        assumptions, warnings = assumptions + given.assumptions, warnings + given.warnings(models)
    ranked = result.models.sort_values("probability", ascending=False, ignore_index=True) if models else result.models
    return replace(
        result, models=ranked, best=posteriors[best].name, findings=findings, assumptions=assumptions, warnings=warnings
    ).with_listed_ensemble()
