"""The lab's own experiment, carried on by the fitted models."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from abm.arrays import Floats
from abm.errors import InputError
from abm.streams import Stream, stream_of
from analysis.designs.design import Design
from analysis.designs.envelope import band_of, mean_of
from analysis.engines import simulate
from analysis.pool import Pool

MOST_GENERATIONS = 2000
_TASK = 20  # experiments

Draw = tuple[Design, dict[str, float]]  # one treatment under one model, and values for that model's unknowns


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


def forecast_of(
    pool: Pool, draws: Mapping[str, Sequence[Draw]], generations: int, worth: float
) -> tuple[pd.DataFrame, dict[str, float]]:
    """forecast.csv, with an experiment for each draw; and the share of each treatment's populations that die out."""
    tables, dying = [], {}
    for treatment, own in draws.items():
        stream = stream_of(pool.seed, {"forecast": treatment})
        tasks = [(own[at : at + _TASK], generations, stream, at) for at in range(0, len(own), _TASK)]
        parts, extinct = zip(*pool.map(_fronts, tasks, worth / len(draws)), strict=True)
        fronts = np.concatenate(parts)
        dying[treatment] = sum(extinct) / fronts[..., 0].size
        means, single = band_of(mean_of(fronts, 1)), band_of(fronts.reshape(-1, generations + 1))
        columns = ["front", "front_low", "front_high", "replicate_low", "replicate_high"]
        table = pd.DataFrame(dict(zip(columns, [*means, *single[1:]], strict=True)))
        table.insert(0, "generation", table.index)
        table.insert(0, "treatment", treatment)
        tables.append(table.dropna(subset="front"))
    return pd.concat(tables, ignore_index=True), dying
