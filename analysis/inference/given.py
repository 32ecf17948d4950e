"""Fitting the user's own scenarios to counts or fronts."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from abm.arrays import Floats
from abm.scenario import Scenario
from analysis.designs.treatments import TreatmentSettings
from analysis.inference.candidates import Candidate
from analysis.inference.diagnosis import Goodness, goodness_of, parameter_warnings
from analysis.inference.exact import greatest_loglik
from analysis.inference.results import FittedModels, Posterior, fit_of
from analysis.inference.sequential import Particles, Simulator, sample, sharpened, simulations_made
from analysis.pool import Pool
from analysis.tables.observations import Observations

LEAST_SIMULATIONS = 2_000
_PREDICTIONS = 1000


def _trial_size(simulations: int) -> int:
    return max(LEAST_SIMULATIONS, simulations // 10)


def simulations_needed(scenarios: int, simulations: int, validate: int) -> int:
    trials = validate * scenarios * (1 + simulations_made(scenarios, _trial_size(simulations)))
    return simulations_made(scenarios, simulations) + scenarios * _PREDICTIONS + trials


def fit_given(
    pool: Pool,
    seen: Observations,
    scenarios: Mapping[str, Scenario],
    candidates: list[Candidate],
    treatments: TreatmentSettings | None,
    simulations: int,
    validate: int,
) -> tuple[FittedModels, list[Particles]]:
    generator, names = np.random.default_rng(pool.seed), list(scenarios)
    observed, resolution = candidates[0].observed, candidates[0].resolution
    simulators = [(pool.simulator(candidate), len(candidate.unknowns)) for candidate in candidates]
    nearest, probabilities = sample(simulators, observed, resolution, simulations, generator)
    results = [
        _posterior(pool.simulator(one, curves=True), particles, observed, one.observed_curves, resolution)
        for one, particles in zip(candidates, nearest, strict=True)
    ]
    picks = [
        (name, names[sample(simulators, data, resolution, _trial_size(simulations), generator)[1].argmax()])
        for name, (simulator, _), (particles, _) in zip(names, simulators, results, strict=True)
        if validate
        for data in simulator(particles.draw(validate, generator))
        if not np.isnan(data).any()
    ]
    posteriors = [
        Posterior(one.name, scenarios[one.name], one.unknowns, particles)
        for one, (particles, _) in zip(candidates, results, strict=True)
    ]
    goodness = [one for _, one in results]
    starts = [(seen, one, found.particles.interval()[0]) for one, found in zip(candidates, posteriors, strict=True)]
    models = {
        "probability": probabilities,
        "fit_p": [one.p for one in goodness],
        "fits": [one.fits for one in goodness],
        "loglik": pool.map(greatest_loglik, starts),
    }
    doubts = [text for one in posteriors for text in parameter_warnings(one.name, one.unknowns, one.particles)]
    found = fit_of(
        posteriors,
        models,
        treatments,
        validation=_confusion(picks, names) if validate else None,
        warnings=_misfits(candidates, goodness) + doubts,
        seed=pool.seed,
        best=names[probabilities.argmax()],
    )
    return found, [one.particles for one in posteriors]


def _posterior(
    simulator: Simulator, nearest: Particles, observed: Floats, curves: Floats, resolution: Floats
) -> tuple[Particles, Goodness]:
    """The sharpened particles if they predict the data. Otherwise sharpening would extrapolate, and is left out.

    Both are judged by their medians, since a wrong model's particles spread out far enough to cover its misfit.
    """
    for particles in (sharpened(nearest), nearest):
        medians = np.tile(particles.interval()[0], (_PREDICTIONS, 1))
        goodness = goodness_of(observed, curves, simulator(medians), resolution)
        if goodness.fits:
            break
    return particles, goodness


def _confusion(picks: list[tuple[str, str]], names: list[str]) -> pd.DataFrame:
    rows = [(truth, pick, picks.count((truth, pick))) for truth in names for pick in names]
    table = pd.DataFrame(rows, columns=["simulated", "picked", "times"])
    return table.assign(share=table["times"] / table.groupby("simulated")["times"].transform("sum"))


def _misfits(candidates: list[Candidate], goodness: list[Goodness]) -> list[str]:
    designs, summaries = candidates[0].designs, candidates[0].summaries
    names = [
        f"{name} of treatment {design.treatment}" if len(designs) > 1 else name
        for design, some in zip(designs, summaries, strict=True)
        for name in some.names
    ]
    warnings = [
        f"{candidate.name} does not fit (p = {one.p:.2g}). Against its prediction, {one.worst(names)}."
        for candidate, one in zip(candidates, goodness, strict=True)
        if not one.fits
    ]
    if len(warnings) == len(candidates):
        warnings.insert(
            0,
            "No model fits these data. The probabilities say only which comes nearest, and the estimates are a "
            "compromise whose intervals cannot be trusted. Widen the priors, or change the model.",
        )
    return warnings
