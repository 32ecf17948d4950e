"""Whether the patches behind a front stay occupied, and above `front.threshold`."""

from typing import Any

from abm.errors import InputError
from abm.outcome import Outcome
from abm.scenario import Scenario
from analysis.engines import simulate
from analysis.meanfield.theory.linear import linear_spread

_REACH, _GENERATIONS, _REPLICATES = 10, 300, 4  # of the trial: patches each way, and so on
_LEAST_SHARE = {"furthest": 0.5, "colonized": 0.9}  # of the patches, that must be above the threshold
_MOST_GAPS = 0.03  # of the censuses, in which no patch is


def threshold_problem(scenario: Scenario) -> str:
    """A sentence if the threshold is too high, as found in a small landscape that starts full. Otherwise nothing."""
    disturbed = bool(scenario.census or scenario.factor)
    if not scenario.front.threshold or scenario.front.measure == "biomass":
        return ""
    if (outcome := _trial(scenario)) is None or outcome.counts is None:
        return ""
    counts = outcome.counts.dense(-_REACH, _REACH)[~outcome.extinct]
    above = counts[:, (counts.shape[1] + 1) // 2 :] > scenario.front_count
    if not above.size:
        return ""
    # Without chance, a full landscape cycles as one, and so dips further than the patches behind a front do.
    least = _LEAST_SHARE[scenario.front.measure] if scenario.agents or disturbed else 0.1
    gaps = (~above.any(axis=2)).mean() * disturbed
    if scenario.patch:  # It may lay out poor ground, which is meant to stay below the threshold.
        above = above[:, :, _REACH - 1 : _REACH + 2]
    if above.mean() >= least and gaps <= _MOST_GAPS:
        return ""
    return (
        f"Even behind the front, a patch is counted above front.threshold ({scenario.front.threshold:g} of the "
        f"capacity) only {above.mean():.0%} of the time, so the measured front lags or flickers. Lower front.threshold."
    )


def dies_out_alone(scenario: Scenario) -> bool:
    """Whether even a full stretch of patches usually dies out, so that only a source can keep up a front."""
    outcome = _trial(scenario)
    return outcome is not None and bool(outcome.extinct.mean() > 0.5)


def _trial(scenario: Scenario) -> Outcome | None:
    """It is left out where it would be slow, and nothing thins the population."""
    thinned = scenario.census or scenario.factor or scenario.harvest or any(scenario.focal.classes.mortalities)
    if scenario.engine in ("pde", "ode") or (scenario.engine == "ide" and not thinned):
        return None
    full = {"kind": "block", "density": scenario.capacity, "half_width": _REACH * scenario.landscape.spacing}
    trial: dict[str, Any] = {"start": full, "landscape.patches": 2 * _REACH + 1, "landscape.boundary": "reflecting"}
    trial |= {"generations": min(scenario.generations, _GENERATIONS), "front.burn_in": 0, "landscape.window": None}
    trial |= {f"factor.{name}": None for name in scenario.habitat}  # Poor ground is meant to stay below it.
    replicates = range(_REPLICATES if scenario.stochastic and scenario.engine != "mesa" else 1)
    if scenario.competitor:
        trial |= {"competitor.start.from": None, "competitor.start.to": None}
    try:
        small = scenario.at(trial)
        if scenario.competitor and (scenario.competitor.start.to is not None or linear_spread(small).needs_push):
            small = small.at({"competitor.start.density": 0})  # Behind such a front the two need not live together.
        return simulate(small, replicates, (0, 0), "counts")
    except InputError:
        return None
