"""What a fit says of the future: draws from its models, turned into predictions and a forecast."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pandas as pd

from abm.errors import InputError
from abm.scenario import Scenario
from analysis.designs.design import Design, statistics_of
from analysis.fronts.settling import conditions_of
from analysis.inference.ensemble import Setup, evenly, settings_between
from analysis.inference.family.findings import LEANING, pulled_by_choice
from analysis.inference.forecast import Draw, dying_warnings, forecast_of, spreading
from analysis.inference.judging import Judged
from analysis.inference.predictions import predict
from analysis.inference.results import FittedModels
from analysis.inference.status import lasting_change, status_of
from analysis.pool import Pool

_FULL_EFFORT = 16_000  # simulations
_DRAWS, _LEAST_DRAWS = 240, 40  # for the predictions: at full effort, and at any
_OF_EACH = 0.3  # of a long run's work for each draw, at full effort
_EXPERIMENTS = 600  # of a forecast, at full effort
_MAY_EVOLVE = (
    "It holds only if the population does not evolve, which the counts leave open. More replicates or generations, "
    "beside a shuffled control, would tell."
)


def outlook_worth(simulations: int) -> float:
    """How many simulated experiments take about as long."""
    return 6000 * _effort(simulations)


def _effort(simulations: int) -> float:
    return float(np.clip(simulations / _FULL_EFFORT, 0.1, 3))


def with_outlook(result: Judged, pool: Pool, simulations: int, generations: int) -> FittedModels:
    found, effort, designs = result.found, _effort(simulations), result.estimates[0].candidate.spreading
    assert found.ensemble
    ensemble = replace(found.ensemble, setups={one.treatment: Setup.of(one) for one in designs})

    def draws(count: int) -> dict[str, list[Draw]]:
        drawn, rows = {}, evenly(range(len(ensemble)), count)
        for name, setup in ensemble.setups.items():
            design = setup.design(name, Scenario.from_dict(reported := ensemble.model(name)))
            drawn[name] = [(design, settings_between(reported, ensemble.tables(row, name))) for row in rows]
        return drawn

    count = _LEAST_DRAWS if designs[0].scenario.patch else max(round(_DRAWS * effort), _LEAST_DRAWS)
    assays = [one for own in result.verdicts.values() for one in own if one.check == "assay"]
    verdicts = {one.name: (result.verdicts[one.name] if one.generations.size else []) + assays for one in designs}
    scenarios = {name: [] if lasting_change(verdicts[name]) else _runnable(own) for name, own in draws(count).items()}
    doubts = dict.fromkeys(scenarios, result.doubts)
    for name, own in scenarios.items():  # A front that evolves has no speed to be averaged with the others'.
        evolving = float(np.mean([one.keeps_evolving for one in own] or 0))
        scenarios[name] = [one for one in own if one.keeps_evolving == (evolving > 0.5)]
        if evolving > 1 - LEANING:
            doubts[name] = [*result.doubts, _MAY_EVOLVE]
    predictions, regimes, warnings, _ = predict(
        pool, scenarios, _OF_EACH * effort**0.5, 0.9 * outlook_worth(simulations)
    )
    statuses = [
        status_of(row, verdicts[row["treatment"]], doubts[row["treatment"]]) for _, row in predictions.iterrows()
    ]
    predictions = predictions.drop(columns="note").join(pd.DataFrame(statuses, columns=["status", "note"]))
    findings, misfit = [], not found.models.set_index("scenario")["fits"][found.best]
    for treatment in predictions.dropna()["treatment"].unique():
        findings.append("If it were right: " * misfit + regimes[treatment] + pulled_by_choice(found.mechanisms))
        held = Counter(words for one in scenarios[treatment] for words in conditions_of(one))
        if conditions := [words for words, count in held.items() if 2 * count > len(scenarios[treatment])]:
            of = f" of treatment {treatment}" * (len(scenarios) > 1)
            findings.append(f"The speed and Df{of} are those of a front {', and '.join(conditions)}.")
    forecast, dying = forecast_of(
        pool, draws(max(round(effort * _EXPERIMENTS), 200)), generations, 0.1 * outlook_worth(simulations)
    )
    warnings += dying_warnings(dying, generations, set(predictions.dropna()["treatment"]))
    return replace(
        found,
        ensemble=ensemble,
        predictions=predictions,
        forecast=forecast,
        observed=pd.concat(map(_observed, designs), ignore_index=True),
        findings=found.findings + findings,
        warnings=found.warnings + warnings,
    )


def _observed(design: Design) -> pd.DataFrame:
    front = statistics_of(design.observed)["mean"][0]
    return pd.DataFrame({"treatment": design.treatment, "generation": design.generations, "front": front})


def _runnable(draws: list[Draw]) -> list[Scenario]:
    found = []
    for draw in draws:
        with suppress(InputError):  # The far tail of a posterior may hold values that make no sense together.
            found.append(spreading(draw))
    return found
