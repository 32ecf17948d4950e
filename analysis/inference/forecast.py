"""The lab's own experiment, carried on by the fitted models."""

from collections.abc import Container, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from abm.arrays import Floats
from abm.errors import InputError
from abm.scenario import Scenario
from abm.streams import Stream, stream_of
from analysis.designs.design import Design, meets_competitor
from analysis.designs.envelope import band_of, mean_of
from analysis.engines import simulate
from analysis.inference.family.findings import chance_in_words
from analysis.pool import Pool

MOST_GENERATIONS = 2000
_TASK = 20  # experiments

Draw = tuple[Design, dict[str, Any]]  # one treatment, and the keys that make its scenario that of one draw


def _fronts(draws: Sequence[Draw], generations: int, stream: Stream, first: int) -> tuple[Floats, int]:
    """`[experiment, replicate, generation]`, over each replicate's sides. NaN if it dies out, or has not begun.

    With the number that die out.
    """
    extinct = 0
    found = np.full((len(draws), draws[0][0].replicates, generations + 1), np.nan)
    for number, (design, settings) in enumerate(draws):
        runs = range((first + number) * design.replicates, (first + number + 1) * design.replicates)
        try:
            scenario = design.scenario_at({**settings, "generations": generations})
            outcome = simulate(scenario, runs, stream, "fronts", lab=design.lab(scenario, runs, stream))
        except InputError:
            continue
        assert outcome.positions is not None
        begun = np.arange(generations + 1) >= (design.starts.generations[:, None] if design.starts else 0)
        found[number] = np.where(begun & ~outcome.extinct[:, None], outcome.positions.mean(axis=1), np.nan)
        extinct += int(outcome.extinct.sum())
    return found, extinct


def spreading(draw: Draw) -> Scenario:
    """With no competitor, unless its populations meet one."""
    design, settings = draw
    scenario = design.scenario.at(settings)
    return scenario if meets_competitor(scenario, design.starts) else scenario.alone(0)


def future_of(
    pool: Pool, treatment: str, draws: Sequence[Draw], generations: int, worth: float
) -> tuple[Floats, float]:
    """`fronts[experiment, replicate, generation]`, with an experiment for each draw; and the share that die out."""
    stream = stream_of(pool.seed, {"forecast": treatment})
    tasks = [(draws[at : at + _TASK], generations, stream, at) for at in range(0, len(draws), _TASK)]
    parts, extinct = zip(*pool.map(_fronts, tasks, worth), strict=True)
    return (fronts := np.concatenate(parts)), sum(extinct) / fronts[..., 0].size


def bands_of(treatment: str, fronts: Floats) -> pd.DataFrame:
    """Its rows of forecast.csv."""
    means, single = band_of(mean_of(fronts, 1)), band_of(fronts.reshape(-1, fronts.shape[2]))
    columns = ["front", "front_low", "front_high", "replicate_low", "replicate_high"]
    bands = dict(zip(columns, [*means, *single[1:]], strict=True))
    return pd.DataFrame({"treatment": treatment, "generation": range(fronts.shape[2]), **bands}).dropna(subset="front")


def forecast_of(
    pool: Pool, draws: Mapping[str, Sequence[Draw]], generations: int, worth: float
) -> tuple[pd.DataFrame, dict[str, float]]:
    """forecast.csv, and the share of each treatment's populations that die out."""
    tables, dying = [], {}
    for treatment, own in draws.items():
        fronts, dying[treatment] = future_of(pool, treatment, own, generations, worth / len(draws))
        tables.append(bands_of(treatment, fronts))
    return pd.concat(tables, ignore_index=True), dying


def dying_warnings(dying: Mapping[str, float], generations: int, numbered: Container[str]) -> list[str]:
    """The treatments that are `numbered` have a speed and a Df."""
    established = ", and the speed and Df are those of one that has established itself"
    return [
        f"From your own start, {chance_in_words(share)} of the fitted populations"
        f"{f' of treatment {treatment}' * (len(dying) > 1)} die out by generation {generations}. The forecast "
        f"leaves them out{established * (treatment in numbered)}."
        for treatment, share in dying.items()
        if share > 0.5
    ]
