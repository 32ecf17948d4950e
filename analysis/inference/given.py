"""Fitting the user's own scenarios to counts or fronts."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import softmax

from abm.scenario import Scenario
from abm.streams import stream_of
from analysis.designs.treatments import TreatmentSettings
from analysis.inference.candidates import Candidate, Draws
from analysis.inference.diagnosis import parameter_warnings
from analysis.inference.estimator import Estimate, around, estimate, summarized
from analysis.inference.guide import Guide
from analysis.inference.joint import sharpen
from analysis.inference.judging import EXPERIMENTS, Fitted, Judged, judged
from analysis.inference.results import Posterior
from analysis.inference.summaries import summaries_about
from analysis.inference.unknowns import Particles
from analysis.pool import Pool

LEAST_SIMULATIONS = 2_000
_KEPT = 1000  # draws


def _trial_size(simulations: int) -> int:
    return max(LEAST_SIMULATIONS, simulations // 10)


def simulations_needed(scenarios: int, simulations: int, validate: int) -> int:
    return scenarios * (simulations + EXPERIMENTS + validate * scenarios * _trial_size(simulations))


def fit_given(
    pool: Pool,
    scenarios: Mapping[str, Scenario],
    candidates: list[Candidate],
    treatments: TreatmentSettings | None,
    simulations: int,
    validate: int,
) -> Judged:
    generator, names = np.random.default_rng(pool.seed), list(scenarios)
    guide, tops = Guide.of(candidates[0].designs), [np.full(len(one.unknowns), np.nan) for one in candidates]
    for _ in range(2):  # The second time, with the scatter about the first fit.
        modes = pool.map(guide.fit, zip(candidates, tops, strict=True))
        tops, nearest = [one.scores for one in modes], int(np.argmax([one.evidence for one in modes]))
        guide = guide.with_scatter(candidates[nearest], tops[nearest])
    summaries = summaries_about(guide, candidates[nearest], tops[nearest])
    # The mean field knows nothing of what a subclass does, so there the guide could only mislead.
    starts = [
        generator.standard_normal((_KEPT, len(top)))
        if one.designs[0].scenario.patch
        else around(mode, _KEPT, generator)
        for one, mode, top in zip(candidates, modes, tops, strict=True)
    ]

    def estimated(size: int, observed: np.ndarray | None = None) -> list[Estimate]:
        begun = [Estimate(one, Draws(np.zeros(_KEPT, int), own)) for one, own in zip(candidates, starts, strict=True)]
        return estimate(pool, begun, summaries, size * len(candidates), observed=observed)

    estimates, fitted, picks = estimated(simulations), [], []
    sharpen(pool, estimates)
    for own in estimates:
        assert own.draws
        one, draws = own.candidate, own.draws[generator.permutation(len(own.draws))[:_KEPT]]
        fitted.append(
            Fitted(Posterior(one.name, scenarios[one.name], one.unknowns, Particles.of(draws.scores)), one, draws, own)
        )
        tried = draws[np.arange(validate) % _KEPT]
        for data in summarized(one, summaries, tried, stream_of(pool.seed, {"trial": 1}), pool.number(validate), 1):
            if not np.isnan(data).any():
                picks.append(
                    (one.name, max(estimated(_trial_size(simulations), data), key=lambda x: x.evidence).candidate.name)
                )
    probabilities = softmax([one.evidence for one in estimates])
    result = judged(pool, fitted, estimates, {"probability": probabilities}, int(probabilities.argmax()), treatments)
    found, models = result.found.with_listed_ensemble(), result.found.models
    warnings = [
        f"{row.scenario} does not fit (p = {row.fit_p:.2g}). {result.misses[row.Index]}"
        for row in models[~models["fits"]].itertuples()
    ]
    if not models["fits"].any():
        warnings.insert(
            0,
            "No model fits these data. The probabilities say only which comes nearest, and the estimates are a "
            "compromise whose intervals cannot be trusted. Widen the priors, or change the model.",
        )
    for shown in (one.posterior for one in fitted):
        warnings += parameter_warnings(shown.name, shown.unknowns, shown.particles)
    return result._replace(
        found=replace(found, validation=_confusion(picks, names) if validate else None, warnings=warnings)
    )


def _confusion(picks: list[tuple[str, str]], names: list[str]) -> pd.DataFrame:
    rows = [(truth, pick, picks.count((truth, pick))) for truth in names for pick in names]
    table = pd.DataFrame(rows, columns=["simulated", "picked", "times"])
    return table.assign(share=table["times"] / table.groupby("simulated")["times"].transform("sum"))
