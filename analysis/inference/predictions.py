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
from analysis.fronts.settling import (
    AMONG_COMPETITORS,
    DIES_OUT,
    EVOLVES,
    STALLS,
    far_on,
    obstacle,
    on_open_row,
    period_of,
    regime_of,
    share_dying,
)
from analysis.inference.family.findings import chance_in_words, regime_in_words
from analysis.meanfield.theory.linear import linear_spread
from analysis.pool import Pool

DRAWS = 80
_SETTLING, _MEASURED = 3, 12  # a run's two parts, in lags
_LAGS = (20, 400)  # generations: the least and the most
_MEMORIES = 6  # in a lag
_REPLICATES, _FEWEST = 120, 6  # for each draw
_WORK = 15e6  # for each draw at full effort, in generations of a plain patch
_CLEAR = 3  # standard errors, by which a front is seen to advance
_ENOUGH, _NEARLY_ALL = 0.9, 0.975  # shares of the draws: for a number, and for one that needs no warning


class Settled(NamedTuple):
    """One draw's front, with the variance that the simulation leaves in each number.

    `failing` is the share of its populations that make no such front, and `problem` says why. Where `pushed` is NaN
    for a front that settles, `undecided` says why.
    """

    speed: float = math.nan
    speed_variance: float = math.nan
    diffusion: float = math.nan
    diffusion_variance: float = math.nan
    pushed: float = math.nan
    undecided: str = ""
    failing: float = 1.0
    problem: str = ""


class Predicted(NamedTuple):
    """predictions.csv, and what is to be said of it."""

    table: pd.DataFrame
    regimes: list[str]
    warnings: list[str]


def settled_front(scenario: Scenario, stream: Stream, effort: float) -> Settled:
    """Df is half the growth of the variance of advances, between one lag and two that outlast the front's memory."""
    if scenario.competitor:
        return Settled(problem=AMONG_COMPETITORS)
    try:
        if problem := obstacle(scenario := on_open_row(scenario), stream):
            return Settled(problem=problem)
        if (dying := share_dying(scenario := far_on(scenario), stream)) > 0.5:
            return Settled(problem=DIES_OUT)
        # A front forgets its shape in the time that it takes to diffuse across its own depth.
        linear, depth = linear_spread(scenario), math.log(scenario.capacity * scenario.landscape.scale + 2)
        growth = math.log(max(scenario.offspring(1 / scenario.landscape.scale) * scenario.landscape.scale, 1.3))
        growth = min(growth, linear.speed * linear.decay / 2) if linear.applies else min(growth, 0.5)
        lag = int(np.clip(_MEMORIES * depth**2 / (math.pi**2 * growth), *_LAGS))
        width = 2 * depth / linear.decay / scenario.landscape.spacing if linear.applies else 0
        alike = not (scenario.types or scenario.ages or scenario.trait)
        window = math.ceil(10 + 4 * step_deviation(scenario.focal.kernel.widest_tails()) + width) if alike else 0
        window += period_of(scenario) * bool(window)
        long = scenario.at({"generations": (_SETTLING + _MEASURED) * lag})
        cost = long.generations * (window or long.generations / 2) * _patch_cost(scenario)
        replicates = max(round(effort * min(_REPLICATES, _WORK / cost)), _FEWEST)
        run = run_on_row(long, life_cycle_of(long), range(replicates), stream, "fronts", window=(window, 1.0))
    except InputError as error:
        return Settled(problem=f"a long run fails ({str(error).rstrip('.')})")
    paths = run.log.positions[:, 0, _SETTLING * lag :]
    speeds, wandering = (paths[:, -1] - paths[:, 0]) / (_MEASURED * lag), paths - paths.mean(axis=0)
    speed, variance = speeds.mean(), speeds.var(ddof=1) / replicates
    if speed - _CLEAR * math.sqrt(variance) <= scenario.landscape.spacing / (_MEASURED * lag):
        return Settled(problem=STALLS)
    try:
        regime = regime_of(scenario)
    except InputError as error:
        regime = math.nan, f"Its mean field cannot be run: {error}"
    short, longer = (np.square(wandering[:, one:] - wandering[:, :-one]).mean(axis=1) for one in (lag, 2 * lag))
    each = (longer - short) / (2 * lag) * replicates / (replicates - 1)
    return Settled(speed, variance, each.mean(), each.var(ddof=1) / replicates, *regime, dying, DIES_OUT)


def _patch_cost(scenario: Scenario) -> float:
    """Roughly how many plain patches take as long to step as one of this scenario's."""
    moves = 1 + step_deviation(scenario.focal.kernel.widest_tails())
    return moves * (8 if scenario.dispersal.concentration else 1) * (3 if scenario.focal.kernel.varies else 1)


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


def predict(pool: Pool, draws: Mapping[str, Sequence[Scenario]], effort: float, worth: float) -> Predicted:
    """From each treatment's scenarios, drawn from the posterior."""
    rows, regimes, warnings, done = [], [], [], {}
    for treatment, scenarios in draws.items():
        # Treatments that differ only in their founders or their length have the same settled front.
        if (key := "".join(_front_key(one) for one in scenarios)) not in done:
            streams = [stream_of(pool.seed, {"settled": number}) for number in range(len(scenarios))]
            tasks = [(one, stream, effort) for one, stream in zip(scenarios, streams, strict=True)]
            done[key] = pd.DataFrame(pool.map(settled_front, tasks, worth / len(draws)), columns=Settled._fields)
        of, fronts = f" of treatment {treatment}" * (len(draws) > 1), done[key].dropna(subset="speed")
        enough = (settling := 1 - done[key]["failing"].mean()) >= _ENOUGH
        for name, power in (("speed", 1.0), ("diffusion", 0.5)):
            values, variances = fronts[name].to_numpy(), fronts[f"{name}_variance"].to_numpy()
            rows.append((treatment, name, *(_interval(values, variances, power) if enough else [math.nan] * 3)))
        if enough:
            regimes.append(_regime(of, fronts))
        if not enough and (why := done[key]["problem"].mode()[0]) in (EVOLVES, AMONG_COMPETITORS):
            warnings.append(f"No speed or Df{of} is given: {why}.")
        elif settling < _NEARLY_ALL:
            warnings.append(
                f"The speed and Df{of} hold only if the population lasts and spreads: {_failures(done[key])}."
                if enough
                else f"No speed or Df{of} is given, since no settled front can be counted on: {_failures(done[key])}."
            )
    return Predicted(pd.DataFrame(rows, columns=["treatment", "quantity", "median", "low", "high"]), regimes, warnings)


def _front_key(scenario: Scenario) -> str:
    return AMONG_COMPETITORS if scenario.competitor else on_open_row(scenario).at({"generations": 1}).to_toml()


def _failures(fronts: pd.DataFrame) -> str:
    shares = fronts.groupby("problem")["failing"].sum().nlargest(2) / len(fronts)
    return ", and ".join(
        f"in {chance_in_words(share) if share < 1 else 'all'} of the fitted model's long runs {problem}"
        for problem, share in shares[shares > 0].items()
    )


def _regime(of: str, fronts: pd.DataFrame) -> str:
    if (unknown := fronts["pushed"].isna()).mean() > 1 - _NEARLY_ALL:
        return f"Is the front{of} pushed or pulled? That is not known. {fronts['undecided'][unknown].iloc[0]}"
    return regime_in_words(of, float(fronts["pushed"].mean()))
