"""The speed and Df that fitted models give a front, once it has settled on an open row."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from abm.arrays import Floats
from abm.scenario import Scenario
from abm.streams import stream_of
from analysis.fronts.settled import Settled, settled_front
from analysis.fronts.settling import EVOLVES, on_open_row
from analysis.inference.family.findings import chance_in_words, regime_in_words
from analysis.pool import Pool

_RACED = 40  # draws, at least
_POWERS = {"speed": 1.0, "diffusion": 0.5}
_FAR_OUT = 2  # times the range of the middle 80%: five standard deviations of a normal
_FIRST = 0.25  # of the effort
_UNSURE = 0.3  # the relative error of the draws' true variance, beyond which they get the rest of it
ENOUGH, _NEARLY_ALL = 0.9, 0.975  # shares of the draws: for a number, and for one that needs no warning


class Predicted(NamedTuple):
    """predictions.csv, and what is to be said of it."""

    table: pd.DataFrame
    regimes: dict[str, str]
    warnings: list[str]
    fronts: dict[str, list[Settled]]  # of each draw


def moments_of(values: Floats, variances: Floats) -> tuple[float, float, float]:
    """The draws' mean and variance, and how much of that is the simulations' noise.

    A rare draw whose fronts leap wildly would swamp all three, and so counts as if it were less far out.
    """
    low, middle, high = np.quantile(values, [0.1, 0.5, 0.9])
    near = values.clip(middle - (reach := _FAR_OUT * (high - low) or np.inf), middle + reach)
    return near.mean(), max(near.var(ddof=1), 1e-300), np.minimum(variances, reach**2).mean()


def _raised(values: Floats, variances: Floats, power: float) -> tuple[Floats, Floats]:
    """To a `power` at which they are about symmetric."""
    sizes = np.maximum(np.abs(values), np.median(np.abs(values)) / 4 + 1e-100)
    return np.sign(values) * np.abs(values) ** power, variances * (power * sizes ** (power - 1)) ** 2


def _interval(values: Floats, variances: Floats, power: float) -> Floats:
    """The median and 95% of the draws' true values: their spread less the simulations' noise, but with its mean's."""
    if not values.any():
        return np.zeros(3)
    scaled, noises = _raised(values, variances, power)
    mean, spread, noise = moments_of(scaled, noises)
    kept = math.sqrt(max(1 - noise / spread, 0.2) + 2 * noise / spread / len(values))
    # The root of a noisy number is too low on average.
    middle = mean + (1 - power) / power * noise / 2 / max(abs(mean), math.sqrt(noise), 1e-100)
    true, reach = middle + kept * (scaled - mean), 2 * kept * math.sqrt(spread)
    low, median, high = np.quantile(true, [0.025, 0.5, 0.975], method="weibull")
    return np.maximum([median, min(low, middle - reach), max(high, middle + reach)], 0) ** (1 / power)


def predict(
    pool: Pool, draws: Mapping[str, Sequence[Scenario]], effort: float, worth: float, *, paired: bool = False
) -> Predicted:
    """From each treatment's scenarios, drawn from the posterior. With none, it gets no numbers.

    Fronts that are to be `paired` with another call's get no regime, and always the whole `effort`.
    """
    rows, regimes, warnings, done, found = [], {}, [], {}, {}
    for treatment, scenarios in draws.items():
        if not scenarios:
            rows += [(treatment, name, *[math.nan] * 3, "") for name in ("speed", "diffusion")]
            continue
        # Treatments that differ only in their founders or their length have the same settled front.
        if (key := "".join(front_key(one) for one in scenarios)) not in done:
            done[key] = (_unraced if paired else _as_needed)(pool, scenarios, effort, worth / len(draws))
        found[treatment], runs = done[key], pd.DataFrame(done[key], columns=Settled._fields)
        of, fronts, note = f" of treatment {treatment}" * (len(draws) > 1), runs.dropna(subset="speed"), ""
        if (enough := (settling := 1 - runs["failing"].mean()) >= ENOUGH) and not paired:
            regimes[treatment] = _regime(of, fronts)
        if not enough and runs["problem"].mode()[0] == EVOLVES:
            note = f"No speed or Df{of} is given: {EVOLVES}. The forecast says how far it gets."
        elif not enough:
            note = f"No speed or Df{of} is given, since no settled front can be counted on: {_failures(runs)}."
        elif settling < _NEARLY_ALL:
            note = f"The speed and Df{of} hold only if the population lasts and spreads: {_failures(runs)}."
        warnings += [note] * bool(note)
        for name, power in _POWERS.items():
            values, variances = fronts[name].to_numpy(), fronts[f"{name}_variance"].to_numpy()
            rows.append((treatment, name, *(_interval(values, variances, power) if enough else [math.nan] * 3), note))
    table = pd.DataFrame(rows, columns=["treatment", "quantity", "median", "low", "high", "note"])
    return Predicted(table, regimes, warnings, found)


def _unraced(pool: Pool, scenarios: Sequence[Scenario], effort: float, worth: float) -> list[Settled]:
    tasks = [(one, stream_of(pool.seed, {"settled": n}), effort, False) for n, one in enumerate(scenarios)]
    return pool.map(settled_front, tasks, worth)


def _as_needed(pool: Pool, scenarios: Sequence[Scenario], effort: float, worth: float) -> list[Settled]:
    """A part of the `effort` is enough where the draws differ by more than its noise."""
    each = max(len(scenarios) // _RACED, 1)
    tasks = [
        (one, stream_of(pool.seed, {"first": n}), _FIRST * effort, n % each == 0) for n, one in enumerate(scenarios)
    ]
    fronts = pool.map(settled_front, tasks, worth / 2)
    runs = pd.DataFrame(fronts, columns=Settled._fields).dropna(subset="speed")
    if len(runs) < ENOUGH * len(fronts):
        return fronts
    own = (_raised(runs[one].to_numpy(), runs[f"{one}_variance"].to_numpy(), _POWERS[one]) for one in _POWERS)
    found = (moments_of(*one) for one in own)
    if all(spread * math.sqrt(2 / len(runs)) <= _UNSURE * (spread - noise) for _, spread, noise in found):
        return fronts
    more = _unraced(pool, scenarios, (1 - _FIRST) * effort, worth / 2)
    return [one.with_replicates(other.each) if one.each.size else one for one, other in zip(fronts, more, strict=True)]


def front_key(scenario: Scenario) -> str:
    return on_open_row(scenario).at({"generations": 1}).to_toml()


def _failures(fronts: pd.DataFrame) -> str:
    shares = fronts.groupby("problem")["failing"].sum().nlargest(2) / len(fronts)
    return ", and ".join(
        f"in {chance_in_words(share) if share < 1 else 'all'} of the fitted model's long runs {problem}"
        for problem, share in shares[shares > 0].items()
    )


def _regime(of: str, fronts: pd.DataFrame) -> str:
    if (unknown := fronts["undecided"] != "").sum() > (1 - _NEARLY_ALL) * fronts["pushed"].count():
        return f"Is the front{of} pushed or pulled? That is not known. {fronts['undecided'][unknown].iloc[0]}"
    return regime_in_words(of, float(fronts["pushed"].mean()))
