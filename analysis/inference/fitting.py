"""Which mechanism explains the data, and with what values?"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from abm.arrays import Floats
from abm.errors import InputError
from abm.scenario import Scenario
from analysis.inference.candidates import Workshop, candidates_of
from analysis.inference.diagnosis import Goodness, estimates_of, goodness_of, parameter_warnings
from analysis.inference.mismatches import mismatches
from analysis.inference.sequential import Particles, Simulator, sample, sharpened, simulations_made
from analysis.inference.summaries import Candidate
from analysis.inference.treatments import TreatmentSettings
from analysis.parallel import Progress, local_executor, worker_count
from analysis.scenarios import AnyScenario, as_scenario
from analysis.seeds import chosen_seed
from analysis.tables.observations import Observations
from analysis.tables.reading import Table, read_counts

LEAST_SIMULATIONS, MOST_SIMULATIONS = 2_000, 1_000_000
MOST_TREATMENTS = 8
MOST_STEPS = 5_000_000_000  # simulations × replicates × generations
_PREDICTIONS = 1000


@dataclass(frozen=True)
class Fit:
    """What `fit` found.

    `posterior` has `scenario`, `weight` (summing to 1 in each) and a column for each key. `estimates` has each
    `key`'s `median`, its 95% interval `low` to `high`, and whether it is `identified`. `models` has `probability`,
    `fit_p` and `fits`. `fitted` holds the scenarios at their medians, and `validation` how often each was `picked`
    on data `simulated` from each.
    """

    posterior: pd.DataFrame
    estimates: pd.DataFrame
    models: pd.DataFrame
    fitted: dict[str, Scenario]
    validation: pd.DataFrame | None
    warnings: list[str]
    seed: int


def fit(
    table: Table,
    scenarios: AnyScenario | Sequence[str | Path] | Mapping[str, AnyScenario],
    *,
    treatments: TreatmentSettings | None = None,
    simulations: int = 40_000,
    validate: int = 0,
    seed: int | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    **reading: Any,
) -> Fit:
    """Estimate the keys under `[prior]`, from `simulations` experiments for each scenario.

    All treatments share the estimates, and differ by their settings in `treatments`. With `validate`, that many
    experiments are simulated from each fitted scenario, and the choice between them is made again on each.
    `reading` goes to `read_counts`.
    """
    named = _named(scenarios)
    seen, trial_size = read_counts(table, **reading), max(LEAST_SIMULATIONS, simulations // 10)
    total = simulations_made(len(named), simulations) + len(named) * _PREDICTIONS
    total += validate * len(named) * (1 + simulations_made(len(named), trial_size))
    _check(seen, len(named), simulations, validate, total)
    workers, candidates = worker_count(workers), candidates_of(seen, named, treatments)
    seed = chosen_seed(next(iter(named.values())), seed)
    generator, summaries = np.random.default_rng(seed), candidates[0].summaries
    observed, resolution = (np.hstack([getattr(one, name) for one in summaries]) for name in ("observed", "resolution"))
    with local_executor(workers, threads=False) as executor:
        workshop = Workshop(executor, seed, total, progress)
        simulators = [(workshop.simulator(candidate), len(candidate.priors)) for candidate in candidates]
        nearest, probabilities = sample(simulators, observed, resolution, simulations, generator)
        results = [
            _posterior(workshop.simulator(one, curves=True), particles, observed, one.observed_curves, resolution)
            for one, particles in zip(candidates, nearest, strict=True)
        ]
        picks = [
            (name, list(named)[sample(simulators, data, resolution, trial_size, generator)[1].argmax()])
            for name, (simulator, _), (particles, _) in zip(named, simulators, results, strict=True)
            if validate
            for data in simulator(particles.draw(validate, generator))
            if not np.isnan(data).any()
        ]
    pairs = [(candidate, particles) for candidate, (particles, _) in zip(candidates, results, strict=True)]
    posterior = [
        pd.DataFrame({"scenario": one.name, "weight": particles.weights, **one.values(particles.quantiles)})
        for one, particles in pairs
    ]
    estimates = {one.name: estimates_of(one, particles) for one, particles in pairs}
    goodness = [one for _, one in results]
    models = {
        "probability": probabilities,
        "fit_p": [one.p for one in goodness],
        "fits": [one.fits for one in goodness],
    }
    warnings = _design_warnings(seen, candidates) + _misfits(candidates, goodness)
    return Fit(
        posterior=pd.concat(posterior, ignore_index=True),
        estimates=pd.concat(estimates.values(), ignore_index=True),
        models=pd.DataFrame({"scenario": list(named), **models}),
        fitted={name: _fitted(named[name], rows) for name, rows in estimates.items()},
        validation=_confusion(picks, list(named)) if validate else None,
        warnings=warnings + [text for pair in pairs for text in parameter_warnings(*pair)],
        seed=seed,
    )


def _named(scenarios: Any) -> dict[str, Scenario]:
    if not isinstance(scenarios, Mapping):
        given = list(scenarios) if isinstance(scenarios, list | tuple) else [scenarios]
        scenarios = {Path(one).stem if isinstance(one, str | Path) else "scenario": one for one in given}
        if len(scenarios) < len(given):
            raise InputError("two scenarios have the same name. Give them as a dict, with a name for each.")
    return {name: as_scenario(one) for name, one in scenarios.items()}


def _check(seen: Observations, scenarios: int, simulations: int, validate: int, total: int) -> None:
    if not LEAST_SIMULATIONS <= simulations <= MOST_SIMULATIONS:
        raise InputError(
            f"--simulations must be from {LEAST_SIMULATIONS:,} to {MOST_SIMULATIONS:,}, not {simulations}."
        )
    if validate < 0 or (validate and scenarios < 2):
        raise InputError("--validate takes a number of trials, and needs two or more scenarios to choose between.")
    if len(seen.treatments) > MOST_TREATMENTS:
        raise InputError(
            f"{seen.source}: it has {len(seen.treatments):,} treatments, and the limit of a fit is {MOST_TREATMENTS}. "
            "Choose some with --where."
        )
    if (steps := total * len(seen.replicates) * seen.elapsed[-1]) > MOST_STEPS:
        raise InputError(
            f"{seen.source}: simulations × replicates × generations is {steps:,.0f}, and the limit is {MOST_STEPS:,}. "
            "Lower --simulations, or keep fewer rows with --where."
        )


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


def _fitted(scenario: Scenario, estimates: pd.DataFrame) -> Scenario:
    medians = {row.key: float(f"{row.median:.6g}") for row in estimates.itertuples()}
    description = f"Posterior medians of {', '.join(medians)}. Fitted from: {scenario.description or 'a scenario.'}"
    return scenario.with_settings({**medians, "description": description}) if medians else scenario


def _confusion(picks: list[tuple[str, str]], names: list[str]) -> pd.DataFrame:
    rows = [(truth, pick, picks.count((truth, pick))) for truth in names for pick in names]
    table = pd.DataFrame(rows, columns=["simulated", "picked", "times"])
    return table.assign(share=table["times"] / table.groupby("simulated")["times"].transform("sum"))


def _design_warnings(seen: Observations, candidates: list[Candidate]) -> list[str]:
    found = [text for one in candidates for design in one.designs for text in mismatches(seen, design)]
    distinct = {design.scenario.at({"generations": 1}).to_toml() for design in candidates[0].designs}
    if len(seen.treatments) > 1 and len(distinct) == 1:
        found.append(
            "All treatments are fitted with the same values. Give each its known settings with --set-for, or fit one "
            "alone with --where."
        )
    return list(dict.fromkeys(found))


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
