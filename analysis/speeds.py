"""The mean speed of many replicates, with its spread and interval, and what it means."""

from statistics import NormalDist

import numpy as np

from abm.arrays import Floats
from abm.errors import InputError
from abm.scenario import Scenario
from analysis.units import units_of

CONFIDENCE = 0.99
_BLOCK = 65_536
_SAMPLED_POINTS = 5


def front_in_words(scenario: Scenario) -> str:
    if "front.measure" in scenario.sweep:
        return "as front.measure says"
    if scenario.front.measure == "biomass":
        return "the number of full patches that the population would make"
    share = "front.threshold" if "front.threshold" in scenario.sweep else f"{100 * scenario.front.threshold:g}%"
    holding = "is occupied" if share == "0%" else f"holds more than {share} of the capacity"
    return f"the {'furthest place' if scenario.front.measure == 'furthest' else 'amount of ground'} that {holding}"


def span_in_words(scenario: Scenario) -> str:
    if {"generations", "front.burn_in"} & scenario.sweep.keys():
        return "the burn-in to the end"
    return f"{units_of(scenario).moment} {scenario.front.burn_in:,} to {scenario.generations:,}"


def speed_in_words(scenario: Scenario) -> str:
    """A run's speed, which other analyses define in other ways."""
    speed = f"Speed is the front's mean advance from {span_in_words(scenario)}, in {units_of(scenario).speed}."
    return f"{speed} The front is {front_in_words(scenario)}."


def evolving_in_words(scenario: Scenario) -> str:
    """Nothing, unless a trait keeps evolving."""
    points = sample_points(scenario) if scenario.trait or "trait" in scenario.sweep else []
    if not any(point.keeps_evolving for point in points):
        return ""
    cause = "The trait keeps evolving, so" if all(one.keeps_evolving for one in points) else "Where the trait evolves,"
    return f"{cause} the front has no settled speed. Its speed is only the mean over this run."


def summary_in_words(scenario: Scenario) -> str:
    interval = f" speed_low to speed_high is the {CONFIDENCE:.0%} interval of the replicates' mean."
    return speed_in_words(scenario) + interval * scenario.stochastic


class RunningMoments:
    """The count, mean and standard deviation of a stream of values, NaN left out.

    Values are summed in blocks of a fixed size, so the result does not depend on how they arrive, bit for bit.
    """

    def __init__(self) -> None:
        self._waiting: list[Floats] = []
        self._held = 0
        self._count, self._mean, self._squares = 0, 0.0, 0.0

    def add(self, values: Floats) -> None:
        self._waiting.append(values)
        self._held += len(values)
        while self._held >= _BLOCK:
            joined = np.concatenate(self._waiting)
            self._fold(joined[:_BLOCK])
            self._waiting, self._held = [joined[_BLOCK:]], self._held - _BLOCK

    def result(self) -> tuple[int, float, float]:
        if self._held:
            self._fold(np.concatenate(self._waiting))
            self._waiting, self._held = [], 0
        deviation = (self._squares / (self._count - 1)) ** 0.5 if self._count > 1 else np.nan
        return self._count, self._mean if self._count else np.nan, deviation

    def _fold(self, block: Floats) -> None:
        block = block[~np.isnan(block)]
        if count := len(block):
            offsets = block - block[0]  # so that equal values have exactly their own mean, and no spread
            offset = float(offsets.sum()) / count
            gap, total = float(block[0]) + offset - self._mean, self._count + count
            self._squares += float(((offsets - offset) ** 2).sum()) + gap**2 * (self._count * count / total)
            self._count, self._mean = total, self._mean + gap * (count / total)


def interval_half_width(count: Floats, deviation: Floats) -> Floats:
    """Half of Student's interval for a mean. NaN for fewer than two values."""
    count = np.where(count > 1, count, np.nan)
    return _student(count - 1) * deviation / np.sqrt(count)


def _student(freedom: Floats) -> Floats:
    """SciPy takes a tenth of a small run to load. From 150 degrees on, Fisher's series is right to ten digits."""
    if (freedom < 150).any():
        from scipy.special import stdtrit

        return np.where(freedom < 150, stdtrit(freedom, (1 + CONFIDENCE) / 2), _student(np.maximum(freedom, 150)))
    z = NormalDist().inv_cdf((1 + CONFIDENCE) / 2)
    series = ([1, 1], 4), ([5, 16, 3], 96), ([3, 19, 17, -15], 384), ([79, 776, 1482, -1920, -945], 92160)
    found = np.full(len(freedom), z)
    for power, (terms, part) in enumerate(series, 1):
        found += z * np.polyval(terms, z * z) / part / freedom**power
    return found


def share_interval(share: Floats, count: Floats) -> tuple[Floats, Floats]:
    """Wilson's interval for a share of `count` replicates."""
    weight = NormalDist().inv_cdf((1 + CONFIDENCE) / 2) ** 2 / count
    middle, half = share + weight / 2, np.sqrt(weight * share * (1 - share) + weight**2 / 4)
    return (middle - half) / (1 + weight), (middle + half) / (1 + weight)


def sample_points(scenario: Scenario) -> list[Scenario]:
    """The scenario at a few points spread over its sweep, leaving out those that make no sense."""
    last, found = len(scenario.points) - 1, []
    for index in sorted({round(last * step / (_SAMPLED_POINTS - 1)) for step in range(_SAMPLED_POINTS)}):
        try:
            found.append(scenario.at(scenario.points[index]))
        except InputError:
            continue
    return found
