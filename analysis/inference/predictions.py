"""The speed and Df that fitted models give a front, once it has settled on an open row."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.arrays import Floats
from abm.errors import InputError
from abm.fast.life_cycle import life_cycle_of
from abm.fast.row.layout import run_on_row
from abm.model.kernel import step_deviation
from abm.scenario import Scenario
from abm.streams import Stream, stream_of
from analysis.engines import simulate
from analysis.fronts.calm import calm_settings
from analysis.inference.workshop import Workshop
from analysis.meanfield.theory.linear import linear_spread
from analysis.meanfield.theory.speeds import linear_prediction

DRAWS = 80
_SETTLING, _MEASURED = 3, 12  # a run's two parts, in lags
_LAGS = (20, 400)  # generations: the least and the most
_MEMORIES = 6  # in a lag
_REPLICATES, _FEWEST = 120, 6  # for each draw
_WORK = 15e6  # for each draw at full effort, in generations of a plain patch
_CALM_GENERATIONS = 600
_PUSHED_FROM = 1.01  # times the linear speed


class Settled(NamedTuple):
    """One draw's front, with the variance that the simulation leaves in each number."""

    speed: float = math.nan
    speed_variance: float = math.nan
    diffusion: float = math.nan
    diffusion_variance: float = math.nan
    pushed: float = math.nan


def _open_front(scenario: Scenario) -> Scenario:
    """From a source, so that it cannot die out; and counted exactly, which changes neither number."""
    kept = {name: one.model_dump() for name, one in (scenario.factor or {}).items() if not one.lasting}
    settings = {"engine": "fast", "landscape.patches": "open", "landscape.window": None, "start": {"kind": "source"}}
    return scenario.at({**settings, "census": None, "factor": kept, "front": {"threshold": 0}, "record": "fronts"})


def settled_front(scenario: Scenario, stream: Stream, effort: float) -> Settled:
    """Df is half the growth of the variance of advances, between one lag and two that outlast the front's memory."""
    try:
        scenario = _open_front(scenario)
        if scenario.dispersal.kernel.kind == "cauchy":
            return Settled()
        # A front forgets its shape in the time that it takes to diffuse across its own depth.
        linear, depth = linear_spread(scenario), math.log(scenario.capacity * scenario.landscape.scale + 2)
        growth = math.log(max(scenario.offspring(1 / scenario.landscape.scale) * scenario.landscape.scale, 1.3))
        growth = min(growth, linear.speed * linear.decay / 2) if linear.applies else min(growth, 0.5)
        lag = int(np.clip(_MEMORIES * depth**2 / (math.pi**2 * growth), *_LAGS))
        width = 2 * depth / linear.decay / scenario.landscape.spacing if linear.applies else 0
        window = (
            0 if scenario.types else math.ceil(10 + 4 * step_deviation(scenario.focal.kernel.widest_tails()) + width)
        )
        long = scenario.at({"generations": (_SETTLING + _MEASURED) * lag})
        cost = long.generations * (window or long.generations / 2) * _patch_cost(scenario)
        replicates = max(round(effort * min(_REPLICATES, _WORK / cost)), _FEWEST)
        run = run_on_row(long, life_cycle_of(long), range(replicates), stream, "fronts", window=(window, 1.0))
        pushed = _is_pushed(scenario)
    except InputError:
        return Settled()
    paths = run.log.positions[:, 0, _SETTLING * lag :]
    speeds, wandering = (paths[:, -1] - paths[:, 0]) / (_MEASURED * lag), paths - paths.mean(axis=0)
    short, longer = (np.square(wandering[:, one:] - wandering[:, :-one]).mean(axis=1) for one in (lag, 2 * lag))
    each = (longer - short) / (2 * lag) * replicates / (replicates - 1)
    return Settled(speeds.mean(), speeds.var(ddof=1) / replicates, each.mean(), each.var(ddof=1) / replicates, pushed)


def _patch_cost(scenario: Scenario) -> float:
    """Roughly how many plain patches take as long to step as one of this scenario's."""
    moves = 1 + step_deviation(scenario.focal.kernel.widest_tails())
    return moves * (8 if scenario.dispersal.concentration else 1) * (3 if scenario.focal.kernel.varies else 1)


def _is_pushed(scenario: Scenario) -> bool:
    """Whether the mean field outruns its sparse tip, in average weather."""
    calm = scenario.at({**calm_settings(scenario), "engine": "meanfield", "generations": _CALM_GENERATIONS})
    linear = linear_prediction(calm)
    if not linear.applies or linear.standing == "exact":
        return not linear.applies
    timed = calm.at({"front": {"threshold": 0.01, "burn_in": _CALM_GENERATIONS // 2}, "start": {"kind": "step"}})
    slack = 2 * scenario.landscape.spacing / _CALM_GENERATIONS
    return bool(simulate(timed, range(1), (0, 0), "speeds").speeds[0] > _PUSHED_FROM * linear.speed + slack)


def _interval(values: Floats, variances: Floats, power: float) -> Floats:
    """The median and 95% of the draws' true values: their spread less the simulations' noise, but with its mean's.

    Draws are drawn in toward their centre at a `power` at which they are about symmetric.
    """
    if not (centre := abs(values.mean())):
        return np.zeros(3)
    scaled = np.sign(values) * np.abs(values) ** power
    noise = np.mean(variances * (power * np.maximum(np.abs(values), centre / 4) ** (power - 1)) ** 2)
    spread = max(scaled.var(ddof=1), 1e-300)
    kept = math.sqrt(max(1 - noise / spread, 0.2) + 2 * noise / spread / len(values))
    # The root of a noisy number is too low on average.
    middle = scaled.mean() + (1 - power) / power * noise / 2 / centre**power
    true = middle + kept * (scaled - scaled.mean())
    low, median, high = np.quantile(true, [0.025, 0.5, 0.975], method="weibull")
    ends = np.array([median, min(low, middle - 2 * true.std()), max(high, middle + 2 * true.std())])
    return np.maximum(ends, 0) ** (1 / power)


def predict(
    workshop: Workshop, draws: Mapping[str, Sequence[Scenario]], effort: float, worth: float
) -> tuple[pd.DataFrame, dict[str, float]]:
    """predictions.csv, from each treatment's scenarios drawn from the posterior; and the share that are pushed."""
    rows, pushed, done = [], {}, {}
    for treatment, scenarios in draws.items():
        # Treatments that differ only in their founders or their length have the same settled front.
        if (key := "".join(_open_front(one).at({"generations": 1}).to_toml() for one in scenarios)) not in done:
            streams = [stream_of(workshop.seed, {"settled": number}) for number in range(len(scenarios))]
            tasks = [(one, stream, effort) for one, stream in zip(scenarios, streams, strict=True)]
            done[key] = pd.DataFrame(workshop.map(settled_front, tasks, worth / len(draws))).dropna()
        fronts = done[key]
        for name, power in (("speed", 1.0), ("diffusion", 0.5)):
            enough = len(fronts) >= 0.9 * len(scenarios)
            ends = (
                _interval(fronts[name].to_numpy(), fronts[f"{name}_variance"].to_numpy(), power)
                if enough
                else [math.nan] * 3
            )
            rows.append((treatment, name, *ends))
        pushed[treatment] = float(fronts["pushed"].mean())
    return pd.DataFrame(rows, columns=["treatment", "quantity", "median", "low", "high"]), pushed
