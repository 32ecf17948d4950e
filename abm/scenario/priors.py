"""Priors and their keys' ranges. A range can depend on a table's kind, so it is found by trying values."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from abm.errors import InputError
from abm.scenario.edits import assign
from abm.scenario.setting import Prior

Validate = Callable[[dict[str, Any]], object]


def within_range(key: str, prior: Prior, tables: dict[str, Any], validate: Validate) -> Prior:
    """A normal or a log-normal cut to the values that the key can take. A flat prior must lie among them as it is."""

    def problem(value: float) -> str:
        return _problem(assign(tables, {key: value}), validate)

    low, high = prior.ends
    if prior.flat:
        if found := problem(low) or problem(high):
            raise InputError(f"prior.{key}: {found}")
        return prior
    inside = next((value for value in _trials(prior) if not problem(value)), None)
    if inside is None:
        found = problem(prior.median)
        raise InputError(f"prior.{key}: {found}") if found == problem(high) else _outside(key, found)
    cut = prior.cut(_last_valid(prior, inside, low, problem), _last_valid(prior, inside, high, problem))
    if cut.mass < Prior.LEAST_MASS:
        raise _outside(key, problem(prior.median) or problem(low) or problem(high))
    if found := problem(float(cut.value_at(1 / math.pi))):  # A key of whole numbers may take the median and both ends.
        raise InputError(f"prior.{key}: {found}")
    return cut


def with_medians(tables: dict[str, Any], priors: dict[str, Prior], validate: Validate) -> dict[str, Any]:
    """`tables` with each of these keys at the median of its prior, once that is cut."""
    tables = assign(tables, {key: prior.median for key, prior in priors.items()})
    trials = {key: _trials(prior) for key, prior in priors.items() if not prior.flat}
    # A cut needs a valid scenario to start from, and the median of a whole prior may be out of range.
    while (key := (found := _problem(tables, validate)).partition(" ")[0]) in trials:
        if (value := next(trials[key], None)) is None:
            within_range(key, priors[key], tables, validate)
            break
        tables = assign(tables, {key: value})
    if found:
        raise InputError(found)
    return assign(tables, {key: within_range(key, priors[key], tables, validate).median for key in trials})


def _problem(tables: dict[str, Any], validate: Validate) -> str:
    try:
        validate(tables)
    except InputError as problem:
        return str(problem)
    return ""


def _outside(key: str, problem: str) -> InputError:
    return InputError(f"prior.{key} lies over {1 - Prior.LEAST_MASS:.0%} outside the key's range: {problem}")


def _trials(prior: Prior) -> Iterator[float]:
    """Values so close that any range with enough of the prior holds one. Most ranges hold one of the first three."""
    yield prior.median
    quantiles = np.linspace(0, 1, round(2 / Prior.LEAST_MASS) + 1)
    yield from prior.value_at(np.r_[quantiles[[1, -2]], quantiles[2:-2]]).tolist()


def _last_valid(prior: Prior, inside: float, end: float, problem: Callable[[float], str]) -> float:
    """The valid value nearest to `end`, by bisection. Most ranges stop at 0 or 1, so those are tried first."""
    if not problem(end):
        return end
    close = 1e-9 * min(1, prior.ends[1] - prior.ends[0])
    guesses = [edge + step for edge in (0.0, 1.0) for step in (0, -close / 2, close / 2)]
    while not math.isclose(inside, end, rel_tol=1e-12, abs_tol=0 if prior.logarithmic and end < close else close):
        middle = math.sqrt(inside) * math.sqrt(end) if prior.logarithmic else inside / 2 + end / 2
        value = next((guess for guess in guesses if min(inside, end) < guess < max(inside, end)), middle)
        inside, end = (inside, value) if problem(value) else (value, end)
    return inside
