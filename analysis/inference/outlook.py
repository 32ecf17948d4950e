"""What a fit says of the future: draws from its models, turned into predictions and a forecast."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.scenario import Scenario
from analysis.designs.design import Design, meets_competitor, statistics_of
from analysis.fronts.settling import conditions_of
from analysis.inference.candidates import Candidate
from analysis.inference.family.findings import chance_in_words, credence
from analysis.inference.forecast import Draw, forecast_of
from analysis.inference.predictions import DRAWS, predict
from analysis.inference.results import FittedModels
from analysis.inference.sequential import Particles
from analysis.pool import Pool

_FULL_EFFORT = 40_000  # simulations
_EXPERIMENTS = 1000  # of a forecast, at full effort
_OWN_PATCH = (
    "No speed or Df is predicted for a subclass of Patch, whose long runs would take hours, nor whether its front is "
    "pushed. To measure the two at the medians, give the fitted scenario an open landscape and a few hundred "
    "generations, and pass it to front_diffusion."
)


def outlook_worth(simulations: int) -> float:
    """How many simulated experiments take about as long."""
    return 16_000 * _effort(simulations)


def _effort(simulations: int) -> float:
    return float(np.clip(simulations / _FULL_EFFORT, 0.05, 2))


def with_outlook(
    found: FittedModels,
    pool: Pool,
    candidates: list[Candidate],
    posteriors: list[Particles],
    simulations: int,
    generations: int,
) -> FittedModels:
    generator, effort = np.random.default_rng([pool.seed, 1]), _effort(simulations)

    def draws(count: int) -> dict[str, list[Draw]]:
        """Each model gets its share of them."""
        models = np.searchsorted(np.cumsum(credence(found.models))[:-1], (np.arange(count) + 0.5) / count)
        drawn = [(candidates[model], posteriors[model].draw(1, generator)[0]) for model in models]
        return {
            design.treatment: [(one.designs[place], one.settings(draw, one.designs[place])) for one, draw in drawn]
            for place, design in enumerate(candidates[0].designs)
        }

    predictions, findings, warnings = None, [_OWN_PATCH], list[str]()
    if not any(one.designs[0].scenario.patch for one in candidates):
        settled = draws(DRAWS if effort > 0.2 else DRAWS // 2)
        scenarios = {treatment: _runnable(own) for treatment, own in settled.items()}
        predictions, regimes, warnings = predict(pool, scenarios, effort, 0.9 * outlook_worth(simulations))
        findings = [("" if found.models["fits"].any() else "If it were right: ") + text for text in regimes]
        for treatment in predictions.dropna()["treatment"].unique():
            if conditions := dict.fromkeys(words for one in scenarios[treatment] for words in conditions_of(one)):
                of = f" of treatment {treatment}" * (len(scenarios) > 1)
                findings.append(f"The speed and Df{of} are those of a front {', and '.join(conditions)}.")
    forecast, dying = forecast_of(
        pool, draws(max(round(effort * _EXPERIMENTS), 200)), generations, 0.1 * outlook_worth(simulations)
    )
    for treatment, share in dying.items():
        if share > 0.5:
            numbered = predictions is not None and treatment in set(predictions.dropna()["treatment"])
            warnings.append(
                f"From your own start, {chance_in_words(share)} of the fitted populations"
                f"{f' of treatment {treatment}' * (len(dying) > 1)} die out by generation {generations}. The forecast "
                f"leaves them out{', and the speed and Df are those of one that has established itself' * numbered}."
            )
    return replace(
        found,
        predictions=predictions,
        forecast=forecast,
        observed=pd.concat(map(_observed, candidates[0].designs), ignore_index=True),
        findings=found.findings + findings,
        warnings=found.warnings + warnings,
    )


def _observed(design: Design) -> pd.DataFrame:
    front = statistics_of(design.observed)["mean"][0]
    return pd.DataFrame({"treatment": design.treatment, "generation": design.generations, "front": front})


def _runnable(draws: list[Draw]) -> list[Scenario]:
    found = []
    for design, settings in draws:
        with suppress(InputError):  # The far tail of a posterior may hold values that make no sense together.
            scenario = design.scenario.at(settings)
            found.append(scenario if meets_competitor(scenario, design.starts) else scenario.alone(0))
    return found
